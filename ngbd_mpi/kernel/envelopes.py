"""The linear rows that stand in for each operation."""

from __future__ import annotations

import numpy as np

from ..structure import EXTREME, POWER, PRODUCT, QUOTIENT, SUM, Floats
from .intervals import INF, derivative, evaluate, tilted_range, times
from .jit import entry, inner
from .model import CURVE_ROWS, FIXED_CURVE_ROWS, PRODUCT_ROWS, Model
from .sizes import size_of

_LARGEST = 1e100  # a row with a larger number could overflow in the simplex


@inner
def _set_row(m: Model, i: int, a: float, b: float, least: float, most: float) -> None:
    """`least <= result - a * first - b * second <= most`, or no row if it cannot be written."""
    if not (abs(a) < _LARGEST and abs(b) < _LARGEST and least < _LARGEST and most > -_LARGEST):
        a, b, least, most = 0.0, 0.0, -INF, INF
    e = m.start[i]
    m.value[e], m.value[e + 1] = 1.0, -a
    if m.start[i + 1] - e == 3:
        m.value[e + 2] = -b
    m.row_lower[i] = least if least > -_LARGEST else -INF
    m.row_upper[i] = most if most < _LARGEST else INF


@inner
def _is_usable(m: Model, k: int, slope: float) -> bool:
    """A line that is all but vertical in the box says nothing of the result."""
    result = m.result[k]
    height = max(m.high[result] - m.low[result], size_of(m, result))
    return abs(slope) * size_of(m, m.left[k]) <= 1e11 * height and abs(slope) < _LARGEST


@inner
def _bound_extreme(m: Model, k: int) -> None:
    """The result lies beyond both arguments, and within the secant over their difference."""
    row, x, y, largest = m.envelope[k], m.left[k], m.right[k], m.exponent[k] > 0.0
    below, above = max(-m.low[m.difference[k]], 0.0), max(m.high[m.difference[k]], 0.0)
    a, b, bulge = 1.0, 0.0, 0.0
    if below > 0.0 and above > 0.0:
        a, b = above / (above + below), below / (above + below)
        bulge = a * below
    elif below > 0.0:
        a, b = b, a
    if not largest:
        a, b = b, a
    if bulge != 0.0:
        bulge += 4e-15 * (bulge + a * max(-m.low[x], m.high[x]) + b * max(-m.low[y], m.high[y]))
    least, most = (0.0, INF) if largest else (-INF, 0.0)
    _set_row(m, row, 1.0, 0.0, least, most)
    _set_row(m, row + 1, 0.0, 1.0, least, most)
    _set_row(m, row + 2, a, b, -INF if largest else -bulge, bulge if largest else INF)
    _set_row(m, row + 3, 0.0, 0.0, -INF, INF)


@entry
def build_envelopes(m: Model) -> None:
    """Rows that every true point in the box satisfies: McCormick's, secants and tangents."""
    for k in range(m.operations):
        kind, row = m.kind[k], m.envelope[k]
        if kind == SUM:
            continue
        if kind == EXTREME:
            _bound_extreme(m, k)
            continue
        x = m.index[m.start[row] + 1]
        low, high = m.low[x], m.high[x]
        if kind == PRODUCT or kind == QUOTIENT:
            y = m.right[k]
            for corner in range(PRODUCT_ROWS):
                at_x = low if corner % 2 == 0 else high
                at_y = m.low[y] if corner == 0 or corner == 3 else m.high[y]
                side = -at_x * at_y
                pad = 1e-15 * abs(side)
                least, most = (side - pad, INF) if corner < 2 else (-INF, side + pad)
                _set_row(m, row + corner, at_y, at_x, least, most)
            continue
        p = m.exponent[k]
        inflects = kind == POWER and p % 2.0 == 1.0 and low < 0.0 < high
        for r in range(CURVE_ROWS):
            if r == 0:
                slope = (evaluate(kind, p, high) - evaluate(kind, p, low)) / (high - low)
            elif r < FIXED_CURVE_ROWS:
                slope = derivative(kind, p, low if r == 1 else high)
            elif inflects and r < FIXED_CURVE_ROWS + 2:
                # Near the slope of the line from one end that touches the other branch.
                end = low if r == FIXED_CURVE_ROWS else high
                slope = derivative(kind, p, (0.5 if p == 3.0 else 0.65) * end)
            else:
                slope = m.slope[row + r]
            if high == low:
                slope = 0.0 if r == 0 else np.nan
            least, most = -INF, INF
            if _is_usable(m, k, slope):
                least, most = tilted_range(kind, p, slope, low, high)
            _set_row(m, row + r, slope, 0.0, least, most)


