"""A transmission network's problem: its balances, its design rules and its objective."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from pyomo.core import Objective, maximize, minimize, quicksum

from ....problem import Problem
from ...network import total
from ...scenarios import Scenarios
from ..case import Transmission
from .blending import add_qualities
from .builder import Builder
from .numbers import DEMAND, Range
from .pipes import add_bundle
from .propagator import Loops
from .stations import add_station


def transmission_problem(case: Transmission, scenarios: Scenarios, waived: str = "") -> Problem:
    """With `waived`, the objective is the flow by which that kind of obligation is missed."""
    builder = Builder(case, scenarios, waived)
    _add_design_rules(builder)
    for edge in builder.edges:
        (add_bundle if edge.is_bundle else add_station)(builder, edge)
    supply, delivery = (
        {
            node.name: builder.new(family, node.name, within)
            for node in case.units
            if np.any((within := limits(node)).high > 0)
        }
        for family, limits in (
            ("supply", builder.numbers.supply),
            ("delivery", builder.numbers.delivery),
        )
    )
    for name, arcs in builder.ranges.at.items():
        terms = [flow for edge, way in arcs for flow in builder.flow[edge, -way]]
        terms += [-flow for arc in arcs for flow in builder.flow[arc]]
        terms += [-fuel for fuel in builder.fuel[name]]
        terms += [sign * own[name] for sign, own in ((1, supply), (-1, delivery)) if name in own]
        if terms:
            builder.require("balance", name, quicksum(terms) == 0)
    add_qualities(builder, supply, delivery)
    if waived:
        _add_shortfall(builder, delivery if waived == DEMAND else supply)
    else:
        _add_cost(builder, supply, delivery)
    problem, loops = builder.problem(), Loops(builder)
    problem._propagator = loops if loops.is_of_use else None
    return problem


def _add_design_rules(builder: Builder) -> None:
    build = builder.model.build
    for rivals in (rivals for edge in builder.edges for rivals in edge.choices if len(rivals) > 1):
        builder.require("one_diameter", rivals[0].choice, quicksum(map(builder.built, rivals)) <= 1)
    for group in builder.case.groups:
        for first, second in pairwise(group):
            ones, others = (
                quicksum(build[x.name] for x in builder.case.lines if name in (x.name, x.choice))
                for name in (first, second)
            )
            builder.require("together", (first, second), ones == others)


def _add_cost(builder: Builder, supply: Mapping[str, Any], delivery: Mapping[str, Any]) -> None:
    case, of, coefficient = builder.case, builder.numbers.of, builder.coefficient
    economics, days = case.economics, builder.numbers.present_days()
    worth = days * case.physics.price
    fixed = of(economics, "fixed_capital") + total(
        of(x, "capital_cost") for x in case.lines if x.existing
    )
    terms = [
        coefficient(of(link, "capital_cost")) * builder.built(link) for link in case.candidates
    ]
    for node in case.units:
        if node.name in supply and "supply_cost" in node.numbers:
            terms.append(coefficient(worth * of(node, "supply_cost")) * supply[node.name])
        if node.name in delivery and "price" in node.numbers:
            terms.append(coefficient(-worth * of(node, "price")) * delivery[node.name])
        if node.name in delivery and "unserved_price" in node.numbers:
            # A variable of its own, since a high price would cancel in demand less delivery.
            demand, owed = of(node, "demand"), builder.numbers.owed(node)
            unserved = builder.new("unserved", node.name, Range(0.0, demand - owed))
            builder.require(
                "demand", node.name, delivery[node.name] + unserved == coefficient(demand)
            )
            terms.append(coefficient(worth * of(node, "unserved_price")) * unserved)
    for link in case.lines:
        if link.name in builder.power and "energy_cost" in link.numbers:
            rate = days * case.physics.energy * of(link, "energy_cost")
            terms.append(coefficient(rate) * builder.power[link.name])
    cost = quicksum(terms) + coefficient(fixed)
    if case.is_least_cost:
        builder.model.cost = Objective(expr=cost, sense=minimize)
    else:
        builder.model.npv = Objective(expr=-cost, sense=maximize)


def _add_shortfall(builder: Builder, flows: Mapping[str, Any]) -> None:
    numbers, missed = builder.numbers, []
    for node in builder.case.units:
        owed = numbers.owed(node) if numbers.waived == DEMAND else numbers.of(node, "min_supply")
        if np.any(owed > 0):
            missed.append(short := builder.new("short", node.name, Range(0.0, owed)))
            builder.require(
                "owed", node.name, flows[node.name] + short >= builder.coefficient(owed)
            )
    builder.model.shortfall = Objective(expr=quicksum(missed), sense=minimize)
