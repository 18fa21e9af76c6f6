"""A sparse LU factorization of a square matrix, with updates in product form.

Singleton columns and rows are peeled off first. What is left is eliminated column by column, with
threshold pivoting. Each pivot is named by its row.
"""

from __future__ import annotations

import numpy as np

from ..base.arrays import Floats, Ints
from .machinery.jit import Struct, inner

MOST_UPDATES = 60
_THRESHOLD = 0.1  # a pivot's least share of its column's largest entry
_FILL = 40  # room for each entry of the matrix


class Factors(Struct):
    order: int
    room: int  # for the entries of each factor

    # The columns on offer, of which `factorize` takes as many as are independent.
    offered: int
    start: Ints
    index: Ints
    value: Floats
    norm: Floats
    pivot_of: Ints  # each one's row, or -1

    # In the order of elimination.
    pivots: int
    pivot_row: Ints
    pivot: Floats
    upper_start: Ints
    upper_index: Ints
    upper_value: Floats
    lowers: int  # only columns of L that have entries are kept
    lower_row: Ints
    lower_start: Ints
    lower_index: Ints
    lower_value: Floats
    # U again, by row.
    across_start: Ints
    across_index: Ints
    across_value: Floats
    place: Ints  # by row: the position of its pivot's column in a solution

    updates: int
    update_place: Ints
    update_pivot: Floats
    update_start: Ints
    update_index: Ints
    update_value: Floats

    # To work in.
    is_done: Ints  # by row
    in_row: Ints  # how many entries are left there
    in_column: Ints
    mark: Ints
    stack: Ints
    work: Floats

    def __init__(self, order: int, columns: int, entries: int) -> None:
        """For a matrix of at most this order, chosen from so many columns with so many entries."""
        super().__init__()
        self.room = (entries + 2 * order + min(_FILL * (entries + order), order**2)) * (order > 0)
        for name, kind in self._fields.items():
            if kind in (Ints, Floats):
                size = (
                    self.room if name.endswith(("index", "value")) else columns + MOST_UPDATES + 2
                )
                setattr(self, name, np.zeros(size, np.int64 if kind == Ints else np.float64))


@inner
def less(a: float, b: float) -> float:
    """`a - b`, or zero if only rounding is left. Such specks would fill a sparse vector."""
    rest = a - b
    return 0.0 if abs(rest) < 1e-14 * abs(a) else rest


@inner
def _index_by_row(lu: Factors) -> None:
    """The pattern of the offered columns by row, in the arrays that U has no use for yet."""
    for i in range(lu.order):
        lu.in_row[i] = lu.is_done[i] = lu.mark[i] = 0
    for e in range(lu.start[lu.offered]):
        lu.in_row[lu.index[e]] += 1
    total = 0
    for i in range(lu.order + 1):
        total += lu.in_row[i] if i < lu.order else 0
        lu.across_start[i] = total
    for k in range(lu.offered):
        lu.in_column[k], lu.pivot_of[k] = lu.start[k + 1] - lu.start[k], -1
        for e in range(lu.start[k], lu.start[k + 1]):
            lu.across_start[lu.index[e]] -= 1
            lu.across_index[lu.across_start[lu.index[e]]] = k


