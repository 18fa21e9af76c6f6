"""A blending network whose feeds and pools have sizes, and whose feeds are bought under contracts.

The problem and its numbers are from Li and Grossmann, Journal of Global Optimization 75 (2019),
section 7.1. With 3, 9 or 27 scenarios the least cost is -1338.247.
"""

from __future__ import annotations

import itertools
import math
from typing import Any, NamedTuple

import pyomo.environ as pyo

import ngbd_mpi


class Plant(NamedTuple):
    largest: float
    fixed_cost: float
    size_cost: float


FEEDS = {
    "f1": Plant(300, 260, 0.5),
    "f2": Plant(250, 70, 0.8),
    "f3": Plant(250, 150, 0.6),
    "f4": Plant(200, 190, 0.55),
    "f5": Plant(300, 110, 0.7),
}
POOLS = {
    "p1": Plant(400, 310, 1.1),
    "p2": Plant(400, 470, 0.9),
    "p3": Plant(350, 380, 1.05),
    "p4": Plant(500, 510, 0.8),
}
PLANTS = FEEDS | POOLS
CONTENT = {"f1": 0.13, "f2": 0.89, "f3": 0.69, "f4": 0.28, "f5": 0.35}
# The content that a product must have, its demand and its price.
PRODUCTS = {"a": (0.56, 229, 5.7), "b": (0.30, 173, 6.2), "c": (0.41, 284, 6.8)}
# An order costs one of these rates. The discount applies to what exceeds two thirds of the largest
# size, and the bulk rate to all of an order of at least half of it.
RATES = {"fixed": 0.5, "before_discount": 0.55, "discount": 0.4, "below_bulk": 0.55, "bulk": 0.48}
FACTORS = ("demand", "feed_price", "product_price")


def network() -> Any:
    m = pyo.ConcreteModel()
    m.factor = pyo.Param(FACTORS, initialize=1.0, mutable=True)
    m.open = pyo.Var(list(PLANTS), domain=pyo.Binary)
    m.size = pyo.Var(list(PLANTS), bounds=lambda _, name: (0, PLANTS[name].largest))
    m.share = pyo.Var(list(FEEDS), list(POOLS), bounds=(0, 1))
    m.flow = pyo.Var(list(POOLS), list(PRODUCTS), bounds=lambda _, p, j: (0, POOLS[p].largest))
    m.order = pyo.Var(list(FEEDS), list(RATES), domain=pyo.NonNegativeReals)
    m.at_rate = pyo.Var(list(FEEDS), list(RATES), domain=pyo.Binary)
    m.rules = pyo.ConstraintList()
    require = m.rules.add

    for name, plant in PLANTS.items():
        require(m.size[name] <= plant.largest * m.open[name])
        require(sum(m.order[name, :] if name in FEEDS else m.flow[name, :]) <= m.size[name])
    for feed in FEEDS:
        require(sum(m.order[feed, :]) == sum(m.share[feed, p] * m.flow[p, j] for p, j in m.flow))
        _add_contracts(m, feed)
    for pool in POOLS:
        require(sum(m.share[:, pool]) == 1)
    for j, (content, demand, _) in PRODUCTS.items():
        blended = sum(CONTENT[f] * m.share[f, p] * m.flow[p, j] for f, p in m.share)
        require(blended == content * sum(m.flow[:, j]))
        require(sum(m.flow[:, j]) <= demand * m.factor["demand"])

    capital = sum(x.fixed_cost * m.open[n] + x.size_cost * m.size[n] for n, x in PLANTS.items())
    bought = sum(RATES[rate] * order for (_, rate), order in m.order.items())
    sold = sum(PRODUCTS[j][2] * flow for (_, j), flow in m.flow.items())
    m.cost = pyo.Objective(
        expr=capital + m.factor["feed_price"] * bought - m.factor["product_price"] * sold
    )
    return m


def _add_contracts(m: Any, feed: str) -> None:
    order, chosen = ({rate: v[feed, rate] for rate in RATES} for v in (m.order, m.at_rate))
    largest, require = FEEDS[feed].largest, m.rules.add
    shares = {"before_discount": 2 / 3, "discount": 1 / 3, "below_bulk": 1 / 2}
    for rate in RATES:
        require(order[rate] <= shares.get(rate, 1) * largest * chosen[rate])
    require(sum(chosen[rate] for rate in RATES if rate != "discount") <= m.open[feed])
    require(order["before_discount"] >= 2 / 3 * largest * chosen["discount"])
    require(order["bulk"] >= largest / 2 * chosen["bulk"])


def problem(num_scens: int = 3) -> ngbd_mpi.Problem:
    """3, 9 and 27 scenarios vary one, two and three factors. A larger cube has more levels."""
    levels, side = {0.7: 0.3, 1.0: 0.4, 1.3: 0.3}, round(num_scens ** (1 / 3))
    varied = {3: 1, 9: 2}.get(num_scens, 3)
    if varied == 3 and (side < 3 or side**3 != num_scens):
        raise ngbd_mpi.InputError("--num-scens must be 3, 9, or a cube from 27 up")
    if side > 3:
        levels = {0.7 + 0.6 * k / (side - 1): 1 / side for k in range(side)}
    grid = list(itertools.product(levels, repeat=varied))
    values = {f"factor[{FACTORS[k]}]": [point[k] for point in grid] for k in range(varied)}
    chances = [math.prod(levels[level] for level in point) for point in grid]
    return ngbd_mpi.Problem.from_parameters(network(), values, ["open", "size"], chances)
