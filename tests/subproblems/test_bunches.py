"""A bunch's cut against the optima of its own scenarios."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from model_support import subproblems_of

import ngbd_mpi
from ngbd_mpi.algorithm import schedule
from ngbd_mpi.subproblems.bunches import Bunches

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
    bunches = Bunches(solver, weights, 6)
    for at in DESIGNS:
        members, totals, cuts = bunches.bound(at, 1e-6)
        assert len(members) < 30
        assert sorted(np.concatenate(members)) == np.flatnonzero(weights).tolist()
        for design, optimum in zip(DESIGNS, optima, strict=True):
            exact = [weights[own] @ optimum[own] for own in members]
            assert (
                totals * (cuts.value + cuts.gradient @ (design - at)) <= np.add(exact, 1e-8)
            ).all()


@pytest.mark.parametrize("seed", range(6))
def test_a_run_with_bunches_finds_the_enumerated_optimum(seed, monkeypatch):
    problem, weights = plant(seed, 300)
    solver, everyone = subproblems_of(problem), np.arange(300)
    best = min(weights @ solver.optimize(everyone, y, np.full(300, 1e-7)).upper for y in DESIGNS)
    monkeypatch.setattr(schedule, "BUNCHES_FROM", 0)
    result = ngbd_mpi.solve(problem, ngbd_mpi.Options(quiet=True))
    assert result.counts["bunched_problems"] > 0 and result.status == "optimal"
    assert result.bound <= best + 1e-8 and result.objective == pytest.approx(best, rel=2e-4)
