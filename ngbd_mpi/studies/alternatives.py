"""Sets a design against building nothing, the mean-value design and the next best ones."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ..base.arrays import Floats
from ..checking.alternatives import Alternative, Alternatives
from ..errors import InputError
from ..options import Options
from ..ranks.team import World
from ..sources.gas_case import CaseTarget
from ..sources.target import Target
from ..storage.checkpoint import Met
from ..storage.result import Result
from .appraisal import appraise
from .limit import Limit, OutOfTime
from .shortfall import shortfalls_at
from .solves import try_to_solve

MOST_SCENARIOS = 2000  # with more, a sample of this size stands for them
_MOST_VALUED, _MOST_SHOWN = 6, 3
Design = dict[str, float]


def find_alternatives(study: Study) -> Alternatives:
    world, target, found, chosen = study.world, study.whole, study.found, study.chosen
    own = Alternative(chosen, False, 0.0)
    if study.bound is None or abs(study.gain_over(study.bound)) > found.level:
        own = study.appraised(chosen, 1 / 8)  # its stored operation may be a rough one
    found.nothing = study.valued(dict.fromkeys(chosen, 0), 1 / 4, with_unmet=True)
    if len(found.rows) > 1:
        found.mean_value = study.best_of(world.together(target.typical)[0], 1 / 3, with_unmet=True)
    others = [x for x in (found.nothing, found.mean_value) if x and x.design]
    # Where only capital counts, a design with more parts is no rival: it only costs more.
    is_lean = target.outcome == "cost" and not np.ptp(study.own) > 1e-9 * study.own.max()
    if _built(chosen) or not is_lean:
        other = world.together(partial(study.target.other_than, chosen, is_lean))
        other.risk = target.risk
        others.append(study.best_of(other, 1 / 2))
    seen = {_built(x.design) for x in (own, *others) if x.design}
    earlier: dict[frozenset[str], Met] = {}
    waiting: dict[frozenset[str], Met] = {}
    for each in study.met:
        parts = _built(each.design)
        if each.value is not None and parts != _built(chosen):
            earlier.setdefault(parts, each)
        elif not (parts in seen or parts in earlier or (is_lean and parts >= _built(chosen))):
            waiting.setdefault(parts, each)
    some = [*earlier.values()][:_MOST_SHOWN] + [*waiting.values()][:_MOST_VALUED]
    for k, each in enumerate(some):
        shown = _best_of_each(others, chosen)[_MOST_SHOWN - 1 :]
        if not (shown and study.least_gain(each) > (shown[0].gain or 0.0)):
            others.append(study.valued(each.design, 1 / (len(some) - k)))
    _rank(found, own, others)
    return found


def _rank(found: Alternatives, own: Alternative, others: list[Alternative]) -> None:
    """The best design leads, whether or not it is the run's. All gains become gains of that one."""
    own.gain = min(own.gain or 0.0, 0.0)
    best = min([own, *others], key=lambda x: math.inf if x.gain is None else x.gain)
    leader = best if (best.gain or 0.0) < own.gain - found.level else own
    found.better = None if leader is own else leader.design
    found.improvement = -(leader.gain or 0.0)
    found.is_cut_short = any(other.is_open for other in others)
    for each in (own, *others):
        if each.gain is not None:
            each.gain += found.improvement
        if each.design == own.design:
            each.gain = own.gain
    rivals = _best_of_each([x for x in others if x.design != own.design], leader.design or {})
    found.rivals = rivals[:_MOST_SHOWN]
    if leader is not own:
        found.rivals = sorted([*found.rivals, own], key=lambda x: x.gain or 0.0)


def _best_of_each(others: list[Alternative], leader: Design) -> list[Alternative]:
    """In order, one for each other set of parts."""
    best: dict[frozenset[str], Alternative] = {}
    for other in sorted((x for x in others if x.gain is not None), key=lambda x: x.gain or 0.0):
        best.setdefault(_built(other.design or {}), other)
    return [other for parts, other in best.items() if parts != _built(leader)]


def _built(design: Design) -> frozenset[str]:
    return frozenset(name for name, value in design.items() if value)


