"""The Pyomo model under construction, with the numbers that its parts share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyomo.core import Binary, ConcreteModel, Constraint, Param, Reals, Var, quicksum
from pyomo.core.base.component_namer import index_repr

from ...problem import Problem
from ..case import Case, Line, Part, Record
from ..equipment import Compressor, Well
from ..network import Network, Value, capacities, greatest, least
from ..scenarios import Folded, Scenarios

Key = str | tuple[str, ...]


def variable_name(family: str, part: Part) -> str:
    """The name that Pyomo gives to a part's variable, as in `flow[A->B]`."""
    return f"{family}{index_repr(part.name)}"


def build_name(part: Part) -> str:
    """The first-stage variable that says whether a candidate is built."""
    return variable_name("build", part)


def size_name(part: Part) -> str:
    """The first-stage variable that holds a sized candidate's capacity."""
    return variable_name("size", part)


class Builder:
    """One model for all scenarios. It starts with the variables `build`, `flow` and `fuel`.

    `min_flow` and `max_flow` are each part's own limits, with those that a well's pressure limits
    amount to. `capacity` is `max_flow` tightened by the rest of the network.
    """

    def __init__(self, case: Case, scenarios: Scenarios) -> None:
        self.case, self.scenarios = case, (scenarios := Folded.like(scenarios))
        self.network = Network(case)
        scale = case.pressure_flow_scale
        self.wells = {u.name: Well(u, scenarios, scale) for u in case.units if u.is_well}
        self.compressors = {
            u.name: Compressor(u, scenarios, scale) for u in case.units if u.is_compressor
        }
        self.min_flow = {part.name: self.value(part, "min_flow") for part in case.parts}
        self.max_flow = {part.name: self.value(part, "max_flow") for part in case.parts}
        for name, well in self.wells.items():
            self.min_flow[name] = greatest([self.min_flow[name], well.flow_at(well.max_head)])
            self.max_flow[name] = least([self.max_flow[name], well.flow_at(well.min_head)])
        self.sized = [part for part in case.parts if part.is_sized]
        for part in self.sized:
            self.max_flow[part.name] = least([self.max_flow[part.name], part.size_range[1]])
        for name, line in self.network.fuel.items():
            compressor = self.compressors[name]
            self.max_flow[line.name] = compressor.fuel_rate * compressor.max_power
        self.capacity = capacities(self.network, self.max_flow)
        self.model = ConcreteModel(name=case.title)
        self._columns: dict[str, NDArray[np.float64]] = {}
        self._rows: dict[str, dict[Key, Any]] = {}
        self.model.build = Var([part.name for part in case.candidates], domain=Binary)
        flows = {x.name: (self.least_flow(x), self.capacity[x.name]) for x in case.lines}
        self.flow = dict(self.variables("flow", flows).items())
        if burnt := self.network.fuel:
            fuel = self.variables(
                "fuel", {n: (0.0, self.capacity[x.name]) for n, x in burnt.items()}
            )
            self.flow.update({line.name: fuel[name] for name, line in burnt.items()})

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
        if (value == (first := float(value.flat[0]))).all():
            return first
        for name, column in self._columns.items():
            if column.flat[0] == first and (column == value).all():
                return self.model.component(name)
        name = f"uncertain_{len(self._columns)}"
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
        first_stage = ["build", "size"] if self.sized else ["build"]
        return Problem.from_parameters(
            self.model,
            {name: self.scenarios.unfold(value) for name, value in self._columns.items()},
            first_stage,
            self.scenarios.probabilities,
            self.scenarios.names,
        )
