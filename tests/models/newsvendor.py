"""Stock n at 1.2 each, and sell at 3 into a demand that is uniform on 0 to 10.

The expected profit is 1.8 n - 0.15 n², which is greatest at n = 6, where it is 5.4.
"""

import pyomo.environ as pyo

import ngbd_mpi


def problem(must_serve=False):
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(initialize=5, mutable=True)
    m.stock, m.sold = pyo.Var(domain=pyo.Integers, bounds=(0, 10)), pyo.Var(bounds=(0, m.demand))
    m.shelf = pyo.Constraint(expr=m.sold <= m.stock)
    if must_serve:
        m.served = pyo.Constraint(expr=m.sold >= m.demand)
    m.profit = pyo.Objective(expr=3 * m.sold - 1.2 * m.stock, sense=pyo.maximize)
    demand = {"demand": ngbd_mpi.Uniform(0, 10)}
    return ngbd_mpi.Problem.from_distributions(m, demand, ["stock"], points=10)
