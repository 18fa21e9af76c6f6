"""With the switch on, a scenario is a dense nonconvex QP that no solver finishes."""

import random

import pyomo.environ as pyo

import ngbd_mpi


def build(seed):
    rng, m = random.Random(seed), pyo.ConcreteModel()
    m.y, m.x = pyo.Var(domain=pyo.Binary), pyo.Var(range(45), bounds=(-1, 1))
    m.on = pyo.Constraint(m.x.index_set(), rule=lambda m, j: m.x[j] ** 2 <= m.y)
    pairs = [(i, j) for i in m.x for j in range(i)]
    m.cost = pyo.Objective(expr=m.y + sum(rng.gauss(0, 1) * m.x[i] * m.x[j] for i, j in pairs))
    return m


problem = ngbd_mpi.Problem(build, 2, ["y"])
