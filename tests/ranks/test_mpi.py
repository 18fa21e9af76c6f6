"""Rank counts, launchers, and failures on one rank."""

import os
import pty
import shlex
import subprocess
import sys

import pytest
from cli_support import ROOT, assert_optimum, cli, finish, refused, solved, start, summary


@pytest.mark.parametrize("ranks", [2, 7])
def test_five_scenarios_on_any_number_of_ranks(tmp_path, ranks):
    assert_optimum(solved(tmp_path, "sarawak1-m1", ranks=ranks), 32240.604)


def test_the_python_api_on_three_ranks():
    tests = ROOT / "tests" / "ranks" / "test_api.py"
    flags = ("--with-mpi", "-q", "-p", "no:cacheprovider", "-p", "no:xdist")
    done = finish(start("-m", "pytest", *flags, tests, ranks=3))
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.count(" passed") == 3 and "skipped" not in done.stdout


def test_bad_input_is_one_message_on_many_ranks(tmp_path):
    assert "did you mean sarawak1" in refused("run", "sarawak11", ranks=3, cwd=tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["SLURM_STEP_NUM_TASKS", "OMPI_COMM_WORLD_SIZE"])
def test_ranks_that_cannot_see_each_other_are_refused_before_any_write(tmp_path, name):
    message = refused("run", cwd=tmp_path, env={name: 4})
    assert f"{name} says that 4 ranks were started" in message
    assert not list(tmp_path.iterdir())


def test_an_allocation_alone_does_not_make_a_launch(tmp_path):
    record = solved(tmp_path, "--points", 1, env={"SLURM_NTASKS": 4})
    assert (record["status"], record["ranks"]) == ("optimal", 1)


SHELL = {"SLURM_STEP_NUM_TASKS": 4, "SLURM_PROCID": 0, "SLURM_PTY_PORT": 4321, "SLURM_TASK_PID": 1}


@pytest.mark.parametrize("ranks", [1, 2])
def test_the_tasks_of_an_interactive_step_are_no_ranks(tmp_path, ranks):
    assert solved(tmp_path, "--points", 1, env=SHELL, ranks=ranks)["ranks"] == ranks


def test_a_step_that_such_a_shell_starts_is_a_launch(tmp_path):
    done = cli("run", cwd=tmp_path, env=SHELL | {"SLURM_PROCID": 1}, code=2)
    assert not done.stdout and not list(tmp_path.iterdir())


@pytest.mark.parametrize(("flags", "code"), [("-ic", 0), ("-c", 2)], ids=["typed", "script"])
def test_a_shell_on_a_terminal_may_have_a_ranks_variables(tmp_path, flags, code):
    run = shlex.join([sys.executable, "-m", "ngbd_mpi", "run", "--points", "1", "--quiet"])
    ours, theirs = pty.openpty()
    try:
        # The leader of a new session takes the first terminal that it opens.
        shell = f"exec bash --norc {flags} {shlex.quote(f'{run} --out . 2>log; exit $?')}"
        done = subprocess.run(
            ["bash", "-c", f"exec 0<>{os.ttyname(theirs)} 2>&0; {shell}"],
            cwd=tmp_path,
            env=os.environ | {name: str(x) for name, x in (SHELL | {"PMI_SIZE": 4}).items()},
            start_new_session=True,
            timeout=240,
        )
    finally:
        os.close(ours)
        os.close(theirs)
    assert done.returncode == code, (tmp_path / "log").read_text()
    assert code or summary(tmp_path)["ranks"] == 1


def test_import_help_and_a_plain_run_need_no_mpi(tmp_path):
    program = (
        "import sys; sys.modules['mpi4py'] = None\n"
        "from ngbd_mpi import solve\n"
        "from ngbd_mpi.commands.cli import main\n"
        "sys.exit(main(['--help']) + main(['run', '--help']) + main(['run', '--points', '1']))"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True, timeout=240
    )
    assert done.returncode == 0, done.stderr
    assert "--rel-gap" in done.stdout and "Optimal" in done.stdout
