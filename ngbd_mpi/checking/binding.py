"""A stored solution laid over the user's Pyomo model, which stays as it is."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from pyomo.core import Constraint, Objective, Var

from ..base.arrays import Floats, Ints
from ..problem import Problem
from .expression_values import Evaluator

_ROUNDING = 2e-14  # of the sum of the sizes of all terms


class Binding:
    """The scenarios that share `model`, with their parameters and a solution's values.

    `design` and `recourse` go by Pyomo's names, and a name that the model lacks is passed over.
    """

    def __init__(
        self,
        problem: Problem,
        model: Any,
        scenarios: slice | Ints,
        design: Mapping[str, float],
        recourse: Mapping[str, Floats],
    ) -> None:
        self._model = model
        variables = {v.name: v for v in model.component_data_objects(Var)}
        given: dict[str, Any] = {**recourse, **{name: float(v) for name, v in design.items()}}
        self._given = [(name, variables[name], v) for name, v in given.items() if name in variables]
        values = {id(variable): value for _, variable, value in self._given}
        for name, column in problem._parameters.items():
            values[id(model.find_component(name))] = column[scenarios]
        self._evaluator = Evaluator(values)

    def objective(self) -> tuple[Any, Any]:
        """Its value in the user's sense, and its size."""
        return self._evaluator.sized(self._goal.expr)

    @property
    def minimizes(self) -> bool:
        return bool(self._goal.is_minimizing())

    @property
    def _goal(self) -> Any:
        (goal,) = self._model.component_data_objects(Objective, active=True)
        return goal

    def violations(self) -> Iterator[tuple[str, Any, Any]]:
        """For each rule: its name, by how much it is missed, and its size."""
        for name, variable, value in self._given:
            if np.isnan(value).all():  # a scenario need not use every variable
                continue
            ends = (variable.value,) * 2 if variable.fixed else (variable.lower, variable.upper)
            yield f"the bounds of {name}", self._beyond(ends[0], value, ends[1]), abs(value)
            if variable.is_integer():
                yield f"the integrality of {name}", abs(value - np.round(value)), 1.0
        for constraint in self._model.component_data_objects(Constraint, active=True):
            lower, body, upper = constraint.to_bounded_expression()
            value, size, bulk = self._evaluator.measure(body)
            miss = np.maximum(self._beyond(lower, value, upper) - _ROUNDING * bulk, 0.0)
            yield f"constraint {constraint.name}", miss, size

    def _beyond(self, lower: Any, value: Any, upper: Any) -> Any:
        below = 0.0 if lower is None else self._evaluator.value(lower) - value
        return np.maximum(below, 0.0 if upper is None else value - self._evaluator.value(upper))
