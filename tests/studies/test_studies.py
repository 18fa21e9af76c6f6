"""`evaluate`, `compare`, `saa` and `export`, against closed forms and published figures."""

import csv
import json
import os

import pyscipopt
import pytest
from cli_support import MODULES, cli, solved

from ngbd_mpi import Options, SolveError
from ngbd_mpi.commands.cli import main
from ngbd_mpi.ranks.team import World
from ngbd_mpi.sources.loading import load_target
from ngbd_mpi.studies.replication import replicate
from ngbd_mpi.subproblems.solver import Subproblems

NEWSVENDOR = str(MODULES / "newsvendor.py")


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def figures(*arguments, **more):
    log = cli(*arguments, "--json", "figures.json", **more).stdout
    with open("figures.json") as file:
        return json.load(file), log


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_papers_table_4(ranks):
    found, log = figures("compare", "sarawak1-m1", ranks=ranks)
    loose, mean, best = found["plans"]
    assert [plan["capital"] for plan in found["plans"]] == [20770, 21410, 21526]
    values = [loose["objective_without_limits"], *(plan["objective"] for plan in found["plans"])]
    assert values == pytest.approx([33085.4, 17423.1, 30101.6, 32240.6], abs=0.06)
    assert found["foresight"] == pytest.approx(32562.7, abs=0.06)
    assert found["stochastic_value"] == pytest.approx(32240.6 - 30101.6, abs=0.1)
    assert not all(loose["holds"]["LNG3 max_co2"]) and "LNG3 max_co2: Y/Y/Y/Y/Y" in log
    assert all(all(held) for plan in (mean, best) for held in plan["holds"].values())


def test_the_stochastic_design_gains_on_sarawak2():
    found, _ = figures("compare", "sarawak2")
    mean, best = found["plans"]
    assert best["objective"] == pytest.approx(7191.34, rel=1e-4)
    assert found["stochastic_value"] == pytest.approx(best["objective"] - mean["objective"])
    assert found["stochastic_value"] > 100


def test_compare_on_a_module():
    found, _ = figures("compare", NEWSVENDOR)
    assert [plan["first_stage"]["stock"] for plan in found["plans"]] == [5, 6]
    assert found["stochastic_value"] == pytest.approx(5.4 - 5.25)
    # Knowing a demand of k + 0.5, it pays to stock k + 1.
    assert found["foresight"] == pytest.approx(3 * 5 - 1.2 * 5.5)
    sampled, _ = figures("compare", NEWSVENDOR, "--points", 30, "--most-solves", 20)
    whole, _ = figures("compare", NEWSVENDOR, "--points", 30)
    assert whole["margin"] is None
    assert sampled["foresight"] == pytest.approx(whole["foresight"], abs=1.5 * sampled["margin"])
    strict, log = figures("compare", NEWSVENDOR, "--must-serve")
    assert strict["stochastic_value"] is None and "no feasible operation in scenario 5, 6" in log


def test_compare_on_opaque_scenarios():
    found, log = figures("compare", MODULES / "depots.py", "--instance-name", "north_4", ranks=3)
    assert "The design from scenario Scenario3 alone" in log
    assert found["foresight"] == pytest.approx(sum([4.5, 7, 11, 16]) / 4)


@pytest.mark.parametrize("ranks", [1, 3])
def test_evaluate_a_typed_design(tmp_path, ranks):
    (tmp_path / "design.csv").write_text("name,value\nstock,8\n")
    found, log = figures("evaluate", "design.csv", NEWSVENDOR, "--points", 100, ranks=ranks)
    assert found["objective"] == pytest.approx(1.8 * 8 - 0.15 * 64)
    assert found["distribution"]["chance_of_loss"] == pytest.approx(0.32)
    assert found["distribution"]["p50"] == pytest.approx(3 * 4.95 - 9.6)
    flags = ("--must-serve", "--csv", "each.csv")
    found, log = figures("evaluate", "design.csv", NEWSVENDOR, *flags, ranks=ranks, code=4)
    assert found["objective"] is None and found["infeasible"] == ["8", "9"]
    assert "constraint shelf, constraint served" in log
    rows = list(csv.DictReader((tmp_path / "each.csv").read_text("utf-8-sig").splitlines()))
    assert [row["status"] for row in rows] == ["feasible"] * 8 + ["infeasible"] * 2
    assert float(rows[2]["value"]) == pytest.approx(3 * 2.5 - 9.6)


