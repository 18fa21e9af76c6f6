"""Rescales a program for a solver whose tolerances are absolute.

HiGHS and SCIP meet rows to 1e-7 or 1e-6, take a reduced cost below 1e-7 for zero, and drop or
misread coefficients below 1e-9. Here each column and row is brought to the same size, and a term
too small for those tolerances is taken out of its row, whose sides give way by the term's range.
The result is a relaxation, so a bound on it holds for the original.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Floats, Ints
from ..kernel.model import Model
from ..kernel.scales import SLIVER

LEVEL = 256.0  # the size of a scaled column or row
# The least term that is kept, as a share of the largest in its row. An LP's claims are checked.
_LEAST_TERM, _LEAST_TERM_OF_LP = 1e-7, 1e-11
_DUAL_ERROR = 1e-7 * LEVEL  # what one overlooked reduced cost is worth


@dataclass(frozen=True)
class Program:
    """Minimize `cost @ x` with `row_lower <= A x <= row_upper`; A is stored by rows.

    `size` is how much each column typically varies.
    """

    cost: Floats
    lower: Floats
    upper: Floats
    start: Ints
    index: Ints
    value: Floats
    row_lower: Floats
    row_upper: Floats
    size: Floats
    integer: Ints | None = None

    @property
    def entry_rows(self) -> Ints:
        return np.repeat(np.arange(len(self.row_lower)), np.diff(self.start))


@dataclass(frozen=True)
class Scaled:
    """The original's point is `shift + unit * x`, and its cost `offset + cost_unit * cost @ x`."""

    program: Program
    shift: Floats
    unit: Floats
    row_unit: Floats
    cost_unit: float
    offset: float
    margin: float  # what the solver's tolerances may add to a bound, in the original's units
    faint_rows: Ints  # those that hold a coefficient or a side too small to be read reliably

    def point(self, x: Floats) -> Floats:
        return self.shift + self.unit * x

    def bound(self, claim: float) -> float:
        return self.offset + self.cost_unit * claim - self.margin


def scales_of(model: Model) -> Floats:
    """The kernel's `scale_of`, for every column."""
    width, near = model.high - model.low, np.maximum(model.low, -model.high)
    size = np.maximum(model.scale, np.minimum(near, width))
    return np.where(width > 0, np.minimum(size, 1e3 * np.maximum(-model.low, model.high)), size)


def lagrangian(program: Program, multipliers: Floats) -> float:
    """A lower bound on the program's LP, whatever the multipliers are.

    As in the kernel, a reduced cost that is only rounding counts as zero where a bound is missing.
    """
    sides = np.where(multipliers > 0, program.row_lower, program.row_upper)
    multipliers = np.where(np.isfinite(sides), multipliers, 0.0)
    terms = program.value * multipliers[program.entry_rows]
    reduced = program.cost - np.bincount(program.index, terms, len(program.cost))
    magnitude = np.abs(program.cost) + np.bincount(program.index, np.abs(terms), len(program.cost))
    used = magnitude > 0
    lower, upper, error = program.lower[used], program.upper[used], 1e-14 * magnitude[used]
    anchor, is_flat = np.clip(0.0, lower, upper), np.abs(reduced[used]) <= 1e-10 * magnitude[used]
    lower, upper = (np.where(is_flat & np.isinf(end), anchor, end) for end in (lower, upper))
    rates = reduced[used] - error, reduced[used] + error
    with np.errstate(invalid="ignore"):
        ends = np.min([rate * end for rate in rates for end in (lower, upper)], axis=0)
    parts = np.concatenate([ends, multipliers[multipliers != 0] * sides[multipliers != 0]])
    bound = float(parts.sum() - 1e-14 * np.abs(parts).sum())
    return bound if bound < np.inf else -np.inf


def power_of_two(number: Floats) -> Floats:
    """A factor near the number that changes no digits."""
    usable = (number > 1e-300) & (number < 1e300)
    return np.exp2(np.round(np.log2(np.where(usable, number, 1.0))))


