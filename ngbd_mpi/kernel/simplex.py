"""A dual simplex in active-set form, on a `basis` of either kind.

Every constraint has two finite sides, so any basis is dual feasible once each is put on the side
that its multiplier asks for: there is no first phase, and a basis from another scenario or node is
always a valid start.
"""

from __future__ import annotations

from .basis import MANY, Simplex, add_duals, exchange, express, move_vertex
from .intervals import INF
from .machinery.jit import inner

OPTIMAL, INFEASIBLE, FAILED = 0, 1, 2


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
def _compute_duals(lp: Simplex, tolerance: float, shift: bool) -> bool:
    """Solve for the multipliers, refine them once, and choose the sides that suit them.

    With `shift`, a multiplier of the wrong sign is set to zero instead. Returns whether any was.
    """
    n, residual = lp.variables, lp.scratch
    for k in range(n):
        lp.dual[k], residual[k] = 0.0, lp.cost[k]
    for refinement in range(2):
        add_duals(lp, residual)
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
    """Move to the basis's vertex. False if the basis is too inexact to get there."""
    n, x, moves, exact = lp.variables, lp.vertex, lp.scratch, 1e-13 * min(lp.bluntness, 1.0)
    for k in range(n):
        c = lp.active[k]
        if c < n:
            x[c] = lp.lower[c] if lp.side[k] > 0.0 else lp.upper[c]
    for attempt in range(4):
        worst = 0.0
        for k in range(n):
            c, moves[k] = lp.active[k], 0.0
            if c >= n:
                target = lp.lower[c] if lp.side[k] > 0.0 else lp.upper[c]
                miss = target - _activity(lp, c)
                size = abs(miss) / (lp.norm[c] + abs(target))
                if not size <= max(worst, exact) and not abs(miss) <= 1e-15 * _bulk(lp, c):
                    worst = size
                if size > 1e-3 * exact:
                    moves[k] = miss
        move_vertex(lp, moves)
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
        if leverage > 0.0 and n > MANY:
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
            is_regular = exchange(lp, c, k, step)
            pivots += 1
            lp.pivots += 1
            if pivots > budget or lp.cancelled or not is_regular:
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