@inner
def _eliminate(lu: Factors, k: int, scale: Floats, least: float, row: int, first: int) -> int:
    """Pivot column k on this row, or on its best if that is -1. Returns the row, or -1.

    Only the columns of L from `first` on can touch it.
    """
    work, count, rows = lu.work, 0, lu.update_index
    for e in range(lu.start[k], lu.start[k + 1]):
        rows[count], lu.mark[lu.index[e]], work[lu.index[e]] = lu.index[e], 1, lu.value[e]
        count += 1
    for q in range(first, lu.lowers):
        factor = work[lu.lower_row[q]]
        for e in range(lu.lower_start[q], lu.lower_start[q + 1] if factor != 0.0 else 0):
            i = lu.lower_index[e]
            work[i] = less(work[i], factor * lu.lower_value[e])
            if lu.mark[i] == 0:
                rows[count], lu.mark[i] = i, 1
                count += 1
    largest, chosen = 0.0, -1
    for q in range(count):
        if lu.is_done[rows[q]] == 0:
            largest = max(largest, abs(work[rows[q]]) * scale[rows[q]])
    enough = max(_THRESHOLD * largest if row < 0 else 0.0, least * lu.norm[k])
    for q in range(count):
        i = rows[q]
        if lu.is_done[i] == 0 and (row < 0 or i == row) and abs(work[i]) * scale[i] > enough:
            chosen = i if chosen < 0 or lu.in_row[i] < lu.in_row[chosen] else chosen
    above, below = lu.upper_start[lu.pivots], lu.lower_start[lu.lowers]
    chosen = chosen if max(above, below) + count <= lu.room else -1
    pivot = work[chosen] if chosen >= 0 else 0.0
    for q in range(count):
        i = rows[q]
        if chosen >= 0 and i != chosen and work[i] != 0.0 and lu.is_done[i]:
            lu.upper_index[above], lu.upper_value[above] = i, work[i]
            above += 1
        elif chosen >= 0 and i != chosen and work[i] != 0.0:
            lu.lower_index[below], lu.lower_value[below] = i, work[i] / pivot
            below += 1
        work[i], lu.mark[i] = 0.0, 0
    if chosen >= 0:
        if below > lu.lower_start[lu.lowers]:
            lu.lower_row[lu.lowers], lu.lower_start[lu.lowers + 1] = chosen, below
            lu.lowers += 1
        _add_pivot(lu, chosen, pivot, above)
        lu.pivot_of[k] = chosen
        for e in range(lu.start[k], lu.start[k + 1]):
            lu.in_row[lu.index[e]] -= 1
        for e in range(lu.across_start[chosen], lu.across_start[chosen + 1]):
            lu.in_column[lu.across_index[e]] -= 1
    return chosen


@inner
def _add_pivot(lu: Factors, row: int, pivot: float, end: int) -> None:
    lu.pivot_row[lu.pivots], lu.pivot[lu.pivots], lu.is_done[row] = row, pivot, 1
    lu.pivots += 1
    lu.upper_start[lu.pivots] = end


@inner
def _peel_columns(lu: Factors, scale: Floats, least: float) -> None:
    top = at = 0
    for k in range(lu.offered):
        lu.stack[top] = k
        top += lu.in_column[k] == 1
    while at < top:
        row = _eliminate(lu, lu.stack[at], scale, least, -1, lu.lowers)
        at += 1
        for e in range(lu.across_start[max(row, 0)], lu.across_start[row + 1]):
            lu.stack[top] = k = lu.across_index[e]
            top += lu.in_column[k] == 1


@inner
def _peel_rows(lu: Factors, scale: Floats, least: float) -> None:
    top = at = 0
    for i in range(lu.order):
        lu.stack[top] = i
        top += lu.in_row[i] == 1 and lu.is_done[i] == 0
    while at < top:
        row = lu.stack[at]
        at += 1
        for e in range(lu.across_start[row], lu.across_start[row + 1]):
            k = lu.across_index[e]
            if lu.pivot_of[k] < 0 and _eliminate(lu, k, scale, least, row, lu.lowers) >= 0:
                for other in range(lu.start[k], lu.start[k + 1]):
                    lu.stack[top] = i = lu.index[other]
                    top += lu.in_row[i] == 1 and lu.is_done[i] == 0


@inner
def _copy_across(lu: Factors) -> None:
    for i in range(lu.order + 1):
        lu.across_start[i] = 0
    for e in range(lu.upper_start[lu.order]):
        lu.across_start[lu.upper_index[e]] += 1
    for i in range(lu.order):
        lu.across_start[i + 1] += lu.across_start[i]
    for q in range(lu.order):
        for e in range(lu.upper_start[q], lu.upper_start[q + 1]):
            lu.across_start[lu.upper_index[e]] -= 1
            at = lu.across_start[lu.upper_index[e]]
            lu.across_index[at], lu.across_value[at] = lu.pivot_row[q], lu.upper_value[e]


