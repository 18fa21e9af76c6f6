"""The parts that join a slow search, against enumeration and the extensive form."""

import math
import signal
import time

import numpy as np
import psutil
import pyomo.environ as pyo
import pytest
from cli_support import MODULES, finish, live, start, summary, wait_for
from enumerated import KINDS, by_enumeration, scenario
from helping import helped

import ngbd_mpi
from ngbd_mpi import Options, Problem
from ngbd_mpi.algorithm import schedule
from ngbd_mpi.algorithm.heuristics.spreading import Spreading
from ngbd_mpi.algorithm.state import State
from ngbd_mpi.api import solve_target
from ngbd_mpi.base.log import Log
from ngbd_mpi.checking.equivalent import deterministic_equivalent
from ngbd_mpi.checking.verification import verify
from ngbd_mpi.compiler.structure import DesignRows
from ngbd_mpi.kernel.master_problem import MasterProblem
from ngbd_mpi.ranks.partition import Partition
from ngbd_mpi.ranks.team import World
from ngbd_mpi.sources.loading import load_target
from ngbd_mpi.sources.target import Target
from ngbd_mpi.subproblems import scip
from ngbd_mpi.subproblems.extensive import apart
from ngbd_mpi.subproblems.features import Features

ARCS = str(MODULES / "arcs.py")


def only(*names):
    return Features(
        **{
            n: n in names
            for n in ("neighbours", "wait_and_see", "strong_no_goods", "extensive_form")
        }
    )


def by_highs(problem):
    model = deterministic_equivalent(problem)
    pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 0})
    return pyo.value(model.expected)


@pytest.mark.parametrize("seed", [0, 2, 4])
@pytest.mark.parametrize("kind", KINDS)
def test_no_helpers_bound_passes_the_optimum(tmp_path, kind, seed):
    probabilities = [0.7, 0.3, 0.0] if seed == 0 else [0.2, 0.3, 0.5]
    problem = Problem(lambda k: scenario(seed, kind, k), 3, ["y", "n"], probabilities)
    sign, best = by_enumeration(problem, probabilities, tmp_path)
    assert best < math.inf or seed != 4, "each kind has a model with an optimum"
    for helper in ("wait_and_see", "extensive_form"):
        options = Options(quiet=True, rel_gap=1e-5, abs_gap=1e-5, out=tmp_path / helper)
        with helped(until_bound=best < math.inf) as bounds:
            result = solve_target(World(), Target(problem), options, features=only(helper))
        assert all(bound <= best + 1e-5 * (1 + abs(best)) for bound in bounds.values())
        if best == math.inf:
            assert result.status == "infeasible"
            continue
        assert (found := max(bounds.values())) > -math.inf
        assert helper != "extensive_form" or found == pytest.approx(best, abs=1e-3, rel=1e-3)
        assert result.status == "optimal"
        assert sign * result.objective == pytest.approx(best, abs=1e-4, rel=1e-4)
        assert verify(World(), Target(problem), options.out, Log(quiet=True)).passed


@pytest.mark.parametrize("seed", range(4))
def test_wait_and_see_reaches_the_mean_of_the_scenarios_own_optima(seed):
    target = load_target(ARCS, ["--nodes", "5", "--count", "3", "--seed", str(seed)])
    own = [Problem(lambda _, k=k: target.problem.model(k), 1, ["open"]) for k in range(3)]
    foresight = np.mean([by_highs(problem) for problem in own])
    with helped(until_bound=True, above=foresight * (1 - 2e-4)) as bounds:
        solve_target(World(), target, Options(quiet=True), features=only("wait_and_see"))
    assert foresight * (1 - 2e-4) <= bounds["floor"] <= foresight


@pytest.mark.parametrize("widest", [1, 5])
def test_the_extensive_form_in_its_own_process_closes_the_gap(tmp_path, widest):
    target = load_target(ARCS, ["--nodes", "6", "--widest", str(widest)])
    with helped(steps=math.inf, in_process=False), pytest.MonkeyPatch.context() as patch:
        patch.setattr("ngbd_mpi.algorithm.loop._step", lambda *_: time.sleep(0.01))
        options = Options(quiet=True, out=tmp_path, time_limit=100.0)
        result = solve_target(World(), target, options, features=only("extensive_form"))
    assert result.status == "optimal" and result.trusted in (["HiGHS"], ["SCIP"])
    assert result.objective == pytest.approx(by_highs(target.problem), rel=1e-4)
    assert verify(World(), target, tmp_path, Log(quiet=True)).passed
    assert not [p for p in psutil.Process().children() if "serve" in " ".join(p.cmdline())]
    again = solve_target(World(), target, Options(quiet=True, out=tmp_path, resume=True))
    assert (again.bound, again.trusted) == (result.bound, result.trusted)
    assert again.iterations == result.iterations


