"""A dual simplex for small LPs, in active-set form with an explicit inverse.

With n variables, a basis is n active constraints, bounds and rows alike. Constraint c < n is the
bound of variable c, and constraint n + r is row r. Every constraint has two finite sides, so any
basis is dual feasible once each is put on the side that its multiplier asks for: there is no first
phase, and a basis from another scenario or node is always a valid start.
"""

from __future__ import annotations

import numpy as np

from ..base.arrays import Floats, Ints
from .intervals import INF
from .machinery.jit import Struct, inner

OPTIMAL, INFEASIBLE, FAILED = 0, 1, 2
_SPARSE_FROM = 64  # variables. With fewer, skipping zeros and weighing rows gain nothing


class Simplex(Struct):
    variables: int
    rows: int
    row_start: Ints
    column: Ints
    coefficient: Floats
    cost: Floats

    # For each constraint.
    lower: Floats
    upper: Floats
    norm: Floats  # the typical size of its activity
    position: Ints  # in the basis, or -1
    origin: Ints  # its place in a model's basis
    activity: Floats  # at the last vertex
    weight: Floats  # how far it has been seen to move, when another moves by one (Devex)

    # For each position in the basis.
    active: Ints
    side: Floats  # 1 at the lower side, -1 at the upper
    dual: Floats
    combination: Floats
    support: Ints  # where that is not zero

    # Row j of the inverse is a unit vector while j's bound is active. Only the others are stored.
    inverse: Floats
    basic: Ints
    basic_count: int
    vertex: Floats
    scratch: Floats
    entering: int  # after INFEASIBLE: the constraint that cannot be met, and the sign of its ray
    direction: float
    pivots: int
    # For a start from the parent node's basis: load all that it holds, even if fixed or idle, and
    # shift costs before turning a side round. It saves pivots, and costs a larger LP.
    steady: int
    bluntness: float  # a factor on all tolerances
    cancelled: int  # set from another thread, to make every solve fail at once

    # The link to a model, by its columns and rows.
    variable: Ints  # each column's variable, or -1 if it is fixed
    box_low: Floats
    box_high: Floats
    low_link: Ints  # the row that a column's bound came from, or -1
    high_link: Ints
    point: Floats
    multiplier: Floats
    reduced: Floats
    magnitude: Floats
    blur: Floats  # how far each column may be from its value, or that value from the truth
    objective: float
    far_ends: int  # how many loose bounds the last certificate had to use
    clipped_ends: int  # and how many of those the LP had drawn in

    def __init__(self, columns: int, rows: int, entries: int, most_variables: int) -> None:
        super().__init__()
        self.bluntness = 1.0
        sizes = {
            columns: "cost active side dual combination support basic vertex scratch variable "
            "box_low box_high low_link high_link point reduced magnitude blur".split()
        }
        sizes.setdefault(columns + rows + 1, []).extend(
            "row_start lower upper norm position origin activity weight multiplier".split()
        )
        sizes.setdefault(entries, []).extend(["column", "coefficient"])
        sizes.setdefault(most_variables**2, []).append("inverse")
        for size, names in sizes.items():
            for name in names:
                kind = np.int64 if self._fields[name] == Ints else np.float64
                setattr(self, name, np.zeros(size, dtype=kind))


@inner
def _less(a: float, b: float) -> float:
    """`a - b`, or zero if only rounding is left. Such specks would fill the inverse."""
    rest = a - b
    return 0.0 if abs(rest) < 1e-14 * abs(a) else rest


@inner
def _activity(lp: Simplex, c: int) -> float:
    if c < lp.variables:
        return lp.vertex[c]
    total = 0.0
    for e in range(lp.row_start[c - lp.variables], lp.row_start[c - lp.variables + 1]):
        total += lp.coefficient[e] * lp.vertex[lp.column[e]]
    return total


@inner
def _bulk(lp: Simplex, c: int) -> float:
    """The sum of the sizes of a constraint's terms, which its rounding error goes with."""
    if c < lp.variables:
        return abs(lp.vertex[c])
    total = 0.0
    for e in range(lp.row_start[c - lp.variables], lp.row_start[c - lp.variables + 1]):
        total += abs(lp.coefficient[e] * lp.vertex[lp.column[e]])
    return total


@inner
def _add_inverse_row(lp: Simplex, j: int, factor: float, target: Floats) -> None:
    if lp.position[j] >= 0:
        target[lp.position[j]] += factor
    else:
        n, inverse = lp.variables, lp.inverse
        if n > _SPARSE_FROM:
            for k in range(n):
                target[k] = _less(target[k], -factor * inverse[j * n + k])
        else:
            for k in range(n):
                target[k] += factor * inverse[j * n + k]


