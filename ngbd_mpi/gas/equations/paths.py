"""Redundant rows that follow the gas from each inlet of a dividing pool to each outlet.

In truth a path's flow is its outlet's share of its inlet's flow. Only the linear consequences are
stated: they keep the relaxation from giving one outlet the sweet gas and another the sour.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pyomo.core import quicksum

from ..network import least
from .builder import Builder
from .tracking import Tracking


def add_paths(builder: Builder, levels: Mapping[Tracking, Mapping[str, Any]]) -> None:
    """`levels` holds the concentration variable of each quality in each dividing pool."""
    network, capacity, coefficient = builder.network, builder.capacity, builder.coefficient
    dividing = dict.fromkeys(pool for pools in levels.values() for pool in pools)
    pools = [pool for pool in dividing if len(network.inlets[pool]) > 1]
    pairs = [(a.name, b.name) for p in pools for a in network.inlets[p] for b in network.leaving[p]]
    path = builder.variables(
        "path", {(a, b): (0.0, least([capacity[a], capacity[b]])) for a, b in pairs}
    )
    share = builder.variables("share", {outlet: (0.0, 1.0) for _, outlet in pairs})
    for inlet, outlet in pairs:
        most = coefficient(capacity[inlet]) * share[outlet]
        builder.require("path_share", (inlet, outlet), path[inlet, outlet] <= most)
    for pool in pools:
        inlets, outlets = network.inlets[pool], network.leaving[pool]
        builder.require("share_sum", pool, quicksum(share[b.name] for b in outlets) == 1)
        for a in inlets:
            paths = quicksum(path[a.name, b.name] for b in outlets)
            builder.require("path_inlet", a.name, paths == builder.flow[a.name])
        for b in outlets:
            paths = quicksum(path[a.name, b.name] for a in inlets)
            builder.require("path_outlet", b.name, paths == builder.flow[b.name])
            for tracking in (tracking for tracking in levels if pool in levels[tracking]):
                carried = levels[tracking][pool] * builder.flow[b.name]
                lowest, highest = (
                    quicksum(
                        coefficient(tracking.bounds(a.origin)[end]) * path[a.name, b.name]
                        for a in inlets
                    )
                    for end in (0, 1)
                )
                key = (b.name, tracking.quality.name)
                if all(tracking.is_uniform(a.origin) for a in inlets):
                    builder.require("path_blend", key, carried == lowest)
                else:
                    builder.require("path_low", key, carried >= lowest)
                    builder.require("path_high", key, carried <= highest)