def test_evaluate_a_runs_design_on_other_scenarios(tmp_path):
    solved(tmp_path / "run", "sarawak1-m1", "--samples", 1, "--reduce", 1, "--sampler", "sobol")
    assert figures("evaluate", "run")[0]["scenarios"] == 1
    solved(tmp_path / "run", "sarawak1-m1", "--points", 1, "--overwrite")
    assert figures("evaluate", "run", "--points", 5)[0]["objective"] == pytest.approx(
        30101.6, abs=0.06
    )


def test_evaluate_names_the_rule_that_an_edited_design_breaks(tmp_path):
    solved(tmp_path / "run", "sarawak1-m1")
    cli("report", "run")
    table = tmp_path / "run" / "design.csv"
    assert figures("evaluate", table)[0]["objective"] == pytest.approx(32240.604, abs=0.06)
    table.write_text(table.read_text("utf-8-sig").replace("\nHL,1", "\nHL,no"))
    found, log = figures("evaluate", table, code=4)
    assert len(found["infeasible"]) == 5 and "needs_origin[HL->" in log


def test_the_interval_covers_the_true_gap_at_about_its_rate():
    """Stocking 3 earns 4.05, so its true gap is 1.35."""
    trials, covered, around = 100 * int(os.environ.get("NGBD_MPI_MORE_SEEDS", 1)), 0, 0
    for seed in range(trials):
        target = load_target(
            NEWSVENDOR, ["--samples", "60", "--sampler", "mc", "--seed", str(seed)]
        )
        found = replicate(World(), target, {"stock": 3}, Options(quiet=True), 3, 0.8)
        covered += found.gap_at_most >= 1.35
        around += abs(found.value_estimate - 4.05) <= found.value_margin
    print(f"80% intervals in {trials} trials: the gap in {covered}, the value in {around}")
    assert 0.72 <= covered / trials <= 0.95 and 0.7 <= around / trials <= 0.9


@pytest.mark.parametrize("ranks", [1, 3])
def test_saa_finds_the_optimum_and_bounds_its_gap(tmp_path, ranks):
    cli("saa", NEWSVENDOR, "--samples", 50, "--replications", 5, "--out", "run", ranks=ranks)
    found = json.loads((tmp_path / "run" / "confidence.json").read_text())
    assert json.loads((tmp_path / "run" / "summary.json").read_text())["first_stage"] == {
        "stock": 6
    }
    assert 0 <= found["gap_estimate"] <= found["gap_at_most"] < 0.05
    assert found["value_estimate"] == pytest.approx(5.4, abs=0.05)


@pytest.mark.parametrize(
    ("model", "optimum"),
    [
        (["sarawak1-m1", "--points", "1"], 32445.405),
        (["sarawak2", "--samples", "2"], None),
        ([NEWSVENDOR], 5.4),
        ([str(MODULES / "depots.py"), "--instance-name", "north_4", "--weights", "rising"], None),
    ],
)
def test_scip_agrees_on_an_export(tmp_path, model, optimum):
    assert main(["export", *model, "--out", "whole.nl"]) == 0
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem("whole.nl")
    scip.setParam("limits/gap", 1e-6)
    scip.optimize()
    own = solved(tmp_path / "run", *model, "--rel-gap", 1e-6)["objective"]
    assert scip.getObjVal() == pytest.approx(own, rel=1e-5) == (optimum or own)
    assert {path.suffix for path in tmp_path.glob("whole.*")} == {".nl", ".row", ".col"}


@pytest.mark.parametrize(("upper", "words"), [(float("inf"), "Unresolved"), (0, "Gap left open")])
def test_an_open_scenario_is_neither_infeasible_nor_solved(
    tmp_path, monkeypatch, capsys, upper, words
):
    optimize = Subproblems.optimize

    def failing(*arguments):
        optima = optimize(*arguments)
        optima.lower -= 1
        optima.upper += upper
        return optima

    monkeypatch.setattr(Subproblems, "optimize", failing)
    (tmp_path / "design.csv").write_text("name,value\nstock,8\n")
    assert main(["evaluate", "design.csv", NEWSVENDOR]) == 3
    assert f"{words} in 10 scenarios" in capsys.readouterr().out
    target = load_target(NEWSVENDOR, ["--samples", "5"])
    with pytest.raises(SolveError, match="could not be solved to the gap"):
        replicate(World(), target, {"stock": 8}, Options(quiet=True), 2, 0.9)
