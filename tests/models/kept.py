"""The models of the stopped runs in `stored/format-2`. A change to one makes its run unreadable."""

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

from ngbd_mpi import Problem

SIZES, RENTS = (2, 3, 5, 7, 4), (3.1, 4.3, 6.2, 9.4, 5.5)


def plants(demand):
    """Five plants, whose output has a falling cost. What they do not make is bought at 4."""
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(initialize=demand, mutable=True)
    m.open = pyo.Var(range(5), domain=pyo.Binary)
    m.made, m.bought = pyo.Var(bounds=(0, 21)), pyo.Var(bounds=(0, 21))
    m.room = pyo.Constraint(expr=m.made <= sum(size * m.open[k] for k, size in enumerate(SIZES)))
    m.met = pyo.Constraint(expr=m.made + m.bought == m.demand)
    rent = sum(rent * m.open[k] for k, rent in enumerate(RENTS))
    m.cost = pyo.Objective(expr=rent + 3 * pyo.sqrt(m.made) + 4 * m.bought)
    return m


def disjunction(demand):
    """The plants make nothing or at least 6, and then need a permit at 2."""
    m = plants(demand)
    m.on, m.off = Disjunct(), Disjunct()
    m.on.least, m.off.idle = pyo.Constraint(expr=m.made >= 6), pyo.Constraint(expr=m.made == 0)
    m.mode = Disjunction(expr=[m.on, m.off])
    m.noisy, m.permitted = pyo.BooleanVar(), pyo.BooleanVar()
    m.permit = pyo.Var(domain=pyo.Binary)
    m.permitted.associate_binary_var(m.permit)
    m.noise = pyo.LogicalConstraint(expr=m.on.indicator_var.implies(m.noisy))
    m.law = pyo.LogicalConstraint(expr=m.noisy.implies(m.permitted))
    m.cost.expr += 2 * m.permit
    return m


def power(demand):
    """As `disjunction`, and running plants earn up to 2 more."""
    m = disjunction(demand)
    m.n, m.offset = pyo.Param(initialize=2, mutable=True), pyo.Var(bounds=(-5, 5))
    m.on.wear = pyo.Constraint(expr=m.offset**m.n <= 4)
    m.off.still = pyo.Constraint(expr=m.offset == 0)
    m.cost.expr += m.offset
    return m


def contract(demand):
    """As `plants`, and purchases need a contract, at 0.1 each."""
    m = plants(demand)
    m.contract = pyo.Var(bounds=(0, 20))
    m.agreed = pyo.Constraint(expr=m.bought <= m.contract)
    m.cost.expr += 0.1 * m.contract
    return m


def catalogue(demand):
    """As `contract`, which is for 0, 5 or 20."""
    m = contract(demand)
    m.contracts = pyo.Set(initialize=[0, 5, 20])
    m.contract.domain = m.contracts
    return m


def problem(kind="plants", count=3, template=False):
    build, demands = globals()[kind], np.linspace(4, 16, count).tolist()
    first_stage = ["open", *["contract"] * (kind in ("contract", "catalogue"))]
    if template:
        return Problem.from_parameters(build(1), {"demand": demands}, first_stage)
    return Problem(lambda k: build(demands[k]), count, first_stage)
