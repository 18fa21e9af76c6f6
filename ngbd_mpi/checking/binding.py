"""A stored solution laid over the user's Pyomo model, which stays as it is."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from pyomo.core import BooleanVar, Objective, Var
from pyomo.core.base.global_set import GlobalSetBase

from ..base.arrays import Floats, Ints
from ..identity.format2 import is_added, rewritten
from ..inputs.models import members_of
from ..problem import Problem
from .expression_values import Evaluator
from .meanings import Judge, Miss, distance_to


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
        variables = {v.name: v for v in members_of(model, (Var, BooleanVar))}
        given: dict[str, Any] = {**recourse, **{name: float(v) for name, v in design.items()}}
        if any(map(is_added, given)):
            former = rewritten(model, [], problem._template is model)
            given |= {name: given[stored] for name, stored in former.renamed if stored in given}
        self._values = {id(variables[n]): value for n, value in given.items() if n in variables}
        self._booleans = [v for v in variables.values() if v.ctype is BooleanVar]
        for boolean in (b for b in self._booleans if id(b) in self._values):
            if (binary := boolean.get_associated_binary()) is not None:
                self._values.setdefault(id(binary), self._values[id(boolean)])
        self._given = [v for v in variables.values() if id(v) in self._values]
        active = model.component_data_objects(Var, active=True)
        self._given += [v for v in active if v.fixed and id(v) not in self._values]
        for name, column in problem._parameters.items():
            self._values[id(model.find_component(name))] = column[scenarios]
        self._evaluator = Evaluator(self._values)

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

    def violations(self) -> Iterator[Miss]:
        """For each rule: its name, by how much it is missed, and its size."""
        judge = Judge(self._evaluator)
        for variable in self._given:
            value = self._values.get(id(variable), variable.value)
            if value is not None:
                # A scenario need not use every variable.
                for what, miss, size in self._of_variable(variable, value, judge):
                    yield what, np.where(np.isnan(value), 0.0, miss), size
        for boolean in (b for b in self._booleans if b.fixed and b.value is not None):
            if (binary := boolean.get_associated_binary()) is not None:
                miss = np.nan_to_num(abs(self._evaluator.value(binary) - boolean.value))
                yield f"the fixed value of {boolean.name}", miss, 1.0
        yield from judge.misses(self._model)

    def _of_variable(self, variable: Any, value: Any, judge: Judge) -> Iterator[Miss]:
        name = variable.name
        if variable.fixed and variable.value is not None:
            yield f"the bounds of {name}", abs(value - variable.value), abs(value)
        if variable.ctype is BooleanVar:
            yield f"the domain of {name}", np.minimum(abs(value), abs(value - 1)), 1.0
            return
        yield (
            f"the bounds of {name}",
            judge.beyond(variable.lower, value, variable.upper),
            abs(value),
        )
        if variable.is_integer():
            yield f"the integrality of {name}", abs(value - np.round(value)), 1.0
        if not isinstance(variable.domain, GlobalSetBase):
            yield f"the domain of {name}", distance_to(variable.domain, value), abs(value)
