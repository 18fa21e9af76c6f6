"""Which prices a box's Lagrangian cuts are taken at. Each kind is tried for as long as it pays."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from ...base.arrays import Floats
from .. import schedule
from ..search import Search
from ..state import Box
from .blend import Blend, Choices, best_blend
from .master import BoxMaster, Proposal
from .rounds import Round, Rounds

INHERITED, MASTERS, NONE, STEP = "inherited", "master's", "none", "step"


class Prices:
    def __init__(self, search: Search, master: BoxMaster) -> None:
        self.search, self.state, self.master = search, search.state, master
        self.inherited: dict[Box, tuple[Floats, Choices]] = {}
        self._rounds, self._stride = Rounds(search, master), schedule.FIRST_STRIDE
        self._usual = 0.0  # the pivots of a box's first sweeps, once its binaries are fixed
        self._most_choices = schedule.CHOICES_OF_A_GROUP * self.state.groups
        # For each kind of prices: the share of a box's gap that it has closed of late.
        self._worth: dict[str, float] = defaultdict(lambda: 1.0)
        self._skipped: dict[str, int] = defaultdict(int)

    def search_for(self, box: Box) -> Generator[None, None, Round | None]:
        """Yields after each sweep, and returns the best round."""
        search, best = self.search, None
        if (proposal := self._relax(box)) is None:
            return None
        inherited, choices = self.inherited.pop(box, (None, None))
        for kind in [INHERITED] * (inherited is not None) + [MASTERS, NONE]:
            prices = inherited if kind == INHERITED else proposal.prices * (kind != NONE)
            assert prices is not None
            is_new = best is None or not np.array_equal(prices, best.prices)
            if box.bound < search.cutoff and is_new and (not best or self._is_worth(kind)):
                before, done = box.bound, self._sweep(box, prices)
                best = done if best is None or done.value > best.value else best
                choices = done.choices if choices is None else choices.joined(done.choices)
                proposal = self._relax(box) or proposal
                self._note(kind, before, box.bound)
                if not (self.search.outline.first_stage.is_binary & (box.low < box.high)).any():
                    self._usual = max(self._rounds.pivots, schedule.PRICES_MEMORY * self._usual)
                yield
                if self._was_dear:
                    break
        if best is None or choices is None:
            return None
        if box.bound < search.cutoff and not self._was_dear and self._is_worth(STEP):
            if proposal.value > best.value:
                best = replace(best, prices=proposal.prices, value=proposal.value)
            before = box.bound
            best, choices = yield from self._step(box, best, choices)
            self._note(STEP, before, box.bound)
        self.inherited[box] = best.prices, choices.within(box, self._most_choices)
        return best

    def _step(
        self, box: Box, best: Round, choices: Choices
    ) -> Generator[None, None, tuple[Round, Choices]]:
        """Each step starts from the master's prices, which blend every group's best cuts."""
        idle, stride, is_timid = 0, self._stride, True
        while idle < schedule.IDLE_STEPS and box.bound < self.search.cutoff and not self._was_dear:
            if (blend := self._blend(box, best, choices, stride)) is None:
                break
            hoped, gap = blend.value - best.value, self.search.cutoff - best.value
            could_dare = is_timid and blend.is_held and stride < schedule.MOST_STRIDE
            if could_dare and hoped < schedule.TIMID_HOPE * gap + best.blur:
                stride *= 2
                continue
            best = replace(best, agreed=blend.design)
            if hoped < schedule.PRICES_PAY * gap + best.blur:
                break
            done = self._sweep(box, blend.prices)
            if (proposal := self._relax(box)) is None:
                break
            choices, is_timid = choices.joined(done.choices), done.value > best.value
            idle = 0 if proposal.value - best.value > schedule.PRICES_PAY * gap else idle + 1
            shorter, longer = schedule.STRIDE_GROWTH
            stride *= longer if is_timid else 1.0 if done.value > best.value - hoped else shorter
            best = replace(done, agreed=blend.design) if is_timid else best
            best = replace(best, prices=proposal.prices, value=proposal.value)
            yield
        self._stride = math.sqrt(stride * self._stride)
        return best, choices

    def _sweep(self, box: Box, prices: Floats) -> Round:
        return self._rounds.sweep(box, prices, {b: p for b, (p, _) in self.inherited.items()})

    def _blend(self, box: Box, best: Round, choices: Choices, stride: float) -> Blend | None:
        """At a stride of 1, prices may move by what would close the gap if no design moved."""
        state, width = self.state, np.where(box.high > box.low, box.high - box.low, 1)
        away = np.nan_to_num(np.abs(best.designs - best.mean) / width).sum(axis=1)
        spread, gap = float(best.weights @ away), state.objective - best.value
        if not (spread > 0 and 0 < gap < math.inf):
            return None
        costs = self._rounds.by_group(state.evaluations[state.incumbent].upper)
        designs = np.tile(state.designs[state.incumbent], (state.groups, 1))
        choices = choices.joined(Choices(np.arange(state.groups), designs, costs))
        reach = stride * gap / spread * best.weights[:, None] / width
        with self.search.phase("master"):
            region, poll = self.master.region(box), self.search.sweeps.team.poll
            choices = choices.within(box, self._most_choices)
            return best_blend(region, choices, best.prices, reach, poll)

    @property
    def _was_dear(self) -> bool:
        """Good prices leave a scenario indifferent, so its search is long, and splitting pays."""
        return self._rounds.pivots > schedule.DEAR_SWEEP * self._usual

    def _relax(self, box: Box) -> Proposal | None:
        with self.search.phase("master"):
            return self.master.relax(box) if box.bound < math.inf else None

    def _is_worth(self, kind: str) -> bool:
        """A kind that has stopped paying is still tried now and then."""
        self._skipped[kind] += 1
        pays = self._worth[kind] >= schedule.PRICES_PAY
        return pays or self._skipped[kind] % schedule.PRICES_RETRIED_EVERY == 0

    def _note(self, kind: str, before: float, after: float) -> None:
        gap = min(self.search.cutoff - before, abs(before)) or self.search.epsilon
        share = min((after - before) / gap, 1.0) if gap < math.inf else 1.0
        self._worth[kind] += schedule.PRICES_MEMORY * (share - self._worth[kind])
