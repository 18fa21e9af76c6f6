"""Finds a feasible point near a relaxation's solution."""

from __future__ import annotations

import numpy as np

from ..structure import SUM, Floats
from .envelopes import linearize
from .feasibility import offer_trial
from .jit import entry, inner
from .model import Model
from .relaxation import factorize, load, reoptimize
from .simplex import OPTIMAL
from .workspace import Workspace, restore_box, save_box

# The share of its value by which a variable of the kernel's own points may be off.
TOLERANCE = 2e-9


@inner
def offer_lp_point(m: Model, w: Workspace) -> bool:
    for j in range(m.columns):
        w.trial[j] = min(max(w.lp.point[j], m.low[j]), m.high[j])
    return offer_trial(m, w, TOLERANCE)


@inner
def descend(m: Model, w: Workspace, box: Floats, radius: float) -> None:
    """Newton's method from `w.center`: successive LPs in a shrinking trust region in `box`.

    `radius` is a share of the ranges, and `w.saved` stands for the present box. The envelopes must
    be rebuilt afterwards.
    """
    lp, center, n = w.lp, w.center, m.columns
    save_box(m, w.saved, 0)
    failures = 0
    for step in range(12):
        restore_box(m, box, 0)
        for j in range(n):
            center[j] = min(max(center[j], m.low[j]), m.high[j])
            if m.integer[j]:
                m.low[j] = m.high[j] = center[j] = np.floor(center[j] + 0.5)
            w.score[j] = 0.0
        for k in range(m.operations):
            if m.kind[k] != SUM:
                for e in range(m.start[m.envelope[k]] + 1, m.start[m.envelope[k] + 1]):
                    j = m.index[e]
                    near = max(m.scale[j], 1e3 * abs(center[j]))
                    w.score[j] = width = min(box[n + j] - box[j], near)
                    m.low[j] = max(m.low[j], center[j] - radius * width)
                    m.high[j] = min(m.high[j], center[j] + radius * width)
        linearize(m, center)
        solved = load(m, lp)
        if solved:
            factorize(lp, m.local_basis)
            solved = reoptimize(m, lp, m.cost, m.local_basis) == OPTIMAL
        if not solved:
            failures += 1
            if failures > 1 or radius >= 1.0:
                break
            radius *= 8.0
            continue
        if offer_lp_point(m, w):
            break
        moved, value = 0.0, m.offset[0]
        for j in range(n):
            if w.score[j] > 0.0:
                moved = max(moved, abs(lp.point[j] - center[j]) / w.score[j])
            center[j] = lp.point[j]
            value += m.cost[j] * center[j]
        if moved == 0.0 or (step > 0 and value >= w.upper):
            break
        radius = moved * (0.5 if step == 0 else 0.15)
    restore_box(m, w.saved, 0)


@entry
def repair_trial(m: Model, w: Workspace) -> None:
    """Look for a feasible point next to `w.trial`, within the present box."""
    for j in range(m.columns):
        w.center[j] = w.trial[j]
    descend(m, w, w.saved, 1e-4)
