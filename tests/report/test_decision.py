"""What the page says of other designs and of the inputs, against hand arithmetic."""

import json
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from transmission_support import Grid, node, pipe, resistance

from ngbd_mpi.algorithm import loop
from ngbd_mpi.algorithm.evaluator import Evaluator
from ngbd_mpi.commands.cli import main
from ngbd_mpi.report.gas.drivers import effect_of
from ngbd_mpi.studies import alternatives

REACH = (4000 / resistance(pipe("", "ab"))) ** 0.5


def page(folder, *flags, run=(), factors=(0.5, 0.5, 1.0, 2.0), **more):
    """Demand is a half, once or twice what the old pipe carries; a loop adds as much again."""
    nodes = [node("in", max_supply=500), node("out", demand=0.999 * REACH, group="A", **more)]
    pipes = [pipe(name, ("in", "out"), cost=cost) for name, cost in (("a", 7), ("b", 9))]
    grid = Grid(nodes, [pipe("old", ("in", "out")), *pipes], factors=factors)
    assert main(["run", str(grid.write(folder)), "--out", str(folder / "run"), *run]) in (0, 3)
    assert main(["report", str(folder / "run"), *flags]) == 0
    text = (folder / "run" / "report.html").read_text(encoding="utf-8")
    body = ElementTree.fromstring(re.search("<body>.*</body>", text, re.DOTALL)[0])
    assert body.find("main")[-1].tag == "details"
    return {s[0].text: " ".join(s.itertext()) for s in body.find("main").findall("section")}


def figure_after(words, text):
    return float(re.search(rf"{words} ([\d.]+)", text)[1])


def test_a_least_cost_study_speaks_of_unmet_demand(tmp_path):
    sections = page(tmp_path)
    assert [*sections][0] == "The decision" and "loss" not in " ".join(sections.values())
    decision = sections["The decision"]
    assert "Build 1 new part for 7 k$" in decision and "That one would build nothing" in decision
    assert decision.count("with a chance of 25%") == 2
    assert figure_after("25%:", decision) == pytest.approx(0.998 * REACH, rel=0.015)
    assert re.search(r"Add b; leave out a 9 2\b", sections["The next best designs found"])
    assert "scales demand of out" in sections["Assumptions"]
    assert "unmet" in sections["What drives the outcome"]


def test_a_gain_is_the_shortage_saved_less_the_capital(tmp_path):
    sections = page(tmp_path, unserved_price=0.1)
    assert "Expected cost 7" in sections["What makes up the cost"]
    decision = sections["The decision"]
    saved = 0.998 * REACH * 8.64 / 4
    assert figure_after("better by", decision) == pytest.approx(saved - 7, rel=1e-3)


def test_a_gain_under_cvar_is_of_the_objective(tmp_path):
    decision = page(tmp_path, run=["--cvar", "--cvar-alpha", "0.75"], unserved_price=0.1)
    worst = 0.998 * REACH * 8.64
    found = figure_after("objective is better by", decision["The decision"])
    assert "Add b; leave out a 9 4" in decision["The next best designs found"]
    assert found == pytest.approx(1.25 * worst - 14, rel=1e-3)


def test_a_sample_gives_an_interval(tmp_path, monkeypatch):
    monkeypatch.setattr(alternatives, "MOST_SCENARIOS", 2)
    assert "valued on a sample" in page(tmp_path, unserved_price=0.1)["The decision"]


@pytest.mark.parametrize(("limit", "words"), [("0", None), ("1e-9", "The gain is not known")])
def test_what_time_cuts_short_is_not_made_up(tmp_path, limit, words):
    decision = page(tmp_path, "--time-limit", limit, unserved_price=0.1)["The decision"]
    assert "better by" not in decision and (
        words in decision if words else "Against" not in decision
    )


def with_incumbents(monkeypatch, *designs, then_stop=False):
    """The search first values these designs, as bits for the loops a and b."""
    search_on = loop.solve

    def solve(search, most):
        monkeypatch.setattr(loop, "solve", search_on)
        for design in designs:
            Evaluator(search).try_out(np.array(design, dtype=float))
        return "iteration_limit" if then_stop else search_on(search, most)

    monkeypatch.setattr(loop, "solve", solve)


def test_a_design_that_beats_the_runs_gets_the_headline(tmp_path, monkeypatch):
    with_incumbents(monkeypatch, (1, 1), then_stop=True)
    sections = page(tmp_path, unserved_price=0.1)
    decision, rivals = sections["The decision"], sections["The next best designs found"]
    assert "Build 1 new part for 7 k$" in decision and "Its expected cost is 7 k$" in decision
    saved = 0.998 * REACH * 8.64 / 4
    assert figure_after("better by", decision) == pytest.approx(saved - 7, rel=1e-3)
    assert "It would add b" in sections["The run's own design"]
    assert "Add b (the run's own design) 16 9" in rivals and "−" not in rivals
    figures = tmp_path / "found.json"
    assert main(["evaluate", str(tmp_path / "run" / "better.csv"), "--json", str(figures)]) == 0
    assert json.loads(figures.read_text())["objective"] == pytest.approx(7)


def test_a_design_that_wins_only_on_the_sample_is_no_rival(tmp_path, monkeypatch):
    monkeypatch.setattr(alternatives, "MOST_SCENARIOS", 2)
    sections = page(tmp_path, factors=(*np.linspace(0.5, 0.9, 30).tolist(), 2.0))
    assert "Build 1 new part for 7 k$" in sections["The decision"]
    assert "fail, with a chance of 3.23%" in sections["The decision"]
    assert "Build nothing" not in sections["The next best designs found"]


@pytest.mark.parametrize("limit", ["0", "1e-9", "120"])
def test_earlier_incumbents_are_listed_however_short_the_time(tmp_path, monkeypatch, limit):
    with_incumbents(monkeypatch, (1, 1))
    rivals = page(tmp_path, "--time-limit", limit, unserved_price=0.1)
    assert f"Add b 16 {16 if limit == '0' else 9}" in rivals["The next best designs found"]


def test_a_valuation_that_was_cut_short_says_so(tmp_path, monkeypatch):
    """Under CVaR, the search knows no design's value but at some threshold."""
    with_incumbents(monkeypatch, (16, 1, 1))
    flags = {"run": ["--cvar"], "unserved_price": 0.1}
    rivals = page(tmp_path, "--time-limit", "1e-9", **flags)["The next best designs found"]
    assert "Add b 16 at most 18 (cut short)" in rivals and "may be better than is shown" in rivals


def test_an_inputs_share_of_the_variance():
    x, y = np.random.default_rng(0).integers(0, 3, (2, 30_000)) * 1.0
    effect = effect_of(x, 2 * x + y, np.ones(len(x)))
    assert effect.share == pytest.approx(0.8, abs=0.01)
    assert effect.outcomes == pytest.approx((1, 5), abs=0.03)
    spread = np.linspace(0, 1, 1000)
    assert effect_of(spread, spread, np.ones(1000)).inputs == pytest.approx((0.1, 0.9), abs=1e-3)
