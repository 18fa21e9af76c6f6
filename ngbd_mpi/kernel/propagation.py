"""Feasibility-based tightening of the box."""

from __future__ import annotations

import numpy as np

from ..structure import PRODUCT, QUOTIENT, SUM
from .intervals import INF, factor_range, preimage, product_range, tilted_range
from .jit import entry, inner
from .model import Model

# What a step did to the box. The worst of several outcomes is their maximum.
UNCHANGED, NARROWED, EMPTY = 0, 1, 2


@inner
def narrow(m: Model, j: int, least: float, most: float) -> int:
    """Intersect a column's range with another. An overlap lost to rounding leaves one point."""
    low, high = m.low[j], m.high[j]
    if not (least > low or most < high):
        return UNCHANGED
    if least == INF or most == -INF:
        return EMPTY
    least -= 2e-15 * abs(least)
    most += 2e-15 * abs(most)
    if m.integer[j]:
        least, most = np.ceil(least - 1e-6), np.floor(most + 1e-6)
    # Bounds that run away towards infinity help nothing and would wreck the LP's scaling.
    least = min(least, max(1e15, high) if high < INF else 1e15) if least > max(low, -1e15) else low
    most = max(most, min(-1e15, low) if low > -INF else -1e15) if most < min(high, 1e15) else high
    least, most = max(least, low), min(most, high)
    if least > most:
        if least - most > 1e-8 * (1.0 + abs(most)):
            return EMPTY
        least = most = min(max(most, low), high)
    m.low[j], m.high[j] = least, most
    if high - low == INF:
        return NARROWED if (least > low == -INF) or (most < high == INF) else UNCHANGED
    return NARROWED if most - least < 0.95 * (high - low) else UNCHANGED


@inner
def _row(m: Model, i: int) -> int:
    least = most = least_size = most_size = widest = 0.0
    open_below = open_above = 0
    first, last = m.start[i], m.start[i + 1]
    for e in range(first, last):
        a = m.value[e]
        if a == 0.0:
            continue
        u, v = a * m.low[m.index[e]], a * m.high[m.index[e]]
        u, v = (u, v) if a > 0.0 else (v, u)
        widest = max(widest, v - u)
        if u == -INF:
            open_below += 1
        else:
            least += u
            least_size += abs(u)
        if v == INF:
            open_above += 1
        else:
            most += v
            most_size += abs(v)
    room_above = m.row_upper[i] - least if open_below <= 1 else INF
    room_below = most - m.row_lower[i] if open_above <= 1 else INF
    margin = 1e-8 + 1e-9 * (least_size + most_size)
    if (open_below == 0 and room_above < -margin) or (open_above == 0 and room_below < -margin):
        return EMPTY
    if widest == 0.0 or min(room_above, room_below) >= widest:
        return UNCHANGED
    # A row that holds only within the margin is read as just holding.
    if open_below == 0:
        room_above = max(room_above, 0.0)
    if open_above == 0:
        room_below = max(room_below, 0.0)
    # Even a room of zero may hide a term lost to rounding. A sum of zeros stays exact.
    room_above += 2e-15 * least_size
    room_below += 2e-15 * most_size
    outcome = UNCHANGED
    for e in range(first, last):
        a, j = m.value[e], m.index[e]
        if a == 0.0:
            continue
        u, v = (a * m.low[j], a * m.high[j]) if a > 0.0 else (a * m.high[j], a * m.low[j])
        top = room_above + u if open_below == 0 else room_above if u == -INF else INF
        bottom = v - room_below if open_above == 0 else -room_below if v == INF else -INF
        if top < v or bottom > u:
            ends = (bottom / a, top / a) if a > 0.0 else (top / a, bottom / a)
            outcome = max(outcome, narrow(m, j, ends[0], ends[1]))
    return outcome


@inner
def _operation(m: Model, k: int) -> int:
    kind, w, x, y = m.kind[k], m.result[k], m.left[k], m.right[k]
    low, high = m.low, m.high
    if kind == PRODUCT or kind == QUOTIENT:
        if kind == QUOTIENT:
            w, x = x, w
        least, most = product_range(low[x], high[x], low[y], high[y])
        outcome = narrow(m, w, least, most)
        for _ in range(2):
            least, most = factor_range(low[w], high[w], low[y], high[y])
            outcome = max(outcome, narrow(m, x, least, most))
            x, y = y, x
        return outcome
    least, most = tilted_range(kind, m.exponent[k], 0.0, low[x], high[x])
    outcome = narrow(m, w, least, most)
    least, most = preimage(kind, m.exponent[k], low[w], high[w], low[x], high[x])
    return max(outcome, narrow(m, x, least, most))


@entry
def propagate(m: Model, passes: int) -> bool:
    """Tighten the box through the live rows and the operations. False if it is empty."""
    for j in range(m.columns):
        if m.low[j] > m.high[j]:
            if m.low[j] - m.high[j] > 1e-8 * (1.0 + abs(m.high[j])):
                return False
            m.low[j] = m.high[j]
    for sweep in range(passes):
        outcome = UNCHANGED
        for r in range(m.live_count):
            # Alternate directions, so that bounds travel both ways along a chain of rows.
            outcome = max(outcome, _row(m, m.live[r if sweep % 2 == 0 else m.live_count - 1 - r]))
            if outcome == EMPTY:
                return False
        for k in range(m.operations):
            if m.kind[k] != SUM:
                outcome = max(outcome, _operation(m, k))
                if outcome == EMPTY:
                    return False
        if outcome == UNCHANGED:
            break
    return True


@inner
def drop_settled_rows(m: Model) -> None:
    """Take the rows that hold everywhere in the box off the live list."""
    kept = 0
    for r in range(m.live_count):
        i = m.live[r]
        least = most = 0.0
        for e in range(m.start[i], m.start[i + 1]):
            a = m.value[e]
            if a != 0.0:
                u, v = a * m.low[m.index[e]], a * m.high[m.index[e]]
                least += min(u, v)
                most += max(u, v)
        if least < m.row_lower[i] or most > m.row_upper[i]:
            m.live[kept] = i
            kept += 1
    m.live_count = kept


@inner
def set_scale(m: Model) -> None:
    for j in range(m.columns):
        width = m.high[j] - m.low[j]
        m.scale[j] = min(max(width, 1e-3), 1e4) if width < INF else 1e2
