"""Evaluates Pyomo expressions at many points at once. It shares no code with the compiler."""

from __future__ import annotations

import math
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.base.boolean_var import BooleanVarData
from pyomo.core.expr import logical_expr as logical
from pyomo.core.expr import numeric_expr as numeric

_FUNCTIONS = {"exp": np.exp, "log": np.log, "log10": np.log10, "abs": np.abs}
_FUNCTIONS |= {"sin": np.sin, "cos": np.cos, "tanh": np.tanh}
_LOGIC: dict[type, Any] = {
    logical.NotExpression: lambda a: a == 0,
    logical.AndExpression: lambda *parts: sum(p != 0 for p in parts) == len(parts),
    logical.OrExpression: lambda *parts: sum(p != 0 for p in parts) > 0,
    logical.XorExpression: lambda a, b: (a != 0) != (b != 0),
    logical.EquivalenceExpression: lambda a, b: (a != 0) == (b != 0),
    logical.ImplicationExpression: lambda a, b: (a == 0) | (b != 0),
    logical.ExactlyExpression: lambda n, *parts: sum(p != 0 for p in parts) == n,
    logical.AtLeastExpression: lambda n, *parts: sum(p != 0 for p in parts) >= n,
    logical.AtMostExpression: lambda n, *parts: sum(p != 0 for p in parts) <= n,
}
_TINY = 1e-100  # marks a continuous term whose value is zero


class Sized(NamedTuple):
    """`size` is that of the largest continuous term when the expression is multiplied out.

    Constants and integers have no size, so that a big-M on a binary widens no tolerance. `bulk`
    counts them too, as far as they are added up: rounding errors go with it.
    """

    value: Any
    size: Any = 0.0
    bulk: Any = 0.0


class Evaluator:
    """`values` maps the id of a Var or Param to a number, or to an array with one for each point.

    An unfixed variable that has no value there is NaN.
    """

    def __init__(self, values: dict[int, Any]) -> None:
        self._values = values
        self._named: dict[int, Sized] = {}

    def value(self, node: Any) -> Any:
        return self.measure(node).value

    def sized(self, node: Any) -> tuple[Any, Any]:
        return self.measure(node)[:2]

    def measure(self, root: Any) -> Sized:
        """An expression may be deep, and may use its parts more than once."""
        done: dict[int, Sized] = {}
        waiting = [root]
        while waiting:
            node = waiting[-1]
            if id(node) in done or id(node) in self._named:
                done.setdefault(id(waiting.pop()), self._named.get(id(node)))  # type: ignore[arg-type]
            elif not (hasattr(node, "is_expression_type") and node.is_expression_type()):
                done[id(waiting.pop())] = self._leaf(node)
            elif missing := [part for part in node.args if id(part) not in done]:
                waiting += missing
            else:
                parts = [done[id(part)] for part in node.args] or [Sized(0.0)]
                if node.is_named_expression_type():
                    self._named[id(node)] = parts[0]
                else:
                    done[id(waiting.pop())] = _combine(node, parts)
        return done[id(root)]

    def _leaf(self, node: Any) -> Sized:
        if not hasattr(node, "is_expression_type"):
            return Sized(np.float64(node), 0.0, abs(float(node)))
        if isinstance(node, BooleanVarData):
            binary = node.get_associated_binary()
            value = node.value if node.fixed else self._values.get(id(node), math.nan)
            return Sized(
                np.round(value + 0.0 if node.fixed or binary is None else self.value(binary))
            )
        free = node.is_variable_type() and not node.fixed
        value = self._values.get(id(node))
        if value is None:
            value = np.float64(math.nan if free else node())
        return Sized(
            value, abs(value) + _TINY if free and not node.is_integer() else 0.0, abs(value)
        )


def _combine(node: Any, parts: list[Sized]) -> Sized:
    values, sizes, bulks = zip(*parts, strict=True)
    if isinstance(node, numeric.SumExpression):
        value, size = sum(values), reduce(np.maximum, sizes)
        # Whole numbers that cancel exactly, as in 1 - y, leave no error for a big-M to magnify.
        return Sized(value, size, np.where((value == 0) & (size == 0), 0.0, sum(bulks)))
    if isinstance(node, numeric.NegationExpression):
        return Sized(-values[0], sizes[0], bulks[0])
    if isinstance(node, numeric.ProductExpression):
        left, right = map(np.maximum, map(abs, values), sizes)
        value = values[0] * values[1]
        # The limit of x * log(x) at zero.
        for factor, bulk, other in zip(values, bulks, values[::-1], strict=True):
            value = np.where(np.isinf(other) & (abs(factor) <= 1e-9 * bulk), 0.0, value)
        size = np.maximum(left * sizes[1], sizes[0] * right)
        bulk = np.maximum(bulks[0] * abs(values[1]), abs(values[0]) * bulks[1])
        return Sized(value, _finite(size, _TINY), _finite(bulk, 0.0))
    if isinstance(node, numeric.DivisionExpression):
        value = np.divide(*values)
        size = np.maximum(sizes[0] / abs(values[1]), (abs(value) + _TINY) * (sizes[1] > 0))
        return Sized(value, _finite(size, _TINY), _finite(bulks[0] / abs(values[1]), 0.0))
    if isinstance(node, numeric.Expr_ifExpression):
        return Sized(*(np.where(values[0] != 0, *pair) for pair in zip(*parts[1:], strict=True)))
    if type(node) in _LOGIC:
        return Sized(np.where(np.isnan(sum(values)), math.nan, _LOGIC[type(node)](*values)))
    value = _apply(node, values, bulks[0])
    size = _finite((abs(value) + _TINY) * (sum(sizes) > 0), _TINY)
    return Sized(value, size, _finite(abs(value), 0.0))


def _finite(number: Any, otherwise: float) -> Any:
    return np.where(number < np.inf, number, otherwise)


def _apply(node: Any, values: tuple[Any, ...], bulk: Any) -> Any:
    name = node.getname() if node.is_numeric_type() else ""
    if name in ("pow", "sqrt", "log", "log10"):
        base, exponent = values if name == "pow" else (values[0], 0.5)
        # An argument that is a rounding error below zero is zero.
        rounded = (-np.maximum(1e-9, 1e-12 * bulk) < base) & (base < 0) & (exponent % 1 != 0)
        base = np.where(rounded, 0.0, base)
        return _FUNCTIONS[name](base) if name in _FUNCTIONS else base**exponent
    if name in _FUNCTIONS:
        return _FUNCTIONS[name](values[0])

    def by_pyomo(*arguments: float) -> float:
        try:
            return float(node._apply_operation(arguments))
        except (ArithmeticError, ValueError):
            return math.nan

    return np.vectorize(by_pyomo)(*values)
