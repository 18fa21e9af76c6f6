"""`python tuned.py JSON ARGUMENTS`: the command line, with some of the schedule's constants set.

Small problems then take the paths of large ones. `slow` names a rank whose sweeps drag.
"""

import json
import sys
import time

from ngbd_mpi.algorithm import schedule
from ngbd_mpi.commands.cli import main
from ngbd_mpi.subproblems.solver import Subproblems


def dragging(solver, scenarios, *more, bound=Subproblems.bound):
    time.sleep(2e-4 * len(scenarios))
    return bound(solver, scenarios, *more)


if __name__ == "__main__":
    from mpi4py import MPI

    changes = json.loads(sys.argv[1])
    if changes.pop("slow", None) == MPI.COMM_WORLD.rank:
        Subproblems.bound = dragging
    for name, value in changes.items():
        getattr(schedule, name)
        setattr(schedule, name, value)
    sys.exit(main(sys.argv[2:]))
