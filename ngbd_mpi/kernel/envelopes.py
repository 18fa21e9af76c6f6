"""The linear rows that stand in for each operation."""

from __future__ import annotations

import numpy as np

from ..structure import POWER, PRODUCT, QUOTIENT, SUM, Floats
from .intervals import INF, derivative, evaluate, tilted_range
from .jit import entry, inner
from .model import CURVE_ROWS, FIXED_CURVE_ROWS, PRODUCT_ROWS, Model

_STEEPEST = 1e12


@inner
def _set_row(m: Model, i: int, a: float, b: float, least: float, most: float) -> None:
    """`least <= result - a * first - b * second <= most`, or no row if it cannot be written."""
    if not (abs(a) < _STEEPEST and abs(b) < _STEEPEST and least < 1e18 and most > -1e18):
        a, b, least, most = 0.0, 0.0, -INF, INF
    e = m.start[i]
    m.value[e], m.value[e + 1] = 1.0, -a
    if m.start[i + 1] - e == 3:
        m.value[e + 2] = -b
    m.row_lower[i] = least if least > -1e18 else -INF
    m.row_upper[i] = most if most < 1e18 else INF


@entry
def build_envelopes(m: Model) -> None:
    """Rows that every true point in the box satisfies: McCormick's, secants and tangents."""
    for k in range(m.operations):
        kind, row = m.kind[k], m.envelope[k]
        if kind == SUM:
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
            if abs(slope) < _STEEPEST:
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
        if not error > 1e-9 * (1.0 + abs(w)):
            continue
        slope = derivative(kind, p, at)
        if not abs(slope) < _STEEPEST:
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
        if kind < POWER:
            y = point[m.right[k]]
            _set_row(m, row, y, x, -x * y, -x * y)
        else:
            slope = derivative(kind, m.exponent[k], x)
            if not abs(slope) < 1e6 and kind == POWER and x == 0.0:
                slope = derivative(kind, m.exponent[k], 1e-6 * m.scale[j])
            side = evaluate(kind, m.exponent[k], x) - slope * x
            _set_row(m, row, slope, 0.0, side, side)


@inner
def true_result(m: Model, k: int, point: Floats) -> float:
    """What an operation gives for the arguments in `point`."""
    kind = m.kind[k]
    if kind == SUM:
        total = -m.row_lower[m.left[k]]
        for e in range(m.start[m.left[k]], m.start[m.left[k] + 1]):
            if m.index[e] != m.result[k]:
                total += m.value[e] * point[m.index[e]]
        return total
    x = point[m.left[k]]
    if kind == PRODUCT:
        return x * point[m.right[k]]
    if kind == QUOTIENT:
        return x / point[m.right[k]]
    return evaluate(kind, m.exponent[k], x)
