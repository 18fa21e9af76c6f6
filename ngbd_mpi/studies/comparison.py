"""The paper's Table 4 for any model, and the values of the stochastic solution and of foresight."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError, SolveError
from ..options import Options
from ..ranks.team import World
from ..sources.target import Target
from ..storage.result import Result
from .appraisal import Appraisal, appraise
from .limit import Limit, OutOfTime
from .solves import gains_of_optima, solve_each, solve_quietly


@dataclass
class Plan:
    """A way to choose a design, and how that design fares.

    While it is open, None is what is not known yet. After that, it means that there is no design.
    """

    name: str
    design: dict[str, float] | None = None
    appraisal: Appraisal | None = None
    unlimited: Appraisal | None = None  # when it is also operated without the limits
    open: bool = True
    stochastic: bool = False


@dataclass
class Comparison:
    """`plans` ends with the deterministic, the stochastic and any risk-averse plan, if not open."""

    plans: list[Plan]
    stochastic_value: float | None = None  # None if the deterministic design is not always feasible
    foresight: float | None = None  # the expected value with perfect information
    information_value: float | None = None
    margin: float | None = None  # of those two at 95%, if they come from a sample
    obstacle: str = ""  # why a scenario cannot be solved on its own
    # The names of those above that the time limit has left unknown.
    open: list[str] = field(
        default_factory=lambda: ["plans", "stochastic_value", "foresight", "information_value"]
    )


def compare(
    world: World,
    target: Target,
    best: Result,
    options: Options,
    most_solves: int,
    limit: Limit,
    averse: Target | None = None,
) -> Comparison:
    """`best` is the stochastic model's result, and `averse` that model under CVaR.

    What the time limit cuts short stays open.
    """
    found = Comparison([Plan("the stochastic model", best.first_stage, stochastic=True)])
    if not best._stopped:
        study = _Study(world, target, options, limit, found)
        with contextlib.suppress(OutOfTime):
            own = study.value_plans(averse)
            study.value_foresight(own, most_solves)
    return found


@dataclass(frozen=True)
class _Study:
    """Fills in a comparison step by step, so that it is true wherever it is stopped."""

    world: World
    target: Target
    options: Options
    limit: Limit
    found: Comparison

    def value_plans(self, averse: Target | None) -> Appraisal:
        """Returns the appraisal of the stochastic design."""
        world, target, found = self.world, self.target, self.found
        (stochastic,) = found.plans
        assert stochastic.design is not None
        own = self._value_of(stochastic.design, target)
        if own.expected is None:
            raise SolveError("the stochastic design is feasible only just; solve it with a margin")
        stochastic.appraisal, stochastic.open = own, False
        target.learn_probabilities(own.probabilities)
        typical, name = world.together(target.typical)
        loose = world.together(target.without_limits)
        rival, careless = Plan(name), Plan(f"{name}, no quality limits")
        found.plans[:0] = [rival] if loose is None else [careless, rival]
        self._carry_out(rival, typical)
        if rival.appraisal is not None and rival.appraisal.expected is not None:
            ends = np.array([own.expected]), np.array([rival.appraisal.expected])
            (gain,) = gains_of_optima(world, *ends, own.maximize, self.options)
            found.stochastic_value = float(gain)
        found.open.remove("stochastic_value")
        if loose is not None:
            self._carry_out(careless, loose.typical()[0], loose)
        if averse is not None:
            found.plans.append(Plan("the risk-averse model"))
            self._carry_out(found.plans[-1], averse)
        found.open.remove("plans")
        return own

    def value_foresight(self, own: Appraisal, most_solves: int) -> None:
        likely, found = np.flatnonzero(own.probabilities > 0), self.found
        weights, sampled = own.probabilities[likely], len(likely) > most_solves
        if sampled:
            drawn = np.random.default_rng(0).choice(likely, most_solves, p=weights / weights.sum())
            likely, times = np.unique(drawn, return_counts=True)
            weights = times / most_solves
        try:
            optima = solve_each(self.world, self.target, likely.tolist(), self.options, self.limit)
        except InputError as error:  # only the other scenarios bound its design
            found.obstacle = str(error)
            found.open.clear()
            return
        # Each scenario's best against the design's value there: pairs vary far less than optima.
        regret = gains_of_optima(self.world, optima, own.values[likely], own.maximize, self.options)
        mean = float(weights @ regret)
        if sampled:
            found.margin = 1.96 * math.sqrt(weights @ (regret - mean) ** 2 / (most_solves - 1))
        assert own.expected is not None
        found.foresight, found.information_value = own.expected + _sign(own) * mean, mean
        found.open.clear()

    def _carry_out(self, plan: Plan, model: Target, ignoring: Target | None = None) -> None:
        plan.design = solve_quietly(self.world, model, self.options, self.limit).first_stage
        if plan.design is not None:
            within = self._value_of(plan.design, self.target)
            plan.unlimited = None if ignoring is None else self._value_of(plan.design, ignoring)
            plan.appraisal = within
        plan.open = False

    def _value_of(self, design: dict[str, float], model: Target) -> Appraisal:
        return appraise(self.world, model, design, self.options, self.target, self.limit).settled()


def _sign(appraisal: Appraisal) -> int:
    return 1 if appraisal.maximize else -1
