"""`run model.py` and `verify`, from the command line."""

import itertools
import json
import shutil

import h5py
import pytest
from cli_support import MODULES, assert_optimum, cli, refused, solved
from gas_support import DATA

from ngbd_mpi.commands.cli import main
from ngbd_mpi.sources.loading import load_target

HEAD = """
import pyomo.environ as pyo
import ngbd_mpi

def build(k):
    m = pyo.ConcreteModel()
    m.y = pyo.Var(domain=pyo.Binary)
    m.x, m.free = pyo.Var(bounds=(0, 2)), pyo.Var()
    m.cost = pyo.Objective(expr=m.x + m.y)
    {change}
    return m

problem = ngbd_mpi.Problem(build, 3, {first_stage}, {probabilities})
"""


def module(folder, change="pass", first_stage='["y"]', probabilities=None):
    path = folder / "model.py"
    path.write_text(
        HEAD.format(change=change, first_stage=first_stage, probabilities=probabilities)
    )
    return str(path)


@pytest.mark.parametrize(
    ("flags", "optimum"),
    [
        (["sarawak1_plain"], 21669.43),
        (["sarawak1_plain", "--points", "16", "--m1-only"], 32271.218),
        (["sarawak2_plain", "--points", "5"], 7191.34),
    ],
)
def test_the_papers_problems_as_plain_modules(tmp_path, flags, optimum):
    assert_optimum(solved(tmp_path, *flags), optimum)
    assert "Verified" in cli("verify", tmp_path).stdout


@pytest.mark.parametrize(("weights", "ranks"), [("uniform", 1), ("rising", 3), ("absent", 1)])
def test_an_mpi_sppy_module(tmp_path, weights, ranks):
    def cost(depots, k):
        return sum(2 * j + k / 2 for j in depots) + 2 * max(4 * k - 3 * sum(depots), 0)

    optimum = min(
        sum((k / 10 if weights == "rising" else 0.25) * cost(depots, k) for k in range(1, 5))
        for size in range(3)
        for depots in itertools.combinations([1, 2, 3], size)
    )
    flags = ("--instance-name", "north_4", "--weights", weights)
    record = solved(tmp_path, MODULES / "depots.py", *flags, ranks=ranks)
    assert_optimum(record, optimum, 1e-6)
    assert list(record["first_stage"]) == ["open[1]", "open[2]", "open[3]"]
    cli("verify", tmp_path, ranks=ranks)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"first_stage": '["w"]'}, "no variable named 'w'"),
        ({"change": "m.c = pyo.Constraint(expr=m.x * m.free <= 1)"}, "variable free stands in"),
        ({"change": "m.c = pyo.Constraint(expr=pyo.tan(m.x) <= 0)"}, "constraint c: tan of a"),
        ({"change": "m.c = pyo.Constraint(expr=pyo.log(m.x) <= 0)"}, "log(x) needs a positive"),
        ({"change": "m.c = pyo.Constraint(expr=m.y / m.x <= 1)"}, "divides by zero"),
        ({"probabilities": [0.5, 0.4, 0.2]}, "sum to 1.1, not 1"),
        ({"change": "m.y.domain = pyo.Integers; m.y.bounds = (0, k + 2)"}, "differ in variable y"),
        ({"change": "del m.cost"}, "no active objective"),
        ({"change": "m.more = pyo.Objective(expr=m.x)"}, "several objectives (cost, more)"),
        (
            {"change": "m.c = pyo.Constraint(expr=[1, 1, float('nan')][k] * m.x <= 1)"},
            "scenario 2: constraint c holds a number that is NaN",
        ),
        ({"change": "m.cost.expr += m.free"}, "the problem is unbounded"),
        ({"change": "1 / (k - 1)"}, "scenario 1: ZeroDivisionError"),
        ({"change": "def"}, "model.py, line 10: invalid syntax"),
    ],
)
def test_refusals(tmp_path, capsys, parts, words):
    assert main(["run", module(tmp_path, **parts), "--out", str(tmp_path / "run")]) == 2
    assert words in capsys.readouterr().err


