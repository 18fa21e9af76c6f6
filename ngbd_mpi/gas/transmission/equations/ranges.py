"""The range of each edge's flow under any design, from the network's cuts.

What crosses a cut is what lies beyond it. And gas flows down in pressure, so it passes a node
once, unless a compressor drives it round a loop.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

import networkx as nx
import numpy as np

from ...network import Value, greatest, least, total
from ..case import Link
from .cuts import Blocks, Paths, Sums
from .edges import BACKWARD, FORWARD, Edge
from .numbers import Numbers, Range

_ROUNDS, _SWEEPS = 3, 4


def capacity(numbers: Numbers, edge: Edge, pipes: Sequence[Link], way: int) -> Value:
    """The most that these pipes of a bundle carry together."""
    if not pipes or not all(edge.allows(pipe, way) for pipe in pipes):
        return 0.0
    inlet, outlet = (numbers.pressure[name] for name in edge.ends(way))
    top = least([inlet.high, *(numbers.squared(p, "max_pressure", math.inf) for p in pipes)])
    each = [numbers.conductance(pipe) for pipe in pipes]
    limits = [numbers.of(p, "max_flow") / c for p, c in zip(pipes, each, strict=True)]
    return total(each) * least([np.sqrt(greatest([top - outlet.low, 0.0])), *limits])


def best_capacity(numbers: Numbers, edge: Edge, way: int) -> Value:
    sets = ([*edge.existing, *built] for built in edge.layouts())
    return greatest(capacity(numbers, edge, pipes, way) for pipes in sets)


def most_power(numbers: Numbers, compressor: Link, flow: Value) -> Value:
    lift = numbers.of(compressor, "max_ratio") ** numbers.case.physics.exponent - 1
    limit = numbers.of(compressor, "max_power", math.inf)
    return least([numbers.work(compressor) * flow * lift, limit])


class Ranges:
    """`most[edge, way]` bounds the flow in that direction; below 0, it must go the other way."""

    def __init__(self, numbers: Numbers, edges: Sequence[Edge]) -> None:
        self.numbers, self.edges = numbers, edges
        self.at = _arcs_from((node.name for node in numbers.case.units), edges)
        self.most: dict[tuple[Edge, int], Value] = {}
        # Each block's edges, with what each of its nodes gives to them.
        self.blocks: list[tuple[dict[str, Range], list[Edge]]] = []
        cuts = Blocks([*self.at], edges)
        self._start(cuts.edges)
        burns = any("driver_efficiency" in edge.links[0].numbers for edge in edges)
        for _ in range(_ROUNDS):
            if burns or not self.blocks:  # only the fuel depends on the ranges
                net = Sums(self._injections().values())
                self.blocks = [
                    (
                        {n: _net(net.over(own), net.over(rest)) for n, own, rest in cuts.sides(k)},
                        inside,
                    )
                    for k, inside in enumerate(cuts.edges)
                ]
            for given, inside in self.blocks:
                self._bound_block(given, inside)

    def of(self, edge: Edge, way: int) -> Range:
        """Of the flow's size, when it goes this way."""
        high = greatest([self.most[edge, way], 0.0])
        return Range(least([greatest([-self.most[edge, -way], 0.0]), high]), high)

    def _start(self, blocks: Iterable[list[Edge]]) -> None:
        """Other links carry at most all supply, and what their block's pipes can bring round.

        A compressor with a `max_flow` may also drive that much round a loop without pipes. That
        has a point only where it mixes qualities or burns fuel.
        """
        numbers = self.numbers
        supply = total(numbers.supply(node).high for node in numbers.case.units)
        for inside in blocks:
            ceiling = supply + total(self._recycled([e for e in inside if not e.is_bundle]))
            for edge in (edge for edge in inside if edge.is_bundle):
                for way in (FORWARD, BACKWARD):
                    self.most[edge, way] = best_capacity(numbers, edge, way)
                ceiling = ceiling + greatest([self.most[edge, FORWARD], self.most[edge, BACKWARD]])
            for edge in (edge for edge in inside if not edge.is_bundle):
                for way in (FORWARD, BACKWARD):
                    is_open = any(way in mode.ways for mode in edge.modes())
                    own = least([numbers.of(edge.links[0], "max_flow"), ceiling])
                    self.most[edge, way] = own if is_open else 0.0

    def _recycled(self, stations: list[Edge]) -> Iterator[Value]:
        for edge in on_loops(stations):
            (link,) = edge.links
            if link.is_compressor and (self.numbers.case.qualities or link.counts_power):
                most = self.numbers.of(link, "max_flow")
                yield np.where(np.isfinite(most), most, 0.0)[()]

    def _injections(self) -> dict[str, Range]:
        numbers, net = self.numbers, {}
        for node in numbers.case.units:
            supply, delivery = numbers.supply(node), numbers.delivery(node)
            fuel = total(
                numbers.fuel_rate(link) * most_power(numbers, link, self.of(edge, way).high)
                for edge, way in self.at[node.name]
                if "driver_efficiency" in (link := edge.links[0]).numbers
            )
            net[node.name] = Range(supply.low - delivery.high - fuel, supply.high - delivery.low)
        return net

    def _bound_block(self, net: Mapping[str, Range], inside: list[Edge]) -> None:
        self._balance(net, inside)
        if len(inside) > 1:
            self._follow_paths(net, inside)
        self._balance(net, inside)

    def _follow_paths(self, net: Mapping[str, Range], inside: list[Edge]) -> None:
        """An arc carries what the nodes before it can give, and those after it can take."""
        arcs = [(edge, way) for edge in inside for way in (FORWARD, BACKWARD)]
        live = [arc for arc in arcs if np.any(self.most[arc] > 0)]
        onward, back = (Paths(net, (e.ends(sign * way) for e, way in live)) for sign in (1, -1))
        spare = Sums(Range(greatest([x.high, 0.0]), greatest([-x.low, 0.0])) for x in net.values())
        drivers = [
            (edge, way)
            for edge, way in live
            if edge.links[0].is_compressor and edge.allows(edge.links[0], way)
        ]
        for edge, way in live:
            tail, head = edge.ends(way)
            given, _ = spare.over(back.reached(tail, head))
            _, taken = spare.over(onward.reached(head, tail))
            driven: dict[Edge, Value] = {}
            for other, its in drivers:
                if other is not edge or its == way:
                    driven[other] = greatest([driven.get(other, 0.0), self.most[other, its]])
            self._tighten(edge, way, least([given, taken]) + total(driven.values()))

    def _balance(self, net: Mapping[str, Range], inside: list[Edge]) -> None:
        """At each node, an edge carries what the others leave."""
        at = _arcs_from(net, inside)
        for sweep in range(_SWEEPS if len(inside) > 1 else 1):
            for name in reversed([*net]) if sweep % 2 else net:
                for edge, out in at[name]:
                    others = [arc for arc in at[name] if arc[0] is not edge]
                    brought = total(self.most[other, -way] for other, way in others)
                    self._tighten(edge, out, net[name].high + brought)
                    self._tighten(
                        edge, -out, total(self.most[arc] for arc in others) - net[name].low
                    )

    def _tighten(self, edge: Edge, way: int, bound: Value) -> None:
        """No range becomes empty. Where one would, the balances show the scenario infeasible."""
        self.most[edge, way] = least(
            [self.most[edge, way], greatest([bound, -self.most[edge, -way]])]
        )


def _arcs_from(nodes: Iterable[str], edges: Iterable[Edge]) -> dict[str, list[tuple[Edge, int]]]:
    at: dict[str, list[tuple[Edge, int]]] = {name: [] for name in nodes}
    for edge in edges:
        at[edge.start].append((edge, FORWARD))
        at[edge.end].append((edge, BACKWARD))
    return at


def _net(own: Range, others: Range) -> Range:
    """What some nodes give together, which the others must take."""
    low, high = greatest([own.low, -others.high]), least([own.high, -others.low])
    return Range(least([low, high]), greatest([low, high]))


def on_loops(edges: Sequence[Edge]) -> list[Edge]:
    """Those of these edges that lie on a loop of them."""
    graph = nx.MultiGraph((edge.start, edge.end) for edge in edges)
    bridges = {frozenset(ends) for ends in nx.bridges(graph)}
    return [edge for edge in edges if frozenset((edge.start, edge.end)) not in bridges]
