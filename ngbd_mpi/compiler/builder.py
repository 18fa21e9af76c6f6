"""Collects columns, rows and operations, finding each shared subexpression once."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..structure import ABS, EXP, LOG, POWER, PRODUCT, QUOTIENT, SUM
from .forms import Form, Number, Varying, apply, is_exactly, key_of, single

_LABELS = {
    PRODUCT: "{0}*{1}",
    QUOTIENT: "({0}/{1})",
    POWER: "({0}**{2:g})",
    EXP: "exp({0})",
    LOG: "log({0})",
    ABS: "abs({0})",
}
_ON_NUMBERS = {EXP: np.exp, LOG: np.log, ABS: np.abs}
_LONGEST_LABEL = 120


class Column(NamedTuple):
    name: str
    lower: Number = -math.inf
    upper: Number = math.inf
    integer: bool = False
    auxiliary: bool = False


class Row(NamedTuple):
    name: str
    terms: dict[int, Number]
    lower: Number
    upper: Number


class Operation(NamedTuple):
    kind: int
    result: int
    left: int  # for a SUM, its position in `derived`
    right: int
    exponent: Number
    place: str


class Builder:
    """A scenario in factorable form, under construction. The bits must be added first."""

    def __init__(self) -> None:
        self.bits = 0
        self.columns: list[Column] = []
        self.constraints: list[Row] = []
        self.derived: list[Row] = []  # definitions of sums, and redundant rows
        self.operations: list[Operation] = []
        self.objective = Form()
        self.place = ""  # the constraint or objective being read
        self._known: dict[Hashable, int] = {}

    def add_column(self, column: Column) -> int:
        self.columns.append(column)
        return len(self.columns) - 1

    def add_bit(self, name: str) -> int:
        self.bits += 1
        return self.add_column(Column(name, 0.0, 1.0, integer=True))

    def constrain(self, name: str, body: Form, lower: Number, upper: Number) -> None:
        shift = -body.constant
        self.constraints.append(Row(name, body.terms, lower + shift, upper + shift))

    def multiply(self, a: Form, b: Form) -> Form:
        if not a.terms:
            return b.times(a.constant)
        if not b.terms:
            return a.times(b.constant)
        if a.key() == b.key():
            return self.power(a, 2.0)
        # A product with a binary has an exact envelope, so it pays to multiply out.
        a, b = (f if all(map(self._is_binary, f.terms)) else self._one_term(f) for f in (a, b))
        product = b.times(a.constant).add(Form(0.0, a.terms), b.constant)
        for i, p in a.terms.items():
            for j, q in b.terms.items():
                product.add(single(self.product(i, j)), p * q)
        return product

    def product(self, i: int, j: int) -> int:
        if i != j:
            return self._operate(PRODUCT, min(i, j), max(i, j))
        return i if self._is_binary(i) else self._operate(POWER, i, exponent=2.0)

    def divide(self, a: Form, b: Form) -> Form:
        if not b.terms:
            return a.times(apply(np.divide, 1.0, b.constant))
        if not a.terms:
            return self.power(b, -1.0).times(a.constant)
        (p, i), (q, j) = self._factor(a), self._factor(b)
        if i == j:
            return single(self.product(i, self._operate(POWER, i, exponent=-1.0))).times(p / q)
        return single(self._operate(QUOTIENT, i, j)).times(p / q)

    def power(self, base: Form, exponent: Number) -> Form:
        if not base.terms:
            return Form(apply(np.power, base.constant, exponent))
        if is_exactly(exponent, 0):
            return Form(1.0)
        if is_exactly(exponent, 1):
            return base
        # Taken out of a high power, a scale would leave a huge column with a vanishing coefficient.
        mild = not isinstance(exponent, Varying) and abs(exponent) <= 2
        scale, column = self._factor(base) if mild else (1.0, self.column_for(base))
        if not (self._is_binary(column) and not isinstance(exponent, Varying) and exponent > 0):
            column = self._operate(POWER, column, exponent=exponent)
        return single(column).times(apply(np.power, scale, exponent) if mild else 1.0)

    def function(self, kind: int, argument: Form) -> Form:
        if not argument.terms:
            return Form(apply(_ON_NUMBERS[kind], argument.constant))
        return single(self._operate(kind, self.column_for(argument)))

    def column_for(self, form: Form) -> int:
        """A column that equals the form."""
        if len(form.terms) == 1 and is_exactly(form.constant, 0):
            [(column, coefficient)] = form.terms.items()
            if is_exactly(coefficient, 1):
                return column
        key = form.key()
        if key not in self._known:
            result = self._auxiliary(key, self._label(form))
            side = -form.constant
            self.operations.append(Operation(SUM, result, len(self.derived), -1, 0.0, self.place))
            self.derived.append(Row(self.place, {**form.terms, result: -1.0}, side, side))
        return self._known[key]

    def refuse(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def _is_binary(self, column: int) -> bool:
        _, lower, upper, integer, _ = self.columns[column]
        return integer and is_exactly(lower, 0) and is_exactly(upper, 1)

    def _factor(self, form: Form) -> tuple[float, int]:
        """A positive scale and a column whose product is the form; multiples share the column."""
        lead = form.terms[min(form.terms)]
        scale = 1.0 if isinstance(lead, Varying) or not math.isfinite(lead) else abs(lead)
        terms = {column: apply(np.divide, a, scale) for column, a in form.terms.items()}
        unit = Form(apply(np.divide, form.constant, scale), terms) if scale != 1 else form
        return scale, self.column_for(unit)

    def _one_term(self, form: Form) -> Form:
        if len(form.terms) == 1:
            return form
        scale, column = self._factor(Form(0.0, form.terms))
        return Form(form.constant, {column: scale})

    def _operate(self, kind: int, left: int, right: int = -1, exponent: Number = 0.0) -> int:
        key = (kind, left, right, key_of(exponent))
        if key not in self._known:
            names = self.columns[left].name, self.columns[right].name
            result = self._auxiliary(key, _LABELS[kind].format(*names, exponent))
            self.operations.append(Operation(kind, result, left, right, exponent, self.place))
        return self._known[key]

    def _auxiliary(self, key: Hashable, label: str) -> int:
        if len(label) > _LONGEST_LABEL:
            label = label[: _LONGEST_LABEL - 4] + "...)"
        self._known[key] = self.add_column(Column(label, auxiliary=True))
        return self._known[key]

    def _label(self, form: Form) -> str:
        parts = [
            ("" if is_exactly(a, 1) else f"{a:g}*") + self.columns[column].name
            for column, a in form.terms.items()
        ]
        if not is_exactly(form.constant, 0):
            parts.append(f"{form.constant:g}")
        return "(" + " + ".join(parts).replace("+ -", "- ") + ")"
