"""Compressors, regulators, valves and short pipes. Each that is there runs in one of its modes."""

from __future__ import annotations

from typing import Any

import numpy as np
from pyomo.core import quicksum

from ...network import Value
from .builder import Builder
from .edges import BACKWARD, FORWARD, Edge, Mode, way_name
from .numbers import Range
from .ranges import most_power


def add_station(builder: Builder, edge: Edge) -> None:
    (link,), modes = edge.links, edge.modes()
    for way in (FORWARD, BACKWARD):
        if builder.must_flow(edge, way):
            modes = [mode for mode in modes if way in mode.ways]
    on = [builder.new_binary("mode", (link.name, mode.name)) for mode in modes[:-1]]
    if len(on) > 1 or (on and not link.existing):
        builder.require("one_mode", link.name, quicksum(on) <= builder.built(link))
    on.append(builder.built(link) - quicksum(on))
    powers = []
    for mode, is_on in zip(modes, on, strict=True):
        flows = {way: _add_flow(builder, edge, mode, way, is_on) for way in mode.ways}
        if mode.is_level and isinstance(is_on, int):
            same = builder.pressure[edge.start] == builder.pressure[edge.end]
            builder.require("same_pressure", link.name, same)
        elif mode.is_level:
            _bound_ratio(builder, edge, mode, FORWARD, Range(1.0, 1.0), is_on)
        elif mode.ways:
            ((way, flow),) = flows.items()
            ratios = Range(
                *(builder.numbers.of(link, f"{end}_ratio") ** 2 for end in ("min", "max"))
            )
            _bound_ratio(builder, edge, mode, way, ratios, is_on)
            _bound_ends(builder, edge, mode, is_on)
            if link.counts_power and flow is not None:
                powers.append(_add_power(builder, edge, mode, ratios, flow, is_on))
    if powers:
        builder.power[link.name] = quicksum(powers)


def _add_flow(builder: Builder, edge: Edge, mode: Mode, way: int, is_on: Any) -> Any:
    high, key = builder.range_of(edge, way).high, (edge.name, mode.name, way_name(way))
    if not np.any(high > 0):
        return None
    flow = builder.new("flow", key, Range(0.0, high))
    builder.flow[edge, way].append(flow)
    if not isinstance(is_on, int):
        builder.require("max_flow", key, flow <= builder.coefficient(high) * is_on)
    return flow


def _bound_ratio(
    builder: Builder, edge: Edge, mode: Mode, way: int, ratios: Range, is_on: Any
) -> None:
    inlet, outlet = (builder.pressure[name] for name in edge.ends(way))
    before, after = (builder.numbers.pressure[name] for name in edge.ends(way))
    key, (low, high) = (edge.name, mode.name), map(builder.coefficient, ratios)
    builder.unless_off(
        "max_ratio", key, outlet - high * inlet, after.high - ratios.high * before.low, is_on
    )
    builder.unless_off(
        "min_ratio", key, low * inlet - outlet, ratios.low * before.high - after.low, is_on
    )


def _bound_ends(builder: Builder, edge: Edge, mode: Mode, is_on: Any) -> None:
    (link,), numbers, key = edge.links, builder.numbers, (edge.name, mode.name)
    inlet, outlet = edge.ends(mode.ways[0])
    if "min_inlet" in link.numbers:
        floor = numbers.squared(link, "min_inlet")
        lack = builder.coefficient(floor) - builder.pressure[inlet]
        builder.unless_off("min_inlet", key, lack, floor - numbers.pressure[inlet].low, is_on)
    if "max_outlet" in link.numbers:
        ceiling = numbers.squared(link, "max_outlet")
        excess = builder.pressure[outlet] - builder.coefficient(ceiling)
        builder.unless_off(
            "max_outlet", key, excess, numbers.pressure[outlet].high - ceiling, is_on
        )


def _add_power(
    builder: Builder, edge: Edge, mode: Mode, ratios: Range, flow: Any, is_on: Any
) -> Any:
    """Of adiabatic compression. Its fuel is taken at the inlet."""
    (link,), (way,), numbers, key = edge.links, mode.ways, builder.numbers, (edge.name, mode.name)
    inlet, outlet = edge.ends(way)
    before, after = numbers.pressure[inlet], numbers.pressure[outlet]
    ratio = builder.new("squared_ratio", key, ratios)
    excess = builder.pressure[outlet] - ratio * builder.pressure[inlet]
    if isinstance(is_on, int):
        builder.require("compression", key, excess == 0)
    else:  # off, the least ratio will do
        builder.unless_off(
            "max_compression", key, excess, after.high - ratios.low * before.low, is_on
        )
        slack = builder.coefficient(np.maximum(ratios.low * before.high - after.low, 0.0))
        builder.require("min_compression", key, -excess <= slack * (1 - is_on))
    most: Value = most_power(numbers, link, builder.range_of(edge, way).high)
    power = builder.new("power", key, Range(0.0, most))
    lift = ratio ** (builder.case.physics.exponent / 2) - 1
    builder.require(
        "power_use", key, power == builder.coefficient(numbers.work(link)) * flow * lift
    )
    if "driver_efficiency" in link.numbers:
        builder.fuel[inlet].append(builder.coefficient(numbers.fuel_rate(link)) * power)
    return power
