"""Every design passes the relaxation, since a gap that no design changes dwarfs their costs."""

import pyomo.environ as pyo

import ngbd_mpi


def problem(bits=14):
    m = pyo.ConcreteModel()
    m.side = pyo.Param(initialize=1, mutable=True)
    m.y = pyo.Var(range(1, bits + 1), domain=pyo.Binary)
    m.use = pyo.Var(m.y.index_set(), bounds=(0, 1))
    m.x, m.z = pyo.Var(bounds=(0, 3)), pyo.Var(bounds=(0, 3))
    m.fence = pyo.Constraint(expr=m.x + m.z <= m.side)
    m.opened = pyo.Constraint(m.y.index_set(), rule=lambda m, j: m.use[j] <= m.y[j])
    net = sum(m.y[j] - (1 + 0.01 * j * (-1) ** j) * m.use[j] for j in m.y)
    m.cost = pyo.Objective(expr=net - 100 * m.x * m.z)
    return ngbd_mpi.Problem.from_parameters(m, {"side": [1, 2, 3]}, ["y"])
