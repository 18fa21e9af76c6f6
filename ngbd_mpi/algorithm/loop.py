"""Nonconvex generalized Benders decomposition (the paper's Table 3).

The master proposes new designs while its bound is below the most promising design seen. Otherwise
that design is evaluated. Estimates steer this choice; only bounds close a design. If that is slow,
finders and bounders get turns of their own. A first stage with sizes takes its steps in `boxes/`.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from functools import partial

from . import bounders as bounder_files
from . import finders as finder_files
from .evaluator import Evaluator
from .master import Stalled
from .parts import Bounder, Finder, parts_in
from .search import Preempted, Search
from .turns import Turns


def solve(search: Search, most_iterations: int | None) -> str:
    """Returns the reason for stopping."""
    state, evaluator = search.state, Evaluator(search)
    finders = parts_in(finder_files, Finder, search)
    bounders = parts_in(bounder_files, Bounder, search)
    step: Callable[[], str | None] = partial(_step, search, evaluator, bounders)
    turns = Turns(search, [*finders, *bounders])
    search.last_design = (
        math.inf if most_iterations is None else len(state.designs) + most_iterations
    )

    try:
        if state.has_sizes:
            from .boxes.tree import Boxes

            step = Boxes(search, evaluator).step
        while state.bound < search.cutoff:
            search.sweeps.team.poll()
            search.arrange_workers()

            # Designs from elsewhere are tried at once, for the sake of an incumbent.
            for design in turns.take():
                evaluator.try_out(design)
            for finder in finders:
                if (found := finder.find()) is not None:
                    evaluator.try_out(found, True, finder.budget, is_hasty=finder.is_hasty)

            with contextlib.suppress(Preempted), search.preemptible():
                if state.bound < search.cutoff and (reason := step()):
                    return reason
    finally:
        for part in turns.parts:
            part.close()
    return "gap" if state.incumbent >= 0 else "infeasible"


def _step(search: Search, evaluator: Evaluator, bounders: list[Bounder]) -> str | None:
    """One step of the method. Returns a reason to stop, if there is one."""
    # The relaxed master problem.
    if any(bounder.prepare_master() for bounder in bounders):
        return None
    waiting, promise = search.most_promising()
    try:
        proposal = search.propose(promise, min(bounder.patience for bounder in bounders))
    except Stalled:
        if not search.may_add:
            return "iteration_limit"
        search.stalls += 1
        for bounder in bounders:
            bounder.help_master()
        return None

    if proposal is not None:
        # The bounding problems, and their cuts.
        if not search.may_add:
            return "iteration_limit"
        search.admit(*proposal)
        for bounder in bounders:
            bounder.after_design()
    elif waiting is not None:
        # The primal problems, unless a better bound is cheaper.
        if not any(bounder.raise_bound(waiting) for bounder in bounders):
            evaluator.advance(waiting)
            for bounder in bounders if search.state.culprits[waiting] >= 0 else ():
                bounder.after_failure(waiting)
    elif search.state.bound < search.cutoff:
        return "unresolved"
    return None