@entry
def add_tangents(m: Model, point: Floats, multiplier: Floats) -> int:
    """Move an idle tangent of each curve to where it cuts the point off. Returns how many moved."""
    moved = 0
    for k in range(m.operations):
        kind, p, x = m.kind[k], m.exponent[k], m.left[k]
        if kind < POWER or m.low[x] == m.high[x]:
            continue
        low, high, w = m.low[x], m.high[x], point[m.result[k]]
        at = min(max(point[x], low), high)
        error = abs(w - evaluate(kind, p, at))
        if not error > 1e-10 * size_of(m, m.result[k]) + 1e-13 * abs(w):
            continue
        slope = derivative(kind, p, at)
        if not _is_usable(m, k, slope):
            slope = derivative(kind, p, at + 1e-4 * (0.5 * (low + high) - at))
        least, most = tilted_range(kind, p, slope, low, high)
        tilted = w - slope * at
        if not max(least - tilted, tilted - most) > 0.3 * error:
            continue
        first = m.envelope[k] + FIXED_CURVE_ROWS
        if kind == POWER and p % 2.0 == 1.0 and low < 0.0 < high:
            first += 2
        chosen, farthest = -1, -1.0
        for i in range(first, m.envelope[k] + CURVE_ROWS):
            distance = INF if np.isnan(m.slope[i]) else abs(m.slope[i] - slope)
            if multiplier[i] == 0.0 and distance > farthest:
                chosen, farthest = i, distance
        if chosen >= 0:
            m.slope[chosen] = slope
            _set_row(m, chosen, slope, 0.0, least, most)
            moved += 1
    return moved


@inner
def linearize(m: Model, point: Floats) -> None:
    """Replace each envelope by the operation's first-order expansion. This is no relaxation."""
    for k in range(m.operations):
        kind, row = m.kind[k], m.envelope[k]
        if kind == SUM:
            continue
        for i in range(row + 1, row + (CURVE_ROWS if kind >= POWER else PRODUCT_ROWS)):
            m.row_lower[i], m.row_upper[i] = -INF, INF
        j = m.index[m.start[row] + 1]
        x = point[j]
        if kind == EXTREME:
            first = 1.0 if m.exponent[k] * (x - point[m.right[k]]) >= 0.0 else 0.0
            _set_row(m, row, first, 1.0 - first, 0.0, 0.0)
        elif kind < POWER:
            y = point[m.right[k]]
            _set_row(m, row, y, x, -x * y, -x * y)
        else:
            slope = derivative(kind, m.exponent[k], x)
            if not abs(slope) < INF and x == 0.0:
                slope = derivative(kind, m.exponent[k], 1e-6 * size_of(m, j))
            side = evaluate(kind, m.exponent[k], x) - slope * x
            _set_row(m, row, slope, 0.0, side, side)


@inner
def true_result(m: Model, k: int, point: Floats) -> float:
    """What an operation gives for the arguments in `point`."""
    kind = m.kind[k]
    if kind == SUM:
        total = -m.row_lower[m.left[k]]
        for e in range(m.start[m.left[k]], m.start[m.left[k] + 1]):
            if m.index[e] != m.result[k] and m.value[e] != 0.0:
                total += m.value[e] * point[m.index[e]]
        return total
    x = point[m.left[k]]
    if kind == PRODUCT:
        return times(x, point[m.right[k]])
    if kind == EXTREME:
        return max(x, point[m.right[k]]) if m.exponent[k] > 0.0 else min(x, point[m.right[k]])
    if kind == QUOTIENT:
        return x / point[m.right[k]]
    return evaluate(kind, m.exponent[k], x)
