"""A time limit that is not reached adds next to no work. Work is counted, and the clock is held."""

import math

import pytest

from ngbd_mpi import Options
from ngbd_mpi.algorithm import schedule
from ngbd_mpi.algorithm.pace import Pace
from ngbd_mpi.algorithm.search import Search
from ngbd_mpi.api import solve_target
from ngbd_mpi.ranks.team import World
from ngbd_mpi.sources.loading import load_target
from ngbd_mpi.studies.appraisal import appraise
from ngbd_mpi.subproblems.solver import Subproblems


def solved(target, sweeps_left, **options):
    """As if the limit were always so many sweeps away."""
    searches, start = [], Search.__init__
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Search, "__init__", lambda own, *x: searches.append(own) or start(own, *x))
        patch.setattr(Pace, "seconds", 0.0)
        left = property(lambda _: sweeps_left * searches[0].sweeps.usual_seconds)
        patch.setattr(Pace, "left", left)
        patch.setattr(schedule, "LONG_SWEEP", math.inf)
        return solve_target(World(), target, Options(quiet=True, **options))


@pytest.fixture(scope="module")
def target():
    return load_target("sarawak1", ["--points", "5"])


def test_a_limit_in_sight_adds_no_work(target):
    free, near, close = (solved(target, left) for left in (math.inf, 4, 1))
    for result in (near, close):
        assert (result.status, result.first_stage) == ("optimal", free.first_stage)
    assert near.counts["designs_evaluated"] == free.counts["designs_evaluated"]
    assert close.counts["designs_evaluated"] == free.counts["designs_evaluated"]
    assert close.iterations == near.iterations == free.iterations


def test_a_run_gets_an_incumbent_just_before_its_limit(target):
    assert solved(target, math.inf, max_iterations=5).status == "unknown"
    assert solved(target, 1, max_iterations=5).status == "feasible"


def test_a_limit_adds_no_solves_to_a_valuation(target, monkeypatch):
    design, asked, optimize = solved(target, math.inf).first_stage, [], Subproblems.optimize
    monkeypatch.setattr(
        Subproblems, "optimize", lambda own, some, *x: asked.extend(some) or optimize(own, some, *x)
    )
    free = appraise(World(), target, design, Options(quiet=True))
    solves, asked[:] = len(asked), []
    limited = appraise(World(), target, design, Options(quiet=True), roughly_first=True)
    assert limited.expected == pytest.approx(free.expected, rel=1e-4)
    assert len(asked) <= 1.05 * solves
