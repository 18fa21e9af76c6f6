"""A checkpoint of format 1 is a start, and proves nothing."""

import runpy
import shutil
from pathlib import Path

import h5py
import numpy as np
import pyomo.environ as pyo
import pytest
from cli_support import MODULES, assert_optimum, solved, summary

import ngbd_mpi
from ngbd_mpi import InputError, Options, Problem, Result
from ngbd_mpi.commands.cli import main
from ngbd_mpi.ranks.team import Stop
from ngbd_mpi.running.coordinator import Coordinator

STORED = Path(__file__).parents[1] / "stored" / "format-1"
MAIN = runpy.run_path(MODULES / "main_mm.py")
WEAK = runpy.run_path(MODULES / "weak.py")["problem"]


def copy(name, tmp_path):
    return shutil.copytree(STORED / name, tmp_path / "run")


def resume(problem, folder, **options):
    return ngbd_mpi.solve(problem, Options(out=folder, resume=True, **options))


def resume_and_stop(problem, folder, monkeypatch):
    """As with a time limit that ends just after the checkpoint is read."""

    def stop(*_):
        raise Stop("time_limit")

    with monkeypatch.context() as patch:
        patch.setattr(Coordinator, "_iterate", stop)
        return resume(problem, folder)


def changed(change="", **more):
    def build(scenario):
        exec(change, {"m": (model := MAIN["build"](scenario)), "pyo": pyo})
        return model

    return Problem(build, **{"scenarios": 2, "first_stage": ["wide"]} | more)


def test_a_false_bound_is_proved_again(tmp_path):
    folder = copy("main_mm", tmp_path)
    assert Result.read(folder).bound > MAIN["OPTIMUM"] + 50
    resume(MAIN["problem"], folder)
    assert_optimum(summary(folder), MAIN["OPTIMUM"])


@pytest.mark.parametrize(("name", "problem"), [("main_mm", MAIN["problem"]), ("weak", WEAK())])
def test_a_stop_at_once_keeps_all_but_the_bound(tmp_path, monkeypatch, capsys, name, problem):
    folder = copy(name, tmp_path)
    before = Result.read(STORED / name)
    for told in (1, 0):
        result = resume_and_stop(problem, folder, monkeypatch)
        assert capsys.readouterr().out.count("all is proved again") == told
        assert (result.status, result.bound, result.trusted) == ("feasible", None, [])
        assert result.objective == pytest.approx(before.objective, rel=1e-12)
        assert (result.first_stage, result.iterations) == (before.first_stage, before.iterations)
        assert result.recourse(1) == before.recourse(1)
        assert before.counts.items() <= result.counts.items()
    with h5py.File(folder / "solution.h5") as root:
        assert np.isinf(root["history"][:, 3]).all()
    for path in (STORED / name).iterdir():
        assert (folder / "format-1" / path.name).read_bytes() == path.read_bytes()
    assert main(["verify", str(folder), str(MODULES / f"{name}.py")]) == 0
    assert main(["report", str(folder)]) == 0


def test_a_stop_before_the_build_touches_nothing(tmp_path):
    folder = copy("weak", tmp_path)
    assert resume(WEAK(), folder, time_limit=1e-9).status == "unknown"
    for path in (STORED / "weak").iterdir():
        assert (folder / path.name).read_bytes() == path.read_bytes()


def test_an_infeasible_incumbent_is_dropped_and_its_design_comes_first(tmp_path, monkeypatch):
    folder, problem = copy("weak", tmp_path), WEAK()
    problem._parameters["side"] /= 2
    assert resume_and_stop(problem, folder, monkeypatch).status == "unknown"
    result = resume(problem, folder, max_iterations=1)
    assert result.first_stage == Result.read(STORED / "weak").first_stage
    assert result.objective == pytest.approx(-0.56 - 100 * 14 / 48, rel=0.06)


def test_a_false_verdict_of_infeasible_is_proved_again(tmp_path):
    folder = copy("weak", tmp_path)
    with h5py.File(folder / "checkpoint.h5", "r+") as root:
        root.attrs.update(incumbent=-1, objective=np.inf, bound=np.inf, master_bound=np.inf)
        root["designs/bound"][:], root["designs/culprit"][:] = np.inf, 0
    resume(WEAK(), folder)
    assert_optimum(summary(folder), -117.22667)


def test_thousands_of_losing_designs_cost_no_sweeps(tmp_path, monkeypatch):
    folder = copy("weak", tmp_path)
    with h5py.File(folder / "checkpoint.h5", "r+") as root:
        more = np.arange(1, 3001)[:, None] >> np.arange(14) & 1
        for name, values in (("bits", more), ("bound", [0.0] * 3000), ("culprit", [-1] * 3000)):
            root[f"designs/{name}"] = np.concatenate([root["designs"].pop(name)[()], values])
    result = resume(WEAK(), folder, max_iterations=1)
    assert result.iterations == 3003 and result.counts["bounding_problems"] < 200
    assert resume_and_stop(WEAK(), folder, monkeypatch).iterations == 3003


def test_the_incumbent_is_checked_on_many_ranks(tmp_path):
    folder = copy("sarawak2", tmp_path)
    before = summary(folder)
    after = solved(folder, "sarawak2", "--resume", ranks=3)
    with h5py.File(folder / "solution.h5") as root:
        assert root["history"][0, 1] < before["seconds"]["total"]  # kept with the incumbent
    assert after["objective"] >= before["objective"] - 1e-6
    assert_optimum(after, 7191.34)


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (changed(scenarios=3), "had 2 scenarios"),
        (changed("m.cost.sense = pyo.maximize"), "its sense was minimize"),
        (changed("m.wide.domain = pyo.Integers; m.wide.bounds = 0, 2"), "differs in wide"),
        (changed(probabilities=[0.4, 0.6]), "changed: the probabilities"),
        (changed("m.more = pyo.Constraint(expr=m.flow <= 99)"), "new: constraint more"),
        (changed("m.loss.deactivate()"), "gone: constraint loss"),
        (changed("m.x = pyo.Var(bounds=(0, 1)); m.cost.expr += m.x"), "new: variable x"),
        (changed("m.cost.expr += 0.01 * m.flow"), "a scenario's objective was"),
    ],
)
def test_a_plainly_different_model_is_refused(tmp_path, problem, words):
    folder = copy("main_mm", tmp_path)
    with pytest.raises(InputError, match=f"cannot resume.*{words}"):
        resume(problem, folder)
    assert summary(folder) == summary(STORED / "main_mm")


def test_a_gas_run_is_reported_with_a_word_of_doubt(tmp_path):
    folder = copy("sarawak1-m1", tmp_path)
    assert main(["report", str(folder)]) == 0
    assert "has format 1" in (folder / "report.html").read_text()
