"""Limits, signals and rival jobs, on real processes."""

import resource
import signal

import pytest
from cli_support import (
    MODULES,
    assert_optimum,
    cli,
    finish,
    kill_all,
    live,
    ranks_of,
    refused,
    solved,
    start,
    summary,
    wait_for,
)

ENDLESS = MODULES / "endless.py"
SLOW = ("sarawak1", "--points", 5, "--algorithm", "textbook")


@pytest.fixture
def job(tmp_path):
    """Starts a run into `tmp_path`, and waits until it is solving."""
    started = []

    def begin(*arguments, ranks=1):
        started.append(start("-m", "ngbd_mpi", "run", *arguments, "--out", tmp_path, ranks=ranks))
        wait_for(lambda: live(tmp_path).get("iteration"))
        return started[-1]

    yield begin
    for process in started:
        kill_all(process)


@pytest.mark.parametrize(
    ("name", "ranks", "victims"),
    [
        ("SIGINT", 1, [0]),
        ("SIGTERM", 3, [2]),
        ("SIGUSR1", 3, [0]),
        ("SIGUSR1", 3, [1]),
        ("SIGINT", 3, [0, 1, 2]),
    ],
)
def test_a_signal_stops_a_run_with_a_true_bound(tmp_path, job, name, ranks, victims):
    process = job(*SLOW, ranks=ranks)
    members = ranks_of(process)
    for victim in victims:
        members[victim].send_signal(signal.Signals[name])
    done = finish(process, 60)
    assert done.returncode == 3, done.stderr
    record = summary(tmp_path)
    assert record["stop_reason"] == "signal" and (record["bound"] or 1e9) >= 21704.55
    assert_optimum(solved(tmp_path, *SLOW[:3], "--resume"), 21704.55)


@pytest.mark.parametrize("algorithm", ["fast", "textbook"])
def test_a_signal_reaches_into_an_endless_subproblem(tmp_path, job, algorithm):
    process = job(ENDLESS, "--algorithm", algorithm, ranks=2)
    wait_for(lambda: live(tmp_path)["step"] == "primal")
    ranks_of(process)[1].send_signal(signal.SIGTERM)
    assert finish(process, 60).returncode == 3
    assert summary(tmp_path)["status"] != "optimal"
    assert (tmp_path / "checkpoint.h5").exists()


def test_the_time_limit_reaches_into_an_endless_subproblem(tmp_path):
    record = solved(tmp_path, ENDLESS, "--time-limit", 4, code=3)
    assert record["stop_reason"] == "time_limit" and record["status"] != "optimal"
    assert "Stopped at the time limit" in cli("status", tmp_path).stdout


def test_a_live_folder_is_shown_but_not_shared_and_a_kill_blocks_nothing(tmp_path, job):
    process = job(*SLOW, "--checkpoint-every", 0.5)
    assert "625 scenarios on 1 rank" in cli("status", tmp_path).stdout
    assert "another job" in refused("run", *SLOW, "--out", tmp_path, "--resume")
    assert "Running as process" in cli("status", tmp_path).stdout
    process.kill()
    finish(process)
    assert "go on with --resume" in cli("status", tmp_path).stdout
    assert_optimum(solved(tmp_path, *SLOW[:3], "--resume", ranks=3), 21704.55)
    assert "Optimal" in cli("status", tmp_path).stdout


def test_without_locks_the_older_job_gives_way(tmp_path, job):
    process = job(*SLOW, ranks=2)
    (tmp_path / ".lock").write_text("another node's token")
    done = finish(process, 60)
    assert done.returncode == 1 and "another job has taken over" in done.stderr
    assert not (tmp_path / "summary.json").exists()


def test_a_full_disk_warns_and_leaves_the_last_good_checkpoint(tmp_path):
    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    solved(tmp_path, "--max-iterations", 3, code=3)
    before = (tmp_path / "checkpoint.h5").read_bytes()
    done = cli("run", "--out", tmp_path, "--resume", code=1, preexec_fn=fill_disk)
    assert "warning: cannot write a checkpoint" in done.stderr and "Optimal" in done.stdout
    assert (tmp_path / "checkpoint.h5").read_bytes() == before
    assert not list(tmp_path.glob(".*.part"))
    assert_optimum(solved(tmp_path, "--resume"), 21691.65)


def test_an_unwritable_folder_fails_at_the_start(tmp_path):
    (tmp_path / "file").touch()
    assert "cannot write to" in refused("run", "--out", tmp_path / "file" / "run", ranks=2)


# Its first pass swallows the interruption, as a bare `except` in a library would.
STUCK = """
import pathlib, time
def stick(*_):
    pathlib.Path(__file__).with_name("stuck").touch()
    try:
        time.sleep(600)
    except BaseException:
        time.sleep(600)
"""
AT_IMPORT = "stick()"
IN_A_SCENARIO = "import ngbd_mpi\nproblem = ngbd_mpi.Problem(stick, [1, 2], ['x'])"


@pytest.mark.parametrize(
    ("command", "where", "ranks"),
    [
        (["check"], AT_IMPORT, 1),
        (["check"], AT_IMPORT, 2),
        (["check"], IN_A_SCENARIO, 1),
        (["run"], IN_A_SCENARIO, 1),
        (["run"], IN_A_SCENARIO, 2),
        (["export", "--out", "a.nl"], IN_A_SCENARIO, 1),
        (["compare"], AT_IMPORT, 1),
    ],
    ids=range(7),
)
def test_a_command_that_never_looks_for_signals_still_ends(tmp_path, command, where, ranks):
    (tmp_path / "model.py").write_text(STUCK + where)
    process = start(
        "-m", "ngbd_mpi", command[0], "model.py", *command[1:], ranks=ranks, cwd=tmp_path
    )
    wait_for(lambda: (tmp_path / "stuck").exists() or process.poll() is not None)
    for member in ranks_of(process):
        member.terminate()
    done = finish(process, 60)
    assert done.returncode == 3 and "Stopped" in done.stderr, done.stderr
    assert "Traceback" not in done.stderr and not list(tmp_path.glob("*.nl"))
