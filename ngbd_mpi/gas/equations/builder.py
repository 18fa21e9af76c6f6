"""The Pyomo model under construction, with the numbers that its parts share."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from pyomo.core import quicksum
from pyomo.core.base.component_namer import index_repr

from ..case import Case, Line, Part
from ..equipment import Compressor, Well
from ..network import Network, Value, capacities, greatest, least
from ..scenarios import Scenarios
from .writer import Writer


def variable_name(family: str, part: Part) -> str:
    """The name that Pyomo gives to a part's variable, as in `flow[A->B]`."""
    return f"{family}{index_repr(part.name)}"


def build_name(part: Part) -> str:
    """The first-stage variable that says whether a candidate is built."""
    return variable_name("build", part)


def size_name(part: Part) -> str:
    """The first-stage variable that holds a sized candidate's capacity."""
    return variable_name("size", part)


class Builder(Writer):
    """One model for all scenarios. It starts with the variables `build`, `flow` and `fuel`.

    `min_flow` and `max_flow` are each part's own limits, with those that a well's pressure limits
    amount to. `capacity` is `max_flow` tightened by the rest of the network.
    """

    def __init__(self, case: Case, scenarios: Scenarios) -> None:
        super().__init__(case, scenarios)
        scenarios = self.scenarios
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
        flows = {x.name: (self.least_flow(x), self.capacity[x.name]) for x in case.lines}
        self.flow = dict(self.variables("flow", flows).items())
        if burnt := self.network.fuel:
            fuel = self.variables(
                "fuel", {n: (0.0, self.capacity[x.name]) for n, x in burnt.items()}
            )
            self.flow.update({line.name: fuel[name] for name, line in burnt.items()})

    def least_flow(self, line: Line) -> Value:
        """The lower bound of a line's variable, which never crosses its upper bound."""
        if not line.existing:
            return 0.0
        return least([self.value(line, "min_flow"), self.capacity[line.name]])

    def total_flow(self, lines: Iterable[Line]) -> Any:
        return quicksum(self.flow[line.name] for line in lines)
