"""Loops over a family's scenarios, so that Python is called once for many subproblems."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Floats, Ints
from .bounding import lift_cut, open_box, relaxation_cut
from .intervals import INF
from .machinery.jit import Struct, entry
from .model import Model, load_member
from .primal import search
from .simplex import FAILED, INFEASIBLE, OPTIMAL
from .workspace import Workspace


class Sweep(Struct):
    """A list of subproblems and their results. A loop stops early at one that needs attention."""

    count: int
    at: int  # the next to solve
    members: Ints
    tolerance: Floats
    design: Floats
    most_nodes: int
    pause_after: int  # return to Python once the simplex has made this many pivots in all
    nudge: float

    lower: Floats
    upper: Floats
    vectors: Floats  # for each, a cut's gradient or the recourse variables' values

    def __init__(self, members: Ints, tolerance: Floats, design: Floats, width: int) -> None:
        super().__init__()
        self.count, self.members, self.tolerance = len(members), members, tolerance
        self.design = design
        self.lower, self.upper = np.full(len(members), -INF), np.full(len(members), INF)
        self.vectors = np.zeros(len(members) * width)


@entry
def bounding_sweep(model: Model, work: Workspace, sweep: Sweep) -> int:
    """Returns OPTIMAL at the end or a pause, else the status of the subproblem at `sweep.at`."""
    while sweep.at < sweep.count and work.lp.pivots < sweep.pause_after:
        at = sweep.at
        load_member(model, sweep.members[at])
        if open_box(model):
            status, value = relaxation_cut(
                model, work, sweep.design, sweep.nudge, sweep.tolerance[at]
            )
            if status == OPTIMAL and sweep.most_nodes > 1:
                value = lift_cut(model, work, value, sweep.most_nodes, sweep.tolerance[at])
                if value == INF:
                    status, value = INFEASIBLE, 1.0
        else:
            status, value = INFEASIBLE, 1.0
            for j in range(model.bits):
                work.gradient[j] = 0.0
        sweep.lower[at] = value
        for j in range(model.bits):
            sweep.vectors[at * model.bits + j] = work.gradient[j]
        if status != OPTIMAL:
            return status
        sweep.at += 1
        work.lp.pivots += 1
    return OPTIMAL


@entry
def primal_sweep(model: Model, work: Workspace, sweep: Sweep) -> int:
    """As `bounding_sweep`. FAILED means a gap left open, with both of its ends still valid."""
    width = model.variables - model.bits
    for j in range(model.bits):
        model.design[j] = sweep.design[j]
    while sweep.at < sweep.count and work.lp.pivots < sweep.pause_after:
        at = sweep.at
        load_member(model, sweep.members[at])
        lower = search(model, work, sweep.tolerance[at], sweep.most_nodes)
        sweep.lower[at], sweep.upper[at] = lower, work.upper
        for j in range(width):
            sweep.vectors[at * width + j] = work.incumbent[model.bits + j]
        if lower == INF:
            return INFEASIBLE
        if not lower >= work.upper - sweep.tolerance[at]:
            return FAILED
        sweep.at += 1
        work.lp.pivots += 1
    return OPTIMAL
