"""Evaluates Pyomo expressions at many points at once. It shares no code with the compiler."""

from __future__ import annotations

import math
from functools import reduce
from typing import Any

import numpy as np
from pyomo.core.expr import numeric_expr as numeric

_FUNCTIONS = {"exp": np.exp, "log": np.log, "log10": np.log10, "abs": np.abs}
_TINY = 1e-100  # marks a continuous term whose value is zero


class Evaluator:
    """`values` maps the id of a Var or Param to a number, or to an array with one for each point.

    An unfixed variable that has no value there is NaN.
    """

    def __init__(self, values: dict[int, Any]) -> None:
        self._values = values
        self._named: dict[int, tuple[Any, Any]] = {}

    def value(self, node: Any) -> Any:
        return self.sized(node)[0]

    def sized(self, node: Any) -> tuple[Any, Any]:
        """An expression's value, and the size of its largest continuous term when multiplied out.

        Constants and integers have no size, so that a big-M on a binary widens no tolerance.
        """
        if not hasattr(node, "is_expression_type"):
            return np.float64(node), 0.0
        if not node.is_expression_type():
            free = node.is_variable_type() and not node.fixed
            value = self._values.get(id(node))
            if value is None:
                value = np.float64(math.nan if free else node())
            return value, abs(value) + _TINY if free and not node.is_integer() else 0.0
        if node.is_named_expression_type():
            if id(node) not in self._named:
                self._named[id(node)] = self.sized(node.expr)
            return self._named[id(node)]
        values, sizes = zip(*map(self.sized, node.args or [0.0]), strict=True)
        if isinstance(node, numeric.SumExpression):
            return sum(values), reduce(np.maximum, sizes)
        if isinstance(node, numeric.NegationExpression):
            return -values[0], sizes[0]
        if isinstance(node, numeric.ProductExpression):
            left, right = map(np.maximum, map(abs, values), sizes)
            return values[0] * values[1], np.maximum(left * sizes[1], sizes[0] * right)
        if isinstance(node, numeric.DivisionExpression):
            value = values[0] / values[1]
            return value, np.maximum(sizes[0] / abs(values[1]), abs(value) * (sizes[1] > 0))
        value = _apply(node, values)
        return value, (abs(value) + _TINY) * (sum(sizes) > 0)


def _apply(node: Any, values: tuple[Any, ...]) -> Any:
    name = node.getname()
    if name in ("pow", "sqrt"):
        base, exponent = values if name == "pow" else (values[0], 0.5)
        # The root of a rounding error below zero is zero.
        rounded = (-1e-9 < base) & (base < 0) & (exponent % 1 != 0)
        return np.where(rounded, 0.0, base) ** exponent
    if name in _FUNCTIONS:
        return _FUNCTIONS[name](values[0])

    def by_pyomo(*arguments: float) -> float:
        try:
            return float(node._apply_operation(arguments))
        except (ArithmeticError, ValueError):
            return math.nan

    return np.vectorize(by_pyomo)(*values)
