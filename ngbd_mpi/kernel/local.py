"""Finds a feasible point near a relaxation's solution."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Floats
from ..compiler.structure import SUM
from .basis import factorize
from .envelopes import linearize
from .feasibility import offer_trial
from .intervals import INF
from .machinery.jit import entry, inner
from .model import Model
from .propagation import propagate
from .relaxation import load, reoptimize, solve_relaxation
from .simplex import OPTIMAL
from .workspace import Workspace, copy_basis, restore_box, save_box

# The share of its value by which a variable of the kernel's own points may be off.
TOLERANCE = 2e-9
_FIRST_RADIUS, _LAST_RADIUS, _MOST_WIDENINGS = 0.1, 1e-3, 3  # of closing in


@inner
def offer_lp_point(model: Model, work: Workspace) -> bool:
    for j in range(model.columns):
        work.trial[j] = min(max(work.lp.point[j], model.low[j]), model.high[j])
    return offer_trial(model, work, TOLERANCE)


@inner
def _trust(model: Model, work: Workspace, box: Floats, radius: float) -> None:
    """Keep the arguments of nonlinear terms near `work.center`. `work.score` gets their ranges."""
    center, n = work.center, model.columns
    for j in range(n):
        work.score[j] = 0.0
    for k in range(model.operations):
        if model.kind[k] != SUM:
            row = model.envelope[k]
            for e in range(model.row_start[row] + 1, model.row_start[row + 1]):
                j = model.column[e]
                near = max(model.scale[j], 1e3 * abs(center[j]))
                work.score[j] = width = min(box[n + j] - box[j], near)
                model.low[j] = max(model.low[j], center[j] - radius * width)
                model.high[j] = min(model.high[j], center[j] + radius * width)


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
        _trust(model, work, box, radius)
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
def close_in(model: Model, work: Workspace) -> None:
    """Relaxations of ever smaller boxes about `work.center`, and then a descent.

    Unlike a descent, this leaves the integers free until the small boxes have settled them.
    """
    lp, center = work.lp, work.center
    save_box(model, work.saved, 0)
    copy_basis(model, model.basis, model.local_basis)
    radius, failures = _FIRST_RADIUS, 0
    while radius > _LAST_RADIUS and failures <= _MOST_WIDENINGS:
        restore_box(model, work.root, 0)
        for j in range(model.columns):
            center[j] = min(max(center[j], model.low[j]), model.high[j])
        _trust(model, work, work.root, radius)
        solved = propagate(model, 3) and not lp.cancelled
        if solved:
            solved = solve_relaxation(model, lp, model.local_basis, 0, INF, INF)[0] == OPTIMAL
        if solved:
            for j in range(model.columns):
                center[j] = lp.point[j]
            radius *= 0.5
        else:
            failures, radius = failures + 1, 2.0 * radius
    restore_box(model, work.saved, 0)
    if failures <= _MOST_WIDENINGS:
        descend(model, work, work.root, radius)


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
