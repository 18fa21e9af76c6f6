"""The range of a linear form, from the bounds of its columns."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from .arrays import means_no_bound
from .builder import Builder, Row
from .forms import Form, Number, number_of, single, values_of
from .structure import ABS, ENTROPY, EXTREME, POWER, PRODUCT, QUOTIENT, SIGNED, SUM

# Each end is a float, or an array with one for each scenario.
Range = tuple[Any, Any]
_ROUNDING = 1e-14  # of the sum of the terms' sizes


def range_of(builder: Builder, form: Form, rows: Sequence[Row] = (), outward: float = 1.0) -> Range:
    """It holds wherever `rows` do. A nonlinear term has no bounds here: the kernel finds those.

    The ends are moved out by their rounding, or in if `outward` is -1.
    """
    spelt = builder.spelt_out(form)
    least = most = values_of(spelt.constant)
    below = above = np.maximum(np.abs(least), values_of(spelt.bulk))
    is_exact = builder.is_whole(form) & is_count(least)
    with np.errstate(all="ignore"):
        for column, coefficient in spelt.terms.items():
            ends = _within(bounds_of(builder, column), single(column), rows, outward)
            low, high = _times(ends, coefficient)
            least, below = least + low, below + np.abs(low)
            most, above = most + high, above + np.abs(high)
            is_exact = is_exact & is_count(low) & is_count(high)
        share = np.where(is_exact, 0.0, outward * _ROUNDING)
        least, most = least - share * _finite(below), most + share * _finite(above)
        return _within((least, most), form, rows, outward)


def scale_of(builder: Builder, form: Form) -> Any:
    """A guess at how large it is, in the model's units, from its variables' bounds."""
    sizes: dict[int, Any] = {}

    def largest(own: Form) -> Any:
        terms = (np.abs(values_of(a)) * sizes[column] for column, a in own.terms.items())
        return reduce(np.maximum, terms, np.abs(values_of(own.constant)))

    with np.errstate(all="ignore"):
        for column in sorted(builder.ancestors(form.terms)):
            operation, size = builder.maker(column), 1.0
            if operation is None:
                size = np.maximum(*(_finite(np.abs(end)) for end in bounds_of(builder, column)))
            elif operation.kind == SUM:
                size = largest(builder.definition(column))
            else:
                a, b = sizes[operation.left], sizes.get(operation.right, 0.0)
                kinds = {PRODUCT: a * b, QUOTIENT: np.divide(a, b), SIGNED: a * a}
                kinds |= dict.fromkeys((EXTREME, ABS, ENTROPY), np.maximum(a, b))
                size = (kinds | {POWER: a ** values_of(operation.exponent)}).get(
                    operation.kind, 1.0
                )
            sizes[column] = np.where((0 < size) & (size < np.inf), size, 1.0)
        return np.where((size := largest(form)) > 0, size, 1.0)


def bounds_of(builder: Builder, column: int) -> Range:
    _, lower, upper, *_ = builder.columns[column]
    low, high = values_of(lower), values_of(upper)
    return (
        np.where(means_no_bound(low, -1.0), -np.inf, low),
        np.where(means_no_bound(high, 1.0), np.inf, high),
    )


def _within(known: Range, form: Form, rows: Sequence[Row], outward: float) -> Range:
    """Narrowed by the rows whose terms are a multiple of the form's."""
    (least, most), shift = known, values_of(form.constant)
    for row in rows if form.terms else ():
        if row.terms.keys() == form.terms.keys():
            sides = values_of(row.lower), values_of(row.upper)
            low, high = _times(sides, number_of(_ratio(form, row)))
            pads = (
                outward * _ROUNDING * _finite(np.abs(end) + np.abs(shift)) for end in (low, high)
            )
            least = np.fmax(least, low + shift - next(pads))
            most = np.fmin(most, high + shift + next(pads))
    return least, most


def _ratio(form: Form, row: Row) -> Any:
    """In each scenario, what makes the form's terms of the row's; NaN if nothing does."""
    pairs = [(values_of(a), values_of(row.terms[column])) for column, a in form.terms.items()]
    ratio = reduce(np.fmax, (np.where(b == 0, np.nan, np.divide(a, b)) for a, b in pairs))
    is_same = reduce(np.logical_and, (np.isclose(a, b * ratio, 1e-15, 0) for a, b in pairs))
    return np.where(is_same, ratio, np.nan)


def _times(ends: Range, factor: Number) -> Range:
    first, second = (_product(values_of(factor), end) for end in ends)
    is_positive = values_of(factor) > 0
    return np.where(is_positive, first, second), np.where(is_positive, second, first)


def _product(factor: Any, end: Any) -> Any:
    return np.where(factor == 0, 0.0, factor * end)


def _finite(size: Any) -> Any:
    return np.where(size < np.inf, size, 0.0)


def is_count(number: Any) -> Any:
    """Small enough, too, that sums of such numbers are exact."""
    return (np.abs(number) <= 2**32) & (np.floor(number) == number)
