"""Blending by following each source's gas along each line, for networks without cycles.

Each outlet of a pool takes one share of every source's gas in it. The relaxation is far tighter
than that of concentrations, and its size does not grow with the number of qualities.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from pyomo.core import quicksum

from ..case import POOL, Line, Part
from ..network import Value, least, total
from .blending import add_quality_limits, trackings_of
from .builder import Builder
from .tracking import Tracking


def add_source_flows(builder: Builder) -> None:
    trackings = trackings_of(builder)
    tracked = {pool.name for tracking in trackings for pool in tracking.pools}
    flows = _SourceFlows(builder, [u for u in builder.network.in_flow_order if u.name in tracked])
    for tracking in trackings:
        add_quality_limits(builder, tracking, partial(flows.terms, tracking))


class _SourceFlows:
    """`carried` has, for each line, the flow of each source's gas in it and its greatest value."""

    def __init__(self, builder: Builder, pools: list[Part]) -> None:
        self.builder, self.network, self.capacity = builder, builder.network, builder.capacity
        network, capacity = self.network, self.capacity
        self.carried: dict[str, dict[str, tuple[Any, Value]]] = {
            line.name: {line.origin: (builder.flow[line.name], capacity[line.name])}
            for line in network.lines
            if network.units[line.origin].kind != POOL
        }
        sources = {p.name: [s.name for s in network.sources_of(p.name)] for p in pools}
        dividing = [p for p in sources if len(sources[p]) > 1 and len(network.leaving[p]) > 1]
        mixes = [(source, pool) for pool in dividing for source in sources[pool]]
        outlets = [line.name for pool in dividing for line in network.leaving[pool]]
        self.share = builder.variables("share", dict.fromkeys(outlets, (0.0, 1.0)))
        self.part = builder.variables("part", dict.fromkeys(mixes, (0.0, 1.0)))
        self.held = builder.variables(
            "held", {(s, p): (0.0, least([capacity[s], capacity[p]])) for s, p in mixes}
        )
        for pool in pools:
            if pool.name in dividing:
                self._divide(pool)
                continue
            arriving = self._arriving(pool)
            for line in network.leaving[pool.name]:
                whole = builder.flow[line.name] if len(arriving) == 1 else None
                self.carried[line.name] = {
                    source: (flow if whole is None else whole, least([most, capacity[line.name]]))
                    for source, (flow, most) in arriving.items()
                }

    def terms(self, tracking: Tracking, lines: Iterable[Line]) -> list[Any]:
        return [
            self.builder.coefficient(tracking.bounds(source)[0]) * flow
            for line in lines
            for source, (flow, _) in self.carried[line.name].items()
        ]

    def _arriving(self, pool: Part) -> dict[str, tuple[Any, Value]]:
        inlets = [self.carried[line.name] for line in self.network.inlets[pool.name]]
        arriving = {}
        for source in dict.fromkeys(source for inlet in inlets for source in inlet):
            flows, limits = zip(*(x[source] for x in inlets if source in x), strict=True)
            most = least([total(limits), self.capacity[source], self.capacity[pool.name]])
            arriving[source] = quicksum(flows), most
        return arriving

    def _divide(self, pool: Part) -> None:
        builder, name, number = self.builder, pool.name, self.builder.coefficient
        outlets, arriving = self.network.leaving[name], self._arriving(pool)
        built, require = builder.built(pool), builder.require
        require("share_sum", name, quicksum(self.share[x.name] for x in outlets) == built)
        require("part_sum", name, quicksum(self.part[s, name] for s in arriving) <= built)
        # An empty pool's shares can go to any outlet that is there, if one is sure to be.
        has_outlet = not pool.existing or any(line.existing for line in outlets)
        for line in outlets:
            share, flow = self.share[line.name], builder.flow[line.name]
            capacity = self.capacity[line.name]
            self.carried[line.name] = carried = {
                source: (share * self.held[source, name], least([most, capacity]))
                for source, (_, most) in arriving.items()
            }
            require("line_sources", line.name, quicksum(x for x, _ in carried.values()) == flow)
            require("share_limit", line.name, flow <= number(self.capacity[name]) * share)
            if has_outlet and not line.existing:
                require("share_built", line.name, share <= builder.built(line))
            for source, (gas, most) in carried.items():
                key = (source, line.name)
                if np.any(capacity < self.capacity[name]):
                    require("part_limit", key, gas <= number(capacity) * self.part[source, name])
                if not (has_outlet or line.existing):
                    require("source_built", key, gas <= number(most) * builder.built(line))
        for source, (flow, most) in arriving.items():
            key, held = (source, name), self.held[source, name]
            held.setub(number(most))
            require("source_in", key, flow == held)
            leaving = quicksum(self.carried[line.name][source][0] for line in outlets)
            require("source_out", key, leaving == held)
            require("part_held", key, held <= number(self.capacity[name]) * self.part[key])
