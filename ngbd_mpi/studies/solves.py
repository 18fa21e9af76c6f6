"""Solves that a study makes along the way."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from ..api import solve_target
from ..errors import SolveError
from ..log import Log
from ..options import Options
from ..result import Result
from ..structure import Floats
from ..target import Target
from ..team import Link, Stop, Team, World, stop_on_signal


def solve_quietly(world: World, target: Target, options: Options) -> Result:
    """The result is optimal or infeasible."""
    result = solve_target(world, target, dataclasses.replace(options, quiet=True))
    if result.stop_reason == "signal":
        raise Stop("signal")
    if result._stopped:
        raise SolveError("a solve left its gap open; try a wider --rel-gap")
    return result


def solve_each(world: World, target: Target, scenarios: Sequence[int], options: Options) -> Floats:
    """The optimum of each of these scenarios on its own. The workers share them out."""

    class Solver:
        def __init__(self, link: Link) -> None:
            self.link = link

        def perform(self, _task: None) -> None:
            for at in range(self.link.index, len(scenarios), self.link.workers):
                try:
                    result = solve_quietly(World(), target.alone(scenarios[at]), options)
                finally:
                    self.link.poll()  # passes a signal on
                self.link.emit((at, result.objective))

        def tally(self) -> None:
            return None

    def coordinate(team: Team) -> Floats:
        log = Log(options.quiet)
        found: dict[int, float] = {}

        def on_report(report: tuple[int, float]) -> None:
            found.update([report])
            log.progress("scenarios on their own", len(found), len(scenarios))

        team.run(None, on_report)
        stop_on_signal()
        log.clear()
        return np.array([found[at] for at in range(len(scenarios))], dtype=float)

    return world.lead(coordinate, Solver)
