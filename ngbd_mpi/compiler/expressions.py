"""Reads Pyomo expressions, of any depth, into linear forms over columns."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import numeric_expr as numeric

from ..inputs.first_stage import is_boolean
from .builder import Builder, Column
from .conditions import Condition
from .constraints import constrain, require_fixing, require_room
from .domains import INTEGERS, Domains
from .forms import Diverges, Form, Number, Varying, apply, is_exactly, single
from .structure import ABS, COS, EXP, LOG, SIN, TANH

_FUNCTIONS = {"exp": EXP, "log": LOG, "abs": ABS, "sin": SIN, "cos": COS, "tanh": TANH}
_SUPPORTED = "products, quotients, powers, sqrt, exp, log, log10, abs, sin, cos and tanh"
_LINEAR = ("_sum", "_negation", "_product", "_division")

# A step yields the steps whose forms it needs, so that depth costs no recursion.
Step = Generator[Any, Form, Form]


class Reader:
    """Reads the expressions of one model. `uncertain` has the values of Params, by id."""

    def __init__(self, builder: Builder, uncertain: Mapping[int, Varying]) -> None:
        self._builder, self._uncertain = builder, uncertain
        self._known: dict[int, Form] = {}
        self._kept: list[Any] = []  # an id is unique only while its object lives
        self.unread = {number.key for number in uncertain.values()}
        self.variables: dict[int, Any] = {}  # by column
        self.domains = Domains(builder)
        self.condition = Condition(builder)

    def define(self, variable: Any, form: Form) -> None:
        self._known[id(variable)] = form

    @contextmanager
    def under(self, condition: Condition) -> Iterator[None]:
        """What is read meanwhile has its true value only where the condition holds."""
        outer, self.condition, count = self.condition, condition, len(self._kept)
        yield
        self.condition = outer
        while len(self._kept) > count:
            self._known.pop(id(self._kept.pop()), None)

    def read(self, node: Any) -> Form:
        if type(node) in native_numeric_types:
            return Form(float(node))
        steps, form = [self._collect(node)], None
        while steps:
            try:
                steps.append(steps[-1].send(form))  # type: ignore[arg-type]
                form = None
            except StopIteration as done:
                steps.pop()
                form = done.value
        assert form is not None
        return form

    def side(self, node: Any, default: float) -> Number:
        """A bound of a variable or a side of a constraint."""
        if node is None:
            return default
        form = self.read(node)
        if form.terms:
            raise self._builder.refuse("a bound holds a variable; write it as its own constraint")
        return form.constant

    def bounds(self, variable: Any) -> tuple[Number, Number]:
        return self.side(variable.lower, -math.inf), self.side(variable.upper, math.inf)

    def check_bounds(self, variable: Any) -> None:
        """A variable that is fixed or stands nowhere has no column, and its bounds still count."""
        if id(variable) in self._known:
            return
        builder, place, domain = self._builder, self._builder.place, self.domains.of(variable)
        if variable.fixed and variable.value is not None:
            value = float(variable.value)
            builder.place = f"the bounds of {variable.name}, which is fixed at {value:g}"
            require_fixing(builder, value, *self.bounds(variable), domain == INTEGERS)
            if domain.has_gaps:
                builder.place = f"the domain of {variable.name}, which is fixed at {value:g}"
                require_fixing(builder, value, nearest := domain.nearest(value), nearest, False)
            self.define(variable, Form(value))
        elif domain.has_gaps and not variable.fixed:
            self._add(variable)
        elif variable.lower is not None and variable.upper is not None:
            builder.place = f"the bounds of {variable.name}"
            require_room(builder, *self.bounds(variable), domain == INTEGERS)
        builder.place = place

    def truth(self, boolean: Any) -> Form:
        """A Boolean variable as 0 or 1. It is one with its associated binary, if it has any."""
        if (form := self._known.get(id(boolean))) is not None:
            return form
        builder, binary = self._builder, binary_of(boolean, self._builder)
        if boolean.fixed and boolean.value is None:
            raise builder.refuse(f"{boolean.name} is fixed, but has no value; give it one")
        if binary is not None:
            form = self.read(binary)
            form = form if form.terms else Form(apply(np.round, form.constant))
        if boolean.fixed:
            value, place = float(boolean.value), builder.place
            if form is not None and (form.terms or form.constant != value):
                builder.place = f"{boolean.name}, which is fixed at {boolean.value}"
                constrain(builder, form, value, value)
            form, builder.place = Form(value), place
        elif form is None:
            form = single(column := builder.add_column(Column(boolean.name, 0.0, 1.0, True)))
            self.variables[column] = boolean
        self.define(boolean, form)
        return form

    def _collect(self, root: Any) -> Step:
        """Factors go down through the linear nodes, so a long running sum is read in one pass."""
        total, known, opened = Form(), self._known, set()
        waiting: list[tuple[Any, Number]] = [(root, 1.0)]
        while waiting:
            node, factor = waiting.pop()
            if type(node) in native_numeric_types:
                total.shift(float(node) * factor)
                continue
            form = known.get(id(node))
            if form is None:
                method = _method_for(node.__class__)
                if method == "_leaf":
                    form = self._leaf(node)
                elif method not in _LINEAR:
                    form = self._keep(node, (yield getattr(self, method)(node)))
                elif id(node) in opened:
                    form = self._keep(node, (yield self._collect(node)))
                elif method == "_negation":
                    waiting.append((node.args[0], -factor))
                elif method == "_sum":
                    if is_exactly(abs(factor), 1) or any(map(_is_no_switch, node.args)):
                        opened.add(id(node))
                        waiting += [(argument, factor) for argument in reversed(node.args)]
                    else:
                        form = self._keep(node, (yield self._collect(node)))
                elif (at := _number_in(node, method)) is None:
                    form = self._keep(node, (yield getattr(self, method)(node)))
                else:
                    number = node.args[at]
                    if type(number) not in native_numeric_types:
                        number = (yield self._collect(number)).constant
                    number = number if isinstance(number, Varying) else float(number)
                    if method == "_division":
                        waiting.append((node.args[0], apply(np.divide, factor, number)))
                    else:
                        waiting.append((node.args[1 - at], factor * number))
            if form is not None:
                if len(form.terms) == 1 and is_exactly(form.constant, 0):
                    total.add(form, factor)
                else:
                    total.add(self._builder.scaled(form, factor))
        return total

    def _keep(self, node: Any, form: Form) -> Form:
        self._kept.append(node)
        self._known[id(node)] = form
        return form

    def _arguments(self, node: Any) -> Generator[Any, Form, list[Form]]:
        forms = []
        for argument in node.args:
            forms.append(self._known.get(id(argument)) or (yield self._collect(argument)))
        return forms

    def _named(self, node: Any) -> Step:
        if node.expr is None:
            raise self._builder.refuse(f"{node.name} has no expression; give it one")
        return (yield self._collect(node.expr))

    def _product(self, node: Any) -> Step:
        return self._builder.multiply(*(yield from self._arguments(node)))

    def _division(self, node: Any) -> Step:
        dividend, divisor = yield from self._arguments(node)
        return self._builder.divide(dividend, self.condition.guarded(divisor, -1.0))

    def _power(self, node: Any) -> Step:
        base, exponent = yield from self._arguments(node)
        if exponent.terms:
            return self._builder.variable_power(self.condition.guarded(base, None), exponent)
        return self._builder.power(self.condition.guarded(base, power := exponent.constant), power)

    def _function(self, node: Any) -> Step:
        name, (argument,) = node.getname(), (yield from self._arguments(node))
        if name in ("sqrt", "log", "log10"):
            argument = self.condition.guarded(argument, 0.5 if name == "sqrt" else None)
        if name in _FUNCTIONS:
            return self._builder.function(_FUNCTIONS[name], argument)
        if name == "sqrt":
            return self._builder.power(argument, 0.5)
        if name == "log10":
            return self._builder.function(LOG, argument).times(1 / math.log(10))
        return self._of_numbers(node, [argument])

    def _extreme(self, node: Any) -> Step:
        extreme, *others = yield from self._arguments(node)
        for other in others:
            extreme = self._builder.extreme(extreme, other, isinstance(node, numeric.MaxExpression))
        return extreme

    def _branch(self, node: Any) -> Step:
        condition = yield self._collect(node.args[0])
        if condition.terms:
            return self._of_numbers(node, [condition])
        test = condition.constant
        taken = np.not_equal(test.values if isinstance(test, Varying) else test, 0)
        if taken.all() or not taken.any():
            return (yield self._collect(node.args[1 if taken.all() else 2]))
        operations = len(self._builder.operations)
        then = yield self._collect(node.args[1])
        otherwise = yield self._collect(node.args[2])
        if len(self._builder.operations) > operations:
            raise Diverges(taken)  # a branch not taken must not impose its functions' domains
        terms = {
            column: apply(
                np.where, test, then.terms.get(column, 0.0), otherwise.terms.get(column, 0.0)
            )
            for column in then.terms | otherwise.terms
        }
        return Form(apply(np.where, test, then.constant, otherwise.constant), terms)

    def _other(self, node: Any) -> Step:
        return self._of_numbers(node, (yield from self._arguments(node)))

    def _of_numbers(self, node: Any, forms: list[Form]) -> Form:
        """Any other function is fine as long as no variable stands in it."""
        if any(form.terms for form in forms):
            what = node.getname() if node.is_numeric_type() else "a condition"
            raise self._builder.refuse(
                f"{what} of a variable is not supported; rewrite it with {_SUPPORTED}, "
                "or with binary variables"
            )

        def evaluate(*arguments: float) -> float:
            try:
                return float(node._apply_operation(arguments))
            except (ArithmeticError, ValueError):
                return math.nan

        return Form(apply(np.vectorize(evaluate), *(form.constant for form in forms)))

    def _leaf(self, node: Any) -> Form:
        if not hasattr(node, "is_expression_type"):
            try:
                return Form(float(node))
            except (TypeError, ValueError):
                raise self._builder.refuse(f"{node!r} is not a number") from None
        if (number := self._uncertain.get(id(node))) is not None:
            self.unread.discard(number.key)
            self.define(node, form := Form(number))
            return form
        if is_boolean(node):
            return self.truth(node)
        if node.is_variable_type() and not node.fixed:
            return self._add(node)
        value = node(exception=False)
        if value is None:
            raise self._builder.refuse(f"{node} has no value; give it one")
        if node.is_variable_type():
            self.check_bounds(node)
        return Form(float(value))

    def _add(self, variable: Any) -> Form:
        domain = self.domains.of(variable)
        column = self._builder.add_column(
            Column(variable.name, *self.bounds(variable), domain.is_whole)
        )
        self.variables[column] = variable
        self.define(variable, form := single(column))
        if domain.has_gaps:
            self.domains.confine(column, domain)
        return form


def binary_of(boolean: Any, builder: Builder) -> Any:
    binary = boolean.get_associated_binary()
    if binary is not None and not (binary.is_integer() and binary.domain.bounds() == (0, 1)):
        raise builder.refuse(
            f"{binary.name} stands for the Boolean {boolean.name}, so its domain must be Binary"
        )
    return binary


def _number_in(node: Any, method: str) -> int | None:
    """The argument of a product or quotient that is a mere factor."""
    for at in (0, 1) if method == "_product" else (1,):
        argument = node.args[at]
        if type(argument) in native_numeric_types or not argument.is_potentially_variable():
            return at
    return None


def _is_no_switch(node: Any) -> bool:
    """Whether a sum with this term is plainly not one of a few integers, such as `1 - y`."""
    if type(node) in native_numeric_types or not node.is_potentially_variable():
        return False
    method = _method_for(node.__class__)
    if method in ("_product", "_division") and (at := _number_in(node, method)) is not None:
        node = node.args[1 - at]
        if _method_for(node.__class__) == "_sum":
            return True
    is_free = node.is_variable_type() and not node.fixed
    return is_free and not is_boolean(node) and not node.is_integer()


@cache
def _method_for(kind: Any) -> str:
    for base, method in (
        (numeric.SumExpression, "_sum"),
        (numeric.NegationExpression, "_negation"),
        (numeric.ProductExpression, "_product"),
        (numeric.DivisionExpression, "_division"),
        (numeric.PowExpression, "_power"),
        (numeric.UnaryFunctionExpression, "_function"),
        ((numeric.MaxExpression, numeric.MinExpression), "_extreme"),
        (numeric.Expr_ifExpression, "_branch"),
    ):
        if issubclass(kind, base):
            return method
    if hasattr(kind, "_apply_operation"):
        return "_named" if kind.is_named_expression_type(None) else "_other"
    return "_leaf"
