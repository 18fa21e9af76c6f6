"""The pressure model, in squared pressures. Numbers are the paper's equations."""

from __future__ import annotations

from typing import Any

import numpy as np
from pyomo.core import log

from ..case import Line, Part
from ..network import Value
from .builder import Builder
from .pressure_graph import Link, Node, PressureGraph, reference_pressure, units_with_pressure


def add_pressures(builder: Builder) -> dict[str, Any]:
    """Equations 18 to 33. Returns each compressor's power, as an expression."""
    units = units_with_pressure(builder.network)
    if not units:
        return {}
    pressures = _Pressures(builder, PressureGraph(builder, units))
    _add_service_marks(builder, units)
    for link in pressures.graph.links:
        if isinstance(link.part, Line):
            pressures.add_line(link)
    for unit in units:
        if unit.is_well and not pressures.graph.is_lone_well(unit.name):
            pressures.add_well(unit.name, unit, (unit.name, "pressure"), 0.0)
    return {unit.name: pressures.add_compressor(unit) for unit in units if unit.is_compressor}


def _add_service_marks(builder: Builder, units: list[Part]) -> None:
    """Copy binaries into the recourse, from which alone the tables tell what is unbuilt."""
    names = {unit.name for unit in units}
    lines = [x for x in builder.case.lines if not x.existing and {x.origin, x.destination} & names]
    marks = builder.variables("in_service", {line.name: (0.0, 1.0) for line in lines})
    for line in lines:
        builder.require("service", line.name, marks[line.name] == builder.built(line))


class _Pressures:
    """The variables and the rows, with pressures in multiples of the reference pressure."""

    def __init__(self, builder: Builder, graph: PressureGraph) -> None:
        self.builder, self.graph = builder, graph
        self._unit = reference_pressure(builder.case) ** 2
        self._squared: dict[Node, Any] = {}
        for side in ("pressure", "suction"):
            box = {
                name: (lower / self._unit, graph.upper[name, side] / self._unit)
                for (name, its_side), lower in graph.lower.items()
                if its_side == side and not graph.is_lone_well(name)
            }
            variables = builder.variables(f"squared_{side}", box)
            self._squared.update({(name, side): variables[name] for name in box})
        self._lift = builder.variables(
            "lift", {n: (0.0, builder.compressors[n].lift_at(r)) for n, r in graph.ratio.items()}
        )

    def _scaled(self, value: Value) -> Any:
        return self.builder.coefficient(value / self._unit)

    def add_line(self, link: Link) -> None:
        """Equations 22, 23 and 28 to 33. An unbuilt line leaves its ends their whole ranges."""
        builder, graph, line = self.builder, self.graph, link.part
        if graph.is_lone_well(link.start[0]):
            self.add_well(link.start[0], line, link.end, link.resistance)
            return
        spare = self._squared[link.start] - self._squared[link.end]
        if np.any(link.resistance):
            spare -= self._scaled(link.resistance) * builder.flow[line.name] ** 2
        if link.is_rigid and line.existing:
            builder.require("pressure_drop", line.name, spare == 0)
            return
        unbuilt = 1 - builder.built(line)
        lowest = self._scaled(graph.lower[link.start] - graph.upper[link.end])
        builder.require("min_pressure_drop", line.name, spare >= lowest * unbuilt)
        if link.is_rigid:
            highest = self._scaled(graph.upper[link.start] - graph.lower[link.end])
            builder.require("max_pressure_drop", line.name, spare <= highest * unbuilt)

    def add_well(self, name: str, part: Part, node: Node, resistance: Value) -> None:
        """Equations 18 to 23 as one convex row: if `part` is built, the head reaches `node`."""
        builder, well = self.builder, self.builder.wells[name]
        flow, built = builder.total_flow(builder.network.outlets[name]), builder.built(part)
        curve = self._scaled(well.quadratic + resistance) * flow**2
        used = self._squared[node] + self._scaled(well.linear) * flow + curve
        ceiling = self.graph.upper[node]
        reach = self._scaled(ceiling) + self._scaled(well.shut_in - ceiling) * built
        builder.require("well", name, used <= reach)

    def add_compressor(self, unit: Part) -> Any:
        """Equations 25 and 26. An unbuilt pool has no flow, so any lift costs it no power."""
        builder, name, coefficient = self.builder, unit.name, self.builder.coefficient
        compressor, lift, built = builder.compressors[name], self._lift[name], builder.built(unit)
        # In logarithms, only the discharge term is nonconvex on the side that limits the flow.
        ratio = log(self._squared[name, "pressure"]) - log(self._squared[name, "suction"])
        builder.require(
            "compression", name, coefficient(compressor.exponent) * ratio == log(1 + lift)
        )
        lifted = builder.total_flow(builder.network.outlets[name]) * lift
        if "min_power" in unit.numbers:
            lowest = coefficient(compressor.min_power / compressor.work)
            builder.require("min_power", name, lifted >= lowest * built)
        if "max_power" in unit.numbers:
            highest = coefficient(compressor.max_power / compressor.work)
            builder.require("max_power", name, lifted <= highest * built)
        if fuel := builder.network.fuel.get(name):
            burnt = coefficient(compressor.fuel_rate * compressor.work) * lifted
            builder.require("fuel_use", name, builder.flow[fuel.name] == burnt)
        return coefficient(compressor.work) * lifted
