"""Nonconvex generalized Benders decomposition (the paper's Table 3).

The master proposes new designs while its bound is below the most promising design seen. Otherwise
that design is evaluated. Estimates steer this choice; only bounds close a design. If that is slow,
heuristics and relaxators get turns. A continuous first stage takes its steps in `boxes/`.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from functools import partial

from . import heuristics as heuristic_files
from . import relaxators as relaxator_files
from . import separators as separator_files
from .evaluator import Evaluator
from .master import Stalled
from .parts import Heuristic, Relaxator, Separator, parts_in
from .search import Preempted, Search
from .turns import Turns


def solve(search: Search, most_iterations: int | None) -> str:
    """Returns the reason for stopping."""
    state, evaluator = search.state, Evaluator(search)
    heuristics = parts_in(heuristic_files, Heuristic, search)
    separators = parts_in(separator_files, Separator, search)
    step: Callable[[], str | None] = partial(_step, search, evaluator, separators)
    turns = Turns(search, [*heuristics, *separators, *parts_in(relaxator_files, Relaxator, search)])
    search.last_design = (
        math.inf if most_iterations is None else len(state.designs) + most_iterations
    )

    try:
        if state.has_continuous:
            from .boxes.tree import Boxes

            step = Boxes(search, evaluator).step
        while state.bound < search.cutoff:
            search.sweeps.team.poll()
            search.arrange_workers()

            # Designs from elsewhere are tried at once, for the sake of an incumbent.
            for design in turns.take():
                evaluator.try_out(design)
            for heuristic in heuristics:
                if (found := heuristic.find()) is not None:
                    evaluator.try_out(found, True, heuristic.budget, is_hasty=heuristic.is_hasty)

            with contextlib.suppress(Preempted), search.preemptible():
                if state.bound < search.cutoff and (reason := step()):
                    return reason
    finally:
        for part in turns.parts:
            part.close()
    return "gap" if state.incumbent >= 0 else "infeasible"


def _step(search: Search, evaluator: Evaluator, separators: list[Separator]) -> str | None:
    """One step of the method. Returns a reason to stop, if there is one."""
    # The relaxed master problem.
    if any(separator.prepare_master() for separator in separators):
        return None
    waiting, promise = search.most_promising()
    try:
        proposal = search.propose(promise, min(separator.patience for separator in separators))
    except Stalled:
        if not search.may_add:
            return "iteration_limit"
        search.stalls += 1
        for separator in separators:
            separator.help_master()
        return None

    if proposal is not None:
        # The bounding problems, and their cuts.
        if not search.may_add:
            return "iteration_limit"
        search.admit(*proposal)
        for separator in separators:
            separator.after_design()
    elif waiting is not None:
        # The primal problems, unless a better bound is cheaper.
        if not any(separator.raise_bound(waiting) for separator in separators):
            evaluator.advance(waiting)
            for separator in separators if search.state.infeasible_in[waiting] >= 0 else ():
                separator.after_failure(waiting)
    elif search.state.bound < search.cutoff:
        return "unresolved"
    return None
