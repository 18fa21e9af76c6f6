"""The domains that a variable may have: an interval, even steps, or a list of values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from pyomo.core import Any as AnySet

from ..errors import InputError
from ..inputs.numbers import real
from .builder import Builder
from .constraints import constrain
from .forms import Form, Number, apply, single

MOST_VALUES = 10_000  # each takes a binary
_FEW_VALUES = 16  # more than these are counted in steps, if they are evenly spaced


@dataclass(frozen=True)
class Domain:
    """Some `values`; or else, within a variable's bounds, all `origin + step * k` or all reals."""

    step: float = 0
    origin: float = 0
    values: tuple[float, ...] = ()

    @property
    def has_gaps(self) -> bool:
        """Other than those between the integers."""
        return self not in (REALS, INTEGERS)

    @property
    def is_whole(self) -> bool:
        numbers = self.values or (self.origin, self.step)
        return self != REALS and all(isinstance(number, int) for number in numbers)

    def nearest(self, value: float) -> float:
        if self.values:
            return min(self.values, key=lambda own: abs(own - value))
        return self.origin + self.step * round((value - self.origin) / self.step)

    def steps(self, lower: Number, upper: Number) -> tuple[Number, Number]:
        """The least and the greatest k within these bounds."""
        low, high = (apply(np.divide, end + -self.origin, self.step) for end in (lower, upper))
        return apply(np.ceil, low + -1e-9), apply(np.floor, high + 1e-9)


REALS, INTEGERS = Domain(), Domain(1)


class Domains:
    """Those of one model's variables."""

    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        self._known: dict[int, Domain] = {id(AnySet): REALS}

    def of(self, variable: Any) -> Domain:
        if (domain := self._known.get(id(variable.domain))) is None:
            domain = self._known[id(variable.domain)] = _domain_of(variable)
        return domain

    def confine(self, column: int, domain: Domain) -> None:
        """Keep a recourse variable out of its domain's gaps."""
        builder, place = self._builder, self._builder.place
        name, lower, upper, *_ = builder.columns[column]
        builder.place = f"the domain of {name}"
        if domain.values:
            value = ladder(
                builder, domain.values, [builder.add_choice() for _ in domain.values[1:]]
            )
        else:
            value = Form(domain.origin).add(
                builder.add_choice(*domain.steps(lower, upper)), domain.step
            )
        constrain(builder, single(column).add(value, -1.0), 0.0, 0.0)
        builder.place = place


def ladder(builder: Builder, values: Sequence[float], rungs: list[Form]) -> Form:
    """One of the values, with a binary for each rise. A branch on one splits the values in two."""
    for below, above in pairwise(rungs):
        constrain(builder, Form().add(below).add(above, -1.0), 0.0, math.inf)
    form = Form(float(values[0]))
    for (low, high), rung in zip(pairwise(values), rungs, strict=True):
        form.add(rung, float(high - low))
    return form


def _domain_of(variable: Any) -> Domain:
    def refusal(cause: str) -> InputError:
        return InputError(f"variable {variable.name}: its domain {cause}")

    domain = variable.domain
    size = len(domain) if domain.isfinite() else math.inf
    if size == 0:
        raise refusal("is empty; give it some values")
    if size <= MOST_VALUES:
        for value in domain:
            if not math.isfinite(real(value)):
                raise refusal(f"holds {value!r}; give it only finite numbers")
    if variable.is_integer() or variable.is_continuous():
        return INTEGERS if variable.is_integer() else REALS
    start, stop, step = domain.get_interval()
    if step and size > _FEW_VALUES:
        origin = next(end for end in (start, stop, next(domain.ranges()).start) if end is not None)
        step, origin = _plain([abs(step), origin])
        return Domain(step, origin)
    if size <= MOST_VALUES:
        return Domain(values=_plain(sorted({real(value) for value in domain})))
    if size < math.inf:
        raise refusal(f"has {size:,} unevenly spaced values, and the limit is {MOST_VALUES:,}")
    raise refusal(
        "is not one interval of the reals or the integers, nor a finite set; choose among its "
        "parts with a Disjunction"
    )


def _plain(numbers: list[float]) -> tuple[float, ...]:
    """As ints, if all are whole."""
    is_whole = all(number % 1 == 0 and abs(number) < 2**53 for number in numbers)
    return tuple(map(int if is_whole else float, numbers))
