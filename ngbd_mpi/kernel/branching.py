"""Where to split a box."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Floats
from ..compiler.structure import EXTREME, POWER, PRODUCT, QUOTIENT, SUM
from .envelopes import true_result
from .intervals import INF
from .machinery.jit import inner
from .model import CURVE_ROWS, PRODUCT_ROWS, Model
from .scales import SLIVER, scale_of
from .workspace import Workspace, push_node

_WIDE = 30.0  # a ratio of a range's ends at which envelopes say little of its near end


@inner
def record_gain(model: Model, made_by: int, gain: float) -> None:
    """Fold what a branch achieved into a running mean that forgets old scenarios."""
    model.tried[made_by] = min(model.tried[made_by] + 1.0, 50.0)
    model.gain[made_by] += (gain - model.gain[made_by]) / model.tried[made_by]


@inner
def fractional_column(model: Model, point: Floats) -> int:
    """The integer column to branch on, by pseudocosts, or -1."""
    mean, count = 0.0, 0.0
    for j in range(model.linking, model.variables):
        if model.integer[j]:
            for b in range(2 * j, 2 * j + 2):
                if model.tried[b] > 0.0:
                    mean += model.gain[b]
                    count += 1.0
    mean = mean / count if mean > 0.0 else 1.0
    chosen, best = -1, 0.0
    for j in range(model.linking, model.variables):
        part = point[j] - np.floor(point[j])
        if (
            model.integer[j]
            and model.low[j] < point[j] < model.high[j]
            and 1e-9 < part < 1.0 - 1e-9
        ):
            down = max(model.gain[2 * j], 0.0) / mean if model.tried[2 * j] > 0.0 else 1.0
            up = max(model.gain[2 * j + 1], 0.0) / mean if model.tried[2 * j + 1] > 0.0 else 1.0
            score = (down + 1e-3) * part * (up + 1e-3) * (1.0 - part)
            if score > best:
                chosen, best = j, score
    return chosen


@inner
def can_split(model: Model, j: int) -> bool:
    near, width = max(model.low[j], -model.high[j], 0.0), model.high[j] - model.low[j]
    return SLIVER * near + model.speck[j] < width and (
        width < INF or (j < model.variables and near < 1e100)
    )


@inner
def _switch_of_open_product(model: Model, k: int) -> int:
    """The integer factor beside one that has no end, or -1. Only fixing it mends the envelope."""
    x, y = model.left[k], model.right[k]
    for _ in range(2):
        if model.integer[x] and 0.0 < model.high[x] - model.low[x] < INF:
            if model.high[y] - model.low[y] == INF:
                return x
        x, y = y, x
    return -1


@inner
def open_switch(model: Model) -> int:
    """Such a factor of any product, or -1. Until it is fixed, the LP may well be unbounded."""
    for k in range(model.operations):
        if model.kind[k] == PRODUCT and _switch_of_open_product(model, k) >= 0:
            return _switch_of_open_product(model, k)
    return -1


@inner
def score_arguments(model: Model, work: Workspace) -> int:
    """Score each column by the errors of the operations that it enters; return the best, or -1."""
    lp, score, n = work.lp, work.score, model.columns
    price = 0.0
    for j in range(n):
        score[j] = 0.0
        price = max(price, abs(model.cost[j]) * model.scale[j] if j >= model.linking else 0.0)
    price = price if price > 0.0 else 1.0
    for k in range(model.operations - 1, -1, -1):
        kind, row, result = model.kind[k], model.envelope[k], model.result[k]
        # A column with no end cannot be split, so its arguments stand in for it.
        points = score[result] if model.high[result] - model.low[result] == INF else 0.0
        if kind == SUM:
            row = model.left[k]
        else:
            result = model.column[model.row_start[row]]
            if kind == QUOTIENT:
                error = abs(lp.point[result] - lp.point[model.result[k]] * lp.point[model.right[k]])
            else:
                error = abs(lp.point[result] - true_result(model, k, lp.point))
            size = scale_of(model, result)
            if not error <= 1e-12 * (size + abs(lp.point[result])):
                weight = 1e-3 * price / size
                for i in range(row, row + (CURVE_ROWS if kind >= POWER else PRODUCT_ROWS)):
                    weight += abs(lp.multiplier[i])
                points += weight * (error if error < 1e30 * size else 1e30 * size)
        if points > 0.0:
            if (
                kind == EXTREME
                and model.high[model.difference[k]] - model.low[model.difference[k]] < INF
            ):
                score[model.difference[k]] += points
                continue
            switch = _switch_of_open_product(model, k) if kind == PRODUCT else -1
            if switch >= 0:
                score[switch] += points
                continue
            for e in range(model.row_start[row] + (kind != SUM), model.row_start[row + 1]):
                score[model.column[e]] += points
    chosen, best = -1, 0.0
    for j in range(model.linking, n):
        if score[j] > 0.0 and can_split(model, j):
            success = 0.0
            for b in range(2 * j, 2 * j + 2):
                success += model.gain[b] if model.tried[b] > 0.0 and not model.integer[j] else 0.5
            merit = score[j] * np.sqrt(
                min((model.high[j] - model.low[j]) / scale_of(model, j), 1.0)
            )
            merit *= (0.05 + success) ** 2
            if merit > best:
                chosen, best = j, merit
    return chosen


@inner
def widest_variable(model: Model, point: Floats) -> int:
    """Where to split when the LP gives no hint, or -1: any integer, or a variable of a curve."""
    chosen, best = -1, 1e-9
    for j in range(model.linking, model.variables):
        if (model.integer[j] or model.curved[j]) and can_split(model, j):
            merit = min((model.high[j] - model.low[j]) / scale_of(model, j), 1e3)
            if model.integer[j]:
                merit = 1.0 if point[j] == np.floor(point[j]) else INF
            if merit > best:
                chosen, best = j, merit
    return chosen


@inner
def _ratio_of_ends(model: Model, j: int) -> float:
    near = max(model.low[j], -model.high[j])
    return max(-model.low[j], model.high[j]) / (near if near > 0.0 else model.scale[j])


@inner
def loosest_variable(model: Model) -> int:
    """The variable of a curve that spans most orders of magnitude, or -1 if none spans many."""
    chosen, most = -1, _WIDE
    for j in range(model.linking, model.variables):
        if model.curved[j] and not model.integer[j] and can_split(model, j):
            if most < _ratio_of_ends(model, j) < INF:
                chosen, most = j, _ratio_of_ends(model, j)
    return chosen


@inner
def split_point(model: Model, j: int, at: float) -> float:
    """Near `at`, unless the range spans so many orders of magnitude that halving takes long.

    Then, or if `at` is NaN, it is the geometric middle.
    """
    low, high = model.low[j], model.high[j]
    if high - low == INF and not low < 0.0 < high:
        return (
            max(_WIDE * low, model.scale[j]) if high > 0.0 else min(_WIDE * high, -model.scale[j])
        )
    ratio = _ratio_of_ends(model, j)
    wide = np.isnan(at) or ratio > (1e6 if low > 0.0 or high < 0.0 else 1e3)
    if wide and not low < 0.0 < high:
        return (high if high > 0.0 else low) / np.sqrt(ratio)
    at = min(max(at, 0.85 * low + 0.15 * high), 0.15 * low + 0.85 * high)
    central = abs(at) < 0.1 * (high - low) < min(-low, high)
    return 0.0 if low < 0.0 < high and (central or wide or model.kinked[j]) else at


@inner
def split(model: Model, work: Workspace, j: int, at: float, bound: float) -> tuple[int, float]:
    """Store the half of the box farther from `at`, and narrow the box to the other half."""
    low, high = model.low[j], model.high[j]
    if model.integer[j]:
        below = min(max(np.floor(at), low), high - 1.0)
        above = below + 1.0
        down, up = max(at - below, 0.01), max(above - at, 0.01)
    else:
        below = above = split_point(model, j, at)
        down, up = 0.0, 0.0
    if down <= up:
        model.low[j] = above
        push_node(model, work, bound, 2 * j + 1, up)
        model.low[j], model.high[j] = low, below
        return 2 * j, down
    model.high[j] = below
    push_node(model, work, bound, 2 * j, down)
    model.low[j], model.high[j] = above, high
    return 2 * j + 1, up
