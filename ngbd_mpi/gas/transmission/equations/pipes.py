"""A bundle of parallel pipes, which acts as one pipe with the sum of their conductances.

It is in one state: a layout of its candidates, and a direction. Each state has a flow of its own,
which is 0 in the others, so the relaxation is near the convex hull of the states.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core import quicksum

from ...network import Value, least, total
from ..case import Link
from .builder import Builder
from .edges import BACKWARD, FORWARD, Edge, way_name
from .numbers import Range
from .ranges import capacity

_TANGENTS = (0.0, 0.25, 0.5, 0.75, 1.0)  # shares of a state's range
_KNOWN = 1e-11  # of a flow. The cuts fix one whose range is narrower, so its fall is linear


@dataclass(frozen=True)
class _State:
    key: tuple[str, ...]
    way: int
    share: Any  # 1 in this state, and 0 in the others
    conductance: Value
    flows: Range


def state_key(edge: Edge, layout: int, way: int) -> tuple[str, ...]:
    return edge.name, str(layout), way_name(way)


def add_bundle(builder: Builder, edge: Edge) -> None:
    shares = _layout_shares(builder, edge)
    states = _states(builder, edge, shares)
    start, end = (builder.numbers.pressure[name] for name in edge.ends(FORWARD))
    fall = [_fall(builder, edge, state) for state in states]
    excess = builder.pressure[edge.start] - builder.pressure[edge.end] - quicksum(fall)
    if edge.existing:
        builder.require("pressure_drop", edge.name, excess == 0)
    else:
        built = 1 - shares[0]
        builder.require(
            "max_pressure_drop",
            edge.name,
            excess <= builder.coefficient(start.high - end.low) * (1 - built),
        )
        builder.require(
            "min_pressure_drop",
            edge.name,
            excess >= builder.coefficient(start.low - end.high) * (1 - built),
        )
    for pipe in edge.links:
        _limit_pressure(builder, pipe)


def _layout_shares(builder: Builder, edge: Edge) -> list[Any]:
    layouts = edge.layouts()
    if len(edge.choices) > 1:
        shares = [
            builder.new("layout", (edge.name, str(k)), Range(0.0, 1.0)) for k in range(len(layouts))
        ]
        builder.require("one_layout", edge.name, quicksum(shares) == 1)
        for pipe in edge.links[len(edge.existing) :]:
            with_it = (share for share, built in zip(shares, layouts, strict=True) if pipe in built)
            builder.require("layouts_with", pipe.name, quicksum(with_it) == builder.built(pipe))
        return shares
    rivals = [builder.built(pipe) for (pipe,) in layouts[1:]]
    return [1 - quicksum(rivals), *rivals]


def _states(builder: Builder, edge: Edge, shares: list[Any]) -> list[_State]:
    ways = [way for way in (FORWARD, BACKWARD) if np.any(builder.range_of(edge, way).high > 0)]
    live = [k for k in range(len(shares)) if k or edge.existing]
    parts = {(k, way): shares[k] for k in live for way in ways or [FORWARD]}
    if len(ways) == 2:
        ahead = [
            builder.new("forward_share", (edge.name, str(k)), Range(0.0, 1.0)) for k in live[1:]
        ]
        ahead.insert(0, builder.new_binary("is_forward", edge.name) - quicksum(ahead))
        for k, share in zip(live, ahead, strict=True):
            parts[k, FORWARD], parts[k, BACKWARD] = share, shares[k] - share
        if len(shares) > 1:
            for (k, way), part in parts.items():
                builder.require("state_share", state_key(edge, k, way), part >= 0)
    layouts, numbers, states = edge.layouts(), builder.numbers, []
    for (k, way), share in parts.items():
        pipes, (low, high) = [*edge.existing, *layouts[k]], builder.range_of(edge, way)
        flows = Range(low, least([high, capacity(numbers, edge, pipes, way)]))
        conductance = total(map(numbers.conductance, pipes))
        states.append(_State(state_key(edge, k, way), way, share, conductance, flows))
    return states


def _fall(builder: Builder, edge: Edge, state: _State) -> Any:
    """The state's part of the fall in squared pressure."""
    key, share, is_sure = state.key, state.share, isinstance(state.share, int)
    flow = builder.new("flow", key, Range(least(state.flows) if is_sure else 0.0, state.flows.high))
    builder.flow[edge, state.way].append(flow)
    (low, high), has_floor = map(builder.coefficient, state.flows), np.any(state.flows.low > 0)
    if not is_sure:
        builder.require("max_flow", key, flow <= high * share)
        if has_floor:
            builder.require("min_flow", key, flow >= low * share)
    resistance, whole = state.way / state.conductance**2, builder.range_of(edge, state.way)
    if np.all(whole.high - whole.low <= _KNOWN * whole.high):
        return builder.coefficient(resistance * whole.high) * flow
    if not is_sure:
        if has_floor:
            builder.require("secant", key, flow**2 <= (low + high) * flow - low * high * share)
        for place in _TANGENTS[not has_floor :]:
            point = low + place * (high - low)
            tangent = 2 * point * flow - point**2 * share
            builder.require("tangent", (*key, str(place)), flow**2 >= tangent)
    return builder.coefficient(resistance) * flow**2


def _limit_pressure(builder: Builder, pipe: Link) -> None:
    limit = builder.numbers.squared(pipe, "max_pressure", math.inf)
    for name in (pipe.origin, pipe.destination) if "max_pressure" in pipe.numbers else ():
        excess = builder.pressure[name] - builder.coefficient(limit)
        most = builder.numbers.pressure[name].high - limit
        builder.unless_off("max_pressure", (pipe.name, name), excess, most, builder.built(pipe))
