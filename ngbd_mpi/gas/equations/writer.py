"""Writes one Pyomo model for all of a case's scenarios."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyomo.core import Binary, ConcreteModel, Constraint, Param, Reals, Var

from ...problem import Problem
from ..case import Case, Part, Record
from ..network import Value
from ..scenarios import Folded, Scenarios

Key = str | tuple[str, ...]


def annuity(rate: Value, years: Value) -> Value:
    """The present value of 1 at the end of each year."""
    discounted = -np.expm1(-years * np.log1p(rate)) / np.where(rate > 0, rate, 1.0)
    return np.where(rate > 0, discounted, years)[()]


class Writer:
    """The model starts with the variables `build`."""

    def __init__(self, case: Case, scenarios: Scenarios) -> None:
        self.case, self.scenarios = case, Folded.like(scenarios)
        self.model = ConcreteModel(name=case.title)
        self._columns: dict[str, NDArray[np.float64]] = {}
        self._starting_with: dict[float, list[str]] = {}
        self._rows: dict[str, dict[Key, Any]] = {}
        self.model.build = Var([part.name for part in case.candidates], domain=Binary)

    def value(self, record: Record, column: str) -> Value:
        return self.scenarios.of(record.numbers[column])

    def coefficient(self, value: Value) -> Any:
        """A float if the value is the same in all scenarios, else a mutable Param."""
        if not isinstance(value, np.ndarray):
            return float(value)
        if (value == (first := float(value.flat[0]))).all():
            return first
        for name in self._starting_with.setdefault(first, []):
            if (self._columns[name] == value).all():
                return self.model.component(name)
        name = f"uncertain_{len(self._columns)}"
        self._starting_with[first].append(name)
        self._columns[name] = value
        self.model.add_component(name, Param(initialize=first, mutable=True, within=Reals))
        return self.model.component(name)

    def variables(self, name: str, bounds: Mapping[Any, tuple[Value, Value]]) -> Any:
        variables = Var(list(bounds))
        self.model.add_component(name, variables)
        for key, (lower, upper) in bounds.items():
            variables[key].bounds = (self.coefficient(lower), self.coefficient(upper))
        return variables

    def built(self, part: Part) -> Any:
        """The paper's y: a binary for a candidate, and 1 for a part that exists."""
        return 1 if part.existing else self.model.build[part.name]

    def require(self, family: str, key: Key, relation: Any) -> None:
        """Add the constraint `family[key]`."""
        self._rows.setdefault(family, {})[key] = relation

    def problem(self) -> Problem:
        for family, rows in self._rows.items():
            self.model.add_component(family, Constraint(list(rows)))
            for key, relation in rows.items():
                self.model.component(family)[key] = relation
        first_stage = ["build", "size"] if hasattr(self.model, "size") else ["build"]
        return Problem._of_template(
            self.model,
            {name: self.scenarios.unfold(value) for name, value in self._columns.items()},
            first_stage,
            self.scenarios.probabilities,
            self.scenarios.names,
        )
