"""Bounding and primal subproblems against SCIP, HiGHS and enumeration."""

import math
import os
import threading
from collections import Counter
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from model_support import bound, check_lp, check_model, optimize, solver_for, subproblems_of

from ngbd_mpi import gas
from ngbd_mpi.base.interrupts import Interrupted
from ngbd_mpi.errors import InputError
from ngbd_mpi.kernel import workspace
from ngbd_mpi.kernel.bounding import open_box
from ngbd_mpi.kernel.factors import MOST_UPDATES
from ngbd_mpi.kernel.model import load_member
from ngbd_mpi.subproblems import scip
from ngbd_mpi.subproblems.conflicts import find_conflict
from ngbd_mpi.subproblems.features import Features
from ngbd_mpi.subproblems.solver_thread import run_interruptibly

MORE = int(os.environ.get("NGBD_MPI_MORE_SEEDS", 1))  # a factor on the random subproblems
TEXTBOOK = Features.of("textbook")
BOTH = pytest.mark.parametrize("features", [Features(), TEXTBOOK], ids=["kernel", "textbook"])


def small_model():
    """Its least cost is -4 with the bit on, at x = z = 2, and it is infeasible with the bit off."""
    model = pyo.ConcreteModel()
    model.y = pyo.Var([0], domain=pyo.Binary)
    model.x, model.z = pyo.Var(bounds=(0, 4)), pyo.Var(bounds=(0, 4))
    model.total = pyo.Constraint(expr=model.x + model.z <= 4)
    model.opened = pyo.Constraint(expr=model.x <= 4 * model.y[0])
    model.need = pyo.Constraint(expr=model.x * model.z >= 1)
    model.cost = pyo.Objective(expr=-model.x * model.z)
    return model


@pytest.fixture(params=["dense", "sparse"])
def first_seed(request, monkeypatch):
    """Each kind of basis gets models of its own."""
    if request.param == "sparse":
        monkeypatch.setattr(workspace, "DENSE_UP_TO", 0)
    return 10_000 * (request.param == "sparse")


def test_random_nonconvex_models_at_every_design(first_seed):
    counts = sum((check_model(first_seed + seed) for seed in range(80 * MORE)), Counter())
    print(counts)
    for kind in ("lifted_cuts", "feasibility_cuts", "lifted_feasibility_cuts"):
        assert counts[kind] > 0
    assert counts["scip_solves"] <= 0.01 * counts["primal_problems"]
    assert counts["highs_solves"] <= 0.01 * counts["bounding_problems"]


@pytest.mark.parametrize("first", [0, 3])
def test_random_nonconvex_models_without_the_kernel(first):
    """In threes, since a model that does not suit SCIP's tolerances never reaches it."""
    counts = sum((check_model(seed, TEXTBOOK) for seed in range(first, first + 3)), Counter())
    assert counts["highs_solves"] > 0 and counts["scip_solves"] > 0


def test_random_linear_programs(first_seed):
    counts = sum((check_lp(first_seed + seed) for seed in range(300 * MORE)), Counter())
    print(counts)
    assert counts["infeasible_designs"] > 0
    assert counts["scip_solves"] + counts["highs_solves"] + counts["slack_cuts"] <= 6 * MORE


@BOTH
@pytest.mark.parametrize("formulation", gas.FORMULATIONS)
def test_sarawak_at_its_optimal_design(formulation, features):
    case = gas.read_case(Path(__file__).parents[2] / "models" / "sarawak1.toml")
    problem = gas.build_problem(case, gas.grid(case, 1))
    m = subproblems_of(problem).models[0]
    load_member(m, 0)
    assert open_box(m)
    design = scip.solve(scip.Subproblem(m, 0.01), 0.01, 0, lambda: None).point[: m.linking].round()
    solver = subproblems_of(gas.build_problem(case, gas.grid(case, 1), formulation), features)
    optima = optimize(solver, design, 0.01)
    assert optima.upper[0] == pytest.approx(-22280.097, abs=0.02)
    assert optima.upper[0] - 0.01 <= optima.lower[0] <= -22280.096
    assert bound(solver, design, 30).value[0] <= -22280.096


def test_a_big_m_leaves_the_cut_tight():
    model = pyo.ConcreteModel()
    model.y = pyo.Var([0], domain=pyo.Binary)
    model.x = pyo.Var(bounds=(0, 10))
    model.opened = pyo.Constraint(expr=model.x <= 1e7 * model.y[0])
    model.cost = pyo.Objective(expr=-model.x)
    assert bound(solver_for(model), [0]).value[0] == pytest.approx(0, abs=1e-6)


