"""The Pyomo model under construction, with the numbers that its parts share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyomo.core import Binary, ConcreteModel, Constraint, Param, Reals, Var, quicksum
from pyomo.core.base.component_namer import index_repr

from ..problem import Problem
from .case import Case, Line, Part, Record
from .network import Network, Value, capacities, least
from .scenarios import Scenarios

Key = str | tuple[str, ...]


def build_name(part: Part) -> str:
    """The name that Pyomo gives to a candidate's binary."""
    return f"build{index_repr(part.name)}"


def flow_name(line: Line) -> str:
    """The name that Pyomo gives to a line's flow."""
    return f"flow{index_repr(line.name)}"


class Builder:
    """One model for all scenarios. It starts with the variables `build` and `flow`."""

    def __init__(self, case: Case, scenarios: Scenarios) -> None:
        self.case, self.scenarios = case, scenarios
        self.network = Network(case)
        self.capacity = capacities(
            self.network, {part.name: self.value(part, "max_flow") for part in case.parts}
        )
        self.model = ConcreteModel(name=case.title)
        self._columns: dict[str, NDArray[np.float64]] = {}
        self._rows: dict[str, dict[Key, Any]] = {}
        self.model.build = Var([part.name for part in case.candidates], domain=Binary)
        self.flow = self.variables(
            "flow", {x.name: (self.least_flow(x), self.capacity[x.name]) for x in case.lines}
        )

    def value(self, record: Record, column: str) -> Value:
        return self.scenarios.of(record.numbers[column])

    def least_flow(self, line: Line) -> Value:
        """The lower bound of a line's variable, which never crosses its upper bound."""
        if not line.existing:
            return 0.0
        return least([self.value(line, "min_flow"), self.capacity[line.name]])

    def coefficient(self, value: Value) -> Any:
        """A float if the value is the same in all scenarios, else a mutable Param."""
        if not isinstance(value, np.ndarray):
            return float(value)
        if (value == value[0]).all():
            return float(value[0])
        for name, column in self._columns.items():
            if column[0] == value[0] and np.array_equal(column, value):
                return self.model.component(name)
        name = f"uncertain_{len(self._columns)}"
        self._columns[name] = value
        self.model.add_component(
            name, Param(initialize=float(value[0]), mutable=True, within=Reals)
        )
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

    def total_flow(self, lines: Iterable[Line]) -> Any:
        return quicksum(self.flow[line.name] for line in lines)

    def require(self, family: str, key: Key, relation: Any) -> None:
        """Add the constraint `family[key]`."""
        self._rows.setdefault(family, {})[key] = relation

    def problem(self) -> Problem:
        for family, rows in self._rows.items():
            self.model.add_component(family, Constraint(list(rows)))
            for key, relation in rows.items():
                self.model.component(family)[key] = relation
        return Problem.from_parameters(
            self.model, self._columns, ["build"], self.scenarios.probabilities
        )
