"""The linear rows that stand in for each operation."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Floats
from ..compiler.structure import EXP, EXTREME, POWER, PRODUCT, QUOTIENT, SIGNED, SUM
from .intervals import INF, derivative, evaluate, is_odd, tilted_range, times
from .machinery.jit import entry, inner
from .model import CURVE_ROWS, FIXED_CURVE_ROWS, PRODUCT_ROWS, Model
from .scales import ABOVE_TYPICAL, anchor_of, scale_of

_LARGEST = 1e100  # a row with a larger number could overflow in the simplex


@inner
def _set_row(model: Model, i: int, a: float, b: float, least: float, most: float) -> None:
    """`least <= result - a * first - b * second <= most`, or no row if it cannot be written."""
    if not (abs(a) < _LARGEST and abs(b) < _LARGEST and least < _LARGEST and most > -_LARGEST):
        a, b, least, most = 0.0, 0.0, -INF, INF
    e = model.row_start[i]
    model.coefficient[e], model.coefficient[e + 1] = 1.0, -a
    if model.row_start[i + 1] - e == 3:
        model.coefficient[e + 2] = -b
    model.row_lower[i] = least if least > -_LARGEST else -INF
    model.row_upper[i] = most if most < _LARGEST else INF


@inner
def _is_usable(model: Model, k: int, slope: float) -> bool:
    """A line that is all but vertical in the box says nothing of the result."""
    result = model.result[k]
    height = max(model.high[result] - model.low[result], scale_of(model, result))
    return abs(slope) * scale_of(model, model.left[k]) <= 1e11 * height and abs(slope) < _LARGEST


@inner
def _bound_extreme(model: Model, k: int) -> None:
    """The result lies beyond both arguments, and within the secant over their difference."""
    row, x, y, largest = model.envelope[k], model.left[k], model.right[k], model.exponent[k] > 0.0
    below, above = (
        max(-model.low[model.difference[k]], 0.0),
        max(model.high[model.difference[k]], 0.0),
    )
    a, b, bulge = 1.0, 0.0, 0.0
    if below > 0.0 and above > 0.0:
        a, b = above / (above + below), below / (above + below)
        bulge = a * below
    elif below > 0.0:
        a, b = b, a
    if not largest:
        a, b = b, a
    if bulge != 0.0:
        bulge += 4e-15 * (
            bulge + a * max(-model.low[x], model.high[x]) + b * max(-model.low[y], model.high[y])
        )
    least, most = (0.0, INF) if largest else (-INF, 0.0)
    _set_row(model, row, 1.0, 0.0, least, most)
    _set_row(model, row + 1, 0.0, 1.0, least, most)
    _set_row(model, row + 2, a, b, -INF if largest else -bulge, bulge if largest else INF)
    _set_row(model, row + 3, 0.0, 0.0, -INF, INF)


@inner
def _end_for_a_tangent(model: Model, k: int, end: float) -> float:
    """In place of a missing end, a point that moves out until the LP is bounded."""
    if abs(end) < INF:
        return end
    model.has_open_ends = 1
    x, p, height = model.left[k], model.exponent[k], model.reach * scale_of(model, model.result[k])
    anchor, far = anchor_of(model, x), model.reach * scale_of(model, x) / ABOVE_TYPICAL
    if model.kind[k] == EXP:
        far = min(far, np.log(model.reach) + max(np.log(height / model.reach) - anchor, 0.0))
    elif model.kind[k] == POWER and p > 2.0:
        far = min(far, np.power(height, 1.0 / p))
    return anchor + far if end > 0.0 else anchor - far


@entry
def build_envelopes(model: Model) -> None:
    """Rows that every true point in the box satisfies: McCormick's, secants and tangents."""
    model.has_open_ends = 0
    for k in range(model.operations):
        kind, row = model.kind[k], model.envelope[k]
        if kind == SUM:
            continue
        if kind == EXTREME:
            _bound_extreme(model, k)
            continue
        x = model.column[model.row_start[row] + 1]
        low, high = model.low[x], model.high[x]
        if kind == PRODUCT or kind == QUOTIENT:
            y = model.right[k]
            for corner in range(PRODUCT_ROWS):
                at_x = low if corner % 2 == 0 else high
                at_y = model.low[y] if corner == 0 or corner == 3 else model.high[y]
                # Where one factor is fixed, any value of the other gives the same, exact plane.
                if low == high and abs(at_y) == INF:
                    at_y = 0.0
                elif model.low[y] == model.high[y] and abs(at_x) == INF:
                    at_x = 0.0
                side = -at_x * at_y
                pad = 1e-15 * abs(side)
                least, most = (side - pad, INF) if corner < 2 else (-INF, side + pad)
                _set_row(model, row + corner, at_y, at_x, least, most)
            continue
        p = model.exponent[k]
        inflects = is_odd(kind, p) and low < 0.0 < high
        for r in range(CURVE_ROWS):
            if r == 0:
                slope = (evaluate(kind, p, high) - evaluate(kind, p, low)) / (high - low)
            elif r < FIXED_CURVE_ROWS:
                slope = derivative(kind, p, _end_for_a_tangent(model, k, low if r == 1 else high))
            elif inflects and r < FIXED_CURVE_ROWS + 2:
                # Near the slope of the line from one end that touches the other branch.
                end = low if r == FIXED_CURVE_ROWS else high
                slope = derivative(
                    kind, p, (0.414214 if kind == SIGNED else 0.5 if p == 3.0 else 0.65) * end
                )
            else:
                slope = model.slope[row + r]
            if high == low:
                slope = 0.0 if r == 0 else np.nan
            least, most = -INF, INF
            if _is_usable(model, k, slope):
                least, most = tilted_range(kind, p, slope, low, high)
            _set_row(model, row + r, slope, 0.0, least, most)


