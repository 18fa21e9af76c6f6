"""Feasibility-based tightening of the box."""

from __future__ import annotations

import numpy as np

from ..compiler.structure import EXTREME, PRODUCT, QUOTIENT, SUM
from .intervals import (
    HUGE,
    INF,
    factor_range,
    preimage,
    product_range,
    quotient_range,
    tilted_range,
)
from .machinery.jit import entry, inner
from .model import Model
from .scales import leeway, play_of

# What a step did to the box. The worst of several outcomes is their maximum.
UNCHANGED, NARROWED, BOUNDED, EMPTY = 0, 1, 2, 3


@inner
def _may_touch(model: Model, j: int, least: float, most: float) -> bool:
    """Whether two ends that have crossed are one point, but for the last digits of the data."""
    if least == 0.0 or most == 0.0:
        return least - most <= model.speck[j]
    return least - most <= play_of(model, j, most, 1e-9)


@inner
def narrow(model: Model, j: int, least: float, most: float) -> int:
    """Intersect a column's range with another. An overlap lost to rounding leaves one point."""
    low, high = model.low[j], model.high[j]
    if not (least > low or most < high):
        return UNCHANGED
    if least == INF and most == -INF:
        return EMPTY
    least = min(least, HUGE) if least > -HUGE else -INF
    most = max(most, -HUGE) if most < HUGE else INF
    least -= 2e-15 * abs(least)
    most += 2e-15 * abs(most)
    if model.integer[j]:
        least, most = np.ceil(least - 1e-6), np.floor(most + 1e-6)
    least, most = max(least, low), min(most, high)
    if least > most:
        if not _may_touch(model, j, least, most):
            return EMPTY
        least = most = min(max(most, low), high)
    model.low[j], model.high[j] = least, most
    if least > low or most < high:
        model.changed_in[j] = model.passes
    if high - low == INF:
        return BOUNDED if (least > low == -INF) or (most < high == INF) else UNCHANGED
    return NARROWED if most - least < 0.95 * (high - low) else UNCHANGED


@inner
def _end_of_others(model: Model, i: int, entry: int, sign: float) -> float:
    """The least that `sign` times a row's other terms add up to, rounded down."""
    total = 0.0
    for e in range(model.row_start[i], model.row_start[i + 1]):
        a = sign * model.coefficient[e]
        if e != entry and a != 0.0:
            term = a * (model.low[model.column[e]] if a > 0.0 else model.high[model.column[e]])
            total += term - 2e-15 * abs(term)
    return total


@inner
def _may_run_away(model: Model, i: int, j: int, least: float, most: float, is_first: bool) -> bool:
    """Whether a row would only push a term's variable out along a range that stays open.

    Where a convex row has no solution, that never ends, and overflows. The LP decides it at once.
    """
    low, high = model.low[j], model.high[j]
    if min(high, most) - max(low, least) < INF or model.constraints <= i < model.objective_row:
        return False
    is_first_bound = (least > low == -INF) or (most < high == INF)
    return model.row_upper[model.objective_row] < INF or not (is_first or is_first_bound)


@inner
def _row(model: Model, i: int, is_first: bool) -> int:
    least = most = least_size = most_size = widest = 0.0
    open_below = open_above = 0
    first, last = model.row_start[i], model.row_start[i + 1]
    for e in range(first, last):
        a = model.coefficient[e]
        if a == 0.0:
            continue
        u, v = a * model.low[model.column[e]], a * model.high[model.column[e]]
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
    room_above = model.row_upper[i] - least if open_below <= 1 else INF
    room_below = most - model.row_lower[i] if open_above <= 1 else INF
    # A row that holds only within its leeway is read as just holding.
    strained = False
    if open_below == 0 and room_above < 0.0:
        if room_above < -leeway(model, i, 1.0):
            return EMPTY
        room_above, strained = 0.0, True
    if open_above == 0 and room_below < 0.0:
        if room_below < -leeway(model, i, -1.0):
            return EMPTY
        room_below, strained = 0.0, True
    if widest == 0.0 or min(room_above, room_below) >= widest:
        return UNCHANGED
    # Even a room of zero may hide a term lost to rounding. A sum of zeros stays exact.
    room_above += 2e-15 * least_size
    room_below += 2e-15 * most_size
    outcome = UNCHANGED
    for e in range(first, last):
        a, j = model.coefficient[e], model.column[e]
        if a == 0.0:
            continue
        u, v = (
            (a * model.low[j], a * model.high[j])
            if a > 0.0
            else (a * model.high[j], a * model.low[j])
        )
        top = room_above + u if open_below == 0 else room_above if u == -INF else INF
        bottom = v - room_below if open_above == 0 else -room_below if v == INF else -INF
        if top < v or bottom > u:
            # A term's own end may have swallowed the digits of the others.
            if abs(top) < 1e-6 * abs(u) < INF and not strained:
                top = model.row_upper[i] - _end_of_others(model, i, e, 1.0)
            if abs(bottom) < 1e-6 * abs(v) < INF and not strained:
                bottom = model.row_lower[i] + _end_of_others(model, i, e, -1.0)
            top, bottom = top if top < v else INF, bottom if bottom > u else -INF
            ends = (bottom / a, top / a) if a > 0.0 else (top / a, bottom / a)
            if not (model.curved[j] and _may_run_away(model, i, j, ends[0], ends[1], is_first)):
                outcome = max(outcome, narrow(model, j, ends[0], ends[1]))
    return outcome


