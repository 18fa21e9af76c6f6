"""The paper's Table 4 for any model, and the values of the stochastic solution and of foresight."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..options import Options
from ..result import Result
from ..target import Target
from ..team import World
from .appraisal import Appraisal, appraise
from .solves import solve_each, solve_quietly


@dataclass(frozen=True)
class Plan:
    """A way to choose a design, and how that design fares. Both are None if there is no design."""

    name: str
    appraisal: Appraisal | None
    unlimited: Appraisal | None = None  # when it is also operated without the limits


@dataclass(frozen=True)
class Comparison:
    """`plans` ends with the deterministic plan and the stochastic one."""

    plans: list[Plan]
    stochastic_value: float | None  # None if the deterministic design is not always feasible
    foresight: float  # the expected value with perfect information
    information_value: float
    margin: float | None  # of those two at 95%, if they come from a sample


def compare(
    world: World, target: Target, best: Result, options: Options, most_solves: int
) -> Comparison:
    def value_of(design: dict[str, int], model: Target = target) -> Appraisal:
        return appraise(world, model, design, options, target).settled()

    def plan_for(model: Target, name: str, ignoring: Target | None = None) -> Plan:
        design = solve_quietly(world, model, options).first_stage
        if design is None:
            return Plan(name, None)
        return Plan(name, value_of(design), value_of(design, ignoring) if ignoring else None)

    assert best.first_stage is not None
    typical, name = world.together(target.typical)
    plans, loose = [], world.together(target.without_limits)
    if loose is not None:
        plans.append(plan_for(loose.typical()[0], f"{name}, no quality limits", loose))
    plans.append(plan_for(typical, name))
    rival, own = plans[-1].appraisal, value_of(best.first_stage)
    plans.append(Plan("the stochastic model", own))
    sign, value = 1 if own.maximize else -1, own.expected
    assert value is not None
    gain = None
    if rival is not None and rival.expected is not None:
        gain = max(sign * (value - rival.expected), 0.0)

    likely = np.flatnonzero(own.probabilities > 0)
    weights, sampled = own.probabilities[likely], len(likely) > most_solves
    if sampled:
        drawn = np.random.default_rng(0).choice(likely, most_solves, p=weights / weights.sum())
        likely, times = np.unique(drawn, return_counts=True)
        weights = times / most_solves
    # Each scenario's own best against the design's value there: pairs vary far less than optima.
    regret = np.fmax(
        sign * (solve_each(world, target, likely.tolist(), options) - own.values[likely]), 0
    )
    mean = float(weights @ regret)
    margin = (
        1.96 * math.sqrt(weights @ (regret - mean) ** 2 / (most_solves - 1)) if sampled else None
    )
    return Comparison(plans, gain, value + sign * mean, mean, margin)
