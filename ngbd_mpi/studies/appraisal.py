"""The value of a given design in every scenario."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..algorithm.workers.assembly import Outline, assemble
from ..algorithm.workers.messages import Appraise, Appraised, Explain
from ..algorithm.workers.worker import Worker
from ..base.arrays import Floats, Ints
from ..base.log import Log
from ..checking.outcomes import Outcomes
from ..compiler.structure import FirstStage
from ..errors import InputError, SolveError
from ..options import Options
from ..ranks.team import Stop, Team, World
from ..sources.target import Target
from ..subproblems.features import Features
from ..uncertainty.risk import Risk
from .limit import UNLIMITED, Limit, OutOfTime

Design = Mapping[str, float] | Callable[[FirstStage], Mapping[str, float]]
ANY_POINT = 1e30  # an absolute gap that asks only whether a scenario is feasible
_ROUGH_GAP = 0.01  # of a pass that is put in when time is short


class _Behind(Stop):
    """At its pace, a pass will not end in time."""


@dataclass(frozen=True, eq=False)
class Appraisal:
    """By scenario, in the user's sense. A value is NaN if there is none, or no probability."""

    design: dict[str, float]
    maximize: bool
    probabilities: Floats
    values: Floats
    bounds: Floats
    infeasible: NDArray[np.bool_]
    unresolved: NDArray[np.bool_]  # neither a point nor a proof that there is none
    loose: NDArray[np.bool_]  # a point, but not proved to be within the gap
    held: dict[str, NDArray[np.bool_]]
    conflict: dict[str, Any] | None  # of the first infeasible scenario
    out_of_time: bool = False  # with scenarios still unresolved or loose

    @property
    def _stopped(self) -> bool:
        return self.out_of_time

    def settled(self) -> Appraisal:
        """For a study, which would take an open scenario for a failure or for an optimum."""
        if self.out_of_time:
            raise OutOfTime("time_limit")
        if (self.unresolved | self.loose).any():
            raise SolveError("a scenario could not be solved to the gap; try a wider --rel-gap")
        return self

    @property
    def expected(self) -> float | None:
        return self._mean(self.values)

    @property
    def bound(self) -> float | None:
        return self._mean(self.bounds)

    def _mean(self, values: Floats) -> float | None:
        counted = self.probabilities > 0
        mean = float(self.probabilities[counted] @ values[counted])
        whole = not (self.infeasible | self.unresolved).any()
        return mean if whole and math.isfinite(mean) else None

    def under(self, risk: Risk | None) -> dict[str, float] | None:
        """The figures of CVaR, if every scenario has a value."""
        if risk is None or self.expected is None:
            return None
        return risk.figures(self.values, self.probabilities, self.maximize)

    def spread(self) -> dict[str, float]:
        """The distribution over the scenarios that have a value."""
        known = ~np.isnan(self.values)
        if not known.any():
            return {}
        found = Outcomes(self.values, self.probabilities / self.probabilities[known].sum())
        return (
            {"mean": found.mean, "sd": found.deviation, "least": found.least}
            | {f"p{share}": found.percentile(share) for share in (5, 25, 50, 75, 95)}
            | {"greatest": found.greatest, "chance_of_loss": found.chance_of_loss(self.maximize)}
        )


def appraise(
    world: World,
    target: Target,
    design: Design,
    options: Options,
    judge: Target | None = None,
    limit: Limit = UNLIMITED,
    roughly_first: bool = False,
    explains: bool = True,
) -> Appraisal:
    """Each scenario is solved to the options' gap. `judge` says which of its limits hold.

    With `roughly_first`, one hard scenario cannot take all the time before the others have a value.
    Raises `OutOfTime` if the limit comes before the scenarios are built.
    """
    problem, log = target.problem, Log(options.quiet)
    relative, absolute = options.rel_gap, options.abs_gap

    def coordinate(team: Team) -> Appraisal:
        team.tick = limit.tick
        try:
            return work(team)
        finally:
            log.clear()

    def work(team: Team) -> Appraisal:
        outline = assemble(problem, team, log, None)
        chosen = dict(design(outline.first_stage) if callable(design) else design)
        columns, ends = _encode(outline, chosen), _Ends(outline, judge, log)
        conflict, late = None, False

        def solve(*gap: float) -> None:
            known = ends.upper.copy() if np.isfinite(ends.upper).any() else None
            team.run(Appraise(columns, gap[0], gap[1], ends.begin_pass(*gap), known), ends.take)

        try:
            if roughly_first:
                _solve_in_passes(solve, (relative, absolute), ends, team, limit)
            else:
                solve(relative, absolute)
            if explains and ends.infeasible.any():
                first, found = int(ends.infeasible.argmax()), list[list[str]]()
                team.run(Explain(first, columns), found.append)
                name = str(problem.scenarios[first])
                conflict = {"scenario": name, "constraints": sum(found, [])}
        except OutOfTime:
            late = True
        weights, loose = outline.probabilities, ends.loose(relative, absolute)
        valued = (ends.upper < np.inf) & (weights > 0)
        values, bounds = (
            np.where(valued, outline.sign * x + 0.0, np.nan) for x in (ends.upper, ends.lower)
        )
        flags = ends.infeasible, ends.unresolved, loose
        late = late and bool((ends.unresolved | loose).any())
        return Appraisal(
            chosen, outline.maximize, weights, values, bounds, *flags, ends.held, conflict, late
        )

    return world.lead(coordinate, lambda link: Worker(problem, Features(), link), may_help=True)


