"""Tanks for three products, which one reactor makes in turn, at the least cost for each ton.

The problem is from Rebennack, Kallrath and Pardalos, Computers and Chemical Engineering 35 (2011),
with the numbers of Li and Grossmann, Journal of Global Optimization 75 (2019), section 7.3. The
best known costs are 1.272981, 1.275334 and 1.276584 with 3, 9 and 27 scenarios.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import pyomo.environ as pyo

import ngbd_mpi


class Product(NamedTuple):
    demand: float  # tons a year
    slowest: float  # tons a day
    reserve: float
    largest_tank: float
    setup_days: float
    setup_cost: float
    holding_cost: float  # for a ton and a year


PRODUCTS = {
    "a": Product(4190, 15, 643, 4018.36, 0.4, 10, 18.8304),
    "b": Product(3492, 15, 536, 3348.63, 0.2, 20, 19.2934),
    "c": Product(1397, 7, 214, 1339.45, 0.1, 30, 19.7563),
}
RUNS, FASTEST, LONGEST_RUN = range(3), 50, 10
TANK_COST = 0.3271  # a day, times the square root of the size


def plant() -> Any:
    m, names = pyo.ConcreteModel(), list(PRODUCTS)
    m.demand = pyo.Param(names, initialize=lambda _, p: PRODUCTS[p].demand, mutable=True)
    m.tank = pyo.Var(names, bounds=lambda _, p: (PRODUCTS[p].reserve, PRODUCTS[p].largest_tank))
    m.chosen = pyo.Var(names, RUNS, domain=pyo.Binary)
    m.tons = pyo.Var(names, RUNS, domain=pyo.NonNegativeReals)
    m.spare = pyo.Var(names, RUNS, domain=pyo.NonNegativeReals)  # above the reserve, at its start
    m.mean_spare = pyo.Var(names, RUNS, domain=pyo.NonNegativeReals)
    m.days = pyo.Var(RUNS, bounds=(1, LONGEST_RUN))
    m.days_with_setup = pyo.Var(RUNS, bounds=(1.1, LONGEST_RUN + 0.4))
    m.cycle = pyo.Var(bounds=(3.3, 3 * LONGEST_RUN + 0.7))
    m.running_cost = pyo.Var(domain=pyo.NonNegativeReals)  # of a ton
    m.rules = pyo.ConstraintList()
    require, costs = m.rules.add, []

    require(m.chosen["a", 0] == 1)
    require(m.spare["a", 0] == 0)
    require(m.cycle == sum(m.days_with_setup[:]))
    for run in RUNS:
        setup = sum(x.setup_days * m.chosen[p, run] for p, x in PRODUCTS.items())
        require(m.days_with_setup[run] == m.days[run] + setup)
        require(sum(m.chosen[:, run]) == 1)
    for p, run in m.chosen:
        x, chosen, tons, span = (
            PRODUCTS[p],
            m.chosen[p, run],
            m.tons[p, run],
            m.days_with_setup[run],
        )
        start, end = m.spare[p, run], m.spare[p, (run + 1) % len(RUNS)]
        require(tons <= FASTEST * m.days[run])
        require(tons <= FASTEST * LONGEST_RUN * chosen)
        require(tons >= x.slowest * chosen)
        require(tons >= x.slowest * (m.days[run] - LONGEST_RUN * (1 - chosen)))
        require(end == start + tons - m.demand[p] / 365 * span)
        require(x.reserve + start <= m.tank[p])
        require(2 * m.mean_spare[p, run] == start + end)
        m.mean_spare[p, run].setub((x.largest_tank - x.reserve) / 30)
        if run:
            require(chosen + m.chosen[p, run - 1] <= 1)
        costs += [x.setup_cost * chosen, x.holding_cost / 365 * m.mean_spare[p, run] * span]

    daily_tons = sum(m.demand[p] for p in names) / 365
    require(daily_tons * m.running_cost * m.cycle == sum(costs))
    tanks = TANK_COST * sum(pyo.sqrt(size) for size in m.tank.values())
    m.cost = pyo.Objective(expr=m.running_cost + tanks / daily_tons)
    return m


def problem(num_scens: int = 3) -> ngbd_mpi.Problem:
    """3 and 9 scenarios vary one and two demands, and a cube all three."""
    varied, points = {3: (1, 3), 9: (2, 3)}.get(num_scens, (3, round(num_scens ** (1 / 3))))
    if points**varied != num_scens:
        raise ngbd_mpi.InputError("--num-scens must be 3, 9 or a cube")
    laws = {
        f"demand[{p}]": ngbd_mpi.Normal(x.demand, 0.1 * x.demand)
        for p, x in [*PRODUCTS.items()][:varied]
    }
    return ngbd_mpi.Problem.from_distributions(plant(), laws, ["tank"], points=points)
