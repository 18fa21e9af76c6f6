"""Finds a feasible point near a relaxation's solution."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Floats
from ..compiler.structure import SUM
from .envelopes import linearize
from .feasibility import offer_trial
from .machinery.jit import entry, inner
from .model import Model
from .relaxation import factorize, load, reoptimize
from .simplex import OPTIMAL
from .workspace import Workspace, restore_box, save_box

# The share of its value by which a variable of the kernel's own points may be off.
TOLERANCE = 2e-9


@inner
def offer_lp_point(model: Model, work: Workspace) -> bool:
    for j in range(model.columns):
        work.trial[j] = min(max(work.lp.point[j], model.low[j]), model.high[j])
    return offer_trial(model, work, TOLERANCE)


@inner
def descend(model: Model, work: Workspace, box: Floats, radius: float) -> None:
    """Newton's method from `work.center`: successive LPs in a shrinking trust region in `box`.

    `radius` is a share of the ranges, and `work.saved` stands for the present box. The envelopes
    must be rebuilt afterwards.
    """
    lp, center, n = work.lp, work.center, model.columns
    save_box(model, work.saved, 0)
    failures = 0
    for step in range(12):
        restore_box(model, box, 0)
        for j in range(n):
            center[j] = min(max(center[j], model.low[j]), model.high[j])
            if model.integer[j]:
                model.low[j] = model.high[j] = center[j] = np.floor(center[j] + 0.5)
            work.score[j] = 0.0
        for k in range(model.operations):
            if model.kind[k] != SUM:
                for e in range(
                    model.row_start[model.envelope[k]] + 1, model.row_start[model.envelope[k] + 1]
                ):
                    j = model.column[e]
                    near = max(model.scale[j], 1e3 * abs(center[j]))
                    work.score[j] = width = min(box[n + j] - box[j], near)
                    model.low[j] = max(model.low[j], center[j] - radius * width)
                    model.high[j] = min(model.high[j], center[j] + radius * width)
        linearize(model, center)
        solved = load(model, lp)
        if solved:
            factorize(lp, model.local_basis)
            solved = reoptimize(model, lp, model.cost, model.local_basis) == OPTIMAL
        if not solved:
            failures += 1
            if failures > 1 or radius >= 1.0:
                break
            radius *= 8.0
            continue
        if offer_lp_point(model, work):
            break
        moved, value = 0.0, model.offset[0]
        for j in range(n):
            if work.score[j] > 0.0:
                moved = max(moved, abs(lp.point[j] - center[j]) / work.score[j])
            center[j] = lp.point[j]
            value += model.cost[j] * center[j]
        if moved == 0.0 or (step > 0 and value >= work.upper):
            break
        radius = moved * (0.5 if step == 0 else 0.15)
    restore_box(model, work.saved, 0)


@inner
def hold_factors(model: Model, work: Workspace) -> None:
    """Keep one factor of each term at `work.center`, and solve for the rest, which is exact."""
    lp, center = work.lp, work.center
    save_box(model, work.saved, 0)
    for j in range(model.columns):
        center[j] = min(max(center[j], model.low[j]), model.high[j])
        if model.held[j]:
            center[j] = np.floor(center[j] + 0.5) if model.integer[j] else center[j]
            model.low[j] = model.high[j] = center[j]
    linearize(model, center)
    if load(model, lp):
        factorize(lp, model.holding_basis)
        if reoptimize(model, lp, model.cost, model.holding_basis) == OPTIMAL:
            offer_lp_point(model, work)
    restore_box(model, work.saved, 0)


@entry
def repair_trial(model: Model, work: Workspace) -> None:
    """Look for a feasible point next to `work.trial`, within the present box."""
    for j in range(model.columns):
        work.center[j] = work.trial[j]
    descend(model, work, work.saved, 1e-4)
