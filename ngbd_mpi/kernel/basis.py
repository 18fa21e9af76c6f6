"""An LP with its basis, and the linear algebra that the simplex asks of that.

With n variables, a basis is n active constraints, bounds and rows alike. Constraint c < n is the
bound of variable c, and constraint n + r is row r. A small LP keeps the inverse of their matrix,
and a large one its sparse factors. Nothing outside this file knows which.
"""

from __future__ import annotations

import numpy as np

from ..base.arrays import Floats, Ints
from .factors import Factors, decompose, less, solve, solve_transposed, update
from .machinery.jit import Flags, Struct, inner

MANY = 64  # variables. With fewer, skipping zeros and weighing rows gain nothing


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
    factors: Factors  # in its place, with more variables than `dense_up_to`
    dense_up_to: int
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

    def __init__(
        self, columns: int, rows: int, entries: int, most_variables: int, dense_up_to: int
    ) -> None:
        super().__init__()
        self.bluntness, self.dense_up_to = 1.0, dense_up_to
        is_large = most_variables > dense_up_to
        self.factors = Factors(most_variables * is_large, (columns + rows) * is_large, entries)
        sizes = {
            columns: "cost active side dual combination support basic vertex scratch variable "
            "box_low box_high low_link high_link point reduced magnitude blur".split()
        }
        sizes.setdefault(columns + rows + 1, []).extend(
            "row_start lower upper norm position origin activity weight multiplier".split()
        )
        sizes.setdefault(entries, []).extend(["column", "coefficient"])
        sizes.setdefault(min(most_variables, dense_up_to) ** 2, []).append("inverse")
        for size, names in sizes.items():
            for name in names:
                kind = np.int64 if self._fields[name] == Ints else np.float64
                setattr(self, name, np.zeros(size, dtype=kind))


@inner
def _add_inverse_row(lp: Simplex, j: int, factor: float, target: Floats) -> None:
    if lp.position[j] >= 0:
        target[lp.position[j]] += factor
    else:
        n, inverse = lp.variables, lp.inverse
        if n > MANY:
            for k in range(n):
                target[k] = less(target[k], -factor * inverse[j * n + k])
        else:
            for k in range(n):
                target[k] += factor * inverse[j * n + k]


@inner
def express(lp: Simplex, c: int) -> None:
    """Write constraint c as a `combination` of the active ones."""
    n, combination = lp.variables, lp.combination
    for k in range(n):
        combination[k] = 0.0
    if n > lp.dense_up_to:
        if c < n:
            combination[c] = 1.0
        for e in range(lp.row_start[max(c - n, 0)], lp.row_start[max(c - n + 1, 0)]):
            combination[lp.column[e]] = lp.coefficient[e]
        solve(lp.factors, combination)
    elif c < n:
        _add_inverse_row(lp, c, 1.0, combination)
    else:
        for e in range(lp.row_start[c - n], lp.row_start[c - n + 1]):
            _add_inverse_row(lp, lp.column[e], lp.coefficient[e], combination)


@inner
def add_duals(lp: Simplex, cost: Floats) -> None:
    """Add the multipliers that make up this cost."""
    n = lp.variables
    if n > lp.dense_up_to:
        for j in range(n):
            lp.combination[j] = cost[j]
        solve(lp.factors, lp.combination)
    for j in range(n):
        if n > lp.dense_up_to:
            lp.dual[j] += lp.combination[j]
        elif cost[j] != 0.0:
            _add_inverse_row(lp, j, cost[j], lp.dual)


@inner
def move_vertex(lp: Simplex, moves: Floats) -> None:
    """Move the active rows' activities by these amounts, by position. It uses them up."""
    n = lp.variables
    if n > lp.dense_up_to:
        solve_transposed(lp.factors, moves)
        for b in range(lp.basic_count):
            lp.vertex[lp.basic[b]] += moves[lp.basic[b]]
        return
    for k in range(n):
        for b in range(lp.basic_count if moves[k] != 0.0 else 0):
            lp.vertex[lp.basic[b]] += lp.inverse[lp.basic[b] * n + k] * moves[k]


@inner
def exchange(lp: Simplex, c: int, k: int, step: float) -> bool:
    """Put constraint c, just expressed, at position k, and move its activity by `step`.

    False if the new basis is singular.
    """
    n, leaving = lp.variables, lp.active[k]
    if leaving < n:
        lp.basic[lp.basic_count] = leaving
        lp.basic_count += 1
    if n > lp.dense_up_to:
        for q in range(n):
            lp.scratch[q] = 0.0
        lp.scratch[k] = step / lp.combination[k]
        move_vertex(lp, lp.scratch)
    else:
        _update_inverse(lp, k, step)
    for b in range(lp.basic_count if c < n else 0):
        if lp.basic[b] == c:
            lp.basic_count -= 1
            lp.basic[b] = lp.basic[lp.basic_count]
            break
    lp.position[leaving], lp.position[c], lp.active[k] = -1, k, c
    return n <= lp.dense_up_to or update(lp.factors, k, lp.combination) or _decompose_again(lp)


