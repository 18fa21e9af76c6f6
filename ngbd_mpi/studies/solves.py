"""Solves that a study makes along the way."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..algorithm.gaps import Tolerance
from ..api import solve_target
from ..base.arrays import Floats
from ..base.interrupts import Interrupted
from ..base.log import Log
from ..errors import SolveError
from ..options import Options
from ..ranks.team import Link, Performer, Stop, T, Team, World, stop_on_signal
from ..running.announcements import REFUTED
from ..sources.target import Target
from ..storage.result import Result
from .limit import UNLIMITED, Limit, OutOfTime


def try_to_solve(world: World, target: Target, options: Options, limit: Limit) -> Result:
    """The result may have stopped for any reason but a signal."""
    quiet = dataclasses.replace(options, quiet=True, time_limit=limit.seconds)
    result = solve_target(world, target, quiet, None if limit.seconds is None else limit.started)
    if result.stop_reason == "signal":
        raise Stop("signal")
    return result


def solve_within(world: World, target: Target, options: Options, limit: Limit) -> Result:
    """The result is optimal or infeasible, or else the time is up."""
    result = try_to_solve(world, target, options, limit)
    if result._stopped and result.stop_reason != "time_limit":
        raise SolveError("a solve left its gap open; try a wider --rel-gap")
    return result


def solve_quietly(world: World, target: Target, options: Options, limit: Limit) -> Result:
    """The result is optimal or infeasible."""
    result = solve_within(world, target, options, limit)
    if result._stopped:
        raise OutOfTime("time_limit")
    return result


def gains_of_optima(
    world: World, optima: Floats, values: Floats, maximize: bool, options: Options
) -> Floats:
    """Over a design's checked values. Within the gap a loss counts as 0; beyond, it is a fault."""
    sign, tolerance = -1 if maximize else 1, Tolerance(2 * options.rel_gap, 2 * options.abs_gap)
    scale, pairs = float(np.abs(values).max()), zip(sign * optima, sign * values, strict=True)
    is_refuted = np.array([tolerance.is_refuted(*pair, scale) for pair in pairs])
    if is_refuted.any() and world.leads:
        Log(quiet=False).warn(REFUTED)
    gains = sign * (values - optima)
    return np.where(is_refuted, gains, np.fmax(gains, 0.0))


class _Alone(World):
    """A worker's own world for a whole solve, which it drops when the coordinator says so."""

    def __init__(self, link: Link) -> None:
        self.link = link

    def lead(
        self,
        coordinate: Callable[[Team], T],
        hire: Callable[[Link], Performer],
        may_help: bool = False,
    ) -> T:
        return coordinate(_Heedful(hire, self.link))


class _Heedful(Team):
    def __init__(self, hire: Callable[[Link], Performer], link: Link) -> None:
        self._link = link
        super().__init__(hire)

    def poll(self) -> None:
        self._heed()
        super().poll()

    def emit(self, report: Any) -> None:
        self._heed()
        super().emit(report)

    def _heed(self) -> None:
        try:
            self._link.poll()
        except Interrupted:  # a solve would take that for the end of a single task
            raise Stop("signal") from None


def solve_each(
    world: World, target: Target, scenarios: Sequence[int], options: Options, limit: Limit
) -> Floats:
    """The optimum of each of these scenarios on its own. The workers share them out."""

    class Solver(Performer):
        def __init__(self, link: Link) -> None:
            self.link = link

        def perform(self, _task: None) -> None:
            for at in range(self.link.index, len(scenarios), self.link.workers):
                try:
                    alone = target.alone(scenarios[at])
                    result = solve_quietly(_Alone(self.link), alone, options, UNLIMITED)
                finally:
                    self.link.poll()  # passes a signal on, and raises the true cause of a stop
                self.link.emit((at, result.objective))

    def coordinate(team: Team) -> Floats:
        log = Log(options.quiet)
        found: dict[int, float] = {}

        def on_report(report: tuple[int, float]) -> None:
            found.update([report])
            log.progress("scenarios on their own", len(found), len(scenarios))

        team.tick = limit.tick
        try:
            team.run(None, on_report)
        finally:
            log.clear()
        stop_on_signal()
        return np.array([found[at] for at in range(len(scenarios))], dtype=float)

    return world.lead(coordinate, Solver)
