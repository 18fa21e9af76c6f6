"""What physics says of a network's loops under a design, which a search would find only slowly."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from pyomo.core.base.component_namer import index_repr

from ....base.arrays import Floats, Ints
from ...equations.builder import build_name
from ...network import Value, total
from ..load_flow import load_flow
from .builder import Builder
from .edges import BACKWARD, FORWARD, Edge
from .pipes import state_key

_LEAST_LOOPS = 3  # with fewer, the search is quicker on its own
_MANY_LOOPS, _MOST_CANDIDATES = 8, 24  # too many for other solvers; few enough for the master
_FIXED, _PLAY = 1e-9, 1e-7  # of a block's injections: a range that is none; room for the search


class _Open(NamedTuple):
    """The bundles that have a pipe under a design."""

    edges: list[Edge]
    layouts: list[int]
    ends: Ints
    resistance: Floats


class Loops:
    """It narrows the blocks of pipes alone whose nodes give or take fixed amounts."""

    def __init__(self, builder: Builder) -> None:
        self._scenarios, self._bundles = (
            builder.scenarios,
            [e for e in builder.edges if e.is_bundle],
        )
        self._place = {node.name: at for at, node in enumerate(builder.case.units)}
        self._conductance = {
            pipe: builder.numbers.conductance(pipe) for edge in self._bundles for pipe in edge.links
        }
        self._fixed, loops = [], [0, 0]
        for net, inside in builder.ranges.blocks:
            size = total(np.abs(own.high) for own in net.values())
            is_fixed = np.all(total(own.high - own.low for own in net.values()) <= _FIXED * size)
            is_fixed &= np.isfinite(size).all()
            count = len({(edge.start, edge.end) for edge in inside}) - len(net) + 1
            loops[0] += count
            if count and is_fixed and all(edge.is_bundle for edge in inside):
                self._fixed.append((net, inside))
                loops[1] += count
        self.is_of_use, self.narrows = (count >= _LEAST_LOOPS for count in loops)
        is_few = len(builder.case.candidates) <= _MOST_CANDIDATES
        self.settles = is_few and loops[0] == loops[1] >= _MANY_LOOPS

    def narrow(self, scenario: int, design: Mapping[str, float]) -> dict[str, tuple[float, float]]:
        bounds = {}
        for net, inside in self._fixed:
            there, injected, width = (
                self._open(inside, scenario, design),
                np.zeros(len(self._place)),
                0.0,
            )
            for name, own in net.items():
                injected[self._place[name]] = self._at(own.high, scenario)
                width += self._at(own.high - own.low, scenario)
            flows, errors = load_flow(there.ends, there.resistance, injected)
            errors += width + _PLAY * abs(injected).sum()
            for edge, layout, flow, error in zip(*there[:2], flows, errors, strict=True):
                for way in (FORWARD, BACKWARD) if np.isfinite(error) else ():
                    low, high = (max(way * flow + side * error, 0.0) for side in (-1, 1))
                    bounds[_flow_name(edge, layout, way)] = low, high
        return bounds

    def steer(self, scenario: int, point: Mapping[str, float]) -> dict[str, float]:
        """The pipes' true flows, for what the point has each node give to them."""
        there = self._open(self._bundles, scenario, point)
        names = [
            [_flow_name(edge, layout, way) for way in (FORWARD, BACKWARD)]
            for edge, layout in zip(there.edges, there.layouts, strict=True)
        ]
        rough = np.array([point.get(ahead, 0.0) - point.get(back, 0.0) for ahead, back in names])
        out, into = (np.bincount(end, rough, len(self._place)) for end in there.ends)
        values: dict[str, float] = {}
        flows = load_flow(there.ends, there.resistance, np.subtract(out, into, dtype=float))[0]
        for (ahead, back), flow in zip(names, flows.tolist(), strict=True):
            values |= {ahead: max(flow, 0.0), back: max(-flow, 0.0)}
        return values

    def _open(self, edges: Iterable[Edge], scenario: int, design: Mapping[str, float]) -> _Open:
        found = []
        for edge in edges:
            built = [x for x in edge.links if not x.existing and design[build_name(x)] > 0.5]
            # Two diameters of one pipe are in no layout, and the model's own rows refuse them.
            if (pipes := [*edge.existing, *built]) and built in (layouts := edge.layouts()):
                conductance = sum(self._at(self._conductance[pipe], scenario) for pipe in pipes)
                found.append((edge, layouts.index(built), conductance**-2))
        ends = [[self._place[edge.start], self._place[edge.end]] for edge, _, _ in found]
        return _Open(
            [edge for edge, _, _ in found],
            [layout for _, layout, _ in found],
            np.array(ends, dtype=np.int64).reshape(-1, 2).T,
            np.array([resistance for _, _, resistance in found]),
        )

    def _at(self, value: Value, scenario: int) -> float:
        if not isinstance(value, np.ndarray):
            return value
        return float(self._scenarios.at(value, np.array([scenario]))[0])


def _flow_name(edge: Edge, layout: int, way: int) -> str:
    return f"flow{index_repr(state_key(edge, layout, way))}"
