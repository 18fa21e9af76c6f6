"""Feasible points: checking one, and finding one near a relaxation's solution."""

from __future__ import annotations

import numpy as np

from ..structure import POWER, SUM
from .envelopes import linearize, true_result
from .intervals import INF, needs_nonnegative
from .jit import entry, inner
from .model import Model
from .relaxation import factorize, load, reoptimize
from .simplex import OPTIMAL
from .workspace import Workspace, restore_box, save_box

# A row may be missed by this share of its largest continuous term, or of 1.
TOLERANCE = 2e-9


@entry
def offer_trial(m: Model, w: Workspace, tolerance: float) -> bool:
    """Judge `w.trial` by the user's variables alone, and keep it if it is the best feasible point.

    The auxiliary columns are recomputed, so the rows that are checked are the user's constraints.
    """
    x = w.trial
    for j in range(m.variables):
        if j < m.bits:
            x[j] = m.design[j]
        else:
            x[j] = min(max(x[j], m.lower[j]), m.upper[j])
            if m.integer[j]:
                x[j] = np.floor(x[j] + 0.5)
            if not m.lower[j] - 1e-8 <= x[j] <= m.upper[j] + 1e-8:
                return False
    for k in range(m.operations):
        if m.kind[k] >= POWER and needs_nonnegative(m.kind[k], m.exponent[k]):
            # An argument that should be zero can come out a rounding error below it.
            if -1e-9 < x[m.left[k]] < 0.0:
                if m.left[k] < m.variables:
                    return False
                x[m.left[k]] = 0.0
        x[m.result[k]] = true_result(m, k, x)
        if not abs(x[m.result[k]]) < INF:
            return False
    for i in range(m.constraints):
        activity, size, exact = 0.0, 1.0, 0.0
        for e in range(m.start[i], m.start[i + 1]):
            j = m.index[e]
            term = m.value[e] * x[j]
            activity += term
            # A big-M on a switch, or on a product of switches, earns only its rounding error.
            if m.integer[j] or x[j] == 1.0:
                exact += abs(term)
            else:
                size = max(size, abs(term))
        miss = max(m.row_lower[i] - activity, activity - m.row_upper[i])
        if not miss <= tolerance * size + 4e-15 * exact:
            return False
    value = m.offset[0]
    for j in range(m.columns):
        value += m.cost[j] * x[j]
    if value < w.upper:
        w.upper = value
        for j in range(m.columns):
            w.incumbent[j] = x[j]
    return True


@inner
def offer_lp_point(m: Model, w: Workspace) -> bool:
    for j in range(m.columns):
        w.trial[j] = min(max(w.lp.point[j], m.low[j]), m.high[j])
    return offer_trial(m, w, TOLERANCE)


@inner
def descend(m: Model, w: Workspace, radius: float) -> None:
    """Newton's method from `w.center`: successive LPs in a shrinking trust region in `w.root`.

    `radius` is a share of the root's ranges. The envelopes must be rebuilt afterwards.
    """
    lp, center, n = w.lp, w.center, m.columns
    save_box(m, w.saved, 0)
    failures = 0
    for step in range(12):
        restore_box(m, w.root, 0)
        for j in range(n):
            center[j] = min(max(center[j], m.low[j]), m.high[j])
            if m.integer[j]:
                m.low[j] = m.high[j] = center[j] = np.floor(center[j] + 0.5)
            w.score[j] = 0.0
        for k in range(m.operations):
            if m.kind[k] != SUM:
                for e in range(m.start[m.envelope[k]] + 1, m.start[m.envelope[k] + 1]):
                    j = m.index[e]
                    w.score[j] = width = min(w.root[n + j] - w.root[j], 1e9)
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
    save_box(m, w.root, 0)
    for j in range(m.columns):
        w.center[j] = w.trial[j]
    descend(m, w, 1e-4)
