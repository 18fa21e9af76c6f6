"""Where to split a box."""

from __future__ import annotations

import numpy as np

from ..structure import POWER, QUOTIENT, SUM, Floats
from .envelopes import true_result
from .intervals import INF
from .jit import inner
from .model import CURVE_ROWS, PRODUCT_ROWS, Model
from .workspace import Workspace, push_node


@inner
def record_gain(m: Model, made_by: int, gain: float) -> None:
    """Fold what a branch achieved into a running mean that forgets old scenarios."""
    m.tried[made_by] = min(m.tried[made_by] + 1.0, 50.0)
    m.gain[made_by] += (gain - m.gain[made_by]) / m.tried[made_by]


@inner
def fractional_column(m: Model, point: Floats) -> int:
    """The integer column to branch on, by pseudocosts, or -1."""
    mean, count = 1e-9, 1e-9
    for j in range(m.bits, m.columns):
        if m.integer[j]:
            for b in range(2 * j, 2 * j + 2):
                if m.tried[b] > 0.0:
                    mean += m.gain[b]
                    count += 1.0
    mean = max(mean / count, 1e-9)
    chosen, best = -1, 0.0
    for j in range(m.bits, m.columns):
        part = point[j] - np.floor(point[j])
        if m.integer[j] and m.low[j] < point[j] < m.high[j] and 1e-9 < part < 1.0 - 1e-9:
            down = m.gain[2 * j] if m.tried[2 * j] > 0.0 else mean
            up = m.gain[2 * j + 1] if m.tried[2 * j + 1] > 0.0 else mean
            score = (down + 1e-3 * mean) * part * (up + 1e-3 * mean) * (1.0 - part)
            if score > best:
                chosen, best = j, score
    return chosen


@inner
def score_arguments(m: Model, w: Workspace) -> int:
    """Score each column by the errors of the operations that it enters; return the best, or -1."""
    lp, score, n = w.lp, w.score, m.columns
    price = 0.0
    for j in range(n):
        score[j] = 0.0
        price = max(price, abs(m.cost[j]) * m.scale[j] if j >= m.bits else 0.0)
    for k in range(m.operations):
        kind, row = m.kind[k], m.envelope[k]
        if kind == SUM:
            continue
        result = m.index[m.start[row]]
        if kind == QUOTIENT:
            error = abs(lp.point[result] - lp.point[m.result[k]] * lp.point[m.right[k]])
        else:
            error = abs(lp.point[result] - true_result(m, k, lp.point))
        if error <= 1e-12 * (1.0 + abs(lp.point[result])):
            continue
        weight = 1e-3 * (price + 1e-9) / m.scale[result]
        for i in range(row, row + (CURVE_ROWS if kind >= POWER else PRODUCT_ROWS)):
            weight += abs(lp.multiplier[i])
        for e in range(m.start[row] + 1, m.start[row + 1]):
            score[m.index[e]] += weight * (error if error < 1e30 else 1e30)
    chosen, best = -1, 0.0
    for j in range(m.bits, n):
        width = m.high[j] - m.low[j]
        if not 1e-11 * (1.0 + abs(m.low[j])) < width < INF:
            score[j] = 0.0
        if score[j] > 0.0:
            success = 0.0
            for b in range(2 * j, 2 * j + 2):
                success += m.gain[b] if m.tried[b] > 0.0 and not m.integer[j] else 0.5
            merit = score[j] * np.sqrt(width / min(w.root[n + j] - w.root[j], 1e30))
            merit *= (0.05 + success) ** 2
            if merit > best:
                chosen, best = j, merit
    return chosen


@inner
def split(m: Model, w: Workspace, j: int, at: float, bound: float) -> tuple[int, float]:
    """Store the half of the box farther from `at`, and narrow the box to the other half."""
    low, high = m.low[j], m.high[j]
    if m.integer[j]:
        below = min(max(np.floor(at), low), high - 1.0)
        above = below + 1.0
        down, up = max(at - below, 0.01), max(above - at, 0.01)
    else:
        below = above = min(max(at, 0.85 * low + 0.15 * high), 0.15 * low + 0.85 * high)
        if low < 0.0 < high and abs(below) < 0.1 * (high - low) < min(-low, high):
            below = above = 0.0
        down, up = 0.0, 0.0
    if down <= up:
        m.low[j] = above
        push_node(m, w, bound, 2 * j + 1, up)
        m.low[j], m.high[j] = low, below
        return 2 * j, down
    m.high[j] = below
    push_node(m, w, bound, 2 * j, down)
    m.low[j], m.high[j] = above, high
    return 2 * j + 1, up
