"""The job scripts under a real Slurm: `make test-slurm`."""

import itertools
import os
import re
import signal
import sys
from pathlib import Path

import pytest
from cli_support import MODULES, ROOT, assert_optimum, summary, wait_for
from private_slurm import CPUS, private_slurm

HELD = (Path(__file__).with_name("held.py"), "--instance-name", "far north_4")
MPIRUN = Path(sys.executable).with_name("mpirun")
SHORT = {"HELD_SKIPS_TO_LIMIT": 1}


def depots_optimum(count):
    return min(
        sum(
            sum(2 * j + k / 2 for j in depots) + 2 * max(4 * k - 3 * sum(depots), 0)
            for k in range(1, count + 1)
        )
        / count
        for size in range(3)
        for depots in itertools.combinations([1, 2, 3], size)
    )


@pytest.fixture(scope="module")
def slurm():
    with private_slurm() as cluster:
        yield cluster


@pytest.fixture
def submit(slurm, tmp_path):
    def submit(script, *arguments, flags=(), **env):
        env = {"NGBD_PYTHON": sys.executable, "NGBD_OUT": "my run", "HELD_STARTS": 1} | env
        flags = ("--parsable", "--output=log", "--ntasks=2", "--time=10", *flags)
        path = ROOT / "jobs" / f"{script}.sbatch"
        return slurm.run("sbatch", *flags, path, *arguments, env=env, cwd=tmp_path).stdout.strip()

    yield submit
    slurm.cancel_all()
    for log in tmp_path.glob("log"):
        print(log.read_text())  # pytest shows it after a failure


def wait_until_held(folder):
    """Returns the process of rank 0."""
    return int(wait_for(lambda: next(folder.glob("held-*"), None)).name.removeprefix("held-"))


def assert_resumed_to_the_optimum(folder):
    assert "Resuming from" in (folder / "log").read_text()
    assert_optimum(summary(folder / "my run"), depots_optimum(4))


@pytest.mark.parametrize("launcher", ["", MPIRUN], ids=["srun", "mpirun"])
def test_a_single_solve(slurm, submit, tmp_path, launcher):
    job = submit("solve", "sarawak1", "--points", 5, NGBD_OUT="", NGBD_LAUNCHER=launcher)
    assert slurm.outcome(job) == ("COMPLETED", 0, 0)
    record = summary(tmp_path / "runs" / f"job-{job}")
    assert record["ranks"] == 2
    assert_optimum(record, 21704.55)


def test_a_single_solve_stops_on_the_wall_time_signal(slurm, submit, tmp_path):
    job = submit("solve", *HELD)
    wait_until_held(tmp_path)
    slurm.run("scancel", "--batch", "--signal=USR1", job)
    assert slurm.outcome(job) == ("FAILED", 3, 0)
    assert summary(tmp_path / "my run")["stop_reason"] == "signal"


def test_ranks_that_srun_starts_apart_are_refused(slurm, submit, tmp_path):
    job = submit("long", "sarawak1", NGBD_LAUNCHER="srun --mpi=none")
    assert slurm.outcome(job) == ("FAILED", 2, 0)
    assert (tmp_path / "log").read_text().count("says that 2 ranks were started") == 1
    assert not (tmp_path / "my run").exists()


def test_a_long_solve_requeues_itself_before_its_wall_time(slurm, submit, tmp_path):
    # The margin leaves the solve 30 s of its ten minutes.
    assert slurm.outcome(submit("long", *HELD, NGBD_MARGIN=570)) == ("COMPLETED", 0, 1)
    assert "Stopped at the time limit" in (tmp_path / "log").read_text()
    assert_resumed_to_the_optimum(tmp_path)


def test_the_wall_time_signal_is_a_backstop(slurm, submit, tmp_path):
    job = submit("long", *HELD, flags=["--time=UNLIMITED"], NGBD_LAUNCHER=MPIRUN)
    wait_until_held(tmp_path)
    slurm.run("scancel", "--batch", "--signal=USR1", job)
    assert slurm.outcome(job) == ("COMPLETED", 0, 1)
    assert_resumed_to_the_optimum(tmp_path)


