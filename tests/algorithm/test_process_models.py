"""Process models in raw units against a grid, and the judge against planted faults."""

import itertools
import math
from dataclasses import replace

import pytest
from generators import grid
from generators.audit import audit_formulas
from generators.changes import PLAIN, Change
from generators.checking import check
from generators.economics import Commitment
from generators.hydraulics import HazenWilliams
from generators.judge import judge
from generators.model import OVERLOAD
from generators.solving import Answer
from generators.trials import ABSTRACT, PROCESSES, Trial, assert_sound, sized_trial

SEEDS = range(3)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("family", PROCESSES)
def test_no_bound_cuts_off_the_grids_point(family, seed):
    assert_sound(Trial(family, seed))


@pytest.mark.parametrize("family", PROCESSES)
def test_nor_does_a_helpers_bound(family):
    assert_sound(Trial(family, 3, with_help=True))


@pytest.mark.parametrize("seed", [*range(16), 52, 220])
def test_nor_with_sizes_or_cvar(seed):
    assert_sound(sized_trial(seed))


@pytest.mark.parametrize("family", [family for family in PROCESSES if family.firm])
def test_an_overload_is_infeasible(family):
    models = map(family, itertools.count())
    model = next(m for m in models if any(s["load"] == OVERLOAD for s in m.scenarios.values()))
    [answer] = assert_sound(Trial(family, model.seed))
    assert (answer.status == "infeasible") == (grid.search(model)[0] is None)


@pytest.mark.parametrize("family", PROCESSES + ABSTRACT)
def test_numpy_and_pyomo_state_the_same_model(family):
    for seed in SEEDS:
        audit_formulas(family(seed), count=8)


def right_answer(model):
    point, cost = grid.search(model)
    return Answer(PLAIN, "optimal", cost=cost, bound=cost, point=point)


def kinds(model, *answers):
    return [fault.kind for fault in judge(model, answers)]


def moved(answer, name, step):
    values = answer.point["s0"]
    return replace(answer, point=answer.point | {"s0": values | {name: values[name] + step}})


@pytest.mark.parametrize("family", PROCESSES + ABSTRACT)
def test_the_judge_flags_planted_faults(family):
    model = next(m for m in map(family, itertools.count()) if grid.search(m)[0])
    right = right_answer(model)
    checked = check(model, right.point)
    beyond = right.cost + 3e-6 * checked.size + 1e-7 * checked.swing
    assert kinds(model, right) == []
    assert kinds(model, Answer(PLAIN, "unknown", bound=beyond)) == ["false bound"]
    assert kinds(model, Answer(PLAIN, "infeasible")) == ["false infeasible"]
    name, span = next(iter(model.states.items()))
    for wrong in (
        moved(right, name, -1e-2 * span.width),
        moved(right, name, math.nan),
        moved(right, next(iter(model.design)), 1e-3),
        replace(right, cost=beyond, status="feasible"),
        replace(right, verified=False),
    ):
        assert kinds(model, wrong) == ["infeasible incumbent"]


def test_the_judge_flags_a_leak_through_a_big_m():
    models = map(Commitment, itertools.count())
    model = next(m for m in models if (p := grid.search(m)[0]) and p["s0"]["started"])
    leaking = moved(right_answer(model), "started", 1e-12 - 1)
    [fault] = judge(model, [leaking])
    assert fault.kind == "infeasible incumbent" and fault.detail.startswith("off in s0")


def test_the_judge_flags_an_open_gap_a_refusal_and_a_crash():
    model = HazenWilliams(1)
    right = right_answer(model)
    open_gap = replace(right, bound=right.cost - 1e-3 * abs(right.cost))
    assert kinds(model, replace(open_gap, status="feasible")) == []
    assert kinds(model, open_gap) == ["false bound"]
    assert kinds(model, Answer(PLAIN, "refusal"), Answer(PLAIN, "crash")) == ["refusal", "crash"]


def test_a_twins_incumbent_is_a_witness(monkeypatch):
    model = HazenWilliams(1)
    right = right_answer(model)
    wrong = Answer(Change("shift"), "unknown", bound=right.cost + 1e-3 * abs(right.cost))
    monkeypatch.setattr(grid, "search", lambda _: (None, math.inf))
    assert kinds(model, wrong) == []
    assert kinds(model, right, wrong) == ["false bound"]
    assert kinds(model, right, Answer(Change("shift"), "infeasible")) == ["false infeasible"]


def test_a_point_that_passes_a_bound_is_reported_and_the_run_is_stored(capsys):
    answers, _ = sized_trial(9162).run(limit=60)
    assert [answer.status for answer in answers] == ["optimal"] * 2
    assert "a checked point is better than a proven bound" in capsys.readouterr().err
