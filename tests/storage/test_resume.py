"""Checkpoints: what they keep, and what they refuse."""

import shutil
from pathlib import Path

import h5py
import pyomo.environ as pyo
import pytest
from cli_support import MODULES, assert_optimum, summary

import ngbd_mpi
from ngbd_mpi import InputError, Options, Problem, Result
from ngbd_mpi.algorithm import spool
from ngbd_mpi.commands.cli import main
from ngbd_mpi.running.coordinator import Coordinator
from ngbd_mpi.sources.loading import load_target
from ngbd_mpi.storage.checkpoint import peek_checkpoint

STORED = Path(__file__).parents[1] / "stored"


def solve(problem, folder, **options):
    return ngbd_mpi.solve(problem, Options(quiet=True, out=folder, resume=True, **options))


def sarawak(points):
    return load_target("sarawak1", ["--points", str(points)]).problem


class Crash(BaseException):
    """Like a kill, it leaves no time for a last checkpoint."""


def test_a_crash_in_the_middle_of_any_sweep_loses_only_the_work_in_hand(tmp_path, monkeypatch):
    problem, tick, left = sarawak(3), Coordinator._tick, 0
    whole = solve(problem, tmp_path / "whole")

    def crashing(self):
        nonlocal left
        tick(self)
        left -= self.state is not None
        if left < 0:
            raise Crash

    monkeypatch.setattr(Coordinator, "_tick", crashing)
    monkeypatch.setattr(spool, "_BYTES_IN_MEMORY", 4096)  # the recourse goes through files
    halves = 0
    for _ in range(200):
        try:
            left = 3
            result = solve(problem, tmp_path, checkpoint_every=0)
            break
        except Crash:
            saved = peek_checkpoint(tmp_path)
            assert saved["objective"] <= 21691.656 and 21691.644 <= saved["bound"]
            with h5py.File(tmp_path / "checkpoint.h5") as root:
                for done in root["evaluations/upper"][()] < float("inf"):
                    halves += done.any() and not done.all()
    assert halves > 0
    assert_optimum(summary(tmp_path), 21691.65)
    assert result.iterations <= 2 * whole.iterations
    assert main(["verify", str(tmp_path), "sarawak1", "--points", "3"]) == 0


def test_a_tighter_gap_after_a_finished_run(tmp_path):
    loose = solve(sarawak(3), tmp_path, rel_gap=0.05)
    assert loose.status == "optimal" and loose.rel_gap > 1e-3
    tight = solve(sarawak(3), tmp_path, rel_gap=1e-7)
    assert tight.rel_gap <= 1e-7 and tight.objective == pytest.approx(21691.65, abs=0.005)
    assert solve(sarawak(3), tmp_path).counts == tight.counts


def test_one_iteration_at_a_time(tmp_path):
    problem = sarawak(2)
    for step in range(1, 100):
        result = solve(problem, tmp_path, max_iterations=1)
        if result.status == "optimal":
            break
        assert (result.stop_reason, result.iterations) == ("iteration_limit", step)
    assert_optimum(summary(tmp_path), 21669.43)


def fit(a=(6, 7), b=(1, 2), room=10, probabilities=(0.5, 0.5)):
    m = pyo.ConcreteModel()
    m.y, m.x = pyo.Var(domain=pyo.Integers, bounds=(0, 7)), pyo.Var(bounds=(0, room))
    m.a, m.b = pyo.Param(mutable=True, initialize=0), pyo.Param(mutable=True, initialize=0)
    m.under = pyo.Constraint(expr=m.x <= m.y)
    m.cost = pyo.Objective(expr=m.y + 9 * (m.x - m.a) ** 2 + (m.x - m.b) ** 2)
    return Problem.from_parameters(m, {"a": a, "b": b}, ["y"], probabilities)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"a": (6, 7.000001)}, "objective cost; in scenario 1"),
        ({"a": (1, 2), "b": (6, 7)}, "changed: objective cost"),
        ({"a": (7, 6), "b": (2, 1)}, "changed: objective cost"),
        ({"room": 9}, "variable x"),
        ({"probabilities": (0.4, 0.6)}, "the probabilities"),
        ({"a": (6,), "b": (1,), "probabilities": (1,)}, "had 2 scenarios and now has 1"),
    ],
)
def test_changed_data_is_refused_and_nothing_is_lost(tmp_path, changes, words):
    first = solve(fit(), tmp_path)
    with pytest.raises(InputError, match=f"cannot resume.*{words}"):
        solve(fit(**changes), tmp_path)
    assert Result.read(tmp_path) == first


def test_a_folder_with_a_run_is_kept_unless_told_otherwise(tmp_path):
    first = solve(fit(), tmp_path)
    with pytest.raises(InputError, match="already holds a run"):
        ngbd_mpi.solve(fit(), Options(out=tmp_path))
    second = ngbd_mpi.solve(fit(a=(1, 2)), Options(out=tmp_path, overwrite=True, quiet=True))
    assert Result.read(tmp_path).objective == second.objective < first.objective


