"""Bounds from multipliers, valid whatever the multipliers are."""

from __future__ import annotations

from ..structure import Floats
from .intervals import INF
from .jit import entry, inner
from .model import Model
from .simplex import Simplex


@entry
def certify(m: Model, lp: Simplex, cost: Floats, weight: float) -> float:
    """A lower bound on `weight * cost @ z` over the rows and the box, with the bits at the design.

    It is the Lagrangian of `lp.multiplier`, so wrong multipliers weaken it but cannot falsify it.
    With a weight of 0, a positive value proves infeasibility. `lp.reduced` gets the reduced costs:
    those of the bits are the bound's gradient, and give a bound at every other design that the
    rows and the box are valid for.

    One thing is taken on trust: the reduced cost of a column with no bound on the side that it
    points to counts as zero if it is within a billionth of the terms that it is the sum of.
    """
    bound = _lagrangian(m, lp, cost, weight, 0.0)
    if bound > -INF:
        return bound
    # Multipliers that are only noise may be all that points along a column with no bound.
    largest = 0.0
    for i in range(m.rows):
        largest = max(largest, abs(lp.multiplier[i]))
    return _lagrangian(m, lp, cost, weight, 1e-11 * largest)


@inner
def _lagrangian(m: Model, lp: Simplex, cost: Floats, weight: float, noise: float) -> float:
    reduced, magnitude = lp.reduced, lp.magnitude
    for j in range(m.columns):
        reduced[j] = weight * cost[j]
        magnitude[j] = abs(reduced[j])
    total = size = 0.0
    for i in range(m.rows):
        multiplier = lp.multiplier[i]
        if abs(multiplier) <= noise:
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
        if reduced[j] == 0.0:
            continue
        i = lp.low_link[j] if reduced[j] > 0.0 else lp.high_link[j]
        bound = m.low[j] if reduced[j] > 0.0 else m.high[j]
        if i >= 0:
            # The LP took this row as a bound: hand the reduced cost back to the row.
            multiplier = 0.0
            for e in range(m.start[i], m.start[i + 1]):
                if m.index[e] == j:
                    multiplier = reduced[j] / m.value[e]
            side = m.row_lower[i] if multiplier > 0.0 else m.row_upper[i]
            total += multiplier * side
            size += abs(multiplier * side)
            for e in range(m.start[i], m.start[i + 1]):
                reduced[m.index[e]] -= multiplier * m.value[e]
                magnitude[m.index[e]] += abs(multiplier * m.value[e])
            reduced[j] = 0.0
        elif abs(bound) < INF:
            total += reduced[j] * bound
            size += magnitude[j] * abs(bound)
        elif abs(reduced[j]) > 1e-9 * magnitude[j]:
            total = -INF
    for j in range(m.bits):
        total += reduced[j] * m.design[j]
        size += magnitude[j]
    bound = total - 4e-15 * size
    return bound if bound < INF else -INF
