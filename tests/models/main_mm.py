"""A water main of 200 or 600 mm. Its head loss has a factor of 1e-12 beside one of 1e10."""

import pyomo.environ as pyo

import ngbd_mpi

# With the wide main, the cost falls with the flow up to its bound.
OPTIMUM = 12 + sum(0.04 * q * 3e10 * q**1.852 / 600**4.87 - 1.6 * q for q in (45, 55)) / 2


def build(scenario):
    m = pyo.ConcreteModel()
    m.wide = pyo.Var(domain=pyo.Binary)
    m.flow, m.head = pyo.Var(bounds=(0, 45 + 10 * scenario)), pyo.Var(bounds=(0, 100))
    m.loss = pyo.Constraint(expr=m.head == 3e10 * m.flow**1.852 / (200 + 400 * m.wide) ** 4.87)
    m.cost = pyo.Objective(expr=12 * m.wide + 0.04 * m.flow * m.head - 1.6 * m.flow)
    return m


problem = ngbd_mpi.Problem(build, 2, ["wide"])
