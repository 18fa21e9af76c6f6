"""The solver on gas networks, against published optima and the deterministic equivalent."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from gas_support import CLASSICS, DATA, deterministic_equivalent, random_network

import ngbd_mpi
from ngbd_mpi import gas

# SCIP is slow to close the gap of the two deterministic equivalents that are left out.
SEEDS = [seed for seed in range(42) if seed not in (14, 22)]


def solve(path, formulation="concentration"):
    case = gas.read_case(path)
    problem = gas.build_problem(case, gas.grid(case), formulation)
    return ngbd_mpi.solve(problem, ngbd_mpi.Options(rel_gap=1e-6))


@cache
def solve_random(seed):
    with TemporaryDirectory() as folder:
        path = random_network(seed).write(Path(folder))
        return solve(path, "split" if seed % 5 == 1 else "concentration")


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
    optimum, result = deterministic_equivalent(random_network(seed)), solve_random(seed)
    if optimum is None:
        assert result.status == "infeasible"
    else:
        assert_certified(result, optimum)


def test_the_random_networks_include_the_hard_kinds():
    results = [solve_random(seed) for seed in SEEDS]
    solved = [result for result in results if result.status == "optimal"]
    assert any(result.status == "infeasible" for result in results)
    assert any(result.counts["feasibility_cuts"] for result in solved)
    assert any(result.counts["designs_infeasible_in_truth"] for result in solved)
