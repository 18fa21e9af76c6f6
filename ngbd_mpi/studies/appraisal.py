"""The value of a given design in every scenario."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..algorithm.assembly import Outline, assemble
from ..algorithm.messages import Appraise, Appraised, Explain
from ..algorithm.worker import Worker
from ..errors import InputError, SolveError
from ..features import Features
from ..log import Log
from ..options import Options
from ..outcomes import Outcomes
from ..structure import FirstStage, Floats
from ..target import Target
from ..team import Team, World

Design = Mapping[str, int] | Callable[[FirstStage], Mapping[str, int]]


@dataclass(frozen=True, eq=False)
class Appraisal:
    """By scenario, in the user's sense. A value is NaN if there is none, or no probability."""

    design: dict[str, int]
    maximize: bool
    probabilities: Floats
    values: Floats
    bounds: Floats
    infeasible: NDArray[np.bool_]
    unresolved: NDArray[np.bool_]  # neither a point nor a proof that there is none
    loose: NDArray[np.bool_]  # a point, but not proved to be within the gap
    held: dict[str, NDArray[np.bool_]]
    conflict: dict[str, Any] | None  # of the first infeasible scenario

    def settled(self) -> Appraisal:
        """For a study, which would take an open scenario for a failure or for an optimum."""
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

    def spread(self) -> dict[str, float]:
        """The distribution over the scenarios that have a value."""
        known = ~np.isnan(self.values)
        if not known.any():
            return {}
        found = Outcomes(self.values, self.probabilities / self.probabilities[known].sum())
        losing = found.values < 0 if self.maximize else found.values > 0
        return (
            {"mean": found.mean, "sd": found.deviation, "least": found.least}
            | {f"p{share}": found.percentile(share) for share in (5, 25, 50, 75, 95)}
            | {"greatest": found.greatest, "chance_of_loss": float(found.weights[losing].sum())}
        )


def appraise(
    world: World, target: Target, design: Design, options: Options, judge: Target | None = None
) -> Appraisal:
    """Each scenario is solved to the options' gap. `judge` says which of its limits hold."""
    problem, log = target.problem, Log(options.quiet)

    def coordinate(team: Team) -> Appraisal:
        outline = assemble(problem, team, log, None)
        chosen = dict(design(outline.first_stage) if callable(design) else design)
        bits, count, done = _encode(outline, chosen), len(problem), 0
        lower, upper = np.empty(count), np.empty(count)
        held: dict[str, NDArray[np.bool_]] = {}

        def on_report(report: Appraised) -> None:
            nonlocal done
            lower[report.scenarios], upper[report.scenarios] = report.lower, report.upper
            solved, done = report.upper < np.inf, done + len(report.scenarios)
            if judge is not None and solved.any():
                recourse = dict(zip(outline.recourse_names, report.recourse[solved].T, strict=True))
                for name, kept in judge.limits_held(report.scenarios[solved], recourse).items():
                    held.setdefault(name, np.zeros(count, bool))[report.scenarios[solved]] = kept
            log.progress("scenarios", done, count)

        team.run(Appraise(bits, options.rel_gap, options.abs_gap), on_report)
        log.clear()
        infeasible, conflict = lower == np.inf, None
        if infeasible.any():
            first, found = int(infeasible.argmax()), list[list[str]]()
            team.run(Explain(first, bits), found.append)
            conflict = {"scenario": str(problem.scenarios[first]), "constraints": sum(found, [])}
        valued = (upper < np.inf) & (outline.probabilities > 0)
        values, bounds = (np.where(valued, outline.sign * x + 0.0, np.nan) for x in (upper, lower))
        allowed = np.maximum(max(options.rel_gap, 1e-9) * abs(values), max(options.abs_gap, 1e-9))
        loose = abs(values - bounds) > 1.001 * allowed
        flags = infeasible, (upper == np.inf) & ~infeasible, loose
        weights = outline.probabilities
        return Appraisal(chosen, outline.maximize, weights, values, bounds, *flags, held, conflict)

    return world.lead(coordinate, lambda link: Worker(problem, Features(), link))


def _encode(outline: Outline, design: dict[str, int]) -> Floats:
    variables = outline.first_stage.variables
    if odd := design.keys() ^ {variable.name for variable in variables}:
        raise InputError(
            f"the design and the model do not have the same first stage: see {min(odd)}"
        )
    for variable in variables:
        if not variable.lower <= design[variable.name] <= variable.upper:
            raise InputError(f"the design's {variable.name} is outside its bounds")
    return outline.first_stage.encode(design)
