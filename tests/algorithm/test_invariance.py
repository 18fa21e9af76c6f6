"""Units, shifts, loose bounds, big Ms, the scenarios' order and the ranks leave an answer alone."""

import itertools
import random

import pytest
from generators.abstract import SPELLINGS, Nonlinear
from generators.audit import audit_change
from generators.changes import KINDS, Change
from generators.judge import judge
from generators.ranks import solve_on
from generators.solving import solve
from generators.trials import ABSTRACT, PROCESSES, Trial, assert_sound, trial
from generators.writing import Sheet, applies


def some(families, kind, count):
    """Trials of different families, in which the change finds something to change."""
    rng = random.Random(kind)
    drawn = [Trial(f, rng.randrange(1000), kind) for f in rng.sample(families, len(families))]
    return [chosen for chosen in drawn if applies(kind, chosen.family(chosen.seed))][:count]


TRIALS = [chosen for kind in KINDS for chosen in some(PROCESSES, kind, 4) + some(ABSTRACT, kind, 2)]


@pytest.mark.parametrize("chosen", TRIALS, ids=str)
def test_a_change_leaves_the_answer_alone(chosen):
    assert_sound(chosen)


@pytest.mark.parametrize("stage", ["design", "controls"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_big_m_may_grow_in_any_spelling(spelling, stage):
    model = next(
        model
        for model in map(Nonlinear, itertools.count())
        if model.spelling == spelling
        and model.switch in getattr(model, stage)
        and Change("big_m", model.seed).big_m(1) > 1e9
    )
    assert_sound(Trial(Nonlinear, model.seed, "big_m"))


@pytest.mark.parametrize("ranks", [2, 3])
def test_the_rank_count_leaves_the_answer_alone(tmp_path, ranks):
    seeds = range(10 * ranks, 10 * ranks + 6)
    for seed, answer in zip(seeds, solve_on(ranks, seeds, tmp_path, limit=60), strict=True):
        model = trial(seed).family(seed)
        alone = solve(model, answer.change, tmp_path / f"alone-{seed}", limit=60)
        assert not judge(model, [alone, answer]), seed
        assert alone.closed and answer.status == alone.status, seed


@pytest.mark.parametrize("kind", KINDS)
def test_a_changed_model_is_the_same_problem(kind):
    for seed, family in enumerate(PROCESSES + ABSTRACT):
        audit_change(family(seed), Change(kind, seed), count=3)


@pytest.mark.parametrize("chosen", TRIALS, ids=str)
def test_a_change_changes_something(chosen):
    model = chosen.family(chosen.seed)

    def text(change):
        pyomo = Sheet(model, "s0", change).pyomo
        parts = pyomo.component_data_objects()
        shown = [str(getattr(p, "bounds", None) or getattr(p, "expr", p)) for p in parts]
        return change.order(model.scenarios), shown

    plain, changed = map(text, chosen.changes)
    assert plain != changed
