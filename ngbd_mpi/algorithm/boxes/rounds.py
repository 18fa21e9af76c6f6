"""Lagrangian cuts: each scenario is solved globally over a box, paying a price for its design."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Floats
from ...subproblems import highs
from .. import schedule
from ..search import Search
from ..state import Box, Cut
from ..workers.messages import Price, Priced
from ..workers.sums import Several
from .blend import Choices
from .master import BoxMaster

_SAME = "low", "high", "prices"


@dataclass(frozen=True)
class Round:
    """One sweep. Its arrays are by group, and the prices and costs are weighted."""

    weights: Floats
    prices: Floats
    value: float  # about what its cuts alone bound the box by
    designs: Floats  # the scenarios' own; NaN where they found none
    costs: Floats
    blur: float = 0.0  # the gap that the scenarios' searches have left
    agreed: Floats | None = None  # the design on which they come nearest to agreeing

    @property
    def choices(self) -> Choices:
        return Choices(np.arange(len(self.costs)), self.designs, self.costs)

    @property
    def mean(self) -> Floats:
        weights = (self.weights + 1e-300)[:, None] * ~np.isnan(self.designs)
        with np.errstate(invalid="ignore"):
            return (weights * np.nan_to_num(self.designs)).sum(axis=0) / weights.sum(axis=0)


class Rounds:
    def __init__(self, search: Search, master: BoxMaster) -> None:
        self.search, self.state, self.master = search, search.state, master
        self._group = np.arange(search.outline.partition.shards) % self.state.groups
        self._weights = self.by_group(search.outline.shard_weights)
        weights = search.outline.shard_weights + 1e-300
        self._share = weights / self.by_group(weights)[self._group]
        self.pivots = 0  # of the last sweep
        self._ahead: dict[Box, tuple[Price, list[Priced]]] = {}  # sweeps done before their turn

    def by_group(self, by_shard: Floats) -> Floats:
        return np.bincount(self._group, by_shard).astype(float)

    def sweep(self, box: Box, prices: Floats, others: Mapping[Box, Floats]) -> Round:
        """Adds the cuts to the box, or finds it empty. Spare teams take other boxes' prices."""
        state, weights = self.state, self._weights
        (lower, costs), designs = np.zeros((2, state.groups)), np.zeros(prices.shape)
        is_bounded = np.isfinite(box.high - box.low)
        prices = np.where((weights[:, None] > 0) & is_bounded, prices, 0.0)
        for report in self._reports(box, self._task(box, prices), others):
            groups = self._group[report.shards]
            with np.errstate(invalid="ignore"):
                np.add.at(lower, groups, report.lower)
                np.add.at(costs, groups, report.costs)
            np.add.at(designs, groups, self._share[report.shards, None] * report.designs)
            box.bound = math.inf if (report.lower == np.inf).any() else box.bound
        if box.bound == math.inf:
            return Round(weights, prices, math.inf, designs, costs)
        # The workers' prices are these, but for rounding.
        lower -= 1e-15 * np.abs(prices) @ np.where(is_bounded, np.maximum(-box.low, box.high), 0.0)
        box.cuts = box.cuts + [
            Cut(group, float(lower[group]), prices[group])
            for group in np.flatnonzero(np.isfinite(lower)).tolist()
        ]
        state.counts["lagrangian_cuts"] += state.groups
        blur = float(np.nansum(costs - (prices * designs).sum(axis=1) - lower))
        value = float(lower.sum()) + self._least_paid(box, prices)
        return Round(weights, prices, value, designs, costs, blur)

    def _task(self, box: Box, prices: Floats) -> Price:
        state, weights = self.state, self._weights[:, None]
        gap = state.objective - box.bound if state.incumbent >= 0 else abs(box.bound)
        loose = schedule.PRICED_SHARE * gap if gap < math.inf else 0.0
        tolerance = max(schedule.PRICED_GAP * self.search.epsilon, loose)
        rates = np.where((weights > 0) & np.isfinite(box.high - box.low), prices, 0.0)
        rates /= np.where(weights > 0, weights, 1.0)
        return Price(box.low.copy(), box.high.copy(), rates, tolerance, len(self._group))

    def _reports(self, box: Box, task: Price, others: Mapping[Box, Floats]) -> list[Priced]:
        sweeps = self.search.sweeps
        done, reports = self._ahead.pop(box, (None, []))
        if done and all(np.array_equal(getattr(done, n), getattr(task, n)) for n in _SAME):
            return reports
        self._ahead = {b: ahead for b, ahead in self._ahead.items() if b in others}
        waiting = sorted(others.keys() - self._ahead.keys() - {box}, key=lambda b: b.bound)
        boxes = waiting[: sweeps.crew.teams - 1]
        tasks = [task, *(self._task(other, others[other]) for other in boxes)]
        found, before = [list[Priced]() for _ in tasks], sweeps.pivots

        def on_report(numbered: list[tuple[int, Priced]]) -> bool:
            for k, report in numbered:
                found[k].append(report)
            return not boxes and any((report.lower == np.inf).any() for _, report in numbered)

        with self.search.phase("bounding"), sweeps.crew.timed():
            sweeps.team.run(Several(tasks), on_report)
        self.pivots = (sweeps.pivots - before) // len(tasks)
        self._ahead.update(zip(boxes, zip(tasks[1:], found[1:], strict=True), strict=True))
        return found[0]

    def _least_paid(self, box: Box, prices: Floats) -> float:
        if not prices.any():
            return 0.0
        with self.search.phase("master"):
            region = replace(self.master.region(box), cost=prices.sum(axis=0))
            return highs.solve(region, 0, self.search.sweeps.team.poll).bound
