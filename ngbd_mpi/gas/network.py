"""The network as a graph: what reaches what, and how much can flow."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from .case import ARROW, LINE, POOL, SOURCE, TERMINAL, Case, Line, Part

# One number for all scenarios, or one for each.
Value = float | NDArray[np.float64]

# Limits can shrink for ever around a cycle; those of any sweep are valid.
_ENOUGH_SWEEPS = 10


class Network:
    """Lines by unit name. `upstream` and `downstream` of a unit include the unit itself.

    A compressor's fuel is one more way out of its pool, so `fuel` has a line to nowhere for each
    pool that burns gas, and `leaving` is a unit's outlets with that line.
    """

    def __init__(self, case: Case) -> None:
        self.units = {unit.name: unit for unit in case.units}
        self.lines = case.lines
        self.inlets: dict[str, list[Line]] = {name: [] for name in self.units}
        self.outlets: dict[str, list[Line]] = {name: [] for name in self.units}
        for line in case.lines:
            self.outlets[line.origin].append(line)
            self.inlets[line.destination].append(line)
        self.fuel = {
            unit.name: Line(f"{unit.name}{ARROW}", LINE, unit.place, {}, True, unit.name, "")
            for unit in case.units
            if "fuel_rate" in unit.numbers
        }
        self.leaving = dict(self.outlets)
        self.leaving.update({name: [*self.outlets[name], x] for name, x in self.fuel.items()})
        self.upstream = _closure({n: [x.origin for x in xs] for n, xs in self.inlets.items()})
        self.downstream = _closure(
            {n: [x.destination for x in xs] for n, xs in self.outlets.items()}
        )
        self.pools = [unit for unit in case.units if unit.kind == POOL]
        # A unit comes after all that feed it, except within a cycle.
        self.in_flow_order = sorted(case.units, key=lambda unit: len(self.upstream[unit.name]))

    def sources_of(self, name: str) -> list[Part]:
        return self._among(self.upstream[name], SOURCE)

    def terminals_of(self, name: str) -> list[Part]:
        return self._among(self.downstream[name], TERMINAL)

    def _among(self, names: set[str], kind: str) -> list[Part]:
        return [unit for unit in self.units.values() if unit.kind == kind and unit.name in names]

    def is_in_cycle(self, line: Line) -> bool:
        return line.destination in self.upstream[line.origin]

    def sides(self, unit: Part) -> list[list[Line]]:
        """The sets of lines that each carry the unit's whole flow: two for a pool, else one."""
        inlets, outlets = self.inlets[unit.name], self.leaving[unit.name]
        return {SOURCE: [outlets], POOL: [outlets, inlets], TERMINAL: [inlets]}[unit.kind]


def _closure(neighbours: Mapping[str, list[str]]) -> dict[str, set[str]]:
    reached = {}
    for start in neighbours:
        seen, waiting = {start}, [start]
        while waiting:
            fresh = set(neighbours[waiting.pop()]) - seen
            seen |= fresh
            waiting += fresh
        reached[start] = seen
    return reached


def least(values: Iterable[Value]) -> Value:
    """The minimum in each scenario. An argument that is least in all of them is not copied."""

    def smaller(first: Value, second: Value) -> Value:
        if np.all(first <= second):
            return first
        return second if np.all(second <= first) else np.minimum(first, second)

    return reduce(smaller, values)


def greatest(values: Iterable[Value]) -> Value:
    return reduce(np.maximum, values)


def total(values: Iterable[Value]) -> Value:
    return sum(values, 0.0)


def capacities(network: Network, given: Mapping[str, Value]) -> dict[str, Value]:
    """The most that each part can carry, given the limits of all parts and of all fuel.

    It is infinite where nothing limits it.
    """
    limit = dict(given)

    def tighten(name: str, *others: Value) -> bool:
        before = limit[name]
        limit[name] = least([before, *others])
        return limit[name] is not before

    # Outside cycles gas passes once, so all supply and all demand within reach are limits too.
    supply = {n: total(given[u.name] for u in network.sources_of(n)) for n in network.units}
    demand = {n: total(given[u.name] for u in network.terminals_of(n)) for n in network.units}
    for pool, fuel in network.fuel.items():
        for name in network.upstream[pool]:
            demand[name] = demand[name] + given[fuel.name]
    for line in network.lines:
        if not network.is_in_cycle(line):
            tighten(line.name, supply[line.origin], demand[line.destination])
    for name in network.units:
        if not any(map(network.is_in_cycle, network.outlets[name])):
            tighten(name, supply[name], demand[name])

    for sweep in range(len(network.units) + _ENOUGH_SWEEPS):
        changed = False
        for unit in (*network.in_flow_order, *reversed(network.in_flow_order)):
            sides = network.sides(unit)
            changed |= tighten(unit.name, *(total(limit[x.name] for x in side) for side in sides))
            for side in sides:
                for line in side:
                    changed |= tighten(line.name, limit[unit.name])
        if not changed or (
            sweep >= _ENOUGH_SWEEPS and all(np.isfinite(value).all() for value in limit.values())
        ):
            break
    return limit


def floors(
    network: Network, given: Mapping[str, Value], capacity: Mapping[str, Value]
) -> dict[str, Value]:
    """The least that each line carries in any design, given the minimum flows of all parts."""
    floor = {x.name: given[x.name] if x.existing else 0.0 for x in network.lines}
    for unit in reversed(network.in_flow_order):
        if unit.existing:
            onward = total(floor[line.name] for line in network.outlets[unit.name])
            needed, inlets = greatest([given[unit.name], onward]), network.inlets[unit.name]
            for line in inlets:
                others = total(capacity[x.name] for x in inlets if x is not line)
                floor[line.name] = greatest([floor[line.name], needed - others])
    return {name: least([value, capacity[name]]) for name, value in floor.items()}
