"""Runs the command line as a user does: in its own processes, and never without a time-out."""

import contextlib
import json
import os
import shlex
import subprocess
import sys
import time
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[2]
MODULES = ROOT / "tests" / "models"


def launcher(ranks):
    """`NGBD_MPI_TEST_MPIRUN` names another launcher than the one beside this Python."""
    if ranks == 1:
        return []
    beside = Path(sys.executable).with_name("mpirun")
    default = shlex.quote(str(beside)) if beside.exists() else "mpirun"
    return [*shlex.split(os.environ.get("NGBD_MPI_TEST_MPIRUN", default)), "-n", str(ranks)]


def start(*arguments, ranks=1, env=None, **more):
    """Start Python with these arguments."""
    return psutil.Popen(
        [*launcher(ranks), sys.executable, *map(str, arguments)],
        env=os.environ | {name: str(value) for name, value in (env or {}).items()},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **more,
    )


def finish(process, timeout=240):
    try:
        out, err = process.communicate(timeout=timeout)
    except subprocess.TimeoutExpired:
        kill_all(process)
        raise
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def kill_all(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        for member in [*process.children(recursive=True), process]:
            with contextlib.suppress(psutil.NoSuchProcess):
                member.kill()


def cli(*arguments, code=0, **more):
    done = finish(start("-m", "ngbd_mpi", *arguments, **more))
    assert "Traceback" not in done.stderr, done.stderr
    assert code is None or done.returncode == code, done.stdout + done.stderr
    return done


def solved(folder, *arguments, **more):
    """The summary of a run into this folder."""
    cli("run", *arguments, "--out", folder, **more)
    return summary(folder)


def tuned(folder, changes, *arguments, code=0, **more):
    """The summary of a run with these constants of the schedule."""
    script = Path(__file__).with_name("tuned.py")
    done = finish(start(script, json.dumps(changes), "run", *arguments, "--out", folder, **more))
    assert done.returncode == code and "Traceback" not in done.stderr, done.stdout + done.stderr
    return summary(folder)


def summary(folder):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads((folder / "summary.json").read_text(), parse_constant=refuse)


def refused(*arguments, code=2, **more):
    """The one message of a command that fails."""
    errors = cli(*arguments, code=code, **more).stderr
    assert errors.count("error: ") == 1, errors
    return errors


def wait_for(condition, timeout=120):
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return value


def assert_optimum(record, optimum, digits=0.006):
    """`digits` allows for the rounding of the known optimum."""
    sign = 1 if record["sense"] == "minimize" else -1
    assert record["status"] == "optimal"
    assert record["rel_gap"] <= 1e-4
    assert sign * record["bound"] <= sign * optimum + digits
    assert -digits <= sign * (record["objective"] - optimum) <= 1e-4 * abs(optimum) + digits


def ranks_of(process):
    """The Python processes of a job."""
    family = [process, *process.children(recursive=True)]
    return [member for member in family if member.cmdline()[1:3] == ["-m", "ngbd_mpi"]]


def live(folder):
    """What a running job last said of itself."""
    try:
        return json.loads((folder / "live.json").read_text())
    except FileNotFoundError:
        return {}
