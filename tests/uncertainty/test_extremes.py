"""The ends of the stated ranges: `--extremes`, and the trial of a design that was found without."""

import itertools
import json
import math
import runpy
import shutil

import numpy as np
import pytest
from cli_support import MODULES, cli, summary
from gas_support import DATA

import ngbd_mpi
from ngbd_mpi import Discrete, LogNormal, Normal, Result, Triangular, Uniform, gas
from ngbd_mpi.commands.cli import main
from ngbd_mpi.sources.loading import load_target
from ngbd_mpi.studies.limit import Limit, OutOfTime
from ngbd_mpi.uncertainty.joint import Uncertainty

NEWSVENDOR = str(MODULES / "newsvendor.py")
WARNING = "fails at the ends of the stated ranges"
# The room makes up for a demand above the supply, which is worst with one high and the other low.
ROOM = """
import pyomo.environ as pyo, ngbd_mpi

def problem(least=1.0, firm=False):
    m = pyo.ConcreteModel()
    m.demand, m.supply = (pyo.Param(initialize=1, mutable=True) for _ in range(2))
    m.room, m.used = pyo.Var(bounds=(0, 100)), pyo.Var(bounds=(0, 100))
    m.fits = pyo.Constraint(expr=m.used <= m.room)
    m.served = pyo.Constraint(expr=m.used + pyo.sqrt(m.supply) >= m.demand)
    m.cost = pyo.Objective(expr=m.room + m.used)
    laws = {"demand": ngbd_mpi.Uniform(10, 14), "supply": ngbd_mpi.Uniform(least, 17)}
    return ngbd_mpi.Problem.from_distributions(m, laws, ["room"], points=2, extremes=firm)
"""


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("ngbd_mpi.commands.run._EXTREMES_SECONDS", 1e6)
    (tmp_path / "room.py").write_text(ROOM)


def corners(laws, correlations=None):
    ranges = Uncertainty(dict(enumerate(laws)), correlations).ranges()
    return [tuple(row) for row in ranges.beyond(np.zeros((0, len(laws)))).tolist()]


@pytest.mark.parametrize(
    ("law", "ends"),
    [
        (Triangular(0.8, 1, 1.5), (0.8, 1.5)),
        (Normal(10, 1), (7, 13)),
        (Normal(10, 1, low=0), (0, 13)),
        (Normal(10, 0, low=0), (10, 10)),
        (LogNormal(1, math.sqrt(math.e - 1), high=50), (math.exp(-3.5), 50)),
        (Discrete([4, 9, 1]), (1, 9)),
    ],
)
def test_an_end_that_is_not_stated_lies_three_sd_out(law, ends):
    assert law.ends == pytest.approx(ends)


@pytest.mark.parametrize("count", [1, 2, 5, 12])
def test_every_combination_of_ends_comes_once(count):
    found = corners([Normal(5, 0), *[Uniform(0, 1)] * count])
    assert sorted(found) == list(itertools.product([5], *[[0, 1]] * count))


def test_many_ranges_give_some_corners_and_say_so(tmp_path, capsys):
    highs = sorted(sum(row) for row in corners([Uniform(0, 1)] * 13))
    assert highs == [0, *[1] * 13, *[12] * 13, 13]
    more = "m.p = pyo.Param(range(11), initialize=0, mutable=True)\n    m.cost.expr += sum(m.p[:])"
    more += "\n    laws |= {p.name: ngbd_mpi.Uniform(0, 1) for p in m.p.values()}\n    return"
    (tmp_path / "many.py").write_text(ROOM.replace("return", more))
    assert main(["check", "many.py", "--samples", "5", "--extremes"]) == 0
    shown = capsys.readouterr().out
    assert "33 scenarios" in shown and "too many ranges to combine" in shown


def test_parameters_that_move_as_one_share_their_ends():
    found = corners([Uniform(0, 1)] * 3, {(0, 2): -1.0})
    assert sorted(found) == [(0, 0, 1), (0, 1, 1), (1, 0, 0), (1, 1, 0)]


def test_a_grid_that_has_the_ends_gains_nothing():
    laws = Uncertainty({"a": Discrete([1, 2, 3]), "b": Discrete([-0.0, 1])})
    assert len(laws.grid(3).with_extremes(laws.ranges())) == 6
    assert len(laws.grid(1).with_extremes(laws.ranges())) == 5


