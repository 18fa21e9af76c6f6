"""Nonconvex generalized Benders decomposition (the paper's Table 3).

The master proposes new designs while its bound is below the most promising design seen. Otherwise
that design is evaluated. Estimates steer this choice; only bounds close a design.
"""

from __future__ import annotations

import math

from . import bounders as bounder_files
from . import finders as finder_files
from .evaluator import Evaluator
from .master import Stalled
from .parts import Bounder, Finder, parts_in
from .search import Search


def solve(search: Search, most_iterations: int | None) -> str:
    """Returns the reason for stopping."""
    state, evaluator = search.state, Evaluator(search)
    finders = parts_in(finder_files, Finder, search)
    bounders = parts_in(bounder_files, Bounder, search)
    last = math.inf if most_iterations is None else len(state.designs) + most_iterations

    while state.bound < search.cutoff:
        search.sweeps.team.poll()

        # Finders suggest designs, for the sake of an incumbent.
        for finder in finders:
            if (design := finder.find(may_add=len(state.designs) < last)) is not None:
                evaluator.try_out(design)

        # The relaxed master problem.
        waiting, promise = search.most_promising()
        try:
            proposal = search.propose(promise, min(bounder.patience for bounder in bounders))
        except Stalled:
            search.stalls += 1
            for bounder in bounders:
                bounder.help_master()
            continue

        if proposal is not None:
            # The bounding problems, and their cuts.
            if len(state.designs) >= last:
                return "iteration_limit"
            search.admit(*proposal)
            for bounder in bounders:
                bounder.after_design()
        elif waiting is not None:
            # The primal problems, unless a better bound is cheaper.
            if not any(bounder.raise_bound(waiting) for bounder in bounders):
                evaluator.advance(waiting)
        elif state.bound < search.cutoff:
            return "unresolved"

    return "gap" if state.incumbent >= 0 else "infeasible"