@inner
def decompose(lu: Factors, scale: Floats, least: float) -> int:
    """Returns how many offered columns it takes. Each row without a pivot gets a unit column.

    `scale` is by row. A pivot is at least `least` of its column's norm. `place` becomes the row.
    """
    lu.pivots = lu.lowers = lu.updates = 0
    _index_by_row(lu)
    _peel_columns(lu, scale, least)
    _peel_rows(lu, scale, least)
    first, rest = lu.lowers, 0
    for k in range(lu.offered):
        lu.stack[rest] = k
        rest += lu.pivot_of[k] < 0 and lu.in_column[k] > 0
    for taken in range(rest):
        shortest = taken
        for q in range(taken, rest):
            if lu.in_column[lu.stack[q]] < lu.in_column[lu.stack[shortest]]:
                shortest = q
        k, lu.stack[shortest] = lu.stack[shortest], lu.stack[taken]
        _eliminate(lu, k, scale, least, -1, first)
    rank = lu.pivots
    for i in range(lu.order):
        lu.place[i] = i
        if lu.is_done[i] == 0:
            _add_pivot(lu, i, 1.0, lu.upper_start[lu.pivots])
    _copy_across(lu)
    return rank


@inner
def solve(lu: Factors, x: Floats) -> None:
    """Turn a vector into the weights of the columns that add up to it, by position."""
    for q in range(lu.lowers):
        factor = x[lu.lower_row[q]]
        for e in range(lu.lower_start[q], lu.lower_start[q + 1] if factor != 0.0 else 0):
            x[lu.lower_index[e]] = less(x[lu.lower_index[e]], factor * lu.lower_value[e])
    for q in range(lu.order - 1, -1, -1):
        row = lu.pivot_row[q]
        if x[row] != 0.0:
            factor = lu.work[lu.place[row]] = x[row] / lu.pivot[q]
            for e in range(lu.upper_start[q], lu.upper_start[q + 1]):
                x[lu.upper_index[e]] = less(x[lu.upper_index[e]], factor * lu.upper_value[e])
    for k in range(lu.order):
        x[k], lu.work[k] = lu.work[k], 0.0
    for q in range(lu.updates):
        k = lu.update_place[q]
        if x[k] != 0.0:
            factor = x[k] = x[k] / lu.update_pivot[q]
            for e in range(lu.update_start[q], lu.update_start[q + 1]):
                x[lu.update_index[e]] = less(x[lu.update_index[e]], factor * lu.update_value[e])


@inner
def solve_transposed(lu: Factors, x: Floats) -> None:
    """Turn a number for each position into the vector whose products with the columns they are."""
    for q in range(lu.updates - 1, -1, -1):
        total = x[lu.update_place[q]]
        for e in range(lu.update_start[q], lu.update_start[q + 1]):
            total -= lu.update_value[e] * x[lu.update_index[e]]
        x[lu.update_place[q]] = total / lu.update_pivot[q]
    for i in range(lu.order):
        lu.work[i] = x[lu.place[i]]
    for q in range(lu.order):
        row = lu.pivot_row[q]
        x[row] = 0.0
        if lu.work[row] != 0.0:
            factor = x[row] = lu.work[row] / lu.pivot[q]
            lu.work[row] = 0.0
            for e in range(lu.across_start[row], lu.across_start[row + 1]):
                i = lu.across_index[e]
                lu.work[i] = less(lu.work[i], factor * lu.across_value[e])
    for q in range(lu.lowers - 1, -1, -1):
        total = 0.0
        for e in range(lu.lower_start[q], lu.lower_start[q + 1]):
            total += lu.lower_value[e] * x[lu.lower_index[e]]
        x[lu.lower_row[q]] = less(x[lu.lower_row[q]], total)


@inner
def update(lu: Factors, k: int, weights: Floats) -> bool:
    """Put at position k the column that `solve` has made these weights of.

    False if it is time to decompose anew; the factors are then of no use.
    """
    q, end = lu.updates, lu.update_start[lu.updates]
    if q >= MOST_UPDATES or end > min(8 * lu.order, lu.room - lu.order):
        return False
    for i in range(lu.order):
        if weights[i] != 0.0 and i != k:
            lu.update_index[end], lu.update_value[end] = i, weights[i]
            end += 1
    lu.update_place[q], lu.update_pivot[q], lu.update_start[q + 1] = k, weights[k], end
    lu.updates += 1
    return True
