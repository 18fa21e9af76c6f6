"""Solve trials under a launcher: `python -m generators.ranks FOLDER LIMIT SEED...`."""

import os
import pickle
import sys
from pathlib import Path

from cli_support import finish, start

from .solving import solve
from .trials import trial


def solve_on(ranks, seeds, folder, limit):
    """Each seed's answer under its change, from one launch."""
    path = filter(None, [str(Path(__file__).parent.parent), os.environ.get("PYTHONPATH")])
    command = ["-m", "generators.ranks", folder, limit, *seeds]
    process = start(*command, ranks=ranks, env={"PYTHONPATH": os.pathsep.join(path)})
    done = finish(process, timeout=240 + limit * len(seeds))
    assert done.returncode == 0, done.stdout + done.stderr
    return pickle.loads((folder / "answers.pickle").read_bytes())


def main(folder, limit, *seeds):
    from mpi4py import MPI

    answers = [
        solve(chosen.family(chosen.seed), chosen.changes[-1], Path(folder, str(chosen)), limit)
        for chosen in map(trial, map(int, seeds))
    ]
    if MPI.COMM_WORLD.rank == 0:
        Path(folder, "answers.pickle").write_bytes(pickle.dumps(answers))


if __name__ == "__main__":
    main(*sys.argv[1:])
