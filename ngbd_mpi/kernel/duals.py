"""Bounds from multipliers, valid whatever the multipliers are."""

from __future__ import annotations

from ..base.arrays import Floats
from .basis import Simplex
from .intervals import INF
from .machinery.jit import entry, inner
from .model import Model
from .scales import FAR, ROUNDING, anchor_of, is_loose

# A reduced cost within this share of its terms is read as zero where a bound is missing or far.
_FLAT_IF_MISSING, _FLAT_IF_FAR = 1e-10, 1e-13


@entry
def certify(model: Model, lp: Simplex, cost: Floats, weight: float) -> float:
    """A lower bound on `weight * cost @ z` over the rows and the box, at the design.

    It is the Lagrangian of `lp.multiplier`, so wrong multipliers weaken it but cannot falsify it.
    With a weight of 0, a positive value proves infeasibility. `lp.reduced` gets the reduced costs:
    those of the binaries are the bound's gradient, and give a bound at every other design that the
    rows and the box are valid for.

    One thing is taken on trust: a reduced cost that is only the rounding of its terms counts as
    zero on a column whose bounds are loose.
    """
    bound = _lagrangian(model, lp, cost, weight, 0.0)
    if lp.far_ends == 0:
        return bound
    # Multipliers that are only noise may be all that points along a loose column.
    largest = 0.0
    for i in range(model.rows):
        largest = max(largest, _pull(model, lp, i))
    cleaned = _lagrangian(model, lp, cost, weight, 1e-12 * largest)
    return cleaned if cleaned >= bound else _lagrangian(model, lp, cost, weight, 0.0)


@inner
def _pull(model: Model, lp: Simplex, i: int) -> float:
    """A row's multiplier in units of the cost."""
    size = 0.0
    for e in range(
        model.row_start[i],
        model.row_start[i + 1] if lp.multiplier[i] != 0.0 else model.row_start[i],
    ):
        if model.column[e] >= model.linking:
            size = max(size, abs(model.coefficient[e]) * model.scale[model.column[e]])
    return size * abs(lp.multiplier[i])


@inner
def _lagrangian(model: Model, lp: Simplex, cost: Floats, weight: float, noise: float) -> float:
    reduced, magnitude = lp.reduced, lp.magnitude
    for j in range(model.columns):
        reduced[j] = weight * cost[j]
        magnitude[j] = abs(reduced[j])
    total = size = 0.0
    lp.far_ends = lp.clipped_ends = 0
    for i in range(model.rows):
        multiplier = lp.multiplier[i]
        if multiplier == 0.0 or (noise > 0.0 and 0.0 < _pull(model, lp, i) <= noise):
            continue
        side = model.row_lower[i] if multiplier > 0.0 else model.row_upper[i]
        if not abs(side * multiplier) < INF:
            continue
        total += multiplier * side
        size += abs(multiplier * side)
        for e in range(model.row_start[i], model.row_start[i + 1]):
            term = multiplier * model.coefficient[e]
            reduced[model.column[e]] -= term
            magnitude[model.column[e]] += abs(term)
    for j in range(model.linking, model.columns):
        rate = reduced[j]
        if magnitude[j] == 0.0:
            continue
        i = lp.low_link[j] if rate > 0.0 else lp.high_link[j]
        end = model.low[j] if rate > 0.0 else model.high[j]
        error, reduced[j] = ROUNDING * magnitude[j], 0.0
        if i >= 0 and abs(rate) > error:
            # The LP took this row as a bound: hand the reduced cost back to the row.
            multiplier = 0.0
            for e in range(model.row_start[i], model.row_start[i + 1]):
                if model.column[e] == j:
                    multiplier = rate / model.coefficient[e]
            side = model.row_lower[i] if multiplier > 0.0 else model.row_upper[i]
            total += multiplier * side
            share = magnitude[j] / abs(rate)  # the reduced cost's own error goes with it
            size += abs(multiplier * side) * share
            for e in range(model.row_start[i], model.row_start[i + 1]):
                if model.column[e] != j:
                    reduced[model.column[e]] -= multiplier * model.coefficient[e]
                    magnitude[model.column[e]] += abs(multiplier * model.coefficient[e]) * share
            continue
        if is_loose(model, j):
            anchor = anchor_of(model, j)
            flat = _FLAT_IF_FAR if abs(end) < INF else _FLAT_IF_MISSING
            far = abs(end - anchor) > FAR * model.scale[j]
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
            size += 2.0 * magnitude[j] * max(-model.low[j], model.high[j])
    for j in range(model.linking):
        if (
            model.high[j] - model.low[j] == INF
            and abs(reduced[j]) <= _FLAT_IF_MISSING * magnitude[j]
        ):
            # Along an open range, a slope that is only rounding would be worth anything.
            total -= (abs(reduced[j]) + ROUNDING * magnitude[j]) * abs(model.design[j])
            reduced[j] = 0.0
            continue
        # The error of a slope costs nothing where its binary is 0, however large the M behind it.
        reduced[j] -= ROUNDING * magnitude[j]
        total += reduced[j] * model.design[j]
        if model.low[j] < 0.0:  # there, a lower slope is a higher cut
            least = model.low[j] if model.low[j] > -INF else min(model.design[j], -model.scale[j])
            size -= 2.0 * magnitude[j] * least
    bound = total - ROUNDING * size
    return bound if bound < INF else -INF


@inner
def bound_of_box(model: Model) -> float:
    """The least cost in the box, whatever the rows."""
    total = model.offset[0]
    for j in range(model.columns):
        if model.cost[j] != 0.0:
            term = model.cost[j] * (model.low[j] if model.cost[j] > 0.0 else model.high[j])
            total += term - ROUNDING * abs(term)
    return total if total < INF else -INF
