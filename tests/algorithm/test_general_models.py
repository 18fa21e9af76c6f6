"""Two-stage models of every supported kind, against the enumeration of their designs."""

import itertools
import math
import random

import numpy as np
import pyomo.environ as pyo
import pyscipopt
import pytest
from cli_support import MODULES

import ngbd_mpi
from ngbd_mpi import Options, Problem
from ngbd_mpi.api import solve_target
from ngbd_mpi.base.log import Log
from ngbd_mpi.checking.verification import verify
from ngbd_mpi.ranks.team import World
from ngbd_mpi.sources.loading import load_target
from ngbd_mpi.sources.target import Target
from ngbd_mpi.subproblems.features import Features

KINDS = ("linear", "coupled", "integer_design", "integer_recourse", "components", "all")
QUIET = Options(quiet=True, rel_gap=1e-6)


def scenario(seed, kind, index):
    """The structure depends on the seed, and every number on the scenario too."""
    shape, data = random.Random(f"{seed} {kind}"), random.Random(f"{seed} {kind} {index}")

    def has(feature):
        return kind in (feature, "all")

    def number():
        return shape.choice([-2, -1, 1, 2]) * data.uniform(0.5, 1.5)

    m = pyo.ConcreteModel()
    m.y = pyo.Var([0, 1], domain=pyo.Binary)
    m.n = pyo.Var(domain=pyo.Integers, bounds=(-1, 3) if has("integer_design") else (0, 1))
    m.part = pyo.Block()
    home = m.part if has("components") else m
    home.x = pyo.Var([0, 1, 2], bounds=(0.5, 3))
    x, y = list(home.x.values()), [m.y[0], m.y[1], m.n]
    if has("integer_recourse"):
        x[0].domain, x[1].domain, x[1].bounds = pyo.Integers, pyo.Binary, (0, 1)
    terms = [lambda a, b: a * b, lambda a, b: a / (b + 1), lambda a, b: pyo.sqrt(a + b)]
    terms += [
        lambda a, b: pyo.exp(0.5 * a - b),
        lambda a, b: abs(a - b),
        lambda a, b: (a - b) ** 3 / 4,
    ]

    def body():
        total = sum(number() * v for v in shape.sample(x, 2) + shape.sample(y, 2))
        if kind != "linear":
            total += number() * shape.choice(terms)(*shape.sample(x, 2))
        if has("coupled") or has("integer_design"):
            a, b = shape.choice(y), shape.choice(x)
            total += number() * shape.choice(
                [a * b, pyo.log(2 + a + b), a * a * b / 3, b / (2 + a)]
            )
        return total

    home.rows = pyo.ConstraintList()
    for _ in range(3):
        home.rows.add(body() <= data.uniform(0, 2))
    cost = body() + body() + number()
    if has("components"):
        home.named = pyo.Expression(expr=cost)
        home.setting = pyo.Var(initialize=data.uniform(0.5, 2))
        home.setting.fix()
        home.off = pyo.Constraint(expr=x[0] <= -1)
        home.off.deactivate()
        cost = home.setting * home.named
    m.goal = pyo.Objective(expr=cost, sense=shape.choice([pyo.minimize, pyo.maximize]))
    return m


def by_enumeration(problem, probabilities, folder):
    """Each scenario at each design, by SCIP from Pyomo's own .nl file."""
    models = [problem.model(name) for name in problem.scenarios]
    sign, best = models[0].goal.sense, math.inf
    for k, model in enumerate(models):
        model.write(str(folder / f"{k}.nl"), io_options={"symbolic_solver_labels": True})
    for design in itertools.product([0, 1], [0, 1], range(models[0].n.lb, models[0].n.ub + 1)):
        total = 0.0
        for k, weight in enumerate(probabilities):
            scip = pyscipopt.Model()
            scip.hideOutput()
            scip.readProblem(str(folder / f"{k}.nl"))
            # Without its heuristics, SCIP 10 misses some optima of a cubed difference.
            scip.setParams({"limits/absgap": 1e-6, "numerics/feastol": 1e-8})
            fixed = dict(zip(["y[0]", "y[1]", "n"], design, strict=True))
            for variable in (v for v in scip.getVars() if v.name in fixed):
                scip.addCons(variable == fixed[variable.name])
            scip.optimize()
            total += weight * sign * scip.getObjVal() if scip.getNSols() else math.inf
            if total == math.inf:
                break
        best = min(best, total)
    return sign, best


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
    lifted = solve_target(World(), target, options)
    assert lifted.status == "optimal" and lifted.bound <= optimum
    assert lifted.objective == pytest.approx(optimum, rel=1e-4)
    plain = solve_target(World(), target, options, features=Features(lift=False))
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
