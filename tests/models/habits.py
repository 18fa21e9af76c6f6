"""A plant with six demands, made in ways that do and do not survive being split over ranks."""

import itertools
import os
import sys

import numpy as np
import pyomo.environ as pyo

import ngbd_mpi

DEMANDS = np.random.default_rng(11).uniform(0, 10, 6)
TOWNS = ["Ely", "Rye", "Wells", "Ripon", "Truro", "Bangor"]
OPTIMUM = 2 + np.mean(DEMANDS + 3 * np.maximum(DEMANDS - 5, 0))


def plant(demand=None, sellers=("market",)):
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(initialize=0.0 if demand is None else demand, mutable=True)
    m.open, m.make = pyo.Var(domain=pyo.Binary), pyo.Var(bounds=(0, 5))
    m.buy = pyo.Var(list(sellers), bounds=(0, 100))
    m.rows = pyo.ConstraintList()
    for seller in sellers:
        m.rows.add(m.buy[seller] <= 50 + len(seller))
    m.rows.add(m.make <= 5 * m.open)
    m.rows.add(m.make + sum(m.buy.values()) >= m.demand)
    m.cost = pyo.Objective(expr=2 * m.open + m.make + sum(4 * x for x in m.buy.values()))
    return m


def problem(habit="plain"):
    mpi = sys.modules.get("mpi4py.MPI")
    rank = mpi.COMM_WORLD.Get_rank() if mpi else 0
    rng, turns = np.random.default_rng(11), itertools.cycle([1.0, 4.0, 9.0])
    left = DEMANDS[::-1].tolist()[:5]
    by_town = dict(zip(TOWNS, DEMANDS, strict=True))
    # The order of a set, but sure to differ between ranks and by request.
    towns = np.roll(TOWNS, rank + int(os.environ.get("HABITS_SHIFT", 0))).tolist()

    def built(build, scenarios=6, probabilities=None):
        return lambda: ngbd_mpi.Problem(build, scenarios, ["open"], probabilities)

    def templated(model, demands):
        return lambda: ngbd_mpi.Problem.from_parameters(model, {"demand": demands}, ["open"])

    return {
        "plain": built(lambda k: plant(DEMANDS[k])),
        "sets": built(lambda k: plant(DEMANDS[k], set(TOWNS))),
        "sets_in_template": templated(plant(sellers=set(TOWNS)), DEMANDS),
        "seeded_once": built(lambda _: plant(rng.uniform(0, 10))),
        "unseeded": built(lambda _: plant(np.random.default_rng().uniform(0, 10)), 40),
        "in_turn": built(lambda _: plant(next(turns))),
        "used_up": built(lambda _: plant(left.pop()), 5),
        "by_rank": built(lambda k: plant(DEMANDS[k] + (rank == 2))),
        "weighed_by_rank": built(lambda k: plant(DEMANDS[k]), 2, lambda _: (2 * rank - 1) / 4),
        "names": built(lambda town: plant(by_town[town]), towns),
        "count": built(lambda k: plant(DEMANDS[k]), 1 if rank == 2 else 6),
        "probabilities": built(lambda k: plant(DEMANDS[k]), 2, [rank / 4, 1 - rank / 4]),
        "parameters": templated(plant(), DEMANDS + rank),
        "template": templated(plant(sellers=TOWNS[: rank + 1]), DEMANDS),
    }[habit]()
