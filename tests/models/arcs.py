"""Fixed-charge network design: each scenario ships between its own two nodes, or is infeasible."""

import random

import pyomo.environ as pyo

import ngbd_mpi


def problem(nodes: int = 7, count: int = 4, seed: int = 0, widest: int = 1):
    """With `widest` above 1, an arc may have several lanes."""
    rng = random.Random(seed)
    pairs = [(i, j) for i in range(nodes) for j in range(nodes) if i != j]
    arcs = {a: (rng.randint(200, 900), rng.randint(1, 9), rng.randint(4, 12)) for a in pairs}

    def build(name):
        own, m = random.Random(f"{seed} {name}"), pyo.ConcreteModel()
        (start, end), load = own.sample(range(nodes), 2), own.randint(8, 2 * nodes + 6)
        m.open = pyo.Var(pairs, domain=pyo.Integers, bounds=(0, widest))
        m.flow = pyo.Var(pairs, domain=pyo.NonNegativeReals)
        m.room = pyo.Constraint(pairs, rule=lambda m, *a: m.flow[a] <= arcs[a][2] * m.open[a])
        m.balance = pyo.ConstraintList()
        for n in range(nodes):
            net = sum(m.flow[n, k] - m.flow[k, n] for k in range(nodes) if k != n)
            m.balance.add(net == load * ((n == start) - (n == end)))
        m.cost = pyo.Objective(
            expr=sum(f * m.open[a] + c * m.flow[a] for a, (f, c, _) in arcs.items())
        )
        return m

    return ngbd_mpi.Problem(build, count, ["open"])
