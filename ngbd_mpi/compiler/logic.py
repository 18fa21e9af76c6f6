"""Logical constraints as linear rows on binaries."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from pyomo.core.expr import logical_expr as logical

from .builder import Builder
from .conditions import Condition, negated
from .expressions import Reader
from .forms import Form, apply, in_all, sum_of, values_of

# For each proposition that counts, the signs with which the count less its number is not negative.
_COUNTS = {
    logical.AtLeastExpression: (1.0,),
    logical.AtMostExpression: (-1.0,),
    logical.ExactlyExpression: (1.0, -1.0),
}


class Logic:
    def __init__(self, builder: Builder, reader: Reader) -> None:
        self._builder, self._reader = builder, reader
        self._known: dict[int, tuple[Any, Form]] = {}

    def require(self, node: Any, condition: Condition) -> None:
        """The outermost proposition needs no binary, so one on the design can go to the master."""
        node = _unnamed(node)
        if isinstance(node, logical.AndExpression):
            for part in node.args:
                self.require(part, condition)
        elif isinstance(node, logical.ImplicationExpression):
            if (inner := condition.and_(self._truth(node.args[0]))) is not None:
                self.require(node.args[1], inner)
        else:
            for margin in self._margins(node) or [Form(-1.0).add(self._truth(node))]:
                condition.impose(margin, 0.0, math.inf)

    def _truth(self, node: Any) -> Form:
        node = _unnamed(node)
        if id(node) not in self._known:
            self._known[id(node)] = node, self._literal(node)
        return self._known[id(node)][1]

    def _literal(self, node: Any) -> Form:
        if isinstance(node, logical.NotExpression):
            return negated(self._truth(node.args[0]))
        if margins := self._margins(node):
            # Of two margins that are each other's negative, at least one is not negative.
            return sum_of([Form(1.0 - len(margins)), *map(self._is_not_negative, margins)])
        form = self._reader.read(node)
        if not form.terms:
            return Form(float(in_all(values_of(form.constant) != 0)))
        if not (node.is_logical_type() and node.is_variable_type()):
            raise self._builder.refuse(f"{node} is a number, and not true or false")
        return form

    def _margins(self, node: Any) -> list[Form]:
        """Whole sums that are all at least zero just if it is true. None for a literal."""
        if type(node) in _COUNTS:
            number = self._reader.read(node.args[0])
            if not self._builder.is_whole(number) or any(
                np.any(values_of(a) % 1) for a in number.terms.values()
            ):
                raise self._builder.refuse(f"the count {node.args[0]} need not be a whole number")
            count = sum_of([*map(self._truth, node.args[1:]), number.times(-1.0)])
            return [count.times(sign) for sign in _COUNTS[type(node)]]
        if isinstance(node, logical.AndExpression | logical.OrExpression):
            needed = len(node.args) if isinstance(node, logical.AndExpression) else 1
            return [sum_of([Form(-float(needed)), *map(self._truth, node.args)])]
        if isinstance(node, logical.ImplicationExpression):
            return [sum_of([self._truth(node.args[1]), self._truth(node.args[0]).times(-1.0)])]
        if isinstance(node, logical.EquivalenceExpression | logical.XorExpression):
            first, second = map(self._truth, node.args)
            second = negated(second) if isinstance(node, logical.XorExpression) else second
            difference = sum_of([first, second.times(-1.0)])
            return [difference, difference.times(-1.0)]
        return []

    def _is_not_negative(self, margin: Form) -> Form:
        margin = Form(apply(np.floor, margin.constant), margin.terms)
        if not margin.terms:
            return Form(float(in_all(values_of(margin.constant) >= 0)))
        literal = self._builder.add_choice()
        Condition(self._builder, (literal,)).impose(margin, 0.0, math.inf)
        Condition(self._builder, (negated(literal),)).impose(margin, -math.inf, -1.0)
        return literal


def _unnamed(node: Any) -> Any:
    while hasattr(node, "is_named_expression_type") and node.is_named_expression_type():
        node = node.expr
    return node
