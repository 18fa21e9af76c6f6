"""The job scripts' retry of a launch."""

import sys

import pytest
from cli_support import finish, start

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