@inner
def express(lp: Simplex, c: int) -> None:
    """Write constraint c as a `combination` of the active ones."""
    n, combination = lp.variables, lp.combination
    for k in range(n):
        combination[k] = 0.0
    if c < n:
        _add_inverse_row(lp, c, 1.0, combination)
    else:
        for e in range(lp.row_start[c - n], lp.row_start[c - n + 1]):
            _add_inverse_row(lp, lp.column[e], lp.coefficient[e], combination)


@inner
def exchange(lp: Simplex, c: int, k: int, step: float) -> None:
    """Put constraint c, just expressed, at position k, and move its activity by `step`."""
    n, combination, inverse = lp.variables, lp.combination, lp.inverse
    leaving = lp.active[k]
    if leaving < n:
        for q in range(n):
            inverse[leaving * n + q] = 0.0
        inverse[leaving * n + k] = 1.0
        lp.basic[lp.basic_count] = leaving
        lp.basic_count += 1
    count, support = 0, lp.support
    for q in range(n if n > _SPARSE_FROM else 0):
        support[count] = q
        count += combination[q] != 0.0
    sparse = n > _SPARSE_FROM and 5 * count < n
    reciprocal, found = 1.0 / combination[k], -1
    for b in range(lp.basic_count):
        j = lp.basic[b]
        if j == c:
            found = b
        entry = inverse[j * n + k]
        if entry != 0.0:
            entry *= reciprocal
            lp.vertex[j] += entry * step
            if sparse:
                for q in range(count):
                    at = j * n + support[q]
                    inverse[at] = _less(inverse[at], entry * combination[support[q]])
            elif n > _SPARSE_FROM:
                for q in range(n):
                    inverse[j * n + q] = _less(inverse[j * n + q], entry * combination[q])
            else:
                for q in range(n):
                    inverse[j * n + q] -= entry * combination[q]
            inverse[j * n + k] = entry
    if found >= 0:
        lp.basic_count -= 1
        lp.basic[found] = lp.basic[lp.basic_count]
    lp.position[leaving], lp.position[c], lp.active[k] = -1, k, c


@inner
def _compute_duals(lp: Simplex, tolerance: float, shift: bool) -> bool:
    """Solve for the multipliers, refine them once, and choose the sides that suit them.

    With `shift`, a multiplier of the wrong sign is set to zero instead. Returns whether any was.
    """
    n, residual = lp.variables, lp.scratch
    for k in range(n):
        lp.dual[k], residual[k] = 0.0, lp.cost[k]
    for refinement in range(2):
        for j in range(n):
            if residual[j] != 0.0:
                _add_inverse_row(lp, j, residual[j], lp.dual)
        if refinement == 0:
            for k in range(n):
                c, dual = lp.active[k], lp.dual[k]
                if c < n:
                    residual[c] -= dual
                elif dual != 0.0:
                    for e in range(lp.row_start[c - n], lp.row_start[c - n + 1]):
                        residual[lp.column[e]] -= dual * lp.coefficient[e]
    shifted = False
    for k in range(n):
        c = lp.active[k]
        if lp.side[k] * lp.dual[k] * lp.norm[c] < -tolerance:
            if shift and lp.lower[c] < lp.upper[c]:
                lp.dual[k], shifted = 0.0, True
            else:
                lp.side[k] = -lp.side[k]
    return shifted


@inner
def _compute_point(lp: Simplex) -> bool:
    """Move to the basis's vertex. False if the inverse is too inexact to get there."""
    n, x, inverse, exact = lp.variables, lp.vertex, lp.inverse, 1e-13 * min(lp.bluntness, 1.0)
    for k in range(n):
        c = lp.active[k]
        if c < n:
            x[c] = lp.lower[c] if lp.side[k] > 0.0 else lp.upper[c]
    for attempt in range(4):
        worst = 0.0
        for k in range(n):
            c = lp.active[k]
            if c >= n:
                target = lp.lower[c] if lp.side[k] > 0.0 else lp.upper[c]
                miss = target - _activity(lp, c)
                size = abs(miss) / (lp.norm[c] + abs(target))
                if not size <= max(worst, exact) and not abs(miss) <= 1e-15 * _bulk(lp, c):
                    worst = size
                if size > 1e-3 * exact:
                    for b in range(lp.basic_count):
                        x[lp.basic[b]] += inverse[lp.basic[b] * n + k] * miss
        if worst <= (exact if attempt < 3 else 1e-9):
            return True
    return False


