"""CVaR, against the farmer's known values and the enumeration of designs."""

import itertools
import json

import numpy as np
import pyomo.environ as pyo
import pytest
from cli_support import MODULES, assert_optimum, cli, refused, solved
from gas_support import DATA

import ngbd_mpi
from ngbd_mpi import Options, Problem
from ngbd_mpi.ranks.team import World
from ngbd_mpi.sources.loading import load_target
from ngbd_mpi.sources.target import Target
from ngbd_mpi.studies.appraisal import appraise
from ngbd_mpi.uncertainty.risk import Risk

FARMER = MODULES / "farmer.py"


def test_the_tail_takes_part_of_a_scenario():
    values, chances = np.array([10.0, np.nan, 0.0, 4.0]), np.array([0.1, 0.0, 0.5, 0.4])
    assert Risk(2, 0.8, 1).figures(values, chances, maximize=False)["objective"] == pytest.approx(
        16.6
    )
    assert Risk(1, 0.4, 0).figures(values, chances, maximize=True)["tail"] == pytest.approx(4 / 6)


# HiGHS's values for the whole problem, from mpi-sppy's own farmer and transformation.
@pytest.mark.parametrize(
    ("flags", "optimum"),
    [
        (["--cvar-alpha", 0.5], 184_133.33),
        (["--cvar-alpha", 0.8, "--cvar-mean-weight", 0], 59_950),
        (["--cvar-alpha", 0], 2 * 108_390),
    ],
)
def test_the_farmer(tmp_path, flags, optimum):
    record = solved(tmp_path, FARMER, "--cvar", *flags)
    assert_optimum(record, optimum)
    risk = record["risk"]
    assert record["objective"] == pytest.approx(risk["mean_weight"] * risk["mean"] + risk["tail"])
    assert len(record["first_stage"]) == 3
    cli("verify", tmp_path)


def by_enumeration(target, names, risk):
    values = []
    for bits in itertools.product([0, 1], repeat=len(names)):
        options = Options(quiet=True, rel_gap=1e-7)
        found = appraise(World(), target, dict(zip(names, bits, strict=True)), options)
        if found.expected is not None:
            # The tail is the best of the Rockafellar-Uryasev values at each outcome.
            sign, chances = -1 if found.maximize else 1, found.probabilities
            costs = sign * found.values
            tail = min(t + chances @ np.maximum(costs - t, 0) / (1 - risk.alpha) for t in costs)
            values.append(risk.mean_weight * chances @ costs + risk.weight * tail)
    return sign * min(values)


def plant(demand):
    """Making is concave, and a second line pays only when the demand is high."""
    m = pyo.ConcreteModel()
    m.line, m.made = pyo.Var([0, 1], domain=pyo.Binary), pyo.Var(bounds=(0, 20))
    m.room = pyo.Constraint(expr=m.made <= 6 * m.line[0] + 9 * m.line[1])
    m.need = pyo.Constraint(expr=m.made <= demand)
    capital = 5 * m.line[0] + 12 * m.line[1]
    m.cost = pyo.Objective(expr=capital + 2 * m.made**0.7 + 4 * (demand - m.made))
    return m


@pytest.mark.parametrize("risk", [Risk(1, 0.9, 1), Risk(0.1, 0.5, 1), Risk(1, 0.7, 0)], ids=str)
def test_a_nonconvex_plant(risk):
    problem = Problem(plant, [1, 3, 5, 6, 15], ["line"], [0.2, 0.3, 0.2, 0.2, 0.1])
    flags = {f"cvar_{name}": value for name, value in vars(risk).items()}
    result = ngbd_mpi.solve(problem, Options(quiet=True, cvar=True, **flags))
    optimum = by_enumeration(Target(problem), ["line[0]", "line[1]"], risk)
    assert_optimum(result._record(), optimum, digits=1e-5)
    assert result.recourse(3).keys() == {"made"}


def test_a_gas_case_through_the_commands(tmp_path):
    run, case, flags = tmp_path / "run", DATA / "coast", ["--cvar", "--cvar-alpha", 0.8]
    record = solved(run, case, *flags, ranks=3)
    cli("verify", run)
    assert "other constraints" not in cli("report", run).stderr
    assert "Mean of the worst 20%" in (run / "report.html").read_text()
    cli("evaluate", run, "--json", tmp_path / "own.json")
    own = json.loads((tmp_path / "own.json").read_text())["risk"]
    assert own["objective"] == pytest.approx(record["objective"], rel=3e-4)
    assert "risk-averse" in cli("compare", case, *flags, "--json", tmp_path / "all.json").stdout
    *others, neutral, averse = json.loads((tmp_path / "all.json").read_text())["plans"]
    assert neutral["objective"] >= averse["objective"] * (1 - 3e-4)
    risks = [plan["risk"]["objective"] for plan in (*others, neutral) if plan.get("risk")]
    assert max(risks) <= record["bound"] * (1 + 1e-9)
    assert "cannot resume" in refused("run", case, "--out", run, "--resume")


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--cvar-alpha", "0.5"], "--cvar-alpha needs --cvar"),
        (["--cvar", "--cvar-alpha", "95"], "a fraction below 1"),
        (["--cvar", "--cvar-weight=-1"], "zero or more"),
    ],
)
def test_bad_flags(flags, said):
    with pytest.raises(ngbd_mpi.InputError, match=said):
        load_target(str(FARMER), flags)


def test_a_module_keeps_its_own_flag_of_that_name(tmp_path):
    text = "import runpy\ndef problem(cvar_alpha=0.1):\n    assert cvar_alpha == 2\n"
    text += f"    return runpy.run_path({str(FARMER)!r})['problem']\n"
    (tmp_path / "own.py").write_text(text)
    assert load_target(str(tmp_path / "own.py"), ["--cvar-alpha", "2"]).risk is None
