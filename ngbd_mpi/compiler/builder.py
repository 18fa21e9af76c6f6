"""Collects columns, rows and operations, finding each shared subexpression once.

Nothing is multiplied out where its parts could cancel. `M * (1 - y)` and `(x - c) * z` keep the
bracket as a column, since large terms that cancel would swallow the digits of the small ones.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..uncertainty.risk import ADDED
from .forms import Form, Number, Varying, apply, is_exactly, key_of, single, values_of
from .structure import (
    ABS,
    COS,
    ENTROPY,
    EXP,
    EXTREME,
    LOG,
    POWER,
    PRODUCT,
    QUOTIENT,
    SIGNED,
    SIN,
    SUM,
    TANH,
)

_LABELS = {
    PRODUCT: "{0}*{1}",
    QUOTIENT: "({0}/{1})",
    EXTREME: "{3}({0}, {1})",
    POWER: "({0}**{2:g})",
    EXP: "exp({0})",
    LOG: "log({0})",
    ABS: "abs({0})",
    ENTROPY: "{0}*log({0})",
    SIGNED: "{0}*abs({0})",
    SIN: "sin({0})",
    COS: "cos({0})",
    TANH: "tanh({0})",
}
_ON_NUMBERS = {EXP: np.exp, LOG: np.log, ABS: np.abs, SIN: np.sin, COS: np.cos, TANH: np.tanh}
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
    difference: int = -1


class Builder:
    """A scenario in factorable form, under construction. The design must be added first."""

    def __init__(self) -> None:
        self.linking = 0
        self.columns: list[Column] = []
        self.constraints: list[Row] = []
        self.derived: list[Row] = []  # definitions of sums, and redundant rows
        self.operations: list[Operation] = []
        self.objective = Form()
        self.place = ""  # the constraint or objective being read
        self.switches: dict[int, Form] = {}  # columns that hold a sum of integers, with that sum
        self.dropped: set[int] = set()
        self._known: dict[Hashable, int] = {}
        self._logarithms: dict[int, Form] = {}  # with their arguments
        self._magnitudes: dict[int, Form] = {}  # likewise
        self._quotients: dict[int, tuple[int, int]] = {}
        self._choices = 0
        self._spare: set[int] = set()  # columns that may turn out not to be needed

    def add_column(self, column: Column) -> int:
        self.columns.append(column)
        return len(self.columns) - 1

    def add_binary(self, name: str) -> int:
        self.linking += 1
        return self.add_column(Column(name, 0.0, 1.0, integer=True))

    def add_continuous(self, column: Column) -> int:
        self.linking += 1
        return self.add_column(column)

    def add_choice(self, lower: Number = 0.0, upper: Number = 1.0) -> Form:
        """A recourse integer that the user's model lacks, and that no result shows."""
        self._choices += 1
        return single(
            self.add_column(Column(f"{ADDED}choice[{self._choices}]", lower, upper, True))
        )

    def maker(self, column: int) -> Operation | None:
        """The operation whose result it is."""
        if not self.columns[column].auxiliary:
            return None
        return self.operations[bisect_left(self.operations, column, key=lambda o: o.result)]

    def ancestors(self, columns: Iterable[int]) -> set[int]:
        """These columns, and all that they are made from."""
        waiting = list(seen := set(columns))
        while waiting:
            if (operation := self.maker(waiting.pop())) is not None:
                parts = {operation.left, operation.right} - {-1}
                if operation.kind == SUM:
                    parts = set(self.derived[operation.left].terms)
                waiting += parts - seen
                seen |= parts
        return seen

    def definition(self, column: int) -> Form:
        """The sum that a column holds, or else the column. It is dropped if no row needs it."""
        operation = self.maker(column)
        if operation is None or operation.kind != SUM:
            return single(column)
        self.may_drop(column)
        row = self.derived[operation.left]
        return Form(-row.lower, {c: a for c, a in row.terms.items() if c != column})

    def may_drop(self, column: int) -> None:
        self._spare.add(column)

    def is_binary(self, column: int) -> bool:
        _, lower, upper, integer, _ = self.columns[column]
        return integer and is_exactly(lower, 0) and is_exactly(upper, 1)

    def is_whole(self, form: Form) -> bool:
        """Whether all of its columns are integers."""
        return all(self.columns[column].integer for column in form.terms)

    def scaled(self, form: Form, factor: Number) -> Form:
        if is_exactly(abs(factor), 1) or not (self.is_whole(form) and _may_cancel(form)):
            return form.times(factor)
        scale, column = self.switch(form)
        return single(column).times(scale * factor)

    def switch(self, form: Form) -> tuple[float, int]:
        """A scale and a column whose product is a sum of integers, such as `1 - y`."""
        numbers = [a for a in form.terms.values() if not isinstance(a, Varying)]
        scale = min((abs(a) for a in numbers if math.isfinite(a)), default=1.0)
        if np.all(values_of(form.constant) < 0):
            scale = -scale
        unit = _divided(form, scale)
        column = self.column_for(unit)
        if column not in self.switches:
            self.switches[column] = self.spelt_out(unit)
            self._spare.add(column)
        return scale, column

    def spelt_out(self, form: Form) -> Form:
        """The form with each switch replaced by its sum."""
        whole = Form(form.constant, bulk=form.bulk)
        for column, coefficient in form.terms.items():
            whole.add(self.switches.get(column) or single(column), coefficient)
        return whole

    def multiply(self, a: Form, b: Form) -> Form:
        if not a.terms:
            return self.scaled(b, a.constant)
        if not b.terms:
            return self.scaled(a, b.constant)
        if a.key() == b.key():
            return self.power(a, 2.0)
        if entropy := self._entropy(a, b) or self._entropy(b, a):
            return entropy
        if signed := self._signed_square(a, b) or self._signed_square(b, a):
            return signed
        a, b = self._as_factor(a), self._as_factor(b)
        product = b.times(a.constant).add(Form(0.0, a.terms), b.constant)
        for i, p in a.terms.items():
            for j, q in b.terms.items():
                product.add(single(self.product(i, j)), p * q)
                for switch, other in ((i, j), (j, i)):
                    self._multiply_parts(switch, other)
        return product

    def product(self, i: int, j: int) -> int:
        if i != j:
            return self._operate(PRODUCT, min(i, j), max(i, j))
        return i if self.is_binary(i) else self._operate(POWER, i, exponent=2.0)

    def divide(self, a: Form, b: Form) -> Form:
        if not b.terms:
            return self.scaled(a, apply(np.divide, 1.0, b.constant))
        if not a.terms:
            return self.power(b, -1.0).times(a.constant)
        (p, i), (q, j) = self._factor(a), self._factor(b)
        if i == j:
            return single(self.product(i, self._operate(POWER, i, exponent=-1.0))).times(p / q)
        quotient = self._operate(QUOTIENT, i, j)
        self._quotients[quotient] = i, j
        return single(quotient).times(p / q)

    def power(self, base: Form, exponent: Number) -> Form:
        if not base.terms:
            return Form(apply(np.power, base.constant, exponent))
        if is_exactly(exponent, 0):
            return Form(1.0)
        if is_exactly(exponent, 1):
            return base
        # Taken out of a high power, a scale could overflow; out of a root, it would blur a zero.
        mild = not isinstance(exponent, Varying) and abs(exponent) <= 2
        mild = mild and (float(values_of(exponent)).is_integer() or not _may_cancel(base))
        scale, column = self._factor(base) if mild else (1.0, self.column_for(base))
        if not (self.is_binary(column) and not isinstance(exponent, Varying) and exponent > 0):
            column = self._operate(POWER, column, exponent=exponent)
        return single(column).times(apply(np.power, scale, exponent) if mild else 1.0)

    def variable_power(self, base: Form, exponent: Form) -> Form:
        if base.terms and not self._is_nonnegative(base):
            # The logarithm would rule out negative bases, which whole exponents allow.
            base = single(self._operate(ABS, self.column_for(base), exponent=1.0))
        logarithm = self.function(LOG, base)
        return self.function(EXP, self.multiply(exponent, logarithm))

    def function(self, kind: int, argument: Form) -> Form:
        if not argument.terms:
            return Form(apply(_ON_NUMBERS[kind], argument.constant))
        column = self._operate(kind, self.column_for(argument))
        if kind == LOG:
            self._logarithms[column] = argument
        elif kind == ABS:
            self._magnitudes[column] = argument
        return single(column)

    def extreme(self, a: Form, b: Form, largest: bool) -> Form:
        lead = Form().add(a).add(b, -1.0)
        if not lead.terms:
            constant = apply(np.maximum if largest else np.minimum, a.constant, b.constant)
            return Form(constant, dict(a.terms))
        left, right, difference = map(self.column_for, (a, b, lead))
        return single(self._operate(EXTREME, left, right, 1.0 if largest else -1.0, difference))

    def column_for(self, form: Form) -> int:
        """A column that equals the form."""
        if len(form.terms) == 1 and is_exactly(form.constant, 0):
            [(column, coefficient)] = form.terms.items()
            if is_exactly(coefficient, 1):
                return column
        key = form.key()
        if key not in self._known:
            whole = self.is_whole(form) and all(
                _is_count(values_of(a)) for a in (form.constant, *form.terms.values())
            )
            result = self._auxiliary(key, self.label(form), whole and bool(form.terms))
            side = -form.constant
            self.operations.append(Operation(SUM, result, len(self.derived), -1, 0.0, self.place))
            self.derived.append(Row(self.place, {**form.terms, result: -1.0}, side, side))
        return self._known[key]

    def drop_unused(self) -> None:
        """Take out the switches that were spelt out again, and factors that joined a term."""
        if not self._spare:
            return
        used = {*self.objective.terms, *(c for row in self.constraints for c in row.terms)}
        for kind, result, left, right, _, _, difference in reversed(self.operations):
            if result in self._spare and result not in used:
                self.dropped.add(result)
            else:
                used.update(self.derived[left].terms if kind == SUM else (left, right, difference))
        operations, definitions = self.operations, self.derived
        self.operations, self.derived = [], []
        for operation in (o for o in operations if o.result not in self.dropped):
            if operation.kind == SUM:
                self.derived.append(definitions[operation.left])
                operation = operation._replace(left=len(self.derived) - 1)
            self.operations.append(operation)
        self._known = {key: c for key, c in self._known.items() if c not in self.dropped}

    def refuse(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def _is_switched(self, column: int) -> bool:
        """Whether it is a switch, or a product."""
        operation = self.maker(column)
        return column in self.switches or (operation is not None and operation.kind == PRODUCT)

    def _is_nonnegative(self, form: Form) -> bool:
        lowers = (self.columns[column].lower for column in form.terms)
        return all(
            np.all(values_of(n) >= 0) for n in (form.constant, *form.terms.values(), *lowers)
        )

    def _factor(self, form: Form) -> tuple[float, int]:
        """A positive scale and a column whose product is the form; multiples share the column."""
        scale = _lead(form)
        return scale, self.column_for(_divided(form, scale))

    def _as_factor(self, form: Form) -> Form:
        """A product with a binary has an exact envelope, so it pays to multiply those out."""
        if _may_cancel(form) and self.is_whole(form):
            scale, column = self.switch(form)
        elif all(map(self.is_binary, form.terms)):
            return form
        elif len(form.terms) == 1 and is_exactly(form.constant, 0):
            return form
        else:
            scale, column = self._factor(form)
        return Form(0.0, {column: scale})

    def _multiply_parts(self, switch: int, other: int) -> None:
        """With these products at hand, the product rows make that of the switch exact."""
        parts = self.switches[switch].terms if switch in self.switches else {}
        if len(parts) > 1 and all(map(self.is_binary, parts)):
            for part in parts:
                self.product(part, other)

    def _signed_square(self, a: Form, b: Form) -> Form | None:
        """`a * b`, if it is a multiple of `x * abs(x)`, which is far tighter as one term."""
        (column, coefficient), *others = b.terms.items()
        argument = self._magnitudes.get(column)
        if argument is None or others or not is_exactly(b.constant, 0):
            return None
        if (ratio := _ratio(a, argument)) is None:
            return None
        self._spare.add(column)
        return single(self._operate(SIGNED, self.column_for(argument))).times(coefficient * ratio)

    def _entropy(self, a: Form, b: Form) -> Form | None:
        """`a * b`, if it holds `x * log(x)` or `x * log(x / n)`, which are bounded near x = 0."""
        for column, coefficient in b.terms.items():
            argument, divisor = self._logarithms.get(column), None
            if argument is None:
                continue
            (inner, factor), *others = argument.terms.items()
            if inner in self._quotients and not others and is_exactly(argument.constant, 0):
                share, divisor = self._quotients[inner]
                argument = Form(0.0, {share: factor})
            if (ratio := _ratio(a, argument)) is None:
                continue
            rest = Form(b.constant, {c: p for c, p in b.terms.items() if c != column})
            if divisor is not None:
                if not self._is_nonnegative(argument):
                    continue
                self._spare.add(inner)
                rest.add(self.function(LOG, single(divisor)), -coefficient)
            self._spare.add(column)
            entropy = single(self._operate(ENTROPY, self.column_for(argument)))
            return entropy.times(coefficient * ratio).add(self.multiply(a, rest))
        return None

    def _operate(
        self, kind: int, left: int, right: int = -1, exponent: Number = 0.0, difference: int = -1
    ) -> int:
        key = (kind, left, right, key_of(exponent))
        if key not in self._known:
            first, second = self.columns[left], self.columns[right]
            which = "max" if is_exactly(exponent, 1) else "min"
            label = _LABELS[kind].format(first.name, second.name, exponent, which)
            whole = kind == PRODUCT and first.integer and second.integer
            whole = whole and all(self.is_binary(c) or self._is_switched(c) for c in (left, right))
            result = self._auxiliary(key, label, whole)
            self.operations.append(
                Operation(kind, result, left, right, exponent, self.place, difference)
            )
        return self._known[key]

    def _auxiliary(self, key: Hashable, label: str, integer: bool) -> int:
        if len(label) > _LONGEST_LABEL:
            label = label[: _LONGEST_LABEL - 4] + "...)"
        self._known[key] = self.add_column(Column(label, integer=integer, auxiliary=True))
        return self._known[key]

    def label(self, form: Form) -> str:
        parts = [
            ("" if is_exactly(a, 1) else f"{a:g}*") + self.columns[column].name
            for column, a in form.terms.items()
        ]
        if not is_exactly(form.constant, 0) or not parts:
            parts.append(f"{form.constant:g}")
        text = " + ".join(parts).replace("+ -", "- ")
        return text if [*form.terms.values()] == [1] and len(parts) == 1 else f"({text})"


def _may_cancel(form: Form) -> bool:
    if not form.terms or (len(form.terms) == 1 and is_exactly(form.constant, 0)):
        return False
    positive = negative = False
    for number in map(values_of, (form.constant, *form.terms.values())):
        positive, negative = positive | (number > 0), negative | (number < 0)
    return bool(np.any(positive & negative))


def _is_count(number: float) -> bool:
    """A whole number small enough that rounding to one is safe."""
    return bool(np.all((np.abs(number) <= 2**20) & (np.floor(number) == number)))


def _lead(form: Form) -> float:
    lead = form.terms[min(form.terms)]
    return 1.0 if isinstance(lead, Varying) or not math.isfinite(lead) else abs(lead)


def _ratio(a: Form, b: Form) -> Number | None:
    """The factor that makes `a` of `b`, if there is one."""
    if a.terms.keys() != b.terms.keys():
        return None
    first = min(a.terms)
    ratio = apply(np.divide, a.terms[first], b.terms[first])
    pairs = [(a.constant, b.constant), *((p, b.terms[c]) for c, p in a.terms.items())]
    alike = (np.allclose(values_of(p), values_of(q * ratio), 1e-15, 0) for p, q in pairs)
    return ratio if all(alike) else None


def _divided(form: Form, scale: float) -> Form:
    if scale == 1:
        return form

    def part(number: Number) -> Number:
        return apply(np.divide, number, scale) if isinstance(number, Varying) else number / scale

    return Form(part(form.constant), {column: part(a) for column, a in form.terms.items()})
