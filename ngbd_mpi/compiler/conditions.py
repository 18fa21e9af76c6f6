"""Rows and functions that count only while some binaries are 1, as in a disjunct."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property, reduce

import numpy as np

from .arrays import means_no_side
from .builder import Builder, Row
from .constraints import as_row, constrain
from .forms import Form, Number, in_all, number_of, single, sum_of, values_of
from .ranges import is_count, range_of, scale_of


def negated(literal: Form) -> Form:
    return Form(1.0).add(literal, -1.0)


class Condition:
    """That all of some literals are 1. A literal is a form that is 0 or 1 at any feasible point."""

    def __init__(
        self, builder: Builder, literals: tuple[Form, ...] = (), rows: tuple[Row, ...] = ()
    ) -> None:
        self._builder, self.literals = builder, literals
        self._rows = list(rows)  # that have been imposed under it

    def and_(self, literal: Form) -> Condition | None:
        """None if it never holds."""
        if literal.terms:
            return Condition(self._builder, (*self.literals, literal), tuple(self._rows))
        return self if in_all(values_of(literal.constant) != 0) else None

    def choices(self, count: int) -> Iterator[Condition]:
        """Conditions of which just one holds whenever this one does."""
        literals = one_of(self._builder, count)
        return filter(None, map(self.and_, literals))

    def impose(self, body: Form, lower: Number, upper: Number) -> None:
        """A big M where declared bounds give one, and else the product with the condition."""
        builder = self._builder
        if not self.literals:
            return constrain(builder, body, lower, upper)
        self._rows.append(row := as_row(builder, body, lower, upper))
        terms = Form(0.0, row.terms)
        ends = range_of(builder, terms)
        for side, end, sign in zip((row.lower, row.upper), ends, (-1.0, 1.0), strict=True):
            if in_all(means_no_side(values_of(side), sign)):
                continue
            with np.errstate(invalid="ignore"):
                excess = sign * (end - values_of(side))
            if in_all(np.isfinite(excess)):
                # The difference has been rounded, unless it is one of whole numbers.
                excess = np.maximum(np.where(is_count(excess), excess, excess * (1 + 1e-14)), 0.0)
                relaxed, big = terms.times(sign), number_of(excess)
                for literal in self.literals:
                    relaxed.add(builder.scaled(negated(literal), -big))
                if np.any(excess > 0):
                    constrain(builder, relaxed, -math.inf, side * sign)
            else:
                product = builder.multiply(self._holds, Form(-side, row.terms))
                constrain(builder, product.times(sign), -math.inf, 0.0)

    def guarded(self, argument: Form, power: Number | None) -> Form:
        """The argument of a power, or of a logarithm if that is None, while the condition holds.

        Otherwise it is a number at which the function has a value, so that no domain is imposed.
        """
        builder = self._builder
        if not (self.literals and argument.terms):
            return argument
        exponent = -0.5 if power is None else values_of(power)
        is_partial, has_pole = exponent % 1 != 0, exponent < 0
        low, high = range_of(builder, argument)
        least, most = range_of(builder, argument, self._rows)
        # Left as it is, a logarithm from zero can still become part of x log x.
        at_pole = has_pole & (low <= 0) & (high >= 0) & ((least > 0) | (power is not None))
        if not np.any((is_partial & (low < 0)) | at_pole):
            return argument
        size = np.where(np.isfinite(most - least), 1.0, scale_of(builder, argument))
        is_negative = (most <= 0) & (least < 0) & np.logical_not(is_partial)
        idle = np.clip(np.where(is_negative, -size, size), least, most)
        idle = np.where((most > 0) | is_negative, idle, size)
        form = builder.multiply(self._holds, argument)
        form = Form().add(form).add(builder.scaled(negated(self._holds), number_of(idle)))
        column = builder.column_for(form)
        if builder.columns[column].auxiliary:
            ends = number_of(np.fmin(least, idle)), number_of(np.fmax(most, idle))
            builder.columns[column] = builder.columns[column]._replace(
                name=builder.label(argument), lower=ends[0], upper=ends[1]
            )
        return single(column)

    @cached_property
    def _holds(self) -> Form:
        return reduce(self._builder.multiply, self.literals)


def one_of(builder: Builder, count: int) -> list[Form]:
    """New literals of which just one is 1."""
    if count <= 2:
        return [Form(1.0)] if count == 1 else [first := builder.add_choice(), negated(first)]
    literals = [builder.add_choice() for _ in range(count)]
    constrain(builder, sum_of(literals), 1.0, 1.0)
    return literals
