"""Cuts at fractional designs, for a master that is slow to close."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from .. import schedule
from ..parts import Separator
from ..search import Search


class FractionalCuts(Separator):
    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._warm = not search.features.warm_up
        self._rounds: Iterator[bool] = iter(())

    @property
    def patience(self) -> float:
        sweeps, spent = self.search.sweeps, self.search.master.pivots
        if not self.search.features.warm_up:
            return math.inf
        sweep = schedule.PIVOTS_OF_A_SWEEP + sweeps.usual_pivots / sweeps.team.workers
        if self._warm:
            return schedule.SWEEPS_OF_PATIENCE * sweep
        return max(schedule.WARM_UP_SWEEPS * sweep - spent, sweep)

    def help_master(self) -> None:
        if self._warm:
            self.search.cut_best_node()
        else:
            self._warm, self._rounds = True, self._warm_up()

    def prepare_master(self) -> bool:
        return next(self._rounds, False)

    def after_design(self) -> None:
        if not self._warm and len(self.state.designs) >= schedule.WARM_UP_AFTER:
            self._warm, self._rounds = True, self._warm_up()

    def _warm_up(self) -> Iterator[bool]:
        """Cut between the root's solution and a centre that trails it (in-out separation)."""
        search, state = self.search, self.state
        search.master.start_over()
        centre, before, stalled = np.full(state.linking, 0.5), -math.inf, 0
        for _ in range(schedule.WARM_UP_ROUNDS * state.linking):
            with search.phase("master"):
                relaxed = search.master.relax()
            if relaxed is None:
                return
            point, value = relaxed
            state.master_bound = max(state.master_bound, value)
            gained = value - before > schedule.WARM_UP_PROGRESS * search.epsilon
            stalled = 0 if gained else stalled + 1
            if stalled > schedule.STALLS_OF_WARM_UP:
                break
            before, centre = value, (centre + point) / 2
            search.cut_at(
                point if stalled > schedule.STALLS_OF_THE_CENTRE else (centre + point) / 2
            )
            yield True
        search.on_step("warmed up")