@entry
def add_tangents(model: Model, point: Floats, multiplier: Floats) -> int:
    """Move an idle tangent of each curve to where it cuts the point off. Returns how many moved."""
    moved = 0
    for k in range(model.operations):
        kind, p, x = model.kind[k], model.exponent[k], model.left[k]
        if kind < POWER or model.low[x] == model.high[x]:
            continue
        low, high, w = model.low[x], model.high[x], point[model.result[k]]
        at = min(max(point[x], low), high)
        error = abs(w - evaluate(kind, p, at))
        if not error > 1e-10 * scale_of(model, model.result[k]) + 1e-13 * abs(w):
            continue
        slope = derivative(kind, p, at)
        if not _is_usable(model, k, slope):
            middle = 0.5 * (_end_for_a_tangent(model, k, low) + _end_for_a_tangent(model, k, high))
            slope = derivative(kind, p, at + 1e-4 * (middle - at))
        least, most = tilted_range(kind, p, slope, low, high)
        tilted = w - slope * at
        if not max(least - tilted, tilted - most) > 0.3 * error:
            continue
        first = model.envelope[k] + FIXED_CURVE_ROWS
        if is_odd(kind, p) and low < 0.0 < high:
            first += 2
        chosen, farthest = -1, -1.0
        for i in range(first, model.envelope[k] + CURVE_ROWS):
            distance = INF if np.isnan(model.slope[i]) else abs(model.slope[i] - slope)
            if multiplier[i] == 0.0 and distance > farthest:
                chosen, farthest = i, distance
        if chosen >= 0:
            model.slope[chosen] = slope
            _set_row(model, chosen, slope, 0.0, least, most)
            moved += 1
    return moved


@inner
def linearize(model: Model, point: Floats) -> None:
    """Replace each envelope by the operation's first-order expansion. This is no relaxation."""
    model.has_open_ends = 0
    for k in range(model.operations):
        kind, row = model.kind[k], model.envelope[k]
        if kind == SUM:
            continue
        for i in range(row + 1, row + (CURVE_ROWS if kind >= POWER else PRODUCT_ROWS)):
            model.row_lower[i], model.row_upper[i] = -INF, INF
        j = model.column[model.row_start[row] + 1]
        x = point[j]
        if kind == EXTREME:
            first = 1.0 if model.exponent[k] * (x - point[model.right[k]]) >= 0.0 else 0.0
            _set_row(model, row, first, 1.0 - first, 0.0, 0.0)
        elif kind < POWER:
            y = point[model.right[k]]
            _set_row(model, row, y, x, -x * y, -x * y)
        else:
            slope = derivative(kind, model.exponent[k], x)
            if not abs(slope) < INF and x == 0.0:
                slope = derivative(kind, model.exponent[k], 1e-6 * scale_of(model, j))
            side = evaluate(kind, model.exponent[k], x) - slope * x
            _set_row(model, row, slope, 0.0, side, side)


@inner
def true_result(model: Model, k: int, point: Floats) -> float:
    """What an operation gives for the arguments in `point`."""
    kind = model.kind[k]
    if kind == SUM:
        total = -model.row_lower[model.left[k]]
        for e in range(model.row_start[model.left[k]], model.row_start[model.left[k] + 1]):
            if model.column[e] != model.result[k] and model.coefficient[e] != 0.0:
                total += model.coefficient[e] * point[model.column[e]]
        return total
    x = point[model.left[k]]
    if kind == PRODUCT:
        return times(x, point[model.right[k]])
    if kind == EXTREME:
        return (
            max(x, point[model.right[k]])
            if model.exponent[k] > 0.0
            else min(x, point[model.right[k]])
        )
    if kind == QUOTIENT:
        return x / point[model.right[k]]
    return evaluate(kind, model.exponent[k], x)
