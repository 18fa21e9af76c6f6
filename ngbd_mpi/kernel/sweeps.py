"""Loops over a family's scenarios, so that Python is called once for many subproblems."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Floats, Ints
from .bounding import lift_cut, open_box, relaxation_cut
from .feasibility import offer_trial
from .intervals import INF
from .local import TOLERANCE
from .machinery.jit import Struct, entry
from .model import Model, load_member
from .primal import search
from .propagation import propagate
from .scales import ROUNDING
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
    core_step: float
    is_hasty: int
    # Subproblems of one pool pass on the weighted tolerance that they leave unused.
    is_pooled: int
    pool: Ints
    weight: Floats
    unused: Floats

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
                model, work, sweep.design, sweep.core_step, sweep.tolerance[at]
            )
            if status == OPTIMAL and sweep.most_nodes > 1:
                value = lift_cut(model, work, value, sweep.most_nodes, sweep.tolerance[at])
                if value == INF:
                    status, value = INFEASIBLE, 1.0
        else:
            status, value = INFEASIBLE, 1.0
            for j in range(model.linking):
                work.gradient[j] = 0.0
        sweep.lower[at] = value
        for j in range(model.linking):
            sweep.vectors[at * model.linking + j] = work.gradient[j]
        if status != OPTIMAL:
            return status
        sweep.at += 1
        work.lp.pivots += 1
    return OPTIMAL


@entry
def primal_sweep(model: Model, work: Workspace, sweep: Sweep) -> int:
    """As `bounding_sweep`. FAILED means a gap left open, with both of its ends still valid."""
    width = model.variables - model.linking
    for j in range(model.linking):
        model.design[j] = sweep.design[j]
    while sweep.at < sweep.count and work.lp.pivots < sweep.pause_after:
        at = sweep.at
        load_member(model, sweep.members[at])
        is_reused, is_pooled = False, sweep.is_pooled and sweep.weight[at] > 1e-100
        if is_pooled:
            lent = 0.5 * sweep.unused[sweep.pool[at]]
            sweep.unused[sweep.pool[at]] -= lent
            sweep.tolerance[at] = min(sweep.tolerance[at] + lent / sweep.weight[at], 1e200)
        if sweep.is_hasty and at > 0 and sweep.upper[at - 1] < INF:
            for j in range(width):
                work.trial[model.linking + j] = sweep.vectors[(at - 1) * width + j]
            work.upper = INF
            is_reused = offer_trial(model, work, TOLERANCE)
        lower = -INF if is_reused else search(model, work, sweep.tolerance[at], sweep.most_nodes)
        sweep.lower[at], sweep.upper[at] = lower, work.upper
        for j in range(width):
            sweep.vectors[at * width + j] = work.incumbent[model.linking + j]
        if lower == INF:
            return INFEASIBLE
        if not is_reused and not lower >= work.upper - sweep.tolerance[at]:
            return FAILED
        if is_pooled and not is_reused:
            left = sweep.tolerance[at] - (work.upper - lower)
            sweep.unused[sweep.pool[at]] += 0.999 * sweep.weight[at] * left
        sweep.at += 1
        work.lp.pivots += 1
    return OPTIMAL


@entry
def gather_boxes(
    model: Model,
    members: Ints,
    shares: Floats,
    starts: Ints,
    first: int,
    last: int,
    boxes: Floats,
    spreads: Floats,
) -> bool:
    """For some aggregates: the hull and the mean of their members' boxes, and the mean and the mean
    deviation of each varying number. False if a box is empty, or a number is not always finite.
    """
    n, count = model.columns, model.varying_count
    for aggregate in range(first, last):
        box, spread, size = (
            4 * n * aggregate,
            2 * count * aggregate,
            starts[aggregate + 1] - starts[aggregate],
        )
        for j in range(n):
            boxes[box + j], boxes[box + n + j] = INF, -INF
            boxes[box + 2 * n + j] = boxes[box + 3 * n + j] = 0.0
        for k in range(2 * count):
            spreads[spread + k] = 0.0
        # Means are taken from the first member's numbers, so that equal ones come out exactly.
        base = members[starts[aggregate]] * count
        for at in range(starts[aggregate], starts[aggregate + 1]):
            load_member(model, members[at])
            if not propagate(model, 4):
                return False
            pad = ROUNDING * size
            for j in range(n):
                low, high = model.low[j], model.high[j]
                boxes[box + j] = min(boxes[box + j], low)
                boxes[box + n + j] = max(boxes[box + n + j], high)
                boxes[box + 2 * n + j] += shares[at] * (low - pad * abs(low))
                boxes[box + 3 * n + j] += shares[at] * (high + pad * abs(high))
            for k in range(count):
                value = model.values[members[at] * count + k]
                if value != model.values[base + k]:
                    spreads[spread + k] += shares[at] * (value - model.values[base + k])
        for k in range(count):
            if not abs(spreads[spread + k]) < INF:
                return False
            spreads[spread + k] += model.values[base + k]
        for at in range(starts[aggregate], starts[aggregate + 1]):
            for k in range(count):
                value = model.values[members[at] * count + k]
                if value != spreads[spread + k]:
                    spreads[spread + count + k] += shares[at] * abs(value - spreads[spread + k])
        for j in range(n):
            low, high = boxes[box + 2 * n + j], boxes[box + 3 * n + j]
            boxes[box + 2 * n + j] = low if low > boxes[box + j] else boxes[box + j]
            boxes[box + 3 * n + j] = high if high < boxes[box + n + j] else boxes[box + n + j]
    return True
