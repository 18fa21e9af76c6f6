"""An aggregate's cut against the optima of its own scenarios."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from model_support import subproblems_of

import ngbd_mpi
from ngbd_mpi.algorithm import schedule
from ngbd_mpi.subproblems.aggregation import Aggregates
from ngbd_mpi.subproblems.features import ANY_GAP
from ngbd_mpi.subproblems.solver import Pools

DESIGNS = [np.array(bits, float) for bits in itertools.product((0, 1), repeat=2)]


def plant(seed, count):
    """Each seed makes other kinds of number uncertain: sides, bounds, costs and coefficients."""
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    m.p = pyo.Param(range(7), initialize=1.0, mutable=True)
    m.y = pyo.Var(range(2), domain=pyo.Binary)
    m.x, m.z = pyo.Var(bounds=(0, 4 * m.p[0])), pyo.Var(bounds=(0.5, 3))
    m.w, m.n = pyo.Var(bounds=(0, 5 * m.p[1])), pyo.Var(domain=pyo.Integers, bounds=(0, 3))
    m.room = pyo.Constraint(expr=m.p[2] * m.x + m.z <= 2 + 3 * m.p[3] * m.y[0] + m.n)
    m.made = pyo.Constraint(expr=m.w <= m.p[4] * m.x * m.z + m.y[1])
    m.cost = pyo.Objective(
        expr=rng.uniform(0, 3, 2) @ list(m.y.values())
        + 1.3 * m.n
        + 0.2 * m.z**2
        + m.p[5] * (m.x + 1)
        - 2 * m.p[6] * m.w
    )
    varied = rng.choice(7, rng.integers(1, 5), replace=False)
    values = {f"p[{k}]": rng.uniform(0.4, 1.6, count) for k in varied}
    weights = rng.exponential(size=count) * (rng.random(count) > 0.05)
    weights /= weights.sum()
    return ngbd_mpi.Problem.from_parameters(m, values, ["y"], weights), weights


@pytest.mark.parametrize("seed", range(12))
def test_no_cut_passes_its_scenarios_at_any_design(seed):
    problem, weights = plant(seed, 60)
    solver, everyone = subproblems_of(problem), np.arange(60)
    optima = [solver.optimize(everyone, design, np.full(60, 1e-7)).upper for design in DESIGNS]
    aggregates = Aggregates(solver, weights, 6)
    for at in DESIGNS:
        members, totals, cuts = aggregates.bound(at, 1e-6)
        assert len(members) < 30
        assert sorted(np.concatenate(members)) == np.flatnonzero(weights).tolist()
        for design, optimum in zip(DESIGNS, optima, strict=True):
            exact = [weights[own] @ optimum[own] for own in members]
            assert (
                totals * (cuts.value + cuts.gradient @ (design - at)) <= np.add(exact, 1e-8)
            ).all()


@pytest.mark.parametrize("seed", range(6))
def test_a_run_with_aggregates_finds_the_enumerated_optimum(seed, monkeypatch):
    problem, weights = plant(seed, 300)
    solver, everyone = subproblems_of(problem), np.arange(300)
    best = min(weights @ solver.optimize(everyone, y, np.full(300, 1e-7)).upper for y in DESIGNS)
    monkeypatch.setattr(schedule, "AGGREGATES_FROM", 0)
    result = ngbd_mpi.solve(problem, ngbd_mpi.Options(quiet=True))
    assert result.counts["bunched_problems"] > 0 and result.status == "optimal"
    assert result.bound <= best + 1e-8 and result.objective == pytest.approx(best, rel=2e-4)


@pytest.mark.parametrize("most_short", [None, 1e4])
def test_aggregates_that_say_little_are_given_up(most_short):
    """The price of a shortage is uncertain, and its amount has no useful bound."""
    rng, m = np.random.default_rng(0), pyo.ConcreteModel()
    m.demand, m.price = (pyo.Param(initialize=1.0, mutable=True) for _ in range(2))
    m.y, m.short = pyo.Var(range(14), domain=pyo.Binary), pyo.Var(bounds=(0, most_short))
    sizes, costs, built = rng.uniform(5, 15, 14), rng.uniform(15, 40, 14), list(m.y.values())
    m.met = pyo.Constraint(expr=sizes @ built + m.short >= m.demand)
    m.cost = pyo.Objective(expr=costs @ built + m.price * m.short)
    demand, price = rng.uniform(40, 80, 2500), rng.uniform(5, 10, 2500)
    problem = ngbd_mpi.Problem.from_parameters(m, {"demand": demand, "price": price}, ["y"])
    result = ngbd_mpi.solve(problem, ngbd_mpi.Options(quiet=True, max_iterations=100))
    designs = itertools.product((0, 1), repeat=14)
    best = min(costs @ y + price @ np.maximum(demand - sizes @ y, 0) / 2500 for y in designs)
    assert result.status == "optimal" and result.objective == pytest.approx(best, rel=1e-4)
    assert result.counts["designs_evaluated"] <= 10


@pytest.mark.parametrize("weight", [1e-120, 1e-315])
def test_a_pooled_gap_survives_a_tiny_probability(weight):
    solver, everyone = subproblems_of(plant(0, 6)[0]), np.arange(6)
    pools = Pools(np.zeros(6, np.int64), np.array([0.5, weight, weight, 0.2, weight, 0.3]))
    exact = solver.optimize(everyone, DESIGNS[3], np.full(6, 1e-7)).upper
    loose = solver.optimize(everyone, DESIGNS[3], np.full(6, ANY_GAP), pools=pools)
    assert (loose.lower <= exact + 1e-8).all() and np.isfinite(loose.upper).all()
