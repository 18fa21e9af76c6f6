"""Feasibility-based tightening of the box."""

from __future__ import annotations

import numpy as np

from ..structure import EXTREME, PRODUCT, QUOTIENT, SUM
from .intervals import (
    HUGE,
    INF,
    factor_range,
    preimage,
    product_range,
    quotient_range,
    tilted_range,
)
from .jit import entry, inner
from .model import Model
from .sizes import leeway, play_of

# What a step did to the box. The worst of several outcomes is their maximum.
UNCHANGED, NARROWED, BOUNDED, EMPTY = 0, 1, 2, 3


@inner
def _may_touch(m: Model, j: int, least: float, most: float) -> bool:
    """Whether two ends that have crossed are one point, but for the last digits of the data."""
    if least == 0.0 or most == 0.0:
        return least - most <= m.speck[j]
    return least - most <= play_of(m, j, most, 1e-9)


@inner
def narrow(m: Model, j: int, least: float, most: float) -> int:
    """Intersect a column's range with another. An overlap lost to rounding leaves one point."""
    low, high = m.low[j], m.high[j]
    if not (least > low or most < high):
        return UNCHANGED
    if least == INF and most == -INF:
        return EMPTY
    least = min(least, HUGE) if least > -HUGE else -INF
    most = max(most, -HUGE) if most < HUGE else INF
    least -= 2e-15 * abs(least)
    most += 2e-15 * abs(most)
    if m.integer[j]:
        least, most = np.ceil(least - 1e-6), np.floor(most + 1e-6)
    least, most = max(least, low), min(most, high)
    if least > most:
        if not _may_touch(m, j, least, most):
            return EMPTY
        least = most = min(max(most, low), high)
    m.low[j], m.high[j] = least, most
    if least > low or most < high:
        m.changed_in[j] = m.passes
    if high - low == INF:
        return BOUNDED if (least > low == -INF) or (most < high == INF) else UNCHANGED
    return NARROWED if most - least < 0.95 * (high - low) else UNCHANGED


@inner
def _end_of_others(m: Model, i: int, entry: int, sign: float) -> float:
    """The least that `sign` times a row's other terms add up to, rounded down."""
    total = 0.0
    for e in range(m.start[i], m.start[i + 1]):
        a = sign * m.value[e]
        if e != entry and a != 0.0:
            term = a * (m.low[m.index[e]] if a > 0.0 else m.high[m.index[e]])
            total += term - 2e-15 * abs(term)
    return total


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
    # A row that holds only within its leeway is read as just holding.
    strained = False
    if open_below == 0 and room_above < 0.0:
        if room_above < -leeway(m, i, 1.0):
            return EMPTY
        room_above, strained = 0.0, True
    if open_above == 0 and room_below < 0.0:
        if room_below < -leeway(m, i, -1.0):
            return EMPTY
        room_below, strained = 0.0, True
    if widest == 0.0 or min(room_above, room_below) >= widest:
        return UNCHANGED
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
            # A term's own end may have swallowed the digits of the others.
            if abs(top) < 1e-6 * abs(u) < INF and not strained:
                top = m.row_upper[i] - _end_of_others(m, i, e, 1.0)
            if abs(bottom) < 1e-6 * abs(v) < INF and not strained:
                bottom = m.row_lower[i] + _end_of_others(m, i, e, -1.0)
            top, bottom = top if top < v else INF, bottom if bottom > u else -INF
            ends = (bottom / a, top / a) if a > 0.0 else (top / a, bottom / a)
            outcome = max(outcome, narrow(m, j, ends[0], ends[1]))
    return outcome


@inner
def _has_news(m: Model, i: int) -> bool:
    """Whether a column of the row has changed in this pass or the one before."""
    for e in range(m.start[i], m.start[i + 1]):
        if m.changed_in[m.index[e]] >= m.passes - 1:
            return True
    return False


