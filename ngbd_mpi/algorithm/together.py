"""Starts a solver's process on some scenarios together, and gives it turns."""

from __future__ import annotations

import time
from collections.abc import Callable

from ..base.arrays import Ints
from ..compiler.structure import Family
from ..subproblems.extensive.messages import Request
from ..subproblems.extensive.process import SolverProcess
from . import schedule
from .search import Search
from .workers.messages import Share

_SECONDS_BETWEEN_LOOKS = 0.01


def start(search: Search, solver: str, scenarios: Ints) -> SolverProcess | None:
    """A sample's probabilities are scaled to a sum of 1. None if no process can be started."""
    state, outline, families = search.state, search.outline, list[Family]()
    search.sweeps.team.run(Share(scenarios), families.extend)
    weights = outline.probabilities[scenarios]
    if len(scenarios) < outline.partition.scenarios:
        weights = weights / (weights.sum() or 1.0)
    ends = state.objective, state.bound
    least = min(map(abs, ends)) if ends[0] * ends[1] > 0 else 0.0
    gap = schedule.EXTENSIVE_GAP * search.sweeps.tolerance.at(least)
    by_scenario = dict(zip(scenarios.tolist(), weights.tolist(), strict=True))
    try:
        process = SolverProcess()
    except OSError:
        return None
    process.send(Request(solver, families, by_scenario, outline.first_stage, gap))
    state.counts["whole_solves"] += 1
    return process


def wait(
    search: Search, seconds: float, is_over: Callable[[], bool], phase: str = "master"
) -> None:
    """Leave the cores to the work that goes on by itself."""
    end = time.monotonic() + seconds
    with search.phase(phase):
        while time.monotonic() < end and search.state.bound < search.cutoff and not is_over():
            search.sweeps.team.poll()
            time.sleep(_SECONDS_BETWEEN_LOOKS)