def test_a_sample_that_grows_by_its_infeasible_scenarios_finds_a_design(monkeypatch):
    target = load_target(ARCS, ["--nodes", "5", "--count", "12"])
    monkeypatch.setattr(schedule, "EXTENSIVE_ENTRIES", 0)
    monkeypatch.setattr(schedule, "SCIP_ENTRIES", 0)
    monkeypatch.setattr(schedule, "SAMPLE_ENTRIES", 250)
    optimum = by_highs(target.problem)

    def idle(search, *_):
        time.sleep(0.005)
        return "iteration_limit" if search.state.objective <= 1.3 * optimum else None

    with helped() as bounds, pytest.MonkeyPatch.context() as patch:
        patch.setattr("ngbd_mpi.algorithm.loop._step", idle)
        options = Options(quiet=True, time_limit=100.0)
        result = solve_target(World(), target, options, features=only("extensive_form"))
    assert not bounds and result.bound is None, "a sample proves nothing"
    assert optimum - 1e-6 <= result.objective <= 1.3 * optimum


def test_a_checked_point_refutes_a_claim_for_good():
    state = State(Partition(1), 1, 1, 0)
    assert state.take_claim("SCIP", 5.0) and state.all_trusted == ["SCIP"]
    assert not state.raise_floor(2.0)
    work = state.evaluation(state.add_design(np.zeros(1), -math.inf))
    work.upper[:] = 4.0
    state.settle(0)
    assert (state.bound, state.all_trusted) == (2.0, [])
    assert not state.take_claim("SCIP", 3.0) and state.take_claim("HiGHS", 3.0)
    state.take_claim("HiGHS", -math.inf)
    assert state.bound == 2.0


def test_neighbourhoods_alone_lead_to_the_optimum():
    target = load_target(ARCS, ["--nodes", "9", "--count", "1"])
    optimum = by_highs(target.problem)

    def idle(search, *_):
        time.sleep(0.005)
        if not search.state.designs:
            search.admit(np.ones(search.state.linking), -math.inf)
        return "iteration_limit" if search.state.objective < optimum + 1e-3 else None

    with helped(), pytest.MonkeyPatch.context() as patch:
        patch.setattr("ngbd_mpi.algorithm.loop._step", idle)
        options = Options(quiet=True, time_limit=100.0)
        result = solve_target(World(), target, options, features=only("neighbours"))
    assert result.objective == pytest.approx(optimum)


def keyed(_):
    """The relaxation never sees that the two keys are needed, and ten cheap bits change nothing."""
    m = pyo.ConcreteModel()
    m.key, m.idle = pyo.Var([0, 1], domain=pyo.Binary), pyo.Var(range(10), domain=pyo.Binary)
    m.x = pyo.Var(range(12), domain=pyo.Binary)
    m.odd = pyo.Constraint(expr=2 * sum(m.x[j] for j in range(6)) + m.key[0] == 5)
    m.other = pyo.Constraint(expr=2 * sum(m.x[j] for j in range(6, 12)) + m.key[1] == 5)
    m.cost = pyo.Objective(expr=sum(m.key.values()) + 0.01 * sum(m.idle.values()))
    return m


def test_an_infeasible_design_takes_its_like_with_it():
    target, options = Target(Problem(keyed, 2, ["key", "idle"])), Options(quiet=True)
    off = dict.fromkeys(("neighbours", "wait_and_see", "extensive_form", "lift"), False)
    with helped(steps=0):
        strengthened = solve_target(World(), target, options, features=Features(**off))
    assert (strengthened.status, strengthened.objective) == (
        "optimal",
        2,
    ) and strengthened.iterations < 30
    options = Options(quiet=True, max_iterations=300)
    plain = solve_target(World(), target, options, features=Features(**off, strong_no_goods=False))
    assert plain.stop_reason == "iteration_limit"


def test_a_run_that_is_stopped_early_has_an_incumbent():
    """The master's own first designs, those that build least, are all infeasible."""
    target = load_target(ARCS, ["--nodes", "14", "--count", "6"])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(schedule, "HELP_AFTER", -1.0)
        result = solve_target(
            World(), target, Options(quiet=True, max_iterations=4), features=only()
        )
    assert result.status == "feasible"


def test_a_master_too_wide_for_the_tree_stays_sparse():
    bits, rows = 4000, 20_000
    index = np.random.default_rng(0).integers(bits, size=3 * rows)
    sides = np.full(rows, -np.inf), np.full(rows, 2.0)
    chains = DesignRows(3 * np.arange(rows + 1), index, np.ones(3 * rows), *sides)
    problem = MasterProblem(bits, 3, chains)
    problem.exclude(np.zeros(bits))
    held = (array if array.base is None else array.base for array in problem.arrays())
    assert sum(array.nbytes for array in held) < 1e7
    assert problem.admits(np.eye(1, bits)[0]) and not problem.admits(np.ones(bits))


