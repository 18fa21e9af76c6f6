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
from .appraisal import appraise
from .limit import Limit, OutOfTime
from .shortfall import shortfalls_at
from .solves import try_to_solve

MOST_SCENARIOS = 2000  # with more, a sample of this size stands for them
_MOST_VALUED, _MOST_SHOWN = 6, 3
Design = dict[str, float]


def find_alternatives(
    world: World,
    target: CaseTarget,
    chosen: Design,
    values: Floats,
    met: Sequence[Design],
    limit: Limit,
) -> Alternatives:
    """`values` are the chosen design's, by scenario. `met` are the search's, best bound first."""
    study = _Study(world, target, chosen, values, limit)
    found = study.found
    found.nothing = study.valued(dict.fromkeys(chosen, 0), 1 / 4, with_unmet=True)
    if len(found.rows) > 1:
        found.mean_value = study.best_of(world.together(target.typical)[0], 1 / 3, with_unmet=True)
    # Where only capital counts, a design with more parts is no rival: it only costs more.
    is_lean = target.outcome == "cost" and not np.ptp(study.own) > 1e-9 * study.own.max()
    seen = {_built(x.design): x for x in (found.nothing, found.mean_value) if x and x.design}
    if _built(chosen) or not is_lean:
        other = world.together(partial(study.target.other_than, chosen, is_lean))
        other.risk = target.risk
        runner_up = study.best_of(other, 1 / 2)
        seen.setdefault(_built(runner_up.design or {"none": 1}), runner_up)
    designs: dict[frozenset[str], Design] = {}
    for design in ({name: each.get(name, 0) for name in chosen} for each in met):
        if (parts := _built(design)) not in seen and not (is_lean and parts >= _built(chosen)):
            designs.setdefault(parts, design)
    some = [*designs.items()][:_MOST_VALUED]
    seen |= {parts: study.valued(d, 1 / (len(some) - k)) for k, (parts, d) in enumerate(some)}
    seen.pop(_built(chosen), None)
    valued = [rival for rival in seen.values() if rival.gain is not None]
    found.rivals = sorted(valued, key=lambda rival: rival.gain or 0.0)[:_MOST_SHOWN]
    found.is_cut_short = any(rival.is_open for rival in seen.values())
    return found


def _built(design: Design) -> frozenset[str]:
    return frozenset(name for name, value in design.items() if value)


class _Study:
    """Each step gets a share of the time that is left, and stays open if that is too little."""

    def __init__(
        self, world: World, target: CaseTarget, chosen: Design, values: Floats, limit: Limit
    ) -> None:
        self.world, self.chosen, self.limit, self.risk = world, chosen, limit, target.risk
        rows = np.flatnonzero(target.draws.probabilities > 0)
        weights = target.draws.probabilities[rows] / target.draws.probabilities.sum()
        if is_sample := len(rows) > MOST_SCENARIOS:
            drawn = np.random.default_rng(0).choice(rows, MOST_SCENARIOS, p=weights)
            rows, times = np.unique(drawn, return_counts=True)
            weights = times / MOST_SCENARIOS
        self.found, self.own = Alternatives(rows, weights, is_sample), values[rows]
        # Those of probability zero add no value, but a design must work in them.
        idle = np.flatnonzero(target.draws.probabilities == 0)[:MOST_SCENARIOS]
        draws = target.draws.subset(np.append(rows, idle), np.append(weights, np.zeros(len(idle))))
        self.target = world.together(lambda: target.on(draws))

    def best_of(self, model: Target, share: float, with_unmet: bool = False) -> Alternative:
        result = try_to_solve(self.world, model, Options(), self.limit.part(math.inf, share))
        # A design that is not proved would not be the mean-value design, but it is a rival.
        if result.first_stage is None or (with_unmet and result._stopped):
            return Alternative(is_open=result._stopped)
        return self.valued(result.first_stage, share, with_unmet)

    def valued(self, design: Design, share: float, with_unmet: bool = False) -> Alternative:
        found = Alternative(design)
        if design == self.chosen:
            return Alternative(design, False, 0.0)
        if design == self.found.nothing.design:
            return dataclasses.replace(self.found.nothing)
        step, options = self.limit.part(math.inf, share), Options(quiet=True)
        try:
            its = appraise(self.world, self.target, design, options, None, step, explains=False)
        except (OutOfTime, InputError):  # the latter if the case's rules forbid the design
            return found
        found.fails = bool(its.infeasible.any())
        found.failing = float(its.probabilities[its.infeasible].sum())
        found.unsettled = float(its.probabilities[its.unresolved].sum())
        found.is_open = not found.fails and bool((its.unresolved | its.loose).any())
        if found.failing and with_unmet:
            found.unmet = self._unmet(design, share)
        elif not found.fails and not found.is_open:
            found.gain, found.margin = self._gain(its.values[: len(self.own)], its.maximize)
        return found

    def _gain(self, values: Floats, maximize: bool) -> tuple[float, float | None]:
        sign, weights = 1 if maximize else -1, self.found.weights
        if self.risk is not None:
            own, its = (self.risk.figures(x, weights, maximize) for x in (self.own, values))
            return sign * (own["objective"] - its["objective"]), None
        gains = sign * (self.own - values)
        mean = float(weights @ gains)
        margin = 1.96 * math.sqrt(weights @ (gains - mean) ** 2 / (MOST_SCENARIOS - 1))
        return mean, margin if self.found.is_sample else None

    def _unmet(self, design: Design, share: float) -> Floats | None:
        if whole := self.world.together(partial(self.target.shortfall, "demand")):
            with contextlib.suppress(OutOfTime):
                values = shortfalls_at(self.world, whole, design, self.limit.part(math.inf, share))
                values = values[: len(self.own)]
                return values if np.isfinite(values).all() and values.any() else None
        return None