class Study:
    """Each step gets a share of the time that is left, and stays open if that is too little.

    Gains are those of the run's design, as the run operates it. `values` are that design's, by
    scenario, and `met` are the search's designs, best first.
    """

    def __init__(
        self,
        world: World,
        target: CaseTarget,
        result: Result,
        values: Floats,
        met: Sequence[Met],
        limit: Limit,
    ) -> None:
        self.world, self.limit, self.risk = world, limit, target.risk
        self.chosen, self._objective = result.first_stage or {}, result.objective or 0.0
        self.bound = result.bound
        self._sign = 1 if result.sense == "maximize" else -1
        self.met = [x._replace(design={n: x.design.get(n, 0) for n in self.chosen}) for x in met]
        self.whole, self._values, self._valued = target, values, list[Alternative]()
        rows = np.flatnonzero(target.draws.probabilities > 0)
        weights = target.draws.probabilities[rows] / target.draws.probabilities.sum()
        if is_sample := len(rows) > MOST_SCENARIOS:
            drawn = np.random.default_rng(0).choice(rows, MOST_SCENARIOS, p=weights)
            rows, times = np.unique(drawn, return_counts=True)
            weights = times / MOST_SCENARIOS
        level = max(Options().rel_gap * abs(self._objective), Options().abs_gap)
        self.found, self.own = Alternatives(rows, weights, is_sample, level), values[rows]
        # Those of probability zero add no value, but a design must work in them.
        idle = np.flatnonzero(target.draws.probabilities == 0)[:MOST_SCENARIOS]
        draws = target.draws.subset(np.append(rows, idle), np.append(weights, np.zeros(len(idle))))
        self.target = world.together(lambda: target.on(draws))

    def gain_over(self, value: float) -> float:
        return self._sign * (self._objective - value)

    def least_gain(self, met: Met) -> float:
        """Under CVaR, a stored bound holds for one threshold only."""
        return self.gain_over(met.bound) if self.risk is None else -math.inf

    def best_of(self, model: Target, share: float, with_unmet: bool = False) -> Alternative:
        result = try_to_solve(self.world, model, Options(), self.limit.part(math.inf, share))
        # A design that is not proved would not be the mean-value design, but it is a rival.
        if result.first_stage is None or (with_unmet and result._stopped):
            return Alternative(is_open=result._stopped)
        return self.valued(result.first_stage, share, with_unmet)

    def valued(self, design: Design, share: float, with_unmet: bool = False) -> Alternative:
        """What the search or an earlier step knows of a design is not worked out again."""
        if design == self.chosen:
            return Alternative(design, False, 0.0)
        if known := next((x for x in self._valued if x.design == design), None):
            return dataclasses.replace(known)
        met = next((x for x in self.met if x.design == design), None)
        if met is None or met.value is None:
            found = self.appraised(design, share, with_unmet)
        else:
            found = Alternative(design, False, gain := self.gain_over(met.value))
            if gain - self.least_gain(met) > self.found.level:
                again = self.appraised(design, share)
                found.is_open = again.is_open
                if again.gain is not None and (again.gain < gain or not again.is_open):
                    found = again
        self._valued.append(found)
        return found

    def appraised(self, design: Design, share: float, with_unmet: bool = False) -> Alternative:
        found = self._appraised_on(self.target, design, share)
        if found.failing and with_unmet:
            found.unmet = self._unmet(design, share)
        is_partial = self.found.is_sample or len(self.target.problem) < len(self.whole.problem)
        if is_partial and (found.gain or 0.0) < -self.found.level:
            # It may win by chance, or because the sample lacks the scenarios in which it fails.
            return self._appraised_on(self.whole, design, share)
        return found

    def _appraised_on(self, target: Target, design: Design, share: float) -> Alternative:
        found = Alternative(design)
        step, options = self.limit.part(math.inf, share), Options(quiet=True)
        try:
            its = appraise(self.world, target, design, options, None, step, True, explains=False)
        except (OutOfTime, InputError):  # the latter if the case's rules forbid the design
            return found
        found.fails = bool(its.infeasible.any())
        found.failing = float(its.probabilities[its.infeasible].sum())
        found.unsettled = float(its.probabilities[its.unresolved].sum())
        found.is_open = not found.fails and bool((its.unresolved | its.loose).any())
        if its.expected is not None:
            counted, is_whole = its.probabilities > 0, target is self.whole
            own, weights = self._values[counted] if is_whole else self.own, its.probabilities
            found.gain, margin = self._gain(own, its.values[counted], weights[counted])
            found.margin = margin if self.found.is_sample and not is_whole else None
        return found

    def _gain(self, own: Floats, values: Floats, weights: Floats) -> tuple[float, float | None]:
        if self.risk is not None:
            ours, its = (self.risk.figures(x, weights, self._sign > 0) for x in (own, values))
            return self._sign * (ours["objective"] - its["objective"]), None
        gains = self._sign * (own - values)
        mean = float(weights @ gains)
        return mean, 1.96 * math.sqrt(weights @ (gains - mean) ** 2 / (MOST_SCENARIOS - 1))

    def _unmet(self, design: Design, share: float) -> Floats | None:
        if whole := self.world.together(partial(self.target.shortfall, "demand")):
            with contextlib.suppress(OutOfTime):
                values = shortfalls_at(self.world, whole, design, self.limit.part(math.inf, share))
                values = values[: len(self.own)]
                return values if np.isfinite(values).all() and values.any() else None
        return None
