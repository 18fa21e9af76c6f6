"""Where to split a box."""

from __future__ import annotations

import numpy as np

from ..structure import EXTREME, POWER, QUOTIENT, SUM, Floats
from .envelopes import true_result
from .intervals import INF
from .jit import inner
from .model import CURVE_ROWS, PRODUCT_ROWS, Model
from .sizes import SLIVER, size_of
from .workspace import Workspace, push_node


@inner
def record_gain(m: Model, made_by: int, gain: float) -> None:
    """Fold what a branch achieved into a running mean that forgets old scenarios."""
    m.tried[made_by] = min(m.tried[made_by] + 1.0, 50.0)
    m.gain[made_by] += (gain - m.gain[made_by]) / m.tried[made_by]


@inner
def fractional_column(m: Model, point: Floats) -> int:
    """The integer column to branch on, by pseudocosts, or -1."""
    mean, count = 0.0, 0.0
    for j in range(m.bits, m.variables):
        if m.integer[j]:
            for b in range(2 * j, 2 * j + 2):
                if m.tried[b] > 0.0:
                    mean += m.gain[b]
                    count += 1.0
    mean = mean / count if mean > 0.0 else 1.0
    chosen, best = -1, 0.0
    for j in range(m.bits, m.variables):
        part = point[j] - np.floor(point[j])
        if m.integer[j] and m.low[j] < point[j] < m.high[j] and 1e-9 < part < 1.0 - 1e-9:
            down = max(m.gain[2 * j], 0.0) / mean if m.tried[2 * j] > 0.0 else 1.0
            up = max(m.gain[2 * j + 1], 0.0) / mean if m.tried[2 * j + 1] > 0.0 else 1.0
            score = (down + 1e-3) * part * (up + 1e-3) * (1.0 - part)
            if score > best:
                chosen, best = j, score
    return chosen


@inner
def _can_split(m: Model, j: int) -> bool:
    near, width = max(m.low[j], -m.high[j], 0.0), m.high[j] - m.low[j]
    return SLIVER * near + m.speck[j] < width and (
        width < INF or (j < m.variables and near < 1e100)
    )


@inner
def score_arguments(m: Model, w: Workspace) -> int:
    """Score each column by the errors of the operations that it enters; return the best, or -1."""
    lp, score, n = w.lp, w.score, m.columns
    price = 0.0
    for j in range(n):
        score[j] = 0.0
        price = max(price, abs(m.cost[j]) * m.scale[j] if j >= m.bits else 0.0)
    price = price if price > 0.0 else 1.0
    for k in range(m.operations - 1, -1, -1):
        kind, row, result = m.kind[k], m.envelope[k], m.result[k]
        # A column with no end cannot be split, so its arguments stand in for it.
        points = score[result] if m.high[result] - m.low[result] == INF else 0.0
        if kind == SUM:
            row = m.left[k]
        else:
            result = m.index[m.start[row]]
            if kind == QUOTIENT:
                error = abs(lp.point[result] - lp.point[m.result[k]] * lp.point[m.right[k]])
            else:
                error = abs(lp.point[result] - true_result(m, k, lp.point))
            size = size_of(m, result)
            if not error <= 1e-12 * (size + abs(lp.point[result])):
                weight = 1e-3 * price / size
                for i in range(row, row + (CURVE_ROWS if kind >= POWER else PRODUCT_ROWS)):
                    weight += abs(lp.multiplier[i])
                points += weight * (error if error < 1e30 * size else 1e30 * size)
        if points > 0.0:
            if kind == EXTREME and m.high[m.difference[k]] - m.low[m.difference[k]] < INF:
                score[m.difference[k]] += points
                continue
            for e in range(m.start[row] + (kind != SUM), m.start[row + 1]):
                score[m.index[e]] += points
    chosen, best = -1, 0.0
    for j in range(m.bits, n):
        if score[j] > 0.0 and _can_split(m, j):
            success = 0.0
            for b in range(2 * j, 2 * j + 2):
                success += m.gain[b] if m.tried[b] > 0.0 and not m.integer[j] else 0.5
            merit = score[j] * np.sqrt(min((m.high[j] - m.low[j]) / size_of(m, j), 1.0))
            merit *= (0.05 + success) ** 2
            if merit > best:
                chosen, best = j, merit
    return chosen


@inner
def widest_variable(m: Model, point: Floats) -> int:
    """Where to split when the LP gives no hint, or -1: any integer, or a variable of a curve."""
    chosen, best = -1, 1e-9
    for j in range(m.bits, m.variables):
        if (m.integer[j] or m.curved[j]) and _can_split(m, j):
            merit = min((m.high[j] - m.low[j]) / size_of(m, j), 1e3)
            if m.integer[j]:
                merit = 1.0 if point[j] == np.floor(point[j]) else INF
            if merit > best:
                chosen, best = j, merit
    return chosen


@inner
def _split_point(m: Model, j: int, at: float) -> float:
    """Near `at`, unless the range spans so many orders of magnitude that halving takes long."""
    low, high = m.low[j], m.high[j]
    loose = high - low > 1e3 * m.scale[j]
    if high - low == INF and not low < 0.0 < high:
        return max(30.0 * low, m.scale[j]) if high > 0.0 else min(30.0 * high, -m.scale[j])
    at = min(max(at, 0.85 * low + 0.15 * high), 0.15 * low + 0.85 * high)
    if low < 0.0 < high:
        central = abs(at) < 0.1 * (high - low) < min(-low, high)
        return 0.0 if central or loose or m.kinked[j] else at
    near, far = (low, high) if high > 0.0 else (-high, -low)
    if loose and near == 0.0:
        near = m.scale[j]
    elif not far > 1e6 * near > 0.0:
        return at
    middle = np.sqrt(near) * np.sqrt(far)
    return middle if high > 0.0 else -middle


@inner
def split(m: Model, w: Workspace, j: int, at: float, bound: float) -> tuple[int, float]:
    """Store the half of the box farther from `at`, and narrow the box to the other half."""
    low, high = m.low[j], m.high[j]
    if m.integer[j]:
        below = min(max(np.floor(at), low), high - 1.0)
        above = below + 1.0
        down, up = max(at - below, 0.01), max(above - at, 0.01)
    else:
        below = above = _split_point(m, j, at)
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