@inner
def _most_violated(lp: Simplex, leverage: float) -> tuple[int, float]:
    """The constraint to bring in, and how far its activity must move.

    `leverage` is the weight of the last one over its step, or 0 to start the weights afresh.
    """
    n, chosen, step, worst = lp.variables, -1, 0.0, 0.0
    least, noise = 1e-11 * lp.bluntness, max(1e-13 * lp.bluntness, 2e-15)
    for q in range(lp.basic_count + lp.rows):
        c = lp.basic[q] if q < lp.basic_count else n + q - lp.basic_count
        if lp.position[c] >= 0:
            continue
        activity = _activity(lp, c)
        weight = lp.norm[c]
        if leverage > 0.0 and n > _SPARSE_FROM:
            weight = max(lp.weight[c], min(abs(activity - lp.activity[c]) * leverage, 1e6 * weight))
        lp.activity[c], lp.weight[c] = activity, weight
        miss = max(lp.lower[c] - activity, activity - lp.upper[c])
        if miss > worst * weight and miss > least * lp.norm[c] and miss > noise * _bulk(lp, c):
            chosen, worst = c, miss / weight
            step = miss if activity < lp.lower[c] else -miss
    return chosen, step


@inner
def _leaving_position(lp: Simplex, c: int, sign: float, tolerance: float) -> int:
    """Harris's ratio test: of the multipliers that reach zero first, take the steadiest pivot."""
    smallest, limit = max(1e-9 * min(lp.bluntness, 1.0), 1e-14) * lp.norm[c], INF
    for k in range(lp.variables):
        rate = sign * lp.side[k] * lp.combination[k]
        if rate > 0.0:
            other = lp.active[k]
            rate *= lp.norm[other]
            if rate > smallest and lp.lower[other] < lp.upper[other]:
                room = max(lp.side[k] * lp.dual[k], 0.0) * lp.norm[other]
                limit = min(limit, (room + tolerance) / rate)
    chosen = -1
    for k in range(lp.variables):
        rate = sign * lp.side[k] * lp.combination[k]
        if rate > 0.0:
            other = lp.active[k]
            if rate * lp.norm[other] > smallest and lp.lower[other] < lp.upper[other]:
                if lp.side[k] * lp.dual[k] <= limit * rate:
                    chosen, smallest = k, rate * lp.norm[other]
    return chosen


@inner
def optimize(lp: Simplex) -> int:
    """Pivot from the present basis. Each outcome is only a claim, for the caller to check."""
    n, largest = lp.variables, 0.0
    for j in range(n):
        largest = max(largest, abs(lp.cost[j]) * lp.norm[j])
    largest = (largest if largest > 0.0 else 1.0) * min(lp.bluntness, 1.0)
    tolerance = 1e-11 * largest * max(lp.bluntness, 1.0)
    budget = 50 + 4 * (n + lp.rows)
    for turn in range(8):
        shifted = _compute_duals(lp, 4.0 * tolerance, turn == 0 and lp.steady > 0)
        if not _compute_point(lp):
            return FAILED
        pivots, stalled, leverage = 0, 0, 0.0
        while True:
            c, step = _most_violated(lp, leverage)
            if c < 0:
                break
            sign = 1.0 if step > 0.0 else -1.0
            express(lp, c)
            k = _leaving_position(lp, c, sign, tolerance)
            if k < 0:
                if pivots > 0 and abs(step) < 1e-6 * lp.norm[c]:
                    break  # the violation may be drift: look again from a fresh vertex
                lp.entering, lp.direction = c, sign
                return INFEASIBLE
            ratio = max(lp.dual[k] / (sign * lp.combination[k]), 0.0)
            for q in range(n):
                lp.dual[q] -= ratio * sign * lp.combination[q]
            leaving, leverage = lp.active[k], lp.weight[c] / abs(step)
            lp.activity[leaving] = lp.lower[leaving] if lp.side[k] > 0.0 else lp.upper[leaving]
            lp.weight[leaving] = lp.norm[leaving]
            lp.dual[k], lp.side[k] = ratio * sign, sign
            exchange(lp, c, k, step)
            pivots += 1
            lp.pivots += 1
            if pivots > budget or lp.cancelled:
                return FAILED
            stalled = stalled + 1 if ratio * abs(step) <= tolerance else 0
            if stalled > 20:
                # Break the ties. The next round starts again from the true costs.
                stalled = 0
                for q in range(n):
                    jitter = 1.0 + (0.6180339887 * (q + pivots)) % 1.0
                    lp.dual[q] += lp.side[q] * 1e-8 * largest * jitter / lp.norm[lp.active[q]]
        if pivots == 0 and not shifted:
            return OPTIMAL
    return FAILED
