"""`--time-limit` on the studies: what is known is printed, and the rest is said to be open."""

import csv
import itertools
import json

import pytest
from cli_support import MODULES, cli

from ngbd_mpi.commands.cli import main
from ngbd_mpi.studies import comparison, replication
from ngbd_mpi.studies.limit import Limit, OutOfTime

NEWSVENDOR = str(MODULES / "newsvendor.py")
# Only scenario 0, on its own, pays for the switch that makes it endless.
ENDLESS_ALONE = f"""
import runpy, ngbd_mpi
endless = runpy.run_path({str(MODULES / "endless.py")!r})["build"]

def build(k):
    m = endless(0)
    m.cost.expr = 1e6 * m.y if k else m.cost.expr
    return m

problem = ngbd_mpi.Problem(build, 2, ["y"], [0.25, 0.75])
"""


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "stock.csv").write_text("name,value\nstock,6\n")


def figures():
    with open("found.json") as file:
        return json.load(file)


def limit_after(monkeypatch, ticks):
    """The time is up at a given step, whatever the clock says. Returns the count of steps."""
    counter = itertools.count()

    def tick(_):
        if next(counter) >= ticks:
            raise OutOfTime("time_limit")

    monkeypatch.setattr(Limit, "tick", tick)
    return counter


@pytest.mark.parametrize("ranks", [1, 3])
def test_evaluate_stops_inside_an_endless_scenario(tmp_path, ranks):
    (tmp_path / "on.csv").write_text("name,value\ny,1\n")
    flags = ("--time-limit", 4, "--json", "found.json")
    done = cli("evaluate", "on.csv", MODULES / "endless.py", *flags, ranks=ranks, code=3)
    found = figures()
    assert "Stopped at the time limit" in done.stdout and not done.stderr
    assert found["stop_reason"] == "time_limit" and not found["infeasible"]
    assert sorted(found["unresolved"] + found["gap_open"]) == ["0", "1"]


def test_evaluate_is_true_wherever_it_is_stopped(tmp_path, monkeypatch, capsys):
    flags = ["--time-limit", "1e6", "--json", "found.json", "--csv", "each.csv"]
    known = set()
    for ticks in itertools.count():
        limit_after(monkeypatch, ticks)
        code, found = main(["evaluate", "stock.csv", NEWSVENDOR, *flags]), figures()
        rows = list(csv.DictReader((tmp_path / "each.csv").read_text("utf-8-sig").splitlines()))
        for row in rows:
            assert (row["status"] == "unresolved") == (row["scenario"] in found["unresolved"])
            if row["status"] == "feasible":
                assert float(row["value"]) == pytest.approx(3 * min(float(row["demand"]), 6) - 7.2)
        known.add(10 - len(found["unresolved"]))
        if code == 0:
            break
        assert (code, found["stop_reason"], found["objective"]) == (3, "time_limit", None)
        assert "Feasible in every" not in capsys.readouterr().out
    assert (found["objective"], found["stop_reason"]) == (pytest.approx(5.4), None)
    assert {0, 10} < known


@pytest.mark.parametrize("ranks", [1, 3])
def test_compare_stops_inside_a_scenarios_own_solve(tmp_path, ranks):
    (tmp_path / "alone.py").write_text(ENDLESS_ALONE)
    done = cli(
        "compare", "alone.py", "--time-limit", 8, "--json", "found.json", ranks=ranks, code=3
    )
    assert "Value of perfect information: open" in done.stdout and not done.stderr
    assert figures()["foresight"] is None and "foresight" in figures()["open"]


def test_compare_is_true_wherever_it_is_stopped(monkeypatch, capsys):
    command = [
        "compare",
        NEWSVENDOR,
        "--points",
        "2",
        "--time-limit",
        "1e6",
        "--json",
        "found.json",
    ]
    counter = limit_after(monkeypatch, float("inf"))
    assert main(command) == 0
    whole, stages = figures(), set()
    values = {plan["name"]: plan["objective"] for plan in whole["plans"]}
    for ticks in range(0, next(counter), 3):
        limit_after(monkeypatch, ticks)
        code, found = main(command), figures()
        assert code == (3 if found["open"] else 0)
        assert "infeasible" not in (log := capsys.readouterr().out) and "without limit" not in log
        for key in ("stochastic_value", "foresight", "information_value"):
            assert found[key] == (None if key in found["open"] else pytest.approx(whole[key]))
        for plan in found["plans"]:
            assert plan["open"] or plan["objective"] == pytest.approx(values[plan["name"]])
        stages.add((len(found["open"]), len(found["plans"])))
    assert {(4, 1), (4, 2), (2, 2)} <= stages


def test_an_unfinished_plan_is_not_called_infeasible(monkeypatch, capsys):
    def late(*_):
        raise OutOfTime("time_limit")

    monkeypatch.setattr(comparison, "solve_quietly", late)
    assert main(["compare", NEWSVENDOR, "--time-limit", "1e6"]) == 3
    assert "The design from mean values\n  It is open." in capsys.readouterr().out


@pytest.mark.parametrize("command", [["compare"], ["saa", "--samples", 3]])
@pytest.mark.parametrize("ranks", [1, 3])
def test_no_time_at_all(command, ranks):
    log = cli(*command, NEWSVENDOR, "--time-limit", 0, ranks=ranks, code=3).stdout
    assert "Stopped at the time limit" in log and "open" in log


def test_saa_gives_no_interval_from_some_of_its_replications(tmp_path, monkeypatch, capsys):
    solve, calls = replication.solve_quietly, itertools.count()

    def two_in_time(world, target, options, limit):
        return solve(world, target, options, limit if next(calls) < 2 else Limit(0))

    monkeypatch.setattr(replication, "solve_quietly", two_in_time)
    assert main(["saa", NEWSVENDOR, "--samples", "50", "--out", "run", "--time-limit", "1e6"]) == 3
    log = capsys.readouterr().out
    assert "after 2 of 20 replications" in log and "Their mean gap" in log
    assert "confidence" not in log and not (tmp_path / "run" / "confidence.json").exists()


def test_saa_stops_among_its_replications_on_three_ranks():
    flags = ("--samples", 9, "--replications", 10**6, "--time-limit", 5)
    done = cli("saa", NEWSVENDOR, *flags, ranks=3, code=3)
    assert "the design's true gap is open" in done.stdout and not done.stderr