def pooling(_):
    """160 of Haverly's networks side by side, each worth 400."""
    m, k = pyo.ConcreteModel(), range(160)
    m.f, m.q = pyo.Var(k, range(6), bounds=(0, 300)), pyo.Var(k, bounds=(1, 3))
    m.rows, profit = pyo.ConstraintList(), 0
    for i in k:
        (a, b, px, py, cx, cy), q = (m.f[i, j] for j in range(6)), m.q[i]
        for row in (
            a + b == px + py,
            3 * a + b == q * px + q * py,
            q * px + 2 * cx <= 2.5 * (px + cx),
            q * py + 2 * cy <= 1.5 * (py + cy),
            px + cx <= 100,
            py + cy <= 200,
        ):
            m.rows.add(row)
        profit += 9 * (px + cx) + 15 * (py + cy) - 6 * a - 16 * b - 10 * (cx + cy)
    m.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    return m


def test_a_large_scenario_gets_a_point_before_any_global_search(tmp_path, monkeypatch):
    monkeypatch.setattr(apart, "solve", lambda *_: scip.Answer())
    problem = Problem(pooling, 1, [])
    result = ngbd_mpi.solve(problem, Options(quiet=True, out=tmp_path))
    assert result.stop_reason == "unresolved" and result.objective == pytest.approx(160 * 400)
    assert result.bound == pytest.approx(160 * 500), "that of the relaxation"
    assert verify(World(), Target(problem), tmp_path, Log(quiet=True)).passed


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_no_solvers_process_outlives_its_run(tmp_path, how):
    flags = "--nodes 16 --count 12 --quiet --out".split()
    process = start("-m", "ngbd_mpi", "run", ARCS, *flags, tmp_path)
    children = wait_for(lambda: live(tmp_path).get("objective") and process.children())
    process.send_signal(how)
    assert finish(process).returncode == (3 if how == signal.SIGTERM else -how)
    wait_for(lambda: not any(c.is_running() and c.status() != "zombie" for c in children), 10)
    if how == signal.SIGTERM:
        assert summary(tmp_path)["status"] == "feasible"


@pytest.mark.parametrize("tight", [0.0, 0.1])
@pytest.mark.parametrize("seed", range(3))
def test_the_hardest_scenarios_bound_a_robust_knapsack(seed, tight):
    """The scenarios that bind may have no probability, and so none of the objective."""
    rng = np.random.default_rng(seed)
    values, loads = rng.integers(5, 20, 9), rng.integers(1, 10, (6, 9))
    room = np.array([1000, 1000, 1000, 20, 20, 20])

    def build(k):
        m = pyo.ConcreteModel()
        m.y, m.x = pyo.Var(range(9), domain=pyo.Binary), pyo.Var(bounds=(0, room[k] ** 0.5 + 0.01))
        m.fits = pyo.Constraint(expr=m.x**2 >= sum(int(w) * m.y[i] for i, w in enumerate(loads[k])))
        worth = 3 + sum(int(v) * m.y[i] for i, v in enumerate(values))
        m.worth = pyo.Objective(expr=worth, sense=pyo.maximize)
        return m

    designs = np.arange(2**9)[:, None] >> np.arange(9) & 1
    best = 3 + (designs @ values)[(designs @ loads.T <= room).all(axis=1)].max()
    problem = Problem(build, 6, ["y"], [1 / 3 - tight] * 3 + [tight] * 3)
    with helped(steps=40) as bounds:
        result = ngbd_mpi.solve(problem, Options(quiet=True))
    assert result.status == "optimal" and result.objective == pytest.approx(best)
    assert -math.inf < bounds["SCIP"] <= -best + 1e-6


def test_spreading_offers_ever_larger_designs():
    """The cheapest item gives at most 0.6, so it takes the 5 cheapest to give 4."""

    def build(_):
        m = pyo.ConcreteModel()
        m.y, m.x = pyo.Var(range(20), domain=pyo.Binary), pyo.Var(range(20), bounds=(0, 1))
        m.open = pyo.Constraint(range(20), rule=lambda m, i: m.x[i] <= m.y[i])
        m.odd = pyo.Constraint(expr=m.x[0] * (1 - m.x[0]) >= 0.24)
        m.enough = pyo.Constraint(expr=sum(m.x.values()) >= 4)
        m.cost = pyo.Objective(expr=sum((10 + i) * m.y[i] for i in range(20)))
        return m

    found, chain = [], Spreading._chain
    with helped(), pytest.MonkeyPatch.context() as patch:
        patch.setattr(Spreading, "_chain", lambda self: found.append(chain(self)) or found[-1])
        result = ngbd_mpi.solve(Problem(build, 1, ["y"]), Options(quiet=True))
    assert result.status == "optimal" and result.objective == pytest.approx(60)
    sizes = [int(design.sum()) for design in next(own for own in found if own)]
    assert sizes == sorted(set(sizes)) and sizes[0] >= 4