def test_an_infeasible_problem_names_its_conflict(tmp_path, capsys):
    change = (
        "m.need = pyo.Constraint(expr=m.x**2 >= 1.5 * k); m.spare = pyo.Constraint(expr=m.x <= 9); "
        "m.room = pyo.Constraint(expr=m.x <= 1 + 0.5 * m.y)"
    )
    assert main(["run", module(tmp_path, change), "--out", str(tmp_path / "run")]) == 4
    conflict = json.loads((tmp_path / "run" / "summary.json").read_text())["conflict"]
    assert conflict["scenario"] == "2"
    assert conflict["constraints"] == ["constraint need", "constraint room"]
    assert "scenario 2 cannot meet" in capsys.readouterr().out


def test_a_misspelt_flag_lists_the_models_own(capsys):
    assert main(["run", "sarawak1_plain", "--point", "2"]) == 2
    assert "--points, --m1-only" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("1 / (k - 1)", ["scenario 1: ZeroDivisionError", "model.py, line 10", "on rank 2"]),
        (
            "return m\nfrom mpi4py import MPI\n1 / (MPI.COMM_WORLD.rank - 2)\ndef f():",
            ["on rank 2"],
        ),
    ],
    ids=["build", "import"],
)
def test_a_failure_on_one_rank_ends_the_job_with_one_message(tmp_path, change, words):
    message = refused("run", module(tmp_path, change), ranks=3, cwd=tmp_path)
    assert all(word in message for word in words), message


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    solved(folder, "sarawak1", "--points", 2)
    return folder


def test_verify_passes_on_one_rank_and_on_three(stored):
    for ranks in (1, 3):
        assert "Recomputed objective: 21669.4" in cli("verify", stored, ranks=ranks).stdout


@pytest.mark.parametrize(
    ("dataset", "at", "change", "words"),
    [
        ("recourse/values", (11, 3), -0.01, "of scenario 11"),
        ("recourse/values", (2, 5), float("nan"), "Worst violation: inf"),
        ("first_stage/values", 0, 1, "different designs"),
        ("objective", 7, 1.0, "scenario 7: the stored objective"),
        ("probabilities", 4, 0.001, "scenario 4: the stored probability"),
        ("tables/flow/values", (9, 0), 1.0, "scenario 9: the stored flow table"),
        ("summary", "objective", 1.0, "the summary's objective"),
        ("summary", "bound", -10.0, "better than the bound"),
    ],
)
def test_verify_fails_on_a_tampered_solution(stored, tmp_path, capsys, dataset, at, change, words):
    folder = shutil.copytree(stored, tmp_path / "run")
    if dataset == "summary":
        record = json.loads((folder / "summary.json").read_text())
        (folder / "summary.json").write_text(json.dumps(record | {at: record[at] + change}))
    else:
        with h5py.File(folder / "solution.h5", "r+") as root:
            root[dataset][at] += change
    assert main(["verify", str(folder)]) == 1
    assert words in capsys.readouterr().out


def test_verify_sees_a_changed_model_behind_a_big_m(tmp_path, capsys):
    change = "m.y.fix(1); m.c = pyo.Constraint(expr=m.x >= {} - 1e9 * (1 - m.y))"
    assert main(["run", module(tmp_path, change.format(1)), "--out", str(tmp_path)]) == 0
    assert main(["verify", str(tmp_path)]) == 0
    assert main(["verify", str(tmp_path), module(tmp_path, change.format(1.001))]) == 1
    assert "in constraint c" in capsys.readouterr().out


@pytest.mark.parametrize("model", ["sarawak2", DATA / "booster"])
def test_verify_passes_on_networks_with_pressures(tmp_path, model):
    assert main(["run", str(model), "--out", str(tmp_path)]) == 0
    assert main(["verify", str(tmp_path)]) == 0


def test_a_signal_stops_check(tmp_path, capsys):
    load_target(module(tmp_path), [])
    assert (
        main(["check", module(tmp_path, "import signal; signal.raise_signal(signal.SIGTERM)")]) == 3
    )
    assert "Stopped on a signal" in capsys.readouterr().err
    assert main(["check", module(tmp_path)]) == 0
