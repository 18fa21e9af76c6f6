"""Linear forms whose coefficients may differ from scenario to scenario."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..structure import Floats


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

    def __format__(self, spec: str) -> str:
        return "p"

    __radd__ = __add__
    __rmul__ = __mul__


Number = float | Varying


def is_exactly(number: Number, value: float) -> bool:
    return not isinstance(number, Varying) and number == value


def key_of(number: Number) -> Hashable:
    return number.key if isinstance(number, Varying) else number


def apply(function: Callable[..., Any], *numbers: Number) -> Number:
    """A numpy function of numbers. A result outside its domain is NaN, and is refused later."""
    with np.errstate(all="ignore"):
        result = function(*(n.values if isinstance(n, Varying) else n for n in numbers))
    if np.ndim(result) == 0:
        return float(result)
    return Varying(_Formula(function, *map(key_of, numbers)), np.asarray(result, dtype=float))


class _Formula:
    """A key that hashes once, however deep the formula is."""

    __slots__ = ("_hash", "_parts")

    def __init__(self, *parts: Hashable) -> None:
        self._parts = parts
        self._hash = hash(parts)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Formula) and self._parts == other._parts


@dataclass(slots=True)
class Form:
    """`constant + sum(coefficient * column)`. Only its maker changes it."""

    constant: Number = 0.0
    terms: dict[int, Number] = field(default_factory=dict)

    def add(self, other: Form, factor: Number = 1.0) -> Form:
        self.constant = self.constant + other.constant * factor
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
