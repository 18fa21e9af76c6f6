"""Which pressures a case has, how they are linked, and the range to search for each."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..case import Case, Line, Part
from ..columns import PRESSURE
from ..equipment import squared_limits
from ..network import Network, Value, floors, greatest, least, total
from ..scenarios import means
from .builder import Builder

# A unit's name, and "pressure" or "suction". A well's pressure here is that after its choke.
Node = tuple[str, str]

# The bounds of every sweep are valid; more sweeps only help on long winding paths.
_SWEEPS = 4


def units_with_pressure(network: Network) -> list[Part]:
    """The units that a pressure number touches, and those between them.

    Any other unit could take a pressure of zero or of infinity, so it would restrict nothing.
    """
    given = {
        name
        for name, unit in network.units.items()
        for part in (unit, *network.inlets[name], *network.outlets[name])
        if any(column.name in part.numbers for column in PRESSURE)
    }
    return [
        unit
        for name, unit in network.units.items()
        if given & network.upstream[name] and given & network.downstream[name]
    ]


def reference_pressure(case: Case) -> float:
    """The power of ten in which the model counts pressures, so that pascals solve as bar do."""

    def largest(*names: str) -> float:
        numbers = [unit.numbers.get(name, 0.0) for unit in case.units for name in names]
        return max(map(means(case).expected, numbers))

    # An upper limit may be a huge number that stands for none, so it is the last resort.
    typical = largest("reservoir_pressure", "min_pressure", "min_suction")
    typical = typical or largest("max_pressure")
    return 10.0 ** round(math.log10(typical / 20)) if typical > 0 else 1.0


@dataclass(frozen=True, eq=False)
class Link:
    """A line or a compressor. A rigid one is an equation; across others, pressure may be lost."""

    part: Part
    start: Node
    end: Node
    is_rigid: bool
    resistance: Value = 0.0


class PressureGraph:
    """Squared pressures in the case's units.

    Attributes:
        lower, upper: a box that holds a solution for every feasible design, flow and power.
        ratio: each compressor's greatest ratio of squared pressures.
        floor: the least flow in each line.
    """

    def __init__(self, builder: Builder, units: list[Part]) -> None:
        self._builder, network = builder, builder.network
        self.floor = floors(network, builder.min_flow, builder.capacity)
        self.lower: dict[Node, Value] = {}
        self.upper: dict[Node, Value] = {}
        self.ratio: dict[str, Value] = {}
        self.links: list[Link] = []
        names = {unit.name for unit in units}
        for unit in network.in_flow_order:
            if unit.name in names:
                self.links += [
                    self._line(x) for x in network.inlets[unit.name] if x.origin in names
                ]
                self._add_unit(unit)
        self._touching: dict[Node, list[Link]] = {node: [] for node in self.lower}
        for link in self.links:
            self._touching[link.start].append(link)
            self._touching[link.end].append(link)
        self._close_box()
        self._lower_ceilings_to_supply()
        self._lower_ceilings_to_need()
        self._raise_floors()
        for name, ratio in self.ratio.items():
            widest = self.upper[name, "pressure"] / self.lower[name, "suction"]
            self.ratio[name] = greatest([least([ratio, widest]), 1.0])

    def _line(self, line: Line) -> Link:
        builder, network = self._builder, self._builder.network
        side = "suction" if network.units[line.destination].is_compressor else "pressure"
        kappa = builder.scenarios.of(line.numbers.get("kappa", 0.0))
        is_rigid = "kappa" in line.numbers and not self.is_lone_well(line.origin)
        resistance = kappa * builder.case.pressure_flow_scale**2
        return Link(line, (line.origin, "pressure"), (line.destination, side), is_rigid, resistance)

    def is_lone_well(self, name: str) -> bool:
        """Whether a well's choke serves one line alone, and so can take up any slack in it."""
        return name in self._builder.wells and len(self._builder.network.outlets[name]) == 1

    def _add_unit(self, unit: Part) -> None:
        builder, name = self._builder, unit.name
        node, suction = (name, "pressure"), (name, "suction")
        if unit.is_well:
            self.lower[node], self.upper[node] = 0.0, builder.wells[name].shut_in
            return
        self.lower[node], self.upper[node] = squared_limits(unit, builder.scenarios, "pressure")
        if unit.is_compressor:
            self.lower[suction], most = squared_limits(unit, builder.scenarios, "suction")
            self.upper[suction] = least([most, self.upper[node]])
            flow = total(self.floor[line.name] for line in builder.network.outlets[name])
            by_power = builder.compressors[name].greatest_ratio(flow)
            self.ratio[name] = least([by_power, self.upper[node] / self.lower[suction]])
            self.links.append(Link(unit, suction, node, is_rigid=True))

    def _greatest_drop(self, link: Link) -> Value:
        return link.resistance * self._builder.capacity[link.part.name] ** 2

    def _least_drop(self, link: Link) -> Value:
        return link.resistance * self.floor.get(link.part.name, 0.0) ** 2

    def _greatest_end(self, link: Link, start: Value) -> Value:
        return start * self.ratio.get(link.part.name, 1.0) - self._least_drop(link)

    def _cap(self, node: Node, value: Value) -> None:
        # Where bounds would cross, the rows are left to show that the design is infeasible.
        self.upper[node] = least([self.upper[node], greatest([value, self.lower[node]])])

    def _close_box(self) -> None:
        """No pressure need pass the highest one that anything asks for by more than all drops."""
        discharges = [self.upper[name, "pressure"] for name in self.ratio]
        highest = greatest([*self.lower.values(), *discharges])
        ceiling = highest + total(map(self._greatest_drop, self.links))
        for node in self.upper:
            self._cap(node, ceiling)

    def _lower_ceilings_to_supply(self) -> None:
        """A pressure is at most what each existing inlet brings, or the best of a new unit's."""
        network = self._builder.network
        for node in dict.fromkeys(link.end for link in self.links):
            inlets = [link for link in self._touching[node] if link.end == node]
            brought = [self._greatest_end(link, self.upper[link.start]) for link in inlets]
            for link, value in zip(inlets, brought, strict=True):
                if link.part.existing:
                    self._cap(node, value)
            has_all = sum(isinstance(x.part, Line) for x in inlets) == len(network.inlets[node[0]])
            if has_all and not network.units[node[0]].existing:
                self._cap(node, greatest(brought))

    def _lower_ceilings_to_need(self) -> None:
        """Keep only the lowest pressures that give the same flows and compression ratios.

        With those fixed, the lesser of two solutions is a solution, so a least one exists. In it
        each pressure is at its own lower limit, or is held up through a link by a neighbour that
        is itself held up by something other than that link. `held` bounds what each link can ask.
        """
        held = {(x, node): self.upper[node] for x in self.links for node in (x.start, x.end)}

        def need(node: Node, without: Link | None = None) -> Value:
            asked = [
                held[link, node]
                for link in self._touching[node]
                if link is not without and (link.is_rigid or link.start == node)
            ]
            return least([self.upper[node], greatest([self.lower[node], *asked])])

        for _ in range(_SWEEPS):
            for link in reversed(self.links):
                held[link, link.start] = need(link.end, link) + self._greatest_drop(link)
            for link in self.links:
                if link.is_rigid:
                    held[link, link.end] = self._greatest_end(link, need(link.start, link))
        self.upper = {node: need(node) for node in self.upper}

    def _raise_floors(self) -> None:
        """A pressure is at least what each existing outlet needs."""
        for link in reversed(self.links):
            if link.part.existing:
                asked = self.lower[link.end] / self.ratio.get(link.part.name, 1.0)
                asked = least([asked + self._least_drop(link), self.upper[link.start]])
                self.lower[link.start] = greatest([self.lower[link.start], asked])