@inner
def result_range(m: Model, k: int) -> tuple[float, float]:
    """The range that an operation's arguments give its result."""
    kind, x, y, low, high = m.kind[k], m.left[k], m.right[k], m.low, m.high
    if kind == SUM:
        least = most = -m.row_lower[x]
        below = above = abs(least)
        for e in range(m.start[x], m.start[x + 1]):
            a, j = m.value[e], m.index[e]
            if j != m.result[k] and a != 0.0:
                u, v = (a * low[j], a * high[j]) if a > 0.0 else (a * high[j], a * low[j])
                u, v = min(u, HUGE), max(v, -HUGE)
                least, below, most, above = least + u, below + abs(u), most + v, above + abs(v)
        return least - 2e-15 * below, most + 2e-15 * above
    if kind == PRODUCT:
        return product_range(low[x], high[x], low[y], high[y])
    if kind == QUOTIENT:
        return quotient_range(low[x], high[x], low[y], high[y])
    if kind == EXTREME:
        if m.exponent[k] > 0.0:
            return max(low[x], low[y]), max(high[x], high[y])
        return min(low[x], low[y]), min(high[x], high[y])
    return tilted_range(kind, m.exponent[k], 0.0, low[x], high[x])


@inner
def _extreme(m: Model, k: int) -> int:
    w, x, y, d, low, high = m.result[k], m.left[k], m.right[k], m.difference[k], m.low, m.high
    largest, outcome = m.exponent[k] > 0.0, UNCHANGED
    wins = low[d] >= 0.0 if largest else high[d] <= 0.0
    other_wins = high[d] <= 0.0 if largest else low[d] >= 0.0
    for _ in range(2):
        if wins or high[y] < low[w] or low[y] > high[w]:
            outcome = max(outcome, narrow(m, w, low[x], high[x]), narrow(m, x, low[w], high[w]))
        elif largest:
            outcome = max(outcome, narrow(m, x, -INF, high[w]))
        else:
            outcome = max(outcome, narrow(m, x, low[w], INF))
        x, y, wins = y, x, other_wins
    return outcome


@inner
def _operation(m: Model, k: int) -> int:
    kind, w, x, y = m.kind[k], m.result[k], m.left[k], m.right[k]
    low, high = m.low, m.high
    least, most = result_range(m, k)
    outcome = narrow(m, w, least, most)
    if kind == SUM:
        return outcome
    if kind == EXTREME:
        return max(outcome, _extreme(m, k))
    if kind == PRODUCT or kind == QUOTIENT:
        if kind == QUOTIENT:
            least, most = product_range(low[w], high[w], low[y], high[y])
            outcome = max(outcome, narrow(m, x, least, most))
            w, x = x, w
        for _ in range(1 if kind == QUOTIENT else 2):
            least, most = factor_range(low[w], high[w], low[x], high[x])
            outcome = max(outcome, narrow(m, y, least, most))
            x, y = y, x
        return outcome
    least, most = preimage(kind, m.exponent[k], low[w], high[w], low[x], high[x])
    return max(outcome, narrow(m, x, least, most))


@entry
def propagate(m: Model, passes: int) -> bool:
    """Tighten the box through the live rows and the operations. False if it is empty.

    A pass that gives a column its first bound is not counted, so chains of any length get theirs.
    """
    for j in range(m.columns):
        if m.low[j] > m.high[j]:
            if not _may_touch(m, j, m.low[j], m.high[j]):
                return False
            m.low[j] = m.high[j]
    forward, first = True, m.passes + 1
    while passes > 0:
        outcome, m.passes = UNCHANGED, m.passes + 1
        for r in range(m.live_count):
            # Alternate directions, so that bounds travel both ways along a chain of rows.
            i = m.live[r if forward else m.live_count - 1 - r]
            if m.passes == first or _has_news(m, i):
                outcome = max(outcome, _row(m, i))
                if outcome == EMPTY:
                    return False
        for k in range(m.operations):
            row = m.left[k] if m.kind[k] == SUM else m.envelope[k]
            if m.passes == first or m.kind[k] == EXTREME or _has_news(m, row):
                outcome = max(outcome, _operation(m, k))
                if outcome == EMPTY:
                    return False
        if outcome == UNCHANGED:
            break
        forward = not forward
        if outcome != BOUNDED:
            passes -= 1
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
