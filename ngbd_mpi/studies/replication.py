"""A confidence interval on a design's gap, by the multiple replications of Mak, Morton and Wood."""

from __future__ import annotations

import dataclasses
import functools
import math
from dataclasses import dataclass

import numpy as np

from ..base.log import Log, number
from ..options import Options
from ..ranks.team import World
from ..sources.target import Target
from .appraisal import appraise
from .limit import UNLIMITED, Limit, OutOfTime
from .solves import gains_of_optima, solve_quietly


@dataclass(frozen=True)
class Confidence:
    """The figures are None if the design is not feasible in every scenario drawn."""

    replications: int
    confidence: float
    infeasible_share: float
    gap_estimate: float | None = None
    gap_at_most: float | None = None  # one-sided
    value_estimate: float | None = None
    value_margin: float | None = None  # two-sided


@dataclass(frozen=True)
class Unfinished:
    """What is known at the time limit. The clock chose how many there are, so no interval holds."""

    done: int
    gaps: list[float]  # of the replications in which the design is feasible
    values: list[float]


def replicate(
    world: World,
    target: Target,
    design: dict[str, float],
    options: Options,
    replications: int,
    confidence: float,
    limit: Limit = UNLIMITED,
) -> Confidence | Unfinished:
    """Each sample sets its proven bound against the design's value, so no gap is understated."""
    from scipy.stats import t

    log, quiet = Log(options.quiet or not world.leads), dataclasses.replace(options, quiet=True)
    gaps, values, failing = list[float](), list[float](), 0.0
    for stream in range(1, replications + 1):
        sample = world.together(functools.partial(target.sample, stream))
        try:
            own = appraise(world, sample, design, quiet, limit=limit).settled()
            failing += own.probabilities[own.infeasible].sum() / replications
            if own.expected is None:
                log.line(f"Replication {stream}: the design is not feasible in every scenario")
                continue
            bound = solve_quietly(world, sample, quiet, limit).bound
        except OutOfTime:
            return Unfinished(stream - 1, gaps, values)
        assert bound is not None
        values.append(own.expected)
        ends = np.array([bound]), np.array([own.expected])
        gaps.append(float(gains_of_optima(world, *ends, own.maximize, options)[0]))
        log.line(f"Replication {stream}: value {number(values[-1])}, gap {gaps[-1]:.6g}")
    if len(gaps) < replications:
        return Confidence(replications, confidence, float(failing))

    def margin(figures: list[float], level: float) -> float:
        error = np.std(figures, ddof=1) / math.sqrt(replications)
        return float(t.ppf(level, replications - 1) * error)

    gap, value = float(np.mean(gaps)), float(np.mean(values))
    limits = gap + margin(gaps, confidence), value, margin(values, (1 + confidence) / 2)
    return Confidence(replications, confidence, 0.0, gap, *limits)
