"""Qualities. Each node mixes what enters it, from whichever side that comes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from pyomo.core import quicksum

from ...case import Quality
from ...network import greatest, least
from .builder import Builder
from .edges import BACKWARD, FORWARD, way_name
from .numbers import Range
from .ranges import on_loops


def add_qualities(builder: Builder, supply: Mapping[str, Any], delivery: Mapping[str, Any]) -> None:
    added = [_add_quality(builder, quality, supply, delivery) for quality in builder.case.qualities]
    if any(added):
        _forbid_idle_loops(builder)


def _add_quality(
    builder: Builder, quality: Quality, supply: Mapping[str, Any], delivery: Mapping[str, Any]
) -> bool:
    """It counts from 0 at the lowest supply to 1 at the highest. False if no limit can bind."""
    numbers, nodes = builder.numbers, {node.name: node for node in builder.case.units}
    own = {name: numbers.of(nodes[name], quality.name) for name in supply}
    if not own:
        return False
    low, high = least(own.values()), greatest(own.values())
    width = np.where(high > low, high - low, 1.0)[()]
    limits = {
        (name, column, sign): np.clip((limit - low) / width, -1.0, 2.0)
        for name in delivery
        for column, sign, worst in ((quality.maximum, 1, high), (quality.minimum, -1, low))
        if np.any(sign * (worst - (limit := numbers.of(nodes[name], column))) > 0)
    }
    if not limits:
        return False
    within = Range(0.0, (high - low) / width)
    level = {name: builder.new("concentration", (name, quality.name), within) for name in nodes}
    for name, arcs in builder.ranges.at.items():
        entering = [
            level[edge.ends(way)[1]] * flow
            for edge, way in arcs
            for flow in builder.flow[edge, -way]
        ]
        if name in supply:
            entering.append(builder.coefficient((own[name] - low) / width) * supply[name])
        leaving = [flow for arc in arcs for flow in builder.flow[arc]] + builder.fuel[name]
        leaving += [delivery[name]] if name in delivery else []
        if entering or leaving:
            mixed = quicksum(entering) == quicksum(level[name] * flow for flow in leaving)
            builder.require("blend", (name, quality.name), mixed)
    for (name, column, sign), limit in limits.items():
        # A node that may get no gas has no limit then.
        amount = 1 if np.all(numbers.delivery(nodes[name]).low > 0) else delivery[name]
        excess = level[name] * amount - builder.coefficient(limit) * amount
        builder.require("quality_limit", (name, column), sign * excess <= 0)
    return True


def _forbid_idle_loops(builder: Builder) -> None:
    """Nothing drives gas round links that lose no pressure, or both ways in one, to mix it."""
    others = [edge for edge in builder.edges if not edge.is_bundle]
    cyclic = set(on_loops(others))
    looped = [
        edge
        for edge in others
        if edge in cyclic or (builder.flow[edge, FORWARD] and builder.flow[edge, BACKWARD])
    ]
    names = dict.fromkeys(name for edge in looped for name in (edge.start, edge.end))
    rank = {name: builder.new("rank", name, Range(0.0, len(names) - 1.0)) for name in names}
    for edge in looped:
        for way in (FORWARD, BACKWARD):
            flows = builder.flow[edge, way]
            if edge.links[0].is_compressor:
                flows = [flow for flow in flows if flow.index()[1] == "bypass"]
            if flows:
                key, (tail, head) = (edge.name, way_name(way)), edge.ends(way)
                runs, most = builder.new_binary("runs", key), builder.range_of(edge, way).high
                builder.require("idle", key, quicksum(flows) <= builder.coefficient(most) * runs)
                builder.unless_off("downhill", key, rank[head] + 1 - rank[tail], len(names), runs)
