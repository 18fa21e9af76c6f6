"""The formulations of blending in pools, and the terminals' quality limits.

A line's component flow is its flow times the level of a quality in it; see `Tracking`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from pyomo.core import quicksum

from ..case import SOURCE, Line
from ..network import total
from .builder import Builder
from .paths import add_paths
from .tracking import Tracking

# From lines to the terms whose sum is the component flow in them.
Terms = Callable[[Iterable[Line]], list[Any]]


def add_concentrations(builder: Builder, paths: bool | None) -> None:
    """A concentration for each pool that divides a blend; all other component flows are linear.

    Path rows double a subproblem's cost. By default a network gets them if it has more than three
    concentrations, where they can save thousands of designs.
    """
    trackings = trackings_of(builder)
    owners = {tracking: _owners(builder, tracking) for tracking in trackings}
    variables = builder.variables(
        "concentration",
        {
            (owner, tracking.quality.name): tracking.bounds(owner)
            for tracking in trackings
            for owner in dict.fromkeys(owners[tracking].values())
        },
    )
    network, every = builder.network, {}
    for tracking in trackings:
        quality = tracking.quality.name
        levels = {pool: variables[owner, quality] for pool, owner in owners[tracking].items()}
        terms = partial(_concentration_terms, builder, tracking, levels)
        for pool, level in levels.items():
            entering, leaving = terms(network.inlets[pool]), terms(network.leaving[pool])
            builder.require("blend", (pool, quality), quicksum(entering) == quicksum(leaving))
            _add_throughput_envelope(builder, tracking, pool, level)
        add_quality_limits(builder, tracking, terms)
        every[tracking] = levels
    if len(variables) > 3 if paths is None else paths:
        add_paths(builder, every)


def trackings_of(builder: Builder) -> list[Tracking]:
    every = (Tracking(q, builder.network, builder.scenarios) for q in builder.case.qualities)
    return [tracking for tracking in every if tracking.limits]


def _owners(builder: Builder, tracking: Tracking) -> dict[str, str]:
    """For each pool that divides a blend, the pool whose concentration variable it uses.

    A pool with one inlet mixes nothing, so it shares the variable of a dividing pool upstream.
    """
    network = builder.network
    owners = {}
    for pool in tracking.pools:
        name = pool.name
        if len(network.leaving[name]) > 1 and not tracking.is_uniform(name):
            owners[pool.name] = name
            # This ends: a ring of pools with one inlet each has no source, so it is uniform.
            while len(network.inlets[name]) == 1:
                name = network.inlets[name][0].origin
                if len(network.leaving[name]) > 1:
                    owners[pool.name] = name
    return owners


def _concentration_terms(
    builder: Builder, tracking: Tracking, levels: dict[str, Any], lines: Iterable[Line]
) -> list[Any]:
    terms, waiting = [], list(lines)
    while waiting:
        line = waiting.pop()
        flow = builder.flow[line.name]
        if line.origin in levels:
            terms.append(levels[line.origin] * flow)
        elif tracking.is_uniform(line.origin):
            terms.append(builder.coefficient(tracking.bounds(line.origin)[0]) * flow)
        else:
            # A pool with one outlet passes on all that enters it. This ends even in a cycle,
            # since a cycle that feeds a terminal has a pool with a second outlet.
            waiting += builder.network.inlets[line.origin]
    return terms


def _add_throughput_envelope(builder: Builder, tracking: Tracking, pool: str, level: Any) -> None:
    """The pool's spare capacity times the distance of its concentration from each bound.

    These rows are redundant and reuse the outlets' products. They tighten the relaxation where
    the outlets cannot all be full at once.
    """
    outlets = builder.network.leaving[pool]
    if not np.any(builder.capacity[pool] < total(builder.capacity[x.name] for x in outlets)):
        return
    capacity, flow = builder.coefficient(builder.capacity[pool]), builder.total_flow(outlets)
    component = quicksum(level * builder.flow[line.name] for line in outlets)
    lowest, highest = map(builder.coefficient, tracking.bounds(pool))
    key = (pool, tracking.quality.name)
    builder.require("envelope_low", key, component - lowest * flow <= capacity * (level - lowest))
    builder.require(
        "envelope_high", key, highest * flow - component <= capacity * (highest - level)
    )


def add_split_fractions(builder: Builder) -> None:
    """The paper's equations 5 to 7 and 10, for the total flow and for each component flow."""
    network, trackings = builder.network, trackings_of(builder)
    pools = dict.fromkeys(pool.name for tracking in trackings for pool in tracking.pools)
    split = builder.variables(
        "split", {line.name: (0.0, 1.0) for pool in pools for line in network.leaving[pool]}
    )
    component = builder.variables(
        "component_flow",
        {
            (line.name, tracking.quality.name): (0.0, builder.capacity[line.name])
            for tracking in trackings
            for pool in tracking.pools
            for line in network.leaving[pool.name]
        },
    )

    def share(variable: Any, line: Line) -> Any:
        """All outlets' shares of an inlet's variable, to be equated with it."""
        return quicksum(split[x.name] * variable for x in network.leaving[line.destination])

    def terms(tracking: Tracking, lines: Iterable[Line]) -> list[Any]:
        return [
            builder.coefficient(tracking.bounds(line.origin)[0]) * builder.flow[line.name]
            if network.units[line.origin].kind == SOURCE
            else component[line.name, tracking.quality.name]
            for line in lines
        ]

    for name in pools:
        inlets, outlets = network.inlets[name], network.leaving[name]
        builder.require("split_sum", name, quicksum(split[line.name] for line in outlets) == 1)
        for line in outlets:
            shares = quicksum(split[line.name] * builder.flow[inlet.name] for inlet in inlets)
            builder.require("split_flow", line.name, builder.flow[line.name] == shares)
        for line in inlets:
            flow = builder.flow[line.name]
            builder.require("rlt_flow", line.name, share(flow, line) == flow)
    for tracking in trackings:
        for pool in tracking.pools:
            inlets = network.inlets[pool.name]
            for line in network.leaving[pool.name]:
                key = (line.name, tracking.quality.name)
                shares = quicksum(split[line.name] * term for term in terms(tracking, inlets))
                builder.require("split_component", key, component[key] == shares)
                builder.require("remainder", key, component[key] <= builder.flow[line.name])
            for line in inlets:
                if (key := (line.name, tracking.quality.name)) in component:
                    builder.require(
                        "rlt_component", key, share(component[key], line) == component[key]
                    )
        add_quality_limits(builder, tracking, partial(terms, tracking))


def add_quality_limits(builder: Builder, tracking: Tracking, terms: Terms) -> None:
    """Equation 13."""
    for terminal, column in tracking.limits:
        inlets = builder.network.inlets[terminal.name]
        limit = builder.coefficient(tracking.level(terminal.numbers[column]))
        excess = quicksum([*terms(inlets), *(-limit * builder.flow[x.name] for x in inlets)])
        key = (terminal.name, tracking.quality.name)
        if column == tracking.quality.maximum:
            builder.require("max_quality", key, excess <= 0)
        else:
            builder.require("min_quality", key, excess >= 0)