def _solve_in_passes(
    solve: Callable[..., None], gap: tuple[float, float], ends: _Ends, team: Team, limit: Limit
) -> None:
    """A first point is needed anyway, so nothing is solved twice unless time is short."""
    solve(gap[0], ANY_POINT)
    rest = limit.part(math.inf)

    def tick() -> None:
        limit.tick()
        spent = (time.monotonic() - rest.started) / (rest.seconds or math.inf)
        if spent > max(0.5, ends.share_done) and ends.waiting > 1 and gap[0] < _ROUGH_GAP:
            raise _Behind

    team.tick = tick
    try:
        solve(*gap)
    except _Behind:
        team.tick = limit.tick
        solve(_ROUGH_GAP, gap[1])
        solve(*gap)
    finally:
        team.tick = limit.tick


class _Ends:
    """Each scenario's best bound and value so far, for minimization."""

    def __init__(self, outline: Outline, judge: Target | None, log: Log) -> None:
        self._outline, self._judge, self._log = outline, judge, log
        count = len(outline.probabilities)
        self.lower, self.upper = np.full(count, -np.inf), np.full(count, np.inf)
        self.held: dict[str, NDArray[np.bool_]] = {}
        self._asked = self.waiting = count  # of the pass in hand

    @property
    def share_done(self) -> float:
        return 1 - self.waiting / max(self._asked, 1)

    @property
    def infeasible(self) -> NDArray[np.bool_]:
        return self.lower == np.inf

    @property
    def unresolved(self) -> NDArray[np.bool_]:
        return (self.upper == np.inf) & ~self.infeasible

    def loose(self, relative: float, absolute: float) -> NDArray[np.bool_]:
        valued = (self.upper < np.inf) & (self._outline.probabilities > 0)
        upper = np.where(valued, self.upper, np.nan)
        allowed = np.maximum(max(relative, 1e-9) * abs(upper), max(absolute, 1e-9))
        return abs(upper - self.lower) > 1.001 * allowed

    def begin_pass(self, relative: float, absolute: float) -> Ints:
        """The scenarios that are not yet within this gap."""
        left = np.flatnonzero(self.unresolved | self.loose(relative, absolute))
        self._asked = self.waiting = len(left)
        return left

    def take(self, report: Appraised) -> None:
        at, count = report.scenarios, len(self.upper)
        better = report.upper < self.upper[at]
        self.upper[at[better]] = report.upper[better]
        # A point from an earlier pass refutes an "infeasible".
        believed = (report.lower < np.inf) | (self.upper[at] == np.inf)
        self.lower[at] = np.maximum(self.lower[at], np.where(believed, report.lower, -np.inf))
        if self._judge is not None and better.any():
            names = self._outline.recourse_names
            recourse = dict(zip(names, report.recourse[better].T, strict=True))
            for name, kept in self._judge.limits_held(at[better], recourse).items():
                self.held.setdefault(name, np.zeros(count, bool))[at[better]] = kept
        self.waiting -= len(at)
        self._log.progress("scenarios", count - self.waiting, count)


def _encode(outline: Outline, design: dict[str, float]) -> Floats:
    variables = outline.first_stage.variables
    if odd := design.keys() ^ {variable.name for variable in variables}:
        raise InputError(
            f"the design and the model do not have the same first stage: see {min(odd)}"
        )
    for variable in variables:
        if variable.is_whole and not float(design[variable.name]).is_integer():
            raise InputError(f"the design's {variable.name} is not a whole number")
        if not variable.lower <= design[variable.name] <= variable.upper:
            raise InputError(f"the design's {variable.name} is outside its bounds")
        value = design[variable.name]
        if abs(variable.decode(variable.encode(value)) - value) > 1e-9 * abs(value):
            raise InputError(
                f"the design's {variable.name} is {value:.12g}, which its domain lacks"
            )
    return outline.first_stage.encode(design)
