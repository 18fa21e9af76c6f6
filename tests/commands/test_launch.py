"""The job scripts' count of ranks, and their retry of a launch."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from cli_support import ROOT, finish, start

LAUNCHER = """
import pathlib, sys
folder, codes = pathlib.Path(sys.argv[1]), sys.argv[3:]
tries = len(list(folder.glob("try*")))
(folder / f"try{tries}").touch()
if sys.argv[2] == "started":
    (folder / ".lock").write_text(str(tries))
sys.exit(int(codes[tries]))
"""


@pytest.mark.parametrize(
    ("how", "codes", "tries"),
    [
        ("failed", [143, 15, 0], 3),
        ("failed", [143, 143, 143, 0], 3),
        ("failed", [2, 0], 1),
        ("started", [137, 0], 1),
    ],
)
def test_only_a_launch_that_reached_no_solver_is_tried_again(tmp_path, how, codes, tries):
    command = sys.executable, "-c", LAUNCHER, tmp_path, how, *codes
    done = finish(start("-m", "ngbd_mpi.commands.launch", tmp_path, *command))
    assert (done.returncode, len(list(tmp_path.glob("try*")))) == (codes[tries - 1], tries)


@pytest.mark.parametrize("script", ["solve", "long", "scaling"])
@pytest.mark.parametrize(
    ("job", "ranks"),
    [
        ({"SLURM_TASKS_PER_NODE": "32(x2)"}, 64),
        ({"SLURM_TASKS_PER_NODE": "2(x3),1,4(x2)"}, 15),
        ({"SLURM_TASKS_PER_NODE": "8", "SLURM_NTASKS": "3"}, 3),
    ],
)
def test_a_script_starts_a_rank_for_each_task_of_the_job(tmp_path, script, job, ranks):
    path = ROOT / "jobs" / f"{script}.sbatch"
    assert not re.search(r"(?m)^#SBATCH +(--ntasks|--nodes|-[nN])", path.read_text())
    env = {name: value for name, value in os.environ.items() if not name.startswith("SLURM")}
    env |= {"SLURM_JOB_ID": "7", "NGBD_PYTHON": "echo", "NGBD_LAUNCHER": "srun", **job}
    (tmp_path / "squeue").symlink_to(shutil.which("true"))
    env["PATH"] = f"{tmp_path}{os.pathsep}{env['PATH']}"
    done = subprocess.run(["bash", path], env=env, cwd=tmp_path, capture_output=True, timeout=60)
    assert re.findall(rb"srun -n (\d+)", done.stdout)[-1] == b"%d" % ranks