@BOTH
def test_a_tiny_coefficient_of_a_wide_term_counts(features):
    model = pyo.ConcreteModel()
    model.y = pyo.Var([0], domain=pyo.Binary)
    model.x = pyo.Var(bounds=(0, 100))
    model.cost = pyo.Objective(expr=0.01 * model.x - 5e-10 * model.x**5)
    optima = optimize(solver_for(model, features), [0], 1e-3)
    assert optima.lower[0] <= -4 + 1e-6 and optima.upper[0] == pytest.approx(-4, abs=1e-3)


def test_unbounded_recourse_is_named():
    model = small_model()
    model.gain = pyo.Var(domain=pyo.NonNegativeReals)
    model.cost.expr -= model.gain
    with pytest.raises(InputError, match=r"unbounded.*as gain moves"):
        bound(solver_for(model), [1])


def test_a_conflict_names_its_constraints():
    solver = solver_for(small_model())
    arguments = solver.workspace, lambda: None
    conflict = find_conflict(*solver.locate(0), np.zeros(1), *arguments)
    assert conflict == ["constraint opened", "constraint need"]
    assert find_conflict(*solver.locate(0), None, *arguments) is None


def scripted(monkeypatch, *answers):
    """SCIP gives these answers to its first attempts, and its own to the others."""
    real = scip.solve

    def solve(subproblem, tolerance, attempt, poll):
        if attempt < len(answers):
            return answers[attempt]
        return real(subproblem, tolerance, attempt, poll)

    monkeypatch.setattr(scip, "solve", solve)


@pytest.mark.parametrize("claims", [[math.inf], [math.inf] * 2, [-math.inf], [-3.0], [5.0, -1.0]])
def test_a_refuted_claim_of_scip_is_dropped(monkeypatch, claims):
    scripted(monkeypatch, *map(scip.Answer, claims))
    optima = optimize(solver_for(small_model(), TEXTBOOK), [1], 1e-3)
    assert not optima.infeasible
    assert -4.001 <= optima.lower[0] <= -4 + 1e-6 and optima.upper[0] == pytest.approx(-4, abs=1e-3)


@pytest.mark.parametrize(
    ("claims", "lower"),
    [([math.inf] * 3, -math.inf), ([-math.inf] * 3, -math.inf), ([-1.0, -6.0, -math.inf], -6.0)],
)
def test_an_unresolved_subproblem_stays_in_the_gap(monkeypatch, claims, lower):
    scripted(monkeypatch, *map(scip.Answer, claims))
    solver = solver_for(small_model(), TEXTBOOK)
    optima = optimize(solver, [1], 1e-3)
    assert not optima.infeasible and optima.lower[0] == lower
    assert "unresolved" in solver.warnings[0]


def test_solvers_always_run_on_the_same_thread():
    threads = []
    for _ in range(3):
        run_interruptibly(lambda: threads.append(threading.current_thread()), None, lambda: None)
    assert len(set(threads)) == 1


def test_a_poll_cancels_a_running_solver():
    cancelled = threading.Event()

    def poll():
        raise Interrupted

    with pytest.raises(Interrupted):
        run_interruptibly(lambda: cancelled.wait(30), cancelled.set, poll)
    assert cancelled.is_set()


def test_scips_ipopt_gets_the_ordering_that_does_not_abort():
    m = solver_for(small_model(), Features()).models[0]
    load_member(m, 0)
    assert open_box(m)
    path = Path(scip.prepared(scip.Subproblem(m, 0.01), 0.01, 0)[0].getParam("nlpi/ipopt/optfile"))
    assert "mumps_pivot_order 0" in path.read_text().splitlines()


@pytest.mark.parametrize("seed", range(3))
def test_a_sparse_basis_lasts_through_many_updates(seed):
    """A transport problem with gains, of 900 variables. HiGHS gives its optimum."""
    rng, side = np.random.default_rng(seed), range(30)
    costs, gains, needs = rng.uniform(1, 9, (30, 30)), rng.uniform(0.5, 1, (30, 30)), rng.random(30)
    m = pyo.ConcreteModel()
    m.y, m.x = pyo.Var([0], domain=pyo.Binary), pyo.Var(side, side, bounds=(0, 0.1))
    m.out = pyo.Constraint(side, rule=lambda m, i: sum(m.x[i, :]) <= 1 + m.y[0])
    m.met = pyo.Constraint(
        side, rule=lambda m, j: sum(gains[i, j] * m.x[i, j] for i in side) >= needs[j]
    )
    m.cost = pyo.Objective(expr=sum(costs[key] * x for key, x in m.x.items()))
    kernel, highs = solver_for(m), solver_for(m, TEXTBOOK)
    for design in ([0], [1]):
        assert bound(kernel, design).value == pytest.approx(bound(highs, design).value, rel=1e-9)
    assert (
        kernel.workspace.lp.factors.order == 900 and kernel.workspace.lp.pivots > 2 * MOST_UPDATES
    )
    assert not kernel.counts["highs_solves"]
