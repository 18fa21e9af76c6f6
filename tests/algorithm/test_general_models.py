"""Two-stage models of every supported kind, against the enumeration of their designs."""

import math
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from cli_support import MODULES
from enumerated import KINDS, by_enumeration, scenario

import ngbd_mpi
from ngbd_mpi import Options, Problem
from ngbd_mpi.api import solve_target
from ngbd_mpi.base.log import Log
from ngbd_mpi.checking.verification import verify
from ngbd_mpi.ranks.team import World
from ngbd_mpi.sources.loading import load_target
from ngbd_mpi.sources.target import Target
from ngbd_mpi.subproblems.features import Features

QUIET = Options(quiet=True, rel_gap=1e-6)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", KINDS)
def test_random_models_agree_with_enumeration(tmp_path, kind, seed):
    probabilities = [0.7, 0.3, 0.0] if seed % 3 == 0 else [0.2, 0.3, 0.5]
    problem = Problem(lambda k: scenario(seed, kind, k), 3, ["y", "n"], probabilities)
    sign, best = by_enumeration(problem, probabilities, tmp_path)
    algorithm = "textbook" if seed == 1 else "fast"
    options = Options(quiet=True, rel_gap=1e-5, abs_gap=1e-5, algorithm=algorithm, out=tmp_path)
    result = ngbd_mpi.solve(problem, options)
    if best == math.inf:
        assert result.status == "infeasible" and result.conflict["scenario"] in "012"
        return
    assert result.status == "optimal"
    assert sign * result.objective == pytest.approx(best, abs=1e-4, rel=1e-4)
    assert sign * result.bound <= best + 1e-5 * (1 + abs(best))
    assert verify(World(), Target(problem), tmp_path, Log(quiet=True)).passed


def test_lifted_cuts_close_a_gap_that_enumeration_leaves_open():
    target, options = (
        load_target(str(MODULES / "weak.py"), []),
        Options(quiet=True, max_iterations=1500),
    )
    optimum = -0.01 * sum(range(2, 15, 2)) - 25 * (1 + 4 + 9) / 3
    alone = Features(neighbours=False, wait_and_see=False, extensive_form=False)
    lifted = solve_target(World(), target, options, features=alone)
    assert lifted.status == "optimal" and lifted.bound <= optimum
    assert lifted.objective == pytest.approx(optimum, rel=1e-4)
    plain = solve_target(World(), target, options, features=replace(alone, lift=False))
    assert (plain.status, plain.stop_reason) == ("feasible", "iteration_limit")
    assert plain.bound <= optimum <= plain.objective + 1e-6 and plain.rel_gap > 0.1


def switched_on(rows, cost):
    m = pyo.ConcreteModel()
    m.y = pyo.Var(domain=pyo.Binary)
    m.x, m.z = pyo.Var([0, 1], bounds=(0, 1)), pyo.Var([0, 1], domain=pyo.NonNegativeReals)
    m.rows = pyo.ConstraintList()
    for row in [m.y == 1, *rows(m, 1 - m.y)]:
        m.rows.add(row)
    m.cost = pyo.Objective(expr=cost(m))
    return ngbd_mpi.solve(Problem(lambda _: m, 1, ["y"]), QUIET)


@pytest.mark.parametrize("big", [1e3, 1e7, 1e8, 1e9])
def test_a_big_m_hides_nothing(big):
    result = switched_on(
        lambda m, off: [
            m.x[0] + m.x[1] <= 1 + big * off,
            m.z[0] <= m.z[1],
            2 * m.z[1] - m.z[0] <= 1e7,
        ],
        lambda m: -1e4 * (m.x[0] + m.x[1]) - 1e-3 * m.z[0],
    )
    assert result.bound <= -20000 and result.objective == pytest.approx(-20000)
    result = switched_on(
        lambda m, off: [1e-6 * (m.z[0] + m.z[1]) >= 1 - big * off], lambda m: m.z[0] + 2 * m.z[1]
    )
    assert result.objective == pytest.approx(1e6)
    result = switched_on(
        lambda m, off: [m.x[0] ** 2 + m.x[1] ** 2 >= 1 - big * off], lambda m: m.x[0] + 1.1 * m.x[1]
    )
    assert result.bound <= 1 and result.objective == pytest.approx(1, abs=1e-5)


def test_a_solve_leaves_the_model_unchanged_and_its_result_loads():
    m = pyo.ConcreteModel()
    m.y, m.x = pyo.Var(domain=pyo.Binary), pyo.Var(bounds=(0, 9))
    m.aim = pyo.Param(initialize=0, mutable=True)
    m.row = pyo.Constraint(expr=m.x <= 9 * m.y)
    m.cost = pyo.Objective(expr=abs(m.x - m.aim) + m.y)
    problem = Problem.from_parameters(m, {"aim": np.array([2, 5])}, ["y"], names=["dry", "wet"])
    result = ngbd_mpi.solve(problem, QUIET)
    assert (m.aim.value, m.x.value, m.y.value) == (0, None, None)
    wet = problem.model("wet")
    result.load(wet, "wet")
    assert (wet.x.value, wet.y.value, wet.cost()) == pytest.approx((5, 1, 1))
