"""The domains that a variable may have: an interval, even steps, or a list of values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from pyomo.core import Any as AnySet

from ..errors import InputError
from ..inputs.numbers import real
from .builder import Builder
from .conditions import negated
from .constraints import constrain
from .forms import Form, Number, apply, single
from .structure import nearest_to_zero

MOST_VALUES = 10_000  # each takes a binary
_MOST_LISTED = 1_000_000  # to see whether they are evenly spaced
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
        return apply(_steps_to, lower, self.origin, self.step, -1.0), apply(
            _steps_to, upper, self.origin, self.step, 1.0
        )


def _steps_to(end: Any, origin: float, step: float, outward: float) -> Any:
    slack = 1e-9 * min(step, 1.0) + 4e-16 * np.abs(end) * (origin % 1 != 0)
    return outward * np.floor((outward * (end - origin) + np.nan_to_num(slack)) / step) + 0.0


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
    """One of the values, with a binary for each move away from the one nearest to zero.

    A branch on one splits the values in two, and no large moves cancel.
    """
    start = nearest_to_zero(values)
    passed = [*map(negated, rungs[:start]), *rungs[start:]]
    for below, above in pairwise(passed):
        constrain(builder, Form().add(below).add(above, -1.0), 0.0, math.inf)
    form = Form(float(values[start]))
    for k, (low, high) in enumerate(pairwise(values)):
        form.add(rungs[k], float(low - high if k < start else high - low))
    return form


def _domain_of(variable: Any) -> Domain:
    """Pyomo's own `is_integer` takes some unions of ranges for all the integers."""

    def refusal(cause: str) -> InputError:
        return InputError(f"variable {variable.name}: its domain {cause}")

    domain = variable.domain
    size = len(domain) if domain.isfinite() else math.inf
    if size == 0:
        raise refusal("is empty; give it some values")
    even = _joined(list(domain.ranges()))
    if even is not None and (size > _FEW_VALUES or not even.has_gaps):
        return even
    if size == math.inf:
        raise refusal(
            "is not one interval, evenly spaced, or a finite set; choose among its parts with a "
            "Disjunction"
        )
    for value in domain if size <= _MOST_LISTED else ():
        if not math.isfinite(real(value)):
            raise refusal(f"holds {value!r}; give it only finite numbers")
    values = _plain(sorted({real(value) for value in domain})) if size <= _MOST_LISTED else ()
    rises = {high - low for low, high in pairwise(values)}
    if (
        len(rises) == 1
        and (even := _steps(min(rises), values[0]))
        and (size > _FEW_VALUES or not even.has_gaps)
    ):
        return even
    if size > MOST_VALUES:
        raise refusal(f"has {size:,} unevenly spaced values, and the limit is {MOST_VALUES:,}")
    return Domain(values=values) if rises else REALS


def _joined(ranges: list[Any]) -> Domain | None:
    """Pyomo's ranges as one, if they have the same steps and leave no gap."""
    if not all(hasattr(part, "step") for part in ranges):
        return None
    step, origin, spans = abs(ranges[0].step), ranges[0].start, []
    for part in ranges:
        if abs(part.step) != step or (step and (part.start - origin) % step):
            return None
        low, high = (part.start, part.end) if part.step >= 0 else (part.end, part.start)
        spans.append((-math.inf if low is None else low, math.inf if high is None else high))
    lows, highs = zip(*sorted(spans), strict=True)
    if any(
        low > reach + step for low, reach in zip(lows[1:], accumulate(highs, max), strict=False)
    ):
        return None
    return _steps(step, origin) if step else REALS


def _steps(step: float, origin: float) -> Domain:
    step, origin = _plain([step, origin])
    return INTEGERS if step == 1 and origin % 1 == 0 else Domain(step, origin)


def _plain(numbers: list[float]) -> tuple[float, ...]:
    """As ints, if all are whole."""
    is_whole = all(number % 1 == 0 and abs(number) < 2**53 for number in numbers)
    return tuple(map(int if is_whole else float, numbers))