@inner
def _update_inverse(lp: Simplex, k: int, step: float) -> None:
    n, combination, inverse = lp.variables, lp.combination, lp.inverse
    leaving = lp.active[k]
    if leaving < n:
        for q in range(n):
            inverse[leaving * n + q] = 0.0
        inverse[leaving * n + k] = 1.0
    count, support = 0, lp.support
    for q in range(n if n > MANY else 0):
        support[count] = q
        count += combination[q] != 0.0
    sparse = n > MANY and 5 * count < n
    reciprocal = 1.0 / combination[k]
    for b in range(lp.basic_count):
        j = lp.basic[b]
        entry = inverse[j * n + k]
        if entry != 0.0:
            entry *= reciprocal
            lp.vertex[j] += entry * step
            if sparse:
                for q in range(count):
                    at = j * n + support[q]
                    inverse[at] = less(inverse[at], entry * combination[support[q]])
            elif n > MANY:
                for q in range(n):
                    inverse[j * n + q] = less(inverse[j * n + q], entry * combination[q])
            else:
                for q in range(n):
                    inverse[j * n + q] -= entry * combination[q]
            inverse[j * n + k] = entry


@inner
def _offer(lp: Simplex, c: int) -> None:
    lu, n = lp.factors, lp.variables
    end = lu.start[lu.offered]
    if c < n:
        lu.index[end], lu.value[end] = c, 1.0
        end += 1
    for e in range(lp.row_start[max(c - n, 0)], lp.row_start[max(c - n + 1, 0)]):
        lu.index[end], lu.value[end] = lp.column[e], lp.coefficient[e]
        end += 1
    lu.norm[lu.offered], lu.start[lu.offered + 1] = lp.norm[c], end
    lu.offered += 1


@inner
def _decompose_again(lp: Simplex) -> bool:
    lu, n = lp.factors, lp.variables
    lu.offered = 0
    for k in range(n):
        _offer(lp, lp.active[k])
    if decompose(lu, lp.norm, 1e-15) < n:
        return False
    for k in range(n):
        lu.place[lu.pivot_of[k]] = k
    return True


@inner
def _decompose_from(lp: Simplex, basis: Flags) -> None:
    """A row that is taken gets the position of the variable on which it pivots."""
    lu, n = lp.factors, lp.variables
    lu.order, lu.offered = n, 0
    for c in range(n + lp.rows):
        if basis[lp.origin[c]] != 0:
            _offer(lp, c)
    decompose(lu, lp.norm, 1e-6)
    offered = 0
    for c in range(n + lp.rows):
        if basis[lp.origin[c]] != 0:
            k = lu.pivot_of[offered]
            offered += 1
            if k >= 0 and c >= n:
                lp.position[k], lp.position[c], lp.active[k] = -1, k, c
                lp.side[k], lp.basic[lp.basic_count] = basis[lp.origin[c]], k
                lp.basic_count += 1


@inner
def factorize(lp: Simplex, basis: Flags) -> None:
    """Start from as much of an earlier basis as is still there and independent."""
    n = lp.variables
    lp.basic_count = 0
    for j in range(n):
        side = basis[lp.origin[j]]
        lp.position[j], lp.active[j], lp.vertex[j] = j, j, 0.0
        lp.side[j] = side if side != 0 else 1.0 if abs(lp.lower[j]) <= abs(lp.upper[j]) else -1.0
        lp.scratch[j] = lp.norm[j] if side == 0 else 0.0
    for c in range(n, n + lp.rows):
        lp.position[c] = -1
    if n > lp.dense_up_to:
        _decompose_from(lp, basis)
        return
    for c in range(n, n + lp.rows):
        if basis[lp.origin[c]] != 0:
            express(lp, c)
            chosen, best = -1, 1e-6 * lp.norm[c]
            for k in range(n):
                size = abs(lp.combination[k]) * lp.scratch[k]
                if size > best:
                    chosen, best = k, size
            if chosen >= 0:
                exchange(lp, c, chosen, 0.0)
                lp.side[chosen], lp.scratch[chosen] = basis[lp.origin[c]], 0.0
