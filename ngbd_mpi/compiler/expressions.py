"""Reads Pyomo expressions, of any depth, into linear forms over columns."""

from __future__ import annotations

import math
from collections.abc import Generator
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import numeric_expr as numeric

from ..errors import InputError
from .builder import Builder, Column
from .constraints import require_fixing, require_room
from .forms import Form, Number, Varying, apply, is_exactly, single
from .structure import ABS, COS, EXP, LOG, SIN, TANH

_FUNCTIONS = {"exp": EXP, "log": LOG, "abs": ABS, "sin": SIN, "cos": COS, "tanh": TANH}
_SUPPORTED = "products, quotients, powers, sqrt, exp, log, log10, abs, sin, cos and tanh"
_LINEAR = ("_sum", "_negation", "_product", "_division")

# A step yields the steps whose forms it needs, so that depth costs no recursion.
Step = Generator[Any, Form, Form]


class Diverges(Exception):
    """The scenarios marked, and the others, take different nonlinear branches of an `Expr_if`."""

    def __init__(self, taken: NDArray[np.bool_]) -> None:
        self.taken = taken


class Reader:
    """Reads the expressions of one model. `known` maps the id of a Var or Param to its form."""

    def __init__(self, builder: Builder, known: dict[int, Form]) -> None:
        self._builder = builder
        self._known = known
        self._kept: list[Any] = []  # an id is unique only while its object lives

    def name(self, component: Any) -> str:
        return component.name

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
        if variable.fixed and variable.value is not None:
            value, place = float(variable.value), self._builder.place
            self._builder.place = (
                f"the bounds of {self.name(variable)}, which is fixed at {value:g}"
            )
            require_fixing(self._builder, value, *self.bounds(variable), variable.is_integer())
            self._builder.place = place
            self._known.setdefault(id(variable), Form(value))
        elif variable.lower is not None and variable.upper is not None:
            self._builder.place = f"the bounds of {self.name(variable)}"
            require_room(self._builder, *self.bounds(variable), variable.is_integer())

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
        return self._builder.divide(*(yield from self._arguments(node)))

    def _power(self, node: Any) -> Step:
        base, exponent = yield from self._arguments(node)
        if exponent.terms:
            return self._builder.variable_power(base, exponent)
        return self._builder.power(base, exponent.constant)

    def _function(self, node: Any) -> Step:
        name, (argument,) = node.getname(), (yield from self._arguments(node))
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
        if node.is_variable_type() and not node.fixed:
            return self._keep(node, single(self._builder.add_column(self._column(node))))
        value = node(exception=False)
        if value is None:
            raise self._builder.refuse(f"{node} has no value; give it one")
        if node.is_variable_type() and node.is_numeric_type():
            self.check_bounds(node)
        return Form(float(value))

    def _column(self, variable: Any) -> Column:
        name = self.name(variable)
        integer = variable.is_integer()
        if not integer and not variable.is_continuous():
            raise InputError(
                f"variable {name}: its domain is neither an interval of the reals nor of the "
                "integers; choose among its values with binary variables"
            )
        return Column(name, *self.bounds(variable), integer)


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
    return node.is_variable_type() and not node.fixed and not node.is_integer()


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
