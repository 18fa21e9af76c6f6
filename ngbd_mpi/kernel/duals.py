"""Bounds from multipliers, valid whatever the multipliers are."""

from __future__ import annotations

from ..structure import Floats
from .intervals import INF
from .jit import entry, inner
from .model import Model
from .simplex import Simplex
from .sizes import FAR, ROUNDING, anchor_of, is_loose

# A reduced cost within this share of its terms is read as zero where a bound is missing or far.
_FLAT_IF_MISSING, _FLAT_IF_FAR = 1e-10, 1e-13


@entry
def certify(m: Model, lp: Simplex, cost: Floats, weight: float) -> float:
    """A lower bound on `weight * cost @ z` over the rows and the box, with the bits at the design.

    It is the Lagrangian of `lp.multiplier`, so wrong multipliers weaken it but cannot falsify it.
    With a weight of 0, a positive value proves infeasibility. `lp.reduced` gets the reduced costs:
    those of the bits are the bound's gradient, and give a bound at every other design that the
    rows and the box are valid for.

    One thing is taken on trust: a reduced cost that is only the rounding of its terms counts as
    zero on a column whose bounds are loose.
    """
    bound = _lagrangian(m, lp, cost, weight, 0.0)
    if lp.far_ends == 0:
        return bound
    # Multipliers that are only noise may be all that points along a loose column.
    largest = 0.0
    for i in range(m.rows):
        largest = max(largest, _pull(m, lp, i))
    cleaned = _lagrangian(m, lp, cost, weight, 1e-12 * largest)
    return cleaned if cleaned >= bound else _lagrangian(m, lp, cost, weight, 0.0)


@inner
def _pull(m: Model, lp: Simplex, i: int) -> float:
    """A row's multiplier in units of the cost."""
    size = 0.0
    for e in range(m.start[i], m.start[i + 1] if lp.multiplier[i] != 0.0 else m.start[i]):
        if m.index[e] >= m.bits:
            size = max(size, abs(m.value[e]) * m.scale[m.index[e]])
    return size * abs(lp.multiplier[i])


@inner
def _lagrangian(m: Model, lp: Simplex, cost: Floats, weight: float, noise: float) -> float:
    reduced, magnitude = lp.reduced, lp.magnitude
    for j in range(m.columns):
        reduced[j] = weight * cost[j]
        magnitude[j] = abs(reduced[j])
    total = size = 0.0
    lp.far_ends = lp.clipped_ends = 0
    for i in range(m.rows):
        multiplier = lp.multiplier[i]
        if multiplier == 0.0 or (noise > 0.0 and 0.0 < _pull(m, lp, i) <= noise):
            continue
        side = m.row_lower[i] if multiplier > 0.0 else m.row_upper[i]
        if not abs(side * multiplier) < INF:
            continue
        total += multiplier * side
        size += abs(multiplier * side)
        for e in range(m.start[i], m.start[i + 1]):
            term = multiplier * m.value[e]
            reduced[m.index[e]] -= term
            magnitude[m.index[e]] += abs(term)
    for j in range(m.bits, m.columns):
        rate = reduced[j]
        if magnitude[j] == 0.0:
            continue
        i = lp.low_link[j] if rate > 0.0 else lp.high_link[j]
        end = m.low[j] if rate > 0.0 else m.high[j]
        error, reduced[j] = ROUNDING * magnitude[j], 0.0
        if i >= 0 and abs(rate) > error:
            # The LP took this row as a bound: hand the reduced cost back to the row.
            multiplier = 0.0
            for e in range(m.start[i], m.start[i + 1]):
                if m.index[e] == j:
                    multiplier = rate / m.value[e]
            side = m.row_lower[i] if multiplier > 0.0 else m.row_upper[i]
            total += multiplier * side
            share = magnitude[j] / abs(rate)  # the reduced cost's own error goes with it
            size += abs(multiplier * side) * share
            for e in range(m.start[i], m.start[i + 1]):
                if m.index[e] != j:
                    reduced[m.index[e]] -= multiplier * m.value[e]
                    magnitude[m.index[e]] += abs(multiplier * m.value[e]) * share
            continue
        if is_loose(m, j):
            anchor = anchor_of(m, j)
            flat = _FLAT_IF_FAR if abs(end) < INF else _FLAT_IF_MISSING
            far = abs(end - anchor) > FAR * m.scale[j]
            if abs(rate) <= (flat * magnitude[j] if far else error):
                total += rate * anchor
                size += magnitude[j] * abs(anchor)
                continue
            if far:
                lp.far_ends += 1
                lp.clipped_ends += end != (lp.box_low[j] if rate > 0.0 else lp.box_high[j])
        if abs(rate) > error:
            total += rate * end
            size += magnitude[j] * abs(end)
            reduced[j] = rate - error if rate > 0.0 else rate + error
        else:
            size += 2.0 * magnitude[j] * max(-m.low[j], m.high[j])
    for j in range(m.bits):
        # The error of a slope costs nothing where its bit is 0, however large the M behind it.
        reduced[j] -= ROUNDING * magnitude[j]
        total += reduced[j] * m.design[j]
    bound = total - ROUNDING * size
    return bound if bound < INF else -INF


@inner
def bound_of_box(m: Model) -> float:
    """The least cost in the box, whatever the rows."""
    total = m.offset[0]
    for j in range(m.columns):
        if m.cost[j] != 0.0:
            term = m.cost[j] * (m.low[j] if m.cost[j] > 0.0 else m.high[j])
            total += term - ROUNDING * abs(term)
    return total if total < INF else -INF
