"""The stochastic pooling model: topology, flows and NPV. Numbers are the paper's equations."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from pyomo.core import Objective, maximize, minimize, quicksum

from ...errors import InputError
from ...problem import Problem, Reformulation
from ..case import POOL, SOURCE, TERMINAL, Case, Line
from ..grids import check_scenarios
from ..network import least, total
from ..scenarios import Scenarios
from .blending import add_concentrations, add_split_fractions
from .blends import Blends
from .builder import Builder
from .pressure import add_pressures
from .pressure_graph import units_with_pressure
from .sources import add_source_flows
from .writer import annuity

FORMULATIONS: dict[str, Callable[[Builder], None]] = {
    "auto": partial(add_concentrations, paths=None),
    "concentration": partial(add_concentrations, paths=False),
    "paths": partial(add_concentrations, paths=True),
    "split": add_split_fractions,
}


def pooling_problem(case: Case, scenarios: Scenarios, formulation: str) -> Problem:
    """The problem of the design with the highest expected NPV over these scenarios."""
    if formulation not in FORMULATIONS:
        raise InputError(f"unknown formulation {formulation!r}; use {' or '.join(FORMULATIONS)}")
    check_scenarios(case, scenarios)
    builder = Builder(case, scenarios)
    problem, network = _state(builder, FORMULATIONS[formulation]), builder.network
    is_wide = hasattr(builder.model, "path") and not any(map(network.is_in_cycle, network.lines))
    # With pressures, it is they that the relaxation misses, and a larger LP only costs time.
    if formulation == "auto" and is_wide and not units_with_pressure(network):
        problem._reformulation = Reformulation(
            partial(by_sources, case, scenarios), Blends(builder).restore
        )
    return problem


def by_sources(case: Case, scenarios: Scenarios) -> Problem:
    return _state(Builder(case, scenarios), add_source_flows)


def pooling_shortfall(case: Case, scenarios: Scenarios) -> Problem | None:
    """The least by which existing terminals miss their minimum flows, if any has one."""
    firm = [u for u in case.units if u.kind == TERMINAL and u.existing and u.numbers["min_flow"]]
    if not firm:
        return None
    units = tuple(
        dataclasses.replace(u, numbers={**u.numbers, "min_flow": 0.0}) if u in firm else u
        for u in case.units
    )
    builder = Builder(dataclasses.replace(case, units=units), scenarios)
    _add_rules(builder, FORMULATIONS["auto"])
    owed = {unit.name: builder.value(unit, "min_flow") for unit in firm}
    short = builder.variables("short", {name: (0.0, amount) for name, amount in owed.items()})
    for name, amount in owed.items():
        received = builder.total_flow(builder.network.inlets[name])
        builder.require("owed", name, received + short[name] >= builder.coefficient(amount))
    builder.model.shortfall = Objective(expr=quicksum(short.values()), sense=minimize)
    return builder.problem()


def _state(builder: Builder, add_blending: Callable[[Builder], None]) -> Problem:
    _add_npv(builder, *_add_rules(builder, add_blending))
    return builder.problem()


def _add_rules(
    builder: Builder, add_blending: Callable[[Builder], None]
) -> tuple[Mapping[str, Any], list[Any]]:
    """Returns the compressors' powers, and the costs of the sizes."""
    _add_topology(builder)
    _add_line_limits(builder)
    _add_unit_flows(builder)
    add_blending(builder)
    return add_pressures(builder), _add_sizes(builder)


def _add_topology(builder: Builder) -> None:
    """Equations 4, 11 and 14, the lines that a new unit needs, and parts built together."""
    network, build = builder.network, builder.model.build
    for unit in builder.case.units:
        if unit.existing:
            continue
        inlets, outlets = network.inlets[unit.name], network.outlets[unit.name]
        for end, lines in (("destination", inlets), ("origin", outlets)):
            for line in lines:
                builder.require(f"needs_{end}", line.name, build[line.name] <= build[unit.name])
        for side, lines in (("inlet", inlets), ("outlet", outlets)):
            if lines:
                served = quicksum(build[line.name] for line in lines)
                builder.require(f"needs_{side}", unit.name, build[unit.name] <= served)
    for group in builder.case.groups:
        for first, second in pairwise(group):
            builder.require("together", (first, second), build[first] == build[second])


