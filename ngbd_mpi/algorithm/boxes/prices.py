"""Lagrangian cuts: each scenario is solved globally over a box, paying a price for its design."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats
from .. import schedule
from ..search import Search
from ..state import Box, Cut
from ..workers.messages import Price, Priced

INHERITED, MASTERS, NONE, STEP = "inherited", "master's", "none", "step"


@dataclass(frozen=True)
class Round:
    """One sweep. Its arrays are by group, and the prices are weighted."""

    prices: Floats
    value: float
    designs: Floats  # the scenarios' own; NaN where they found none


class Prices:
    def __init__(self, search: Search) -> None:
        self.search, self.state = search, search.state
        blocks = np.arange(search.outline.partition.blocks)
        self._group = blocks % self.state.groups
        self.weights = np.bincount(self._group, search.outline.block_weights).astype(float)
        # For each kind of prices: the share of a box's gap that it has closed of late.
        self._worth: dict[str, float] = defaultdict(lambda: 1.0)
        self._skipped: dict[str, int] = defaultdict(int)

    def is_worth(self, kind: str) -> bool:
        """A kind that has stopped paying is still tried now and then."""
        self._skipped[kind] += 1
        pays = self._worth[kind] >= schedule.PRICES_PAY
        return pays or self._skipped[kind] % schedule.PRICES_RETRIED_EVERY == 0

    def note(self, kind: str, share: float) -> None:
        self._worth[kind] += schedule.PRICES_MEMORY * (share - self._worth[kind])

    def step_from(self, best: Round, box: Box) -> Floats | None:
        """Polyak's subgradient step, which charges each scenario for leaving the mean design."""
        weights, width = self.weights[:, None], np.where(box.high > box.low, box.high - box.low, 1)
        away = np.nan_to_num(best.designs - self.mean(best)) / width
        length, gap = float((weights * away**2).sum()), self.state.objective - best.value
        if not (length > 0 and 0 < gap < math.inf):
            return None
        return best.prices - schedule.PRICE_STEP * gap / length * weights * away / width

    def mean(self, done: Round) -> Floats:
        weights = (self.weights + 1e-300)[:, None] * ~np.isnan(done.designs)
        with np.errstate(invalid="ignore"):
            return (weights * np.nan_to_num(done.designs)).sum(axis=0) / weights.sum(axis=0)

    def sweep(self, box: Box, prices: Floats) -> Round:
        """Adds the cuts to the box, or finds it empty."""
        search, state, groups = self.search, self.state, self.state.groups
        lower, designs = np.zeros(groups), np.full((groups, state.bits), np.nan)

        def on_report(report: Priced) -> bool:
            with np.errstate(invalid="ignore"):
                np.add.at(lower, self._group[report.blocks], report.lower)
            designs[self._group[report.blocks]] = report.designs
            if is_empty := bool((report.lower == np.inf).any()):
                box.bound = math.inf
            return is_empty

        gap = state.objective - box.bound if state.incumbent >= 0 else abs(box.bound)
        loose = schedule.PRICED_SHARE * gap if gap < math.inf else 0.0
        tolerance = max(schedule.PRICED_GAP * search.epsilon, loose)
        is_bounded = np.isfinite(box.high - box.low)
        prices = np.where((self.weights[:, None] > 0) & is_bounded, prices, 0.0)
        rates = prices / np.where(self.weights > 0, self.weights, 1.0)[:, None]
        with search.phase("bounding"):
            search.sweeps.team.run(Price(box.low, box.high, rates, tolerance), on_report)
        if box.bound == math.inf:
            return Round(prices, math.inf, designs)
        # The workers' prices are these, but for rounding.
        lower -= 1e-15 * np.abs(prices) @ np.where(is_bounded, np.maximum(-box.low, box.high), 0.0)
        box.cuts = box.cuts + [
            Cut(group, float(lower[group]), prices[group])
            for group in np.flatnonzero(np.isfinite(lower)).tolist()
        ]
        state.counts["lagrangian_cuts"] += groups
        total = prices.sum(axis=0)
        ends = np.where(total > 0, box.low, np.where(total < 0, box.high, 0.0))
        return Round(prices, float(lower.sum() + total @ ends), designs)
