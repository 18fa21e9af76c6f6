"""Solvers that throw, time out or wrongly say "infeasible" never make a result false."""

import math
import random

import highspy
import pyscipopt
import pytest
from gas_support import CLASSICS, DATA

import ngbd_mpi
from ngbd_mpi import gas
from ngbd_mpi.algorithm.state import State
from ngbd_mpi.subproblems import highs, scip, solver

NAMES = ("haverly1", "haverly2", "bental4")


def inject(monkeypatch, rng, rate, kinds):
    """The faults strike below the adapters. Returns the list of those that struck."""
    struck, status = [], highspy.HighsModelStatus

    def draw():
        if rng.random() < rate:
            struck.append(rng.choice(kinds))
            return struck[-1]

    class Scip(pyscipopt.Model):
        def optimizeNogil(self):
            self.fault = draw()
            if self.fault == "error":
                raise Exception("SCIP: error in LP solver!")
            if self.fault == "timeout":
                self.setParam("limits/time", 0)
            super().optimizeNogil()

        def getStatus(self):
            return "infeasible" if self.fault == "infeasible" else super().getStatus()

    class Highs(highspy.Highs):
        def getModelStatus(self):
            claims = {"error": status.kSolveError, "timeout": status.kTimeLimit}
            claims["infeasible"] = status.kInfeasible
            return claims.get(draw()) or super().getModelStatus()

    monkeypatch.setattr(scip.pyscipopt, "Model", Scip)
    monkeypatch.setattr(highs.highspy, "Highs", Highs)
    return struck


def solve(path, **options):
    case = gas.read_case(path)
    problem = gas.build_problem(case, gas.grid(case))
    return ngbd_mpi.solve(problem, ngbd_mpi.Options(quiet=True, **options))


@pytest.fixture(scope="module")
def optima():
    return {name: CLASSICS[name] for name in NAMES} | {
        "coast": solve(DATA / "coast" / "case.toml", rel_gap=1e-7).objective
    }


@pytest.mark.parametrize("rate", [0.3, 0.7, 1.0])
@pytest.mark.parametrize("kinds", ["error", "timeout", "infeasible", "error timeout infeasible"])
@pytest.mark.parametrize("algorithm", ["textbook", "fast"])
def test_no_fault_makes_a_result_false(monkeypatch, optima, algorithm, kinds, rate):
    struck = inject(monkeypatch, random.Random(f"{kinds} {rate}"), rate, kinds.split())
    if algorithm == "fast":  # a kernel that gives up early leaves its work to SCIP
        monkeypatch.setattr(solver, "_most_nodes", lambda _: 1)
        optima = optima | {"adhya1": CLASSICS["adhya1"]}
    for name, optimum in optima.items():
        result = solve(DATA / name / "case.toml", algorithm=algorithm)
        slack = 1e-6 * abs(optimum)
        assert result.status != "infeasible"
        assert (math.inf if result.bound is None else result.bound) >= optimum - slack
        assert result.objective is None or result.objective <= optimum + slack
        if result.status == "optimal":
            assert result.objective == pytest.approx(optimum, rel=1e-4)
        else:
            assert result.stop_reason == "unresolved"
    assert struck or rate < 1


def test_an_unresolved_subproblem_is_saved_and_a_resume_closes_it(monkeypatch, tmp_path, capsys):
    path = DATA / "haverly1" / "case.toml"
    with monkeypatch.context() as patch:
        patch.setattr(scip, "solve", lambda *_: scip.Answer())
        result = solve(path, algorithm="textbook", out=tmp_path)
    assert (result.status, result.stop_reason) == ("unknown", "unresolved")
    (saved,) = (tmp_path / "unresolved").iterdir()
    assert f"saved as {saved}" in capsys.readouterr().err
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(saved))
    model.optimize()
    assert model.getObjVal() == pytest.approx(-400, abs=1e-3)
    assert solve(path, out=tmp_path, resume=True).objective == pytest.approx(400, rel=1e-4)


def test_a_bound_that_a_checked_point_refutes_is_reported(monkeypatch, capsys):
    case, settle = gas.read_case(DATA / "haverly1" / "case.toml"), State.settle

    def settle_too_high(state, design):
        settle(state, design)
        state.bounds[design] = state.values.get(design, -math.inf) + 1

    problem, options = gas.build_problem(case, gas.grid(case)), ngbd_mpi.Options(quiet=True)
    assert "refuted_bounds" not in ngbd_mpi.solve(problem, options).counts
    assert not capsys.readouterr().err
    monkeypatch.setattr(State, "settle", settle_too_high)
    assert ngbd_mpi.solve(problem, options).counts["refuted_bounds"] == 1
    assert "a checked point is better than a proven bound" in capsys.readouterr().err