def scale(program: Program, gap: float = np.inf, units: Floats | None = None) -> Scaled:
    """`gap` is the precision that the cost is needed to. `units` are NaN, or prescribe a unit."""
    with np.errstate(invalid="ignore", over="ignore"):
        return _scale(program, gap, np.full(len(program.cost), np.nan) if units is None else units)


def _scale(program: Program, gap: float, units: Floats) -> Scaled:
    lower, upper, index, rows = program.lower, program.upper, program.index, program.entry_rows
    count = len(program.row_lower)
    whole = np.zeros(len(lower), bool) if program.integer is None else program.integer != 0
    anchor, width = np.clip(0.0, lower, upper), upper - lower
    fixed = width <= SLIVER * np.abs(anchor)
    shift = np.where(fixed | ((np.abs(anchor) > width) & np.isnan(units)), anchor, 0.0)
    unit = np.where(np.isnan(units), power_of_two(program.size / LEVEL), units)
    unit[whole] = 1.0
    size = np.where(fixed, 0.0, np.maximum(program.size, unit))

    def by_row(terms: Floats) -> Floats:
        return np.bincount(rows, terms, count).astype(float)

    terms, largest = np.abs(program.value) * size[index], np.zeros(count)
    np.maximum.at(largest, rows, terms)
    least = _LEAST_TERM_OF_LP if program.integer is None else _LEAST_TERM
    faint = (terms <= least * largest[rows]) & (program.value != 0)
    dropped = faint & (width[index] < np.inf)
    ends = [np.where(dropped, program.value * (end - shift)[index], 0.0) for end in (lower, upper)]
    moved = program.value * shift[index]
    noise = 4e-15 * by_row(np.abs(moved))
    row_lower = program.row_lower - by_row(moved) - by_row(np.maximum(*ends))
    row_upper = program.row_upper - by_row(moved) - by_row(np.minimum(*ends))
    # Noise far below the solver's own tolerance must not turn an equation into a range.
    give = np.where(noise > 1e-11 * largest, noise, 0.0)
    row_lower, row_upper = row_lower - give, row_upper + give
    missed = np.maximum(np.maximum(row_lower, -row_upper), 0.0)
    idle = np.maximum(
        missed, 1e5 * noise + 1e-4 * by_row(np.abs(program.value) * program.size[index])
    )
    row_unit = power_of_two(np.where(largest > 0, largest, idle) / LEVEL)
    kept = ~dropped & (program.value != 0)
    faint_rows = by_row(faint & kept) > 0
    for side in (program.row_lower - by_row(moved), program.row_upper - by_row(moved)):
        faint_rows |= (np.abs(side) > 1e2 * noise) & (np.abs(side) < 0.1 * _LEAST_TERM * largest)

    prices = np.abs(program.cost) * size
    dearest = prices.max(initial=0.0)
    cost_unit = float(power_of_two(np.clip(10 * gap, dearest / 2**30, dearest / 2**16)))
    slivers = np.abs(program.cost[fixed]) @ width[fixed] + 4e-15 * np.abs(program.cost) @ np.abs(
        shift
    )
    scaled = replace(
        program,
        cost=np.where(fixed, 0.0, program.cost * unit / cost_unit),
        lower=np.where(fixed, 0.0, (lower - shift) / unit),
        upper=np.where(fixed, 0.0, (upper - shift) / unit),
        start=np.concatenate([[0], np.cumsum(np.bincount(rows[kept], minlength=count))]),
        index=index[kept],
        value=(program.value * unit[index] / row_unit[rows])[kept],
        row_lower=row_lower / row_unit,
        row_upper=row_upper / row_unit,
        size=size / unit,
    )
    margin = (_DUAL_ERROR * cost_unit + 1e-11 * prices.sum() if dearest else 0.0) + slivers
    # A cost that the solver takes for zero may hide all of its column's range.
    unseen = (np.abs(scaled.cost) < 1e-6) & (program.cost != 0) & ~fixed
    margin += np.abs(program.cost[unseen]) @ width[unseen]
    offset = float(program.cost @ shift)
    return Scaled(
        scaled, shift, unit, row_unit, cost_unit, offset, margin, np.flatnonzero(faint_rows)
    )
