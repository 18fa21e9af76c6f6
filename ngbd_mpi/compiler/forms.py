"""Linear forms whose coefficients may differ from scenario to scenario."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from functools import reduce
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Floats


class Varying:
    """A number that depends on uncertain Params: its value in each scenario.

    `key` stands for the formula, so that what counts as a shared subexpression never depends on
    which scenarios a rank happens to own.
    """

    __slots__ = ("key", "values")

    def __init__(self, key: Hashable, values: Floats) -> None:
        self.key = key
        self.values = values

    def __add__(self, other: Number) -> Number:
        return self if is_exactly(other, 0) else apply(np.add, self, other)

    def __mul__(self, other: Number) -> Number:
        if is_exactly(other, 0):
            return 0.0
        return self if is_exactly(other, 1) else apply(np.multiply, self, other)

    def __neg__(self) -> Number:
        return self * -1.0

    def __abs__(self) -> Number:
        return apply(np.abs, self)

    def __format__(self, spec: str) -> str:
        return "p"

    __radd__ = __add__
    __rmul__ = __mul__


Number = float | Varying


def is_exactly(number: Number, value: float) -> bool:
    return not isinstance(number, Varying) and number == value


def values_of(number: Number) -> Any:
    """A float, or an array with one for each scenario."""
    return number.values if isinstance(number, Varying) else number


def key_of(number: Number) -> Hashable:
    return number.key if isinstance(number, Varying) else number


def apply(function: Callable[..., Any], *numbers: Number) -> Number:
    """A numpy function of numbers. A result outside its domain is NaN, and is refused later."""
    with np.errstate(all="ignore"):
        result = function(*map(values_of, numbers))
    if np.ndim(result) == 0:
        return float(result)
    formula = _formulas.setdefault((function, *map(key_of, numbers)), _Formula())
    return Varying(formula, np.asarray(result, dtype=float))


def number_of(values: Any) -> Number:
    """For values that were worked out without `apply`. No other number has its formula."""
    if np.ndim(values) == 0:
        return float(values)
    return Varying(_Formula(), np.asarray(values, dtype=float))


class Diverges(Exception):
    """The scenarios marked, and the others, need different structures."""

    def __init__(self, taken: NDArray[np.bool_]) -> None:
        self.taken = taken


def in_all(holds: Any) -> bool:
    """Whether something holds in the scenarios, which are compiled apart if they differ in it."""
    if np.any(holds) and not np.all(holds):
        raise Diverges(holds)
    return bool(np.all(holds))


class _Formula:
    """One object for each distinct formula, so that comparing two never descends into them."""


_formulas: WeakValueDictionary[Hashable, _Formula] = WeakValueDictionary()


def _carried(constant: Any, bulk: Any) -> Any:
    """Parts that cancel exactly, as in 1 - 1, leave no rounding for a big M to magnify."""
    return np.where(constant == 0, 0.0, np.maximum(bulk, np.abs(constant)))


@dataclass(slots=True)
class Form:
    """`constant + sum(coefficient * column)`. Only its maker changes it.

    `bulk` is the sum of the sizes of the constant's parts, which its rounding error goes with.
    """

    constant: Number = 0.0
    terms: dict[int, Number] = field(default_factory=dict)
    bulk: Number = 0.0

    def shift(self, number: Number) -> None:
        self.constant, self.bulk = self.constant + number, self.bulk + abs(number)

    def add(self, other: Form, factor: Number = 1.0) -> Form:
        constant = other.constant
        if is_exactly(other.bulk, 0):
            if not is_exactly(constant, 0):
                self.shift(constant * factor)
        elif not is_exactly(constant, 0):
            self.constant = self.constant + constant * factor
            self.bulk = self.bulk + apply(_carried, constant, other.bulk) * abs(factor)
        for column, coefficient in other.terms.items():
            total = self.terms.get(column, 0.0) + coefficient * factor
            if is_exactly(total, 0):
                self.terms.pop(column, None)
            else:
                self.terms[column] = total
        return self

    def times(self, factor: Number) -> Form:
        return Form().add(self, factor)

    def key(self) -> Hashable:
        return key_of(self.constant), *((c, key_of(self.terms[c])) for c in sorted(self.terms))


def single(column: int) -> Form:
    return Form(0.0, {column: 1.0})


def sum_of(forms: Iterable[Form]) -> Form:
    return reduce(Form.add, forms, Form())
