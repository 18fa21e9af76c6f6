"""The solver on gas networks, against published optima and the deterministic equivalent."""

from collections import Counter
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import pytest
from gas_support import CLASSICS, DATA, MODELS, deterministic_equivalent, random_network
from helping import helped
from pyomo.core import Objective

import ngbd_mpi
from ngbd_mpi import gas
from ngbd_mpi.algorithm import schedule
from ngbd_mpi.algorithm.search import Search
from ngbd_mpi.algorithm.separators.fractional import FractionalCuts
from ngbd_mpi.base.log import Log
from ngbd_mpi.checking.verification import verify
from ngbd_mpi.gas.network import Network
from ngbd_mpi.kernel.master_problem import MasterProblem
from ngbd_mpi.problem import Reformulation
from ngbd_mpi.ranks.team import World
from ngbd_mpi.sources.target import Target

# SCIP is slow to close the gap of the two deterministic equivalents that are left out.
SEEDS = [seed for seed in range(42) if seed not in (14, 22)]


def solve(path, formulation):
    case = gas.read_case(path)
    problem = gas.build_problem(case, gas.grid(case), formulation)
    return ngbd_mpi.solve(problem, ngbd_mpi.Options(rel_gap=1e-6))


@cache
def solve_random(seed):
    with TemporaryDirectory() as folder:
        path = random_network(seed).write(Path(folder))
        return solve(path, {1: "split", 2: "paths", 3: "paths"}.get(seed % 5, "auto"))


@cache
def deterministic_optimum(seed):
    return deterministic_equivalent(random_network(seed))


def assert_certified(result, optimum):
    tolerance = 1e-5 * max(abs(optimum), 100)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, abs=tolerance)
    assert result.bound >= optimum - tolerance


@pytest.mark.parametrize("formulation", gas.FORMULATIONS)
@pytest.mark.parametrize("name", CLASSICS)
def test_classic_pooling_problems(name, formulation):
    assert_certified(solve(DATA / name / "case.toml", formulation), CLASSICS[name])


@pytest.mark.parametrize("seed", SEEDS)
def test_random_networks_match_the_deterministic_equivalent(seed):
    optimum, result = deterministic_optimum(seed), solve_random(seed)
    if optimum is None:
        assert result.status == "infeasible"
    else:
        assert_certified(result, optimum)


def with_reformulation(path):
    """As a wide network is solved, or None for a network with a cycle."""
    case = gas.read_case(path)
    network = Network(case)
    if any(map(network.is_in_cycle, network.lines)):
        return None
    with patch.dict(gas.FORMULATIONS, auto=gas.FORMULATIONS["paths"]):
        problem = gas.build_problem(case, gas.grid(case))
    assert problem._reformulation is not None
    return problem


@pytest.mark.parametrize("seed", SEEDS)
def test_following_the_sources_gives_the_same_optimum(tmp_path, seed):
    problem, optimum = (
        with_reformulation(random_network(seed).write(tmp_path)),
        deterministic_optimum(seed),
    )
    if problem is not None:
        with helped() as bounds:
            result = ngbd_mpi.solve(problem, ngbd_mpi.Options(rel_gap=1e-6, out=tmp_path / "run"))
        if optimum is None:
            assert result.status == "infeasible"
        else:
            assert_certified(result, optimum)
            assert all(
                -bound >= optimum - 1e-5 * max(abs(optimum), 100) for bound in bounds.values()
            )
            assert verify(World(), Target(problem), tmp_path / "run", Log(quiet=True)).passed


@pytest.mark.parametrize("name", CLASSICS)
def test_classic_pooling_problems_by_their_sources(name):
    problem = with_reformulation(DATA / name / "case.toml")
    assert_certified(ngbd_mpi.solve(problem, ngbd_mpi.Options(rel_gap=1e-6)), CLASSICS[name])


def test_a_reformulation_that_a_checked_point_refutes_is_a_fault():
    problem = with_reformulation(DATA / "haverly1" / "case.toml")
    build, restore = problem._reformulation

    def with_false_cost():
        wrong = build()
        (goal,) = wrong._template.component_data_objects(Objective)
        goal.expr += 50 * goal.sense
        return wrong

    problem._reformulation = Reformulation(with_false_cost, restore)
    with pytest.raises(ngbd_mpi.SolveError, match="a checked point is better, by 50, than"):
        ngbd_mpi.solve(problem, ngbd_mpi.Options(quiet=True))


def test_the_random_networks_include_the_hard_kinds():
    results = [solve_random(seed) for seed in SEEDS]
    solved = [result for result in results if result.status == "optimal"]
    assert any(result.status == "infeasible" for result in results)
    assert any(result.counts["feasibility_cuts"] for result in solved)
    assert any(result.counts["designs_infeasible_in_truth"] for result in solved)


def test_an_impatient_master_that_forgets_its_cuts_stays_right(monkeypatch):
    """Small networks never tire the master, so here it pauses at once, dives, and keeps 6 cuts."""
    calls = Counter()
    # Only calls with an argument count: those of `cut_best_node` are the dives.
    for owner, name in ((Search, "cut_best_node"), (MasterProblem, "keep_busiest_cuts")):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, f=real: calls.update([f] * len(a[1:])) or f(*a))
    monkeypatch.setattr(FractionalCuts, "patience", 0.0)
    monkeypatch.setattr(schedule, "KEPT_CUTS", 6)
    monkeypatch.setattr(schedule, "RESTART_UNTIL", 10)
    for seed in SEEDS:
        optimum, result = deterministic_optimum(seed), solve_random.__wrapped__(seed)
        if optimum is None:
            assert result.status == "infeasible"
        else:
            assert_certified(result, optimum)
    monkeypatch.setattr(schedule, "KEPT_CUTS", 100)
    assert_certified(solve(MODELS / "sarawak1-m1.toml", "auto"), 32240.604)
    assert len(calls) == 2