@pytest.mark.parametrize("flags", [[], ["--samples", "7"], ["--points", "5", "--reduce", "3"]])
def test_extremes_add_feasibility_and_no_weight(tmp_path, capsys, flags):
    assert main(["run", "room.py", *flags, "--out", "plain"]) == 0
    assert WARNING in capsys.readouterr().out
    tried = Result.read("plain").extremes
    assert (tried["count"], tried["open"]) == (4, 0) and tried["failed"] in (1, 2)
    assert main(["report", "plain"]) == 0
    assert WARNING in (tmp_path / "plain" / "report.html").read_text(encoding="utf-8")
    assert main(["evaluate", "plain", "--extremes", "--json", "found.json"]) == 4
    found = json.loads((tmp_path / "found.json").read_text())
    assert found["scenarios"] == summary(tmp_path / "plain")["scenarios"] + 4
    assert len(found["infeasible"]) == tried["failed"]

    capsys.readouterr()
    assert main(["run", "room.py", *flags, "--extremes", "--out", "firm"]) == 0
    plain, firm = Result.read("plain"), Result.read("firm")
    assert "stated ranges" not in capsys.readouterr().out and firm.extremes is None
    assert firm.first_stage["room"] == pytest.approx(14 - 1, abs=0.01)
    used = plain.objective - plain.first_stage["room"]
    assert firm.objective == pytest.approx(13 + used, rel=3e-4)
    assert main(["verify", "firm"]) == 0


def test_the_python_argument_is_the_flag():
    problem = runpy.run_path("room.py")["problem"](firm=True)
    assert list(problem.scenarios) == [0, 1, 2, 3, *(f"extreme {k}" for k in (1, 2, 3, 4))]
    assert problem.model("extreme 1").demand.value == 14
    result = ngbd_mpi.solve(problem, ngbd_mpi.Options(quiet=True))
    assert result.objective == pytest.approx(13 + 12 - (5**0.5 + 13**0.5) / 2, rel=2e-4)


def test_an_end_that_the_model_refuses_does_not_hide_the_others():
    assert main(["run", "room.py", "--least", "-1", "--out", "run"]) == 0
    assert Result.read("run").extremes == {"count": 2, "failed": 0, "open": 0, "example": None}


def test_a_trial_that_is_cut_short_is_open(monkeypatch, capsys):
    def late(_):
        raise OutOfTime("time_limit")

    monkeypatch.setattr(Limit, "tick", late)
    assert main(["run", "room.py", "--out", "run"]) == 0
    shown = capsys.readouterr().out
    assert "is open in 4 of 4 extremes" in shown and WARNING not in shown


def test_no_warning_if_the_design_works_or_the_scenarios_are_the_users(tmp_path, capsys):
    assert main(["run", NEWSVENDOR, "--out", "works"]) == 0
    assert Result.read("works").extremes == {"count": 2, "failed": 0, "open": 0, "example": None}
    (tmp_path / "own.csv").write_text("demand,supply\n11,4\n")
    assert main(["run", "room.py", "--scenarios", "own.csv", "--out", "own"]) == 0
    assert "stated ranges" not in "".join(capsys.readouterr())
    assert len(load_target("room.py", ["--scenarios", "own.csv", "--extremes"]).problem) == 5


def test_without_ranges_the_flag_is_refused(capsys):
    for model in ("sarawak1_plain", str(DATA / "smps")):
        assert main(["run", model, "--extremes"]) == 2
        assert "--extremes needs a range for each parameter" in capsys.readouterr().err


def test_independent_smps_numbers_have_ends(tmp_path):
    folder = shutil.copytree(DATA / "smps", tmp_path / "plant")
    rows = [
        f" RHS DEMAND {value} SECOND {chance}"
        for value, chance in ((7, 0.98), (11, 0.01), (2, 0.01))
    ]
    (folder / "plant.sto").write_text("\n".join(["STOCH", "INDEP DISCRETE", *rows, "ENDATA", ""]))
    draws = load_target(str(folder), ["--samples", "2", "--extremes"]).draws
    assert draws.values[draws.probabilities == 0, 0].tolist() == [11, 2]


def test_the_tutorials_ring(tmp_path, capsys):
    assert main(["init", "ring", "--transmission"]) == 0
    assert main(["run", "ring", "--out", "grid", "--quiet"]) == 0
    assert "North demand 1.5, South demand 1.5" in capsys.readouterr().err
    assert summary(tmp_path / "grid")["objective"] == pytest.approx(210)

    # A run that was not tried there, such as an older one, is tried by its report.
    record = summary(tmp_path / "grid")
    del record["extremes"]
    (tmp_path / "grid" / "summary.json").write_text(json.dumps(record))
    assert main(["report", "grid"]) == 0
    assert "in 2 of 4 extremes" in (tmp_path / "grid" / "report.html").read_text(encoding="utf-8")

    assert main(["run", "ring", "--extremes", "--out", "firm"]) == 0
    assert main(["evaluate", "firm", "--samples", "1000"]) == 0
    assert "On 1,000 scenarios" in capsys.readouterr().out
    case = gas.read_case("ring/case.toml")
    result = ngbd_mpi.solve(gas.build_problem(case, gas.grid(case, extremes=True)))
    assert result.objective == summary(tmp_path / "firm")["objective"] == pytest.approx(312)


def test_three_ranks_speak_once(tmp_path):
    done = cli("run", "room.py", "--least", -1, "--out", "run", ranks=3)
    tried = summary(tmp_path / "run")["extremes"]
    assert not done.stderr and done.stdout.count("stated ranges") == bool(tried["open"])
    done = cli("run", "room.py", "--out", "other", ranks=3)
    assert not done.stderr and done.stdout.count("stated ranges") == 1