def test_damage_anywhere_falls_back_or_is_harmless(tmp_path, capsys):
    good, problem = tmp_path / "good", fit()
    solve(problem, good, max_iterations=1)
    best = solve(problem, good)
    data, warnings = (good / "checkpoint.h5").read_bytes(), 0
    for at in range(0, len(data), len(data) // 40):
        folder = shutil.copytree(good, tmp_path / str(at))
        broken = data[:at] if at % 3 == 0 else data[:at] + b"\xa5" * 300 + data[at + 300 :]
        (folder / "checkpoint.h5").write_bytes(broken)
        result = solve(problem, folder)
        assert result.status == "optimal" and result.bound <= best.objective
        assert result.objective == pytest.approx(best.objective, rel=1e-4)
        warnings += "is damaged; going on from the one before" in capsys.readouterr().err
    assert warnings > 20
    for name in ("checkpoint.h5", "checkpoint.previous.h5"):
        (good / name).write_bytes(b"")
    with pytest.raises(InputError, match="no whole checkpoint left"):
        solve(problem, good)


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    solve(fit(), tmp_path)
    with h5py.File(tmp_path / "checkpoint.h5", "r+") as root:
        root.attrs["format"] = 4
    with pytest.raises(InputError, match="has format 4.*upgrade"):
        solve(fit(), tmp_path)


@pytest.mark.parametrize(
    ("name", "flags", "optimum"),
    [("weak", [], -117.22667), ("habits", ["--habit", "sets"], 8.538834)],
)
def test_runs_stored_in_format_2_open_and_resume_with_their_proof(tmp_path, name, flags, optimum):
    folder = shutil.copytree(STORED / "format-2" / name, tmp_path / "run")
    model, stopped = [str(MODULES / f"{name}.py"), *flags], Result.read(folder)
    assert main(["status", str(folder)]) == main(["verify", str(folder), *model]) == 0
    assert main(["run", *model, "--out", str(folder), "--resume"]) == 0
    assert_optimum(summary(folder), optimum)
    with h5py.File(folder / "checkpoint.h5") as root:
        assert stopped.bound in root["history"][:, 3]


def test_trust_is_stored_and_said(tmp_path, monkeypatch, capsys):
    def run():
        return ngbd_mpi.solve(fit(), Options(out=tmp_path, resume=True))

    assert run().trusted == summary(tmp_path)["trusted"] == []
    assert "The bound rests on checked arithmetic alone" in capsys.readouterr().out
    with monkeypatch.context() as patch:
        patch.setattr(
            Coordinator, "_iterate", lambda _, state: state.trusted.update({"SCIP", "HiGHS"}) or ""
        )
        run()
    capsys.readouterr()
    assert run().trusted == Result.read(tmp_path).trusted == ["HiGHS", "SCIP"]
    assert "The bound rests on unchecked claims of HiGHS and SCIP." in capsys.readouterr().out
    assert Result.read(STORED / "format-1" / "weak").trusted is None


@pytest.mark.parametrize(
    ("name", "model", "optimum"),
    [
        ("sarawak1-m1", "sarawak1-m1", 32240.604),
        ("sarawak2", "sarawak2", 7191.34),
        ("weak", str(MODULES / "weak.py"), -117.22667),
    ],
)
def test_runs_stored_in_format_1_open_and_resume(tmp_path, name, model, optimum):
    folder = str(shutil.copytree(STORED / "format-1" / name, tmp_path / "run"))
    stopped = Result.read(folder)
    assert stopped.status == summary(tmp_path / "run")["status"] and stopped.recourse(0)
    assert main(["status", folder]) == main(["verify", folder, model]) == 0
    assert main(["run", model, "--out", folder, "--resume"]) == 0
    assert_optimum(summary(tmp_path / "run"), optimum)
    assert summary(tmp_path / "run")["seconds"]["total"] > stopped.seconds["total"]


def test_an_interval_stored_in_format_1_reaches_the_report(tmp_path):
    folder = shutil.copytree(STORED / "format-1" / "weak", tmp_path / "run")
    shutil.copy(STORED / "format-1" / "confidence.json", folder)
    assert main(["report", str(folder)]) == 0
    assert "95% confidence" in (folder / "report.html").read_text()


def test_a_run_stored_in_format_3_opens_and_resumes_with_its_proof(tmp_path):
    folder = shutil.copytree(STORED / "format-3" / "catalogue", tmp_path / "run")
    model = [str(MODULES / "kept.py"), "--kind", "catalogue", "--template"]
    stopped, problem = Result.read(folder), load_target(model[0], model[1:]).problem
    stopped.load(loaded := problem.model(0), 2)
    assert loaded.demand.value == 16 and main(["verify", str(folder), *model]) == 0
    assert main(["run", *model, "--out", str(folder), "--resume"]) == 0
    assert_optimum(summary(folder), 30.059713)
    with h5py.File(folder / "checkpoint.h5") as root:
        assert stopped.bound in root["history"][:, 3]