def _add_line_limits(builder: Builder) -> None:
    """Equations 2, 3, 8 and 9, where the bounds of the flow variable do not state them."""
    for line in builder.case.lines:
        flow, built = builder.flow[line.name], builder.built(line)
        if not line.existing:
            most = builder.coefficient(builder.capacity[line.name])
            builder.require("max_flow", line.name, flow <= most * built)
        minimum = builder.value(line, "min_flow")
        if np.any(minimum > builder.least_flow(line)):
            builder.require("min_flow", line.name, flow >= builder.coefficient(minimum) * built)


def _add_unit_flows(builder: Builder) -> None:
    """Equations 1 and 12, and the pools' balances and capacities."""
    for unit in builder.case.units:
        sides = builder.network.sides(unit)
        if unit.kind == POOL:
            outflow, inflow = map(builder.total_flow, sides)
            builder.require("balance", unit.name, inflow == outflow)
        shortest = min(sides, key=len)
        flow, built = builder.total_flow(shortest), builder.built(unit)
        # A limit that other rows imply still tightens a candidate's row, through its binary.
        most = builder.max_flow[unit.name] if unit.existing else builder.capacity[unit.name]
        by_lines = least(total(builder.capacity[line.name] for line in side) for side in sides)
        if np.any(most < by_lines):
            most = builder.capacity[unit.name]
            builder.require("max_flow", unit.name, flow <= builder.coefficient(most) * built)
        minimum = builder.min_flow[unit.name]
        if np.any(minimum > 0):
            builder.require("min_flow", unit.name, flow >= builder.coefficient(minimum) * built)


def _add_sizes(builder: Builder) -> list[Any]:
    """Capacities that are decisions. Returns their costs."""
    if not builder.sized:
        return []
    sizes = builder.variables("size", {p.name: (0.0, p.size_range[1]) for p in builder.sized})
    costs = []
    for part in builder.sized:
        size, built, (low, high) = sizes[part.name], builder.built(part), part.size_range
        lines = [part] if isinstance(part, Line) else min(builder.network.sides(part), key=len)
        builder.require("within_size", part.name, builder.total_flow(lines) <= size)
        builder.require("max_size", part.name, size <= high * built)
        if low:
            builder.require("min_size", part.name, size >= low * built)
        exponent = part.numbers.get("size_exponent", 1.0)
        costs.append(builder.coefficient(builder.value(part, "size_cost")) * size**exponent)
    return costs


def _add_npv(builder: Builder, powers: Mapping[str, Any], size_costs: list[Any]) -> None:
    """Equations 15 to 17 and 27, less the baseline."""
    case, value, coefficient = builder.case, builder.value, builder.coefficient
    economics = {name: value(case.economics, name) for name in case.economics.numbers}
    worth = (
        annuity(economics["discount_rate"], economics["years"])
        * economics["days_per_year"]
        * economics["price_scale"]
    )
    terms = []
    for line in case.lines:
        origin, destination = (builder.network.units[n] for n in (line.origin, line.destination))
        charged = [line, destination, *([origin] if origin.kind == SOURCE else [])]
        price = value(destination, "price") if destination.kind == TERMINAL else 0.0
        margin = price - total(value(part, "operating_cost") for part in charged)
        terms.append(coefficient(worth * margin) * builder.flow[line.name])
    for name, power in powers.items():
        terms.append(coefficient(-worth * builder.compressors[name].energy_cost) * power)
    terms += [coefficient(-value(p, "capital_cost")) * builder.built(p) for p in case.candidates]
    terms += [-cost for cost in size_costs]
    fixed = (
        economics["fixed_capital"]
        + total(value(part, "capital_cost") for part in case.parts if part.existing)
        + economics["baseline_npv"]
        + economics["baseline_sales"] * economics["price"] * worth
    )
    builder.model.npv = Objective(expr=quicksum(terms) + coefficient(-fixed), sense=maximize)
