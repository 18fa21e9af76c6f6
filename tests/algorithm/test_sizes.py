"""A continuous first stage, against the extensive form in SCIP and against worked answers."""

import csv
import json
import math

import pyomo.environ as pyo
import pyscipopt
import pytest
from cli_support import MODULES, assert_optimum, cli, refused, solved
from enumerated import KINDS, scenario
from helping import helped

import ngbd_mpi
from ngbd_mpi import InputError, Options, Problem
from ngbd_mpi.algorithm.sweeps import Sweeps
from ngbd_mpi.api import solve_target
from ngbd_mpi.base.log import Log
from ngbd_mpi.checking.equivalent import deterministic_equivalent
from ngbd_mpi.checking.verification import verify
from ngbd_mpi.ranks.team import Stop, World
from ngbd_mpi.sources.target import Target
from ngbd_mpi.studies.appraisal import appraise
from ngbd_mpi.studies.comparison import compare
from ngbd_mpi.studies.limit import UNLIMITED
from ngbd_mpi.subproblems.features import Features

FARMER = MODULES / "farmer.py"
ALONE = Features(extensive_form=False)


def sized(seed, kind):
    """The general random model, with one or two of its three first-stage variables continuous."""

    def build(index):
        model = scenario(seed, kind, index)
        model.n.domain = pyo.Reals
        if seed % 2:
            model.y[1].domain = pyo.UnitInterval
        return model

    return Problem(build, 3, ["y", "n"], [0.7, 0.3, 0.0] if seed % 3 == 0 else [0.2, 0.3, 0.5])


def by_scip(problem, folder):
    """The sense, and the best value for minimization. SCIP's bound is not always true here."""
    whole = deterministic_equivalent(problem)
    whole.write(str(folder / "whole.nl"))
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(folder / "whole.nl"))
    scip.setParams({"limits/absgap": 1e-4, "numerics/feastol": 1e-8, "limits/totalnodes": 3000})
    scip.optimize()
    sign = whole.expected.sense
    return sign, sign * scip.getObjVal() if scip.getNSols() else math.inf


def solve_alone(problem, folder, **options):
    options = Options(quiet=True, out=folder, time_limit=100.0, **options)
    result = solve_target(World(), Target(problem), options, features=ALONE)
    if result.objective is not None:
        assert verify(World(), Target(problem), folder, Log(quiet=True)).passed
    return result


def check_random(seed, kind, folder):
    problem = sized(seed, kind)
    sign, best = by_scip(problem, folder)
    result = solve_alone(problem, folder / "run", rel_gap=1e-3, abs_gap=1e-3)
    if result.status == "infeasible":
        assert best == math.inf
    else:
        assert result.status == "optimal"
        assert sign * result.bound <= best + 1e-5 * (1 + abs(best))
    return result


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", KINDS)
def test_random_models_agree_with_the_extensive_form(tmp_path, kind, seed):
    check_random(seed, kind, tmp_path)


@pytest.mark.parametrize("kind", ["linear", "integer_design"])
def test_the_extensive_forms_solvers_take_sizes_too(tmp_path, kind):
    problem = sized(1, kind)
    sign, best = by_scip(problem, tmp_path)
    with helped() as bounds:
        result = ngbd_mpi.solve(problem, Options(quiet=True, rel_gap=1e-3, abs_gap=1e-3))
    assert sign * result.objective == pytest.approx(best, rel=2e-3, abs=2e-3)
    assert all(bound <= best + 1e-5 * (1 + abs(best)) for bound in bounds.values())


def simple(state, demands=(2, 4, 9), **declared):
    """`state` gives the cost and the rules of a size, some recourse from 0 up, and a demand."""

    def build(demand):
        m = pyo.ConcreteModel()
        m.size, m.x = pyo.Var(**declared), pyo.Var(bounds=(0, None))
        cost, *rules = state(m.size, m.x, demand)
        m.cost, m.rules = pyo.Objective(expr=cost), pyo.ConstraintList()
        for rule in rules:
            m.rules.add(rule)
        return m

    return Problem(build, demands, ["size"])


