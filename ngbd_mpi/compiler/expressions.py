"""Reads Pyomo expressions into linear forms over columns."""

from __future__ import annotations

import math
from functools import cache, reduce
from typing import Any

import numpy as np
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import numeric_expr as numeric

from ..errors import InputError
from ..structure import ABS, EXP, LOG
from .builder import Builder, Column
from .forms import Form, Number, Varying, apply, single

_FUNCTIONS = {"exp": EXP, "log": LOG, "abs": ABS}
_SUPPORTED = "products, quotients, powers, sqrt, exp, log, log10 and abs"


class Reader:
    """Reads the expressions of one model. `known` maps the id of a Var or Param to its form."""

    def __init__(self, builder: Builder, known: dict[int, Form]) -> None:
        self._builder = builder
        self._known = known

    def name(self, component: Any) -> str:
        return component.name

    def read(self, node: Any) -> Form:
        if type(node) in native_numeric_types:
            return Form(float(node))
        form = self._known.get(id(node))
        return getattr(self, _method_for(node.__class__))(node) if form is None else form

    def side(self, node: Any, default: float) -> Number:
        """A bound of a variable or a side of a constraint."""
        if node is None:
            return default
        form = self.read(node)
        if form.terms:
            raise self._builder.refuse("a bound holds a variable; write it as its own constraint")
        return form.constant

    def _sum(self, node: Any) -> Form:
        total = Form()
        for argument in node.args:
            total.add(self.read(argument))
        return total

    def _negation(self, node: Any) -> Form:
        return self.read(node.args[0]).times(-1.0)

    def _product(self, node: Any) -> Form:
        return self._builder.multiply(*map(self.read, node.args))

    def _division(self, node: Any) -> Form:
        return self._builder.divide(*map(self.read, node.args))

    def _power(self, node: Any) -> Form:
        base, exponent = map(self.read, node.args)
        builder = self._builder
        if not exponent.terms:
            return builder.power(base, exponent.constant)
        return builder.function(EXP, builder.multiply(exponent, builder.function(LOG, base)))

    def _function(self, node: Any) -> Form:
        name, argument = node.getname(), self.read(node.args[0])
        if name in _FUNCTIONS:
            return self._builder.function(_FUNCTIONS[name], argument)
        if name == "sqrt":
            return self._builder.power(argument, 0.5)
        if name == "log10":
            return self._builder.function(LOG, argument).times(1 / math.log(10))
        return self._of_numbers(node)

    def _extreme(self, node: Any) -> Form:
        largest = isinstance(node, numeric.MaxExpression)

        def pair(a: Form, b: Form) -> Form:
            if not a.terms and not b.terms:
                return Form(apply(np.maximum if largest else np.minimum, a.constant, b.constant))
            distance = self._builder.function(ABS, Form().add(a).add(b, -1.0))
            return a.times(0.5).add(b, 0.5).add(distance, 0.5 if largest else -0.5)

        return reduce(pair, map(self.read, node.args))

    def _branch(self, node: Any) -> Form:
        condition = self.read(node.args[0])
        if not condition.terms and not isinstance(condition.constant, Varying):
            return self.read(node.args[1 if condition.constant else 2])
        return self._of_numbers(node)

    def _of_numbers(self, node: Any) -> Form:
        """Any other function is fine as long as no variable stands in it."""
        forms = [self.read(argument) for argument in node.args]
        if any(form.terms for form in forms):
            raise self._builder.refuse(
                f"{node.getname()} of a variable is not supported; rewrite it with {_SUPPORTED}, "
                "or with binary variables"
            )

        def evaluate(*arguments: float) -> float:
            try:
                return float(node._apply_operation(arguments))
            except (ArithmeticError, ValueError):
                return math.nan

        return Form(apply(np.vectorize(evaluate), *(form.constant for form in forms)))

    def _other(self, node: Any) -> Form:
        if not hasattr(node, "is_expression_type"):
            try:
                return Form(float(node))
            except (TypeError, ValueError):
                raise self._builder.refuse(f"{node!r} is not a number") from None
        if node.is_named_expression_type():
            form = self.read(node.expr)
        elif node.is_expression_type():
            return self._of_numbers(node)
        elif node.is_variable_type() and not node.fixed:
            form = single(self._builder.add_column(self._column(node)))
        else:
            value = node(exception=False)
            if value is None:
                raise self._builder.refuse(f"{node} has no value; give it one")
            return Form(float(value))
        self._known[id(node)] = form
        return form

    def _column(self, variable: Any) -> Column:
        name = self.name(variable)
        integer = variable.is_integer()
        if not integer and not variable.is_continuous():
            raise InputError(
                f"variable {name}: its domain is neither an interval of the reals nor of the "
                "integers; choose among its values with binary variables"
            )
        lower, upper = self.side(variable.lower, -math.inf), self.side(variable.upper, math.inf)
        return Column(name, lower, upper, integer)


@cache
def _method_for(kind: type) -> str:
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
    return "_other"
