"""What a transmission network cannot pass under any design, for naming why none works."""

from __future__ import annotations

import math
from collections.abc import Iterator

import networkx as nx
import numpy as np

from ...base.log import measured
from ..bottlenecks import Arc, Balance, Cause, in_scenario, turned
from ..network import greatest
from ..scenarios import Folded
from .case import Transmission
from .equations.edges import BACKWARD, FORWARD, edges_of
from .equations.numbers import Numbers
from .equations.ranges import best_capacity


def transmission_balances(case: Transmission, scenarios: Folded) -> Iterator[Balance]:
    """A pipe carries the most between its inlet's highest pressure and its outlet's lowest."""
    numbers, arcs = Numbers(case, scenarios), []
    for edge in edges_of(case):
        for way in (FORWARD, BACKWARD):
            if edge.is_bundle:
                most = best_capacity(numbers, edge, way)
            else:
                is_open = any(way in mode.ways for mode in edge.modes())
                most = numbers.of(edge.links[0], "max_flow") if is_open else 0.0
            arcs.append(Arc(*edge.ends(way), edge.links[0].choice or edge.name, most))
    supply, delivery = (
        {node.name: limits(node) for node in case.units}
        for limits in (numbers.supply, numbers.delivery)
    )
    burners = {
        name: math.inf
        for link in case.lines
        if "driver_efficiency" in link.numbers
        for name in (link.origin, link.destination)
    }
    owed, forced = ({name: own.low for name, own in each.items()} for each in (delivery, supply))
    given, taken = ({name: own.high for name, own in each.items()} for each in (supply, delivery))
    yield Balance("demand", owed, given, arcs)
    yield Balance("supply", forced, taken | burners, turned(arcs))


def pressure_out_of_reach(case: Transmission, scenarios: Folded) -> Cause | None:
    """Where no compressor is, gas arrives at no higher a pressure than some supply has."""
    numbers, nodes = Numbers(case, scenarios), {node.name: node for node in case.units}
    graph = nx.Graph((link.origin, link.destination) for link in case.lines)
    lifted = {link.origin for link in case.lines if link.is_compressor}
    for names in filter(lifted.isdisjoint, nx.connected_components(graph)):
        part = [node for name, node in nodes.items() if name in names]
        sources = [node for node in part if np.any(numbers.supply(node).high > 0)]
        top = greatest([numbers.of(node, "max_pressure") for node in sources] or [math.inf])
        for node in part:
            floor, owed = numbers.of(node, "min_pressure"), numbers.owed(node)
            if np.any(missed := np.where(floor > top, owed, 0.0)):
                at, shown = int(scenarios.unfold(missed).argmax()), case.displays["pressure"]
                low, high = (
                    measured(shown.of(scenarios.unfold(x)[at]), shown.unit) for x in (floor, top)
                )
                text = f"{node.name} needs {low}, but no supply or compressor gives over {high}"
                text = in_scenario(scenarios, at, int((scenarios.unfold(missed) > 0).sum()), text)
                return Cause("demand", at, float(scenarios.unfold(owed)[at]), case.flow_unit, text)
    return None