WORKED = {
    "a free size": (simple(lambda z, x, d: (z + 2 * x, x >= d - z)), 4 + 10 / 3, 4),
    "a negative size": (simple(lambda z, x, d: (z + 2 * x, x >= d - 1e3 - z)), -996 + 10 / 3, -996),
    "a faint slope over a long way": (
        simple(lambda z, x, d: (x - 1e-12 * z, x >= d, x >= 2e-12 * z - 1e3)),
        17 / 3 - 502,
        5.02e14,
    ),
    "no complete recourse": (simple(lambda z, x, d: (z + x, x == d, x <= z / 7)), 68, 63),
    "in other units": (simple(lambda z, x, d: (1e-9 * z + x, x == d, 7e9 * x <= z)), 68, 63e9),
    "a curved boundary": (
        simple(lambda z, x, d: (-z + x, z**2 + d <= 12 + x, x <= 0), bounds=(0, 5)),
        -math.sqrt(3),
        math.sqrt(3),
    ),
    "economies of scale": (
        simple(lambda z, x, d: (4 * z**0.5 + 2.5 * x, x >= d - z), bounds=(0, 20)),
        12,
        9,
    ),
    "an integer that only a row bounds": (
        simple(
            lambda z, x, d: (z + 4 * x, x >= d - z / 2.2, z <= 18.5), domain=pyo.NonNegativeIntegers
        ),
        9 + 4 * (9 - 9 / 2.2) / 3,
        9,
    ),
}


@pytest.mark.parametrize("name", WORKED)
def test_worked_answers(tmp_path, name):
    problem, optimum, size = WORKED[name]
    result = solve_alone(problem, tmp_path)
    assert_optimum(result._record(), optimum, digits=1e-6 * abs(optimum))
    assert result.first_stage["size"] == pytest.approx(size, rel=2e-3)
    assert type(result.first_stage["size"]) is (int if "integer" in name else float)
    assert ngbd_mpi.Result.read(tmp_path).recourse(2).keys() == {"x"}


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (simple(lambda z, x, d: (x - z, x >= d)), "unbounded.*first-stage variable size"),
        (
            simple(lambda z, x, d: (-(z**2) + x, x >= d), bounds=(0, None)),
            "variable size.*no upper bound",
        ),
    ],
)
def test_a_missing_bound_is_named(tmp_path, problem, cause):
    with pytest.raises(InputError, match=cause):
        solve_alone(problem, tmp_path)


def test_scenarios_that_no_one_size_serves(tmp_path):
    result = solve_alone(simple(lambda z, x, d: (z + x, z - x == d, x <= 3)), tmp_path)
    assert result.status == "infeasible"


def test_the_scenario_that_no_size_serves_is_named(tmp_path):
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(initialize=1.0, mutable=True)
    m.size, m.x = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, None))
    m.room, m.met = pyo.Constraint(expr=m.x <= m.size), pyo.Constraint(expr=m.x >= m.demand)
    m.cost = pyo.Objective(expr=m.size + m.x)
    demands = [11 if k == 1777 else k / 300 for k in range(3000)]
    result = solve_alone(Problem.from_parameters(m, {"demand": demands}, ["size"]), tmp_path)
    assert result.conflict == {
        "scenario": "1777",
        "constraints": ["constraint room", "constraint met"],
        "design": None,
    }


def test_a_run_resumes_from_every_step_and_to_a_tighter_gap(tmp_path):
    problem, bounds, result = sized(1, "integer_design"), [], None
    sign, best = by_scip(problem, tmp_path)
    for gap in (3e-2, 1e-3):
        options = {"rel_gap": gap, "abs_gap": gap, "resume": True, "max_iterations": 2}
        while (
            not bounds
            or result.status != "optimal"
            or result.rel_gap * abs(best) > gap * (1 + abs(best))
        ):
            result = solve_alone(problem, tmp_path / "run", **options)
            bounds.append(-math.inf if result.bound is None else sign * result.bound)
            assert len(bounds) < 200
    assert len(bounds) > 2 and bounds == sorted(bounds) and bounds[-1] <= best + 1e-6
    assert sign * result.objective == pytest.approx(best, rel=2e-3, abs=2e-3)