@inner
def _has_news(model: Model, i: int) -> bool:
    """Whether a column of the row has changed in this pass or the one before."""
    for e in range(model.row_start[i], model.row_start[i + 1]):
        if model.changed_in[model.column[e]] >= model.passes - 1:
            return True
    return False


@inner
def result_range(model: Model, k: int) -> tuple[float, float]:
    """The range that an operation's arguments give its result."""
    kind, x, y, low, high = model.kind[k], model.left[k], model.right[k], model.low, model.high
    if kind == SUM:
        least = most = -model.row_lower[x]
        below = above = abs(least)
        for e in range(model.row_start[x], model.row_start[x + 1]):
            a, j = model.coefficient[e], model.column[e]
            if j != model.result[k] and a != 0.0:
                u, v = (a * low[j], a * high[j]) if a > 0.0 else (a * high[j], a * low[j])
                u, v = min(u, HUGE), max(v, -HUGE)
                least, below, most, above = least + u, below + abs(u), most + v, above + abs(v)
        return least - 2e-15 * below, most + 2e-15 * above
    if kind == PRODUCT:
        return product_range(low[x], high[x], low[y], high[y])
    if kind == QUOTIENT:
        return quotient_range(low[x], high[x], low[y], high[y])
    if kind == EXTREME:
        if model.exponent[k] > 0.0:
            return max(low[x], low[y]), max(high[x], high[y])
        return min(low[x], low[y]), min(high[x], high[y])
    return tilted_range(kind, model.exponent[k], 0.0, low[x], high[x])


@inner
def _extreme(model: Model, k: int) -> int:
    w, x, y, d, low, high = (
        model.result[k],
        model.left[k],
        model.right[k],
        model.difference[k],
        model.low,
        model.high,
    )
    largest, outcome = model.exponent[k] > 0.0, UNCHANGED
    wins = low[d] >= 0.0 if largest else high[d] <= 0.0
    other_wins = high[d] <= 0.0 if largest else low[d] >= 0.0
    for _ in range(2):
        if wins or high[y] < low[w] or low[y] > high[w]:
            outcome = max(
                outcome, narrow(model, w, low[x], high[x]), narrow(model, x, low[w], high[w])
            )
        elif largest:
            outcome = max(outcome, narrow(model, x, -INF, high[w]))
        else:
            outcome = max(outcome, narrow(model, x, low[w], INF))
        x, y, wins = y, x, other_wins
    return outcome


@inner
def _operation(model: Model, k: int) -> int:
    kind, w, x, y = model.kind[k], model.result[k], model.left[k], model.right[k]
    low, high = model.low, model.high
    least, most = result_range(model, k)
    outcome = narrow(model, w, least, most)
    if kind == SUM:
        return outcome
    if kind == EXTREME:
        return max(outcome, _extreme(model, k))
    if kind == PRODUCT or kind == QUOTIENT:
        if kind == QUOTIENT:
            least, most = product_range(low[w], high[w], low[y], high[y])
            outcome = max(outcome, narrow(model, x, least, most))
            w, x = x, w
        for _ in range(1 if kind == QUOTIENT else 2):
            least, most = factor_range(low[w], high[w], low[x], high[x])
            outcome = max(outcome, narrow(model, y, least, most))
            x, y = y, x
        return outcome
    least, most = preimage(kind, model.exponent[k], low[w], high[w], low[x], high[x])
    return max(outcome, narrow(model, x, least, most))


@entry
def propagate(model: Model, passes: int) -> bool:
    """Tighten the box through the live rows and the operations. False if it is empty.

    A pass that gives a column its first bound is not counted, so chains of any length get theirs.
    """
    for j in range(model.columns):
        if model.low[j] > model.high[j]:
            if not _may_touch(model, j, model.low[j], model.high[j]):
                return False
            model.low[j] = model.high[j]
    forward, first = True, model.passes + 1
    while passes > 0:
        outcome, model.passes = UNCHANGED, model.passes + 1
        for r in range(model.live_count):
            # Alternate directions, so that bounds travel both ways along a chain of rows.
            i = model.live[r if forward else model.live_count - 1 - r]
            if model.passes == first or _has_news(model, i):
                outcome = max(outcome, _row(model, i, model.passes == first))
                if outcome == EMPTY:
                    return False
        for k in range(model.operations):
            row = model.left[k] if model.kind[k] == SUM else model.envelope[k]
            if model.passes == first or model.kind[k] == EXTREME or _has_news(model, row):
                outcome = max(outcome, _operation(model, k))
                if outcome == EMPTY:
                    return False
        if outcome == UNCHANGED:
            break
        forward = not forward
        if outcome != BOUNDED:
            passes -= 1
    return True


@inner
def drop_settled_rows(model: Model) -> None:
    """Take the rows that hold everywhere in the box off the live list."""
    kept = 0
    for r in range(model.live_count):
        i = model.live[r]
        least = most = 0.0
        for e in range(model.row_start[i], model.row_start[i + 1]):
            a = model.coefficient[e]
            if a != 0.0:
                u, v = a * model.low[model.column[e]], a * model.high[model.column[e]]
                least += min(u, v)
                most += max(u, v)
        if least < model.row_lower[i] or most > model.row_upper[i]:
            model.live[kept] = i
            kept += 1
    model.live_count = kept
