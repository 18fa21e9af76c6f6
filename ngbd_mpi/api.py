"""The entry point for Python programs."""

from __future__ import annotations

import time
from functools import partial
from typing import Any

from .algorithm.workers.worker import Worker
from .errors import InputError
from .options import Options
from .problem import Problem
from .ranks import signals
from .ranks.mpi import connect
from .ranks.team import World
from .running.coordinator import Coordinator
from .running.spread_files import write_own_parts
from .sources.risk_flags import risk_of
from .sources.target import Target
from .storage.result import Result
from .subproblems.features import Features


def solve(problem: Problem, options: Options | None = None, *, comm: Any = None) -> Result:
    """Find the problem's global optimum. Every rank calls this, and gets the same result or error.

    Args:
        problem: the same on every rank.
        options: the defaults if None. Nothing is written to disk unless it names a folder.
        comm: an mpi4py communicator. By default, all ranks that `mpirun` or `srun` started; a
            program that was started plainly solves alone, and needs no MPI library.

    Raises:
        InputError: the model, its data or an option is at fault.
        SolveError: the run failed for another reason.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"solve needs an ngbd_mpi.Problem, not {type(problem).__name__}")
    if not isinstance(options, Options | None):
        raise InputError(f"solve needs ngbd_mpi.Options(...), not {type(options).__name__}")
    world = connect(comm)
    try:
        with signals.listening():
            return solve_target(world, Target(problem), options or Options())
    finally:
        world.close()


def solve_target(
    world: World,
    target: Target,
    options: Options,
    started: float | None = None,
    features: Features | None = None,
) -> Result:
    """`started` is when the time limit began to count, by `time.monotonic`."""
    chosen = features or Features.of(options.algorithm)
    since = time.monotonic() if started is None else started
    risk, problem = risk_of(options) or target.risk, target.problem
    if chosen.propagator and problem._propagator is not None and problem._propagator.settles:
        chosen = chosen.without_other_searches()
    if risk is not None:
        from .sources.averse import averse

        problem = world.together(partial(averse, problem, risk))
    return world.lead(
        lambda team: Coordinator(target, problem, risk, options, chosen, world.size, since).solve(
            team
        ),
        lambda link: Worker(problem, chosen, link, partial(write_own_parts, target)),
        may_help=True,
    )