def test_every_command_takes_the_farmer(tmp_path):
    run, figures = tmp_path / "run", tmp_path / "figures.json"
    record = solved(run, FARMER, "--rel-gap", 1e-8, ranks=3)
    assert_optimum(record, 108_390)
    assert record["trusted"] == []
    assert list(record["first_stage"].values()) == pytest.approx([250, 80, 170])
    cli("verify", run)
    cli("report", run)
    assert "acres[corn]" in (run / "report.html").read_text()
    with open(run / "design.csv", encoding="utf-8-sig") as file:
        assert {row["name"]: float(row["value"]) for row in csv.DictReader(file)} == record[
            "first_stage"
        ]
    (run / "design.csv").write_text(
        "name;value\nacres[wheat];120,0\nacres[corn];80\nacres[beets];299,5\n"
    )
    cli("evaluate", run / "design.csv", "--json", figures)
    assert json.loads(figures.read_text())["objective"] == pytest.approx(
        107_240 - 0.5 * (1536 / 3 - 260)
    )
    (run / "design.csv").write_text("name,value\nacres[wheat],-1\nacres[corn],80\nacres[beets],3\n")
    assert "expected a number from 0" in refused("evaluate", run / "design.csv")
    cli("compare", FARMER, "--rel-gap", 1e-8, "--json", figures)
    compared = json.loads(figures.read_text())
    assert compared["foresight"] == pytest.approx(115_405.56, abs=0.01)
    assert compared["stochastic_value"] == pytest.approx(108_390 - 107_240, abs=0.01)
    cli("saa", FARMER, "--samples", 6, "--replications", 3, "--out", tmp_path / "saa")
    cli("export", FARMER, "--out", tmp_path / "farmer.nl")


def test_a_faint_slope_beside_a_bit(tmp_path):
    def build(demand):
        m = pyo.ConcreteModel()
        m.y, m.size = pyo.Var(domain=pyo.Binary), pyo.Var(bounds=(0, None))
        m.short, m.over = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
        m.need = pyo.Constraint(expr=m.short - m.over == demand - 1e-12 * m.size - m.y)
        m.floor = pyo.Constraint(expr=m.size >= 1)
        m.cost = pyo.Objective(expr=50 * m.y + 10 * (m.short + m.over) + 100)
        return m

    result = solve_alone(Problem(build, [2, 4, 9], ["y", "size"]), tmp_path)
    assert_optimum(result._record(), 100 + 70 / 3)


@pytest.mark.parametrize("unit", [1e8, 1e11, 1e14])
def test_a_very_large_integer(tmp_path, unit):
    declared = {"domain": pyo.Integers, "bounds": (0, 20 * unit)}
    problem = simple(lambda z, x, d: (z + 2 * x, x >= d * unit - z), **declared)
    assert_optimum(solve_alone(problem, tmp_path)._record(), (4 + 10 / 3) * unit, 1e-8 * unit)


def test_a_side_that_is_only_rounding_empties_no_box(tmp_path):
    def state(size, x, demand):
        return x + size + 1, size <= 0 if demand == 2 else size >= 0.1 + 0.2 - 0.3

    assert solve_alone(simple(state, bounds=(-5, 5)), tmp_path).objective == pytest.approx(1)


def test_a_flat_open_range_is_not_unbounded(tmp_path):
    problem = simple(lambda z, x, d: (x - 0.7 * z, x >= 0.7 * z + d), bounds=(0, None))
    assert_optimum(solve_alone(problem, tmp_path)._record(), 5)


def test_a_design_whose_valuation_was_stopped_is_valued_after_all(tmp_path, monkeypatch):
    problem, optimum, _ = WORKED["a free size"]

    def stop(*_):
        raise Stop("signal")

    with monkeypatch.context() as patch:
        patch.setattr(Sweeps, "optimize", stop)
        assert solve_alone(problem, tmp_path).status == "unknown"
    assert_optimum(solve_alone(problem, tmp_path, resume=True)._record(), optimum)


@pytest.mark.parametrize(
    ("name", "best"), [("pooling_contracts", -1338.2471), ("tank_sizing", 1.272981)]
)
def test_the_bundled_models_reach_the_published_values(tmp_path, name, best):
    record = solved(tmp_path, name, "--rel-gap", 1e-3)
    assert record["bound"] <= best + 1e-6 * abs(best) <= record["objective"] + 1e-4 * abs(best)
    assert record["objective"] == pytest.approx(best, rel=1e-3)


def test_a_design_that_verify_would_accept_is_evaluated(tmp_path):
    problem = simple(lambda z, x, d: (z + x, x >= d / z**2, x <= 1), bounds=(1, 9))
    values = [
        appraise(World(), Target(problem), {"size": 3 * share}, Options(quiet=True)).expected
        for share in (1 - 3e-8, 1 - 1e-5)
    ]
    assert values == [pytest.approx(3 + 15 / 27), None]


def test_foresight_without_a_limit_does_not_stop_a_comparison():
    problem, options = (
        simple(lambda z, x, d: ((d - 3) * z + x, x >= d - z), bounds=(0, None)),
        Options(),
    )
    best = ngbd_mpi.solve(problem, options)
    found = compare(World(), Target(problem), best, options, 10, UNLIMITED)
    assert found.stochastic_value == pytest.approx(0, abs=1e-6)
    assert found.foresight is None and "unbounded" in found.obstacle and not found.open