@pytest.mark.parametrize("partition", ["plain", "graceful"])
def test_a_long_solve_survives_preemption(slurm, submit, tmp_path, partition):
    job = submit("long", *HELD, flags=[f"--partition={partition}", "--time=1-08:09:00"])
    wait_until_held(tmp_path)
    slurm.run("srun", "--partition=urgent", f"--ntasks={CPUS}", "true")
    assert slurm.outcome(job) == ("COMPLETED", 0, 1)
    limit = int(re.search(r"--time-limit (\d+)", (tmp_path / "log").read_text())[1])
    assert 0 <= (32 * 60 + 9) * 60 - 180 - limit < 120
    assert_resumed_to_the_optimum(tmp_path)


def test_a_cancelled_job_stays_cancelled(slurm, submit, tmp_path):
    job = submit("long", *HELD)
    wait_until_held(tmp_path)
    slurm.run("scancel", job)
    assert slurm.outcome(job)[::2] == ("CANCELLED", 0)
    assert summary(tmp_path / "my run")["stop_reason"] == "signal"


@pytest.mark.parametrize("failures, end", [(2, ("COMPLETED", 0, 0)), (3, ("FAILED", 15, 0))])
@pytest.mark.parametrize("name", ["solve", "long", "scaling"])
def test_a_failed_launch_is_tried_three_times(slurm, submit, tmp_path, name, failures, end):
    script = f'echo >>tries; [ $(wc -l <tries) -gt {failures} ] || exit 15; exec {MPIRUN} "$@"'
    (tmp_path / "flaky").write_text(script)
    assert slurm.outcome(submit(name, "sarawak1-m1", NGBD_LAUNCHER="sh flaky")) == end
    assert (tmp_path / "tries").read_text() == "\n" * 3


def test_a_killed_rank_ends_the_job(slurm, submit, tmp_path):
    job = submit("long", *HELD, SLURM_WAIT=1)
    os.kill(wait_until_held(tmp_path), signal.SIGKILL)
    assert slurm.outcome(job)[::2] == ("FAILED", 0)
    assert "the solve failed" in (tmp_path / "log").read_text()


@pytest.mark.parametrize(
    "arguments, env, code, requeues, message",
    [
        (HELD, SHORT | {"HELD_STARTS": 9}, 3, 1, "no progress"),
        (HELD, SHORT | {"NGBD_MAX_REQUEUES": 0}, 3, 0, "NGBD_MAX_REQUEUES is 0"),
        (("sarawak1", "--max-iterations", 1), {}, 3, 0, "would not help (iteration_limit)"),
        (("sarawak11",), {}, 2, 0, "did you mean sarawak1"),
        (("sarawak1", "--out=there"), {}, 2, 0, "as NGBD_OUT"),
        (("sarawak1",), {"NGBD_MARGIN": 600}, 2, 0, "ask for more time"),
    ],
    ids=["stalled", "capped", "iterations", "model", "out", "margin"],
)
def test_a_long_solve_gives_up(slurm, submit, tmp_path, arguments, env, code, requeues, message):
    assert slurm.outcome(submit("long", *arguments, **env)) == ("FAILED", code, requeues)
    assert message in (tmp_path / "log").read_text()


def test_a_weak_scaling_sweep(slurm, submit, tmp_path):
    model = (MODULES / "depots.py", "--instance-name", "far north_{scenarios}")
    job = submit("scaling", *model, flags=["--ntasks=3"], NGBD_RANKS="1 2,3", NGBD_PER_WORKER=3)
    assert slurm.outcome(job) == ("COMPLETED", 0, 0)
    table = (tmp_path / "log").read_text().splitlines()[-3:]
    for row, (ranks, scenarios) in zip(table, [(1, 3), (2, 3), (3, 6)], strict=True):
        record = summary(tmp_path / "my run" / f"ranks-{ranks}")
        assert (record["ranks"], record["scenarios"]) == (ranks, scenarios)
        assert_optimum(record, depots_optimum(scenarios))
        assert row.split()[:3] == [str(ranks), str(scenarios), "optimal"]


def test_a_sweep_beyond_its_allocation_is_refused(slurm, submit, tmp_path):
    assert slurm.outcome(submit("scaling", "sarawak1", NGBD_RANKS="2 3")) == ("FAILED", 2, 0)
    assert "holds 3, but the job has 2 tasks" in (tmp_path / "log").read_text()
    assert not (tmp_path / "my run").exists()
