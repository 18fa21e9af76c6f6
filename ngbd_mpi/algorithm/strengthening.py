"""Cuts at fractional designs, for a master that is slow to close."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import AbstractContextManager

import numpy as np

from ..structure import Floats
from .master import Master
from .sweeps import Sweeps


class Strengthening:
    def __init__(
        self,
        master: Master,
        sweeps: Sweeps,
        phase: Callable[[str], AbstractContextManager[None]],
        on_step: Callable[[str], None],
        epsilon: Callable[[], float],
    ) -> None:
        self.master, self.sweeps, self.state = master, sweeps, sweeps.state
        self.phase, self.on_step, self.epsilon = phase, on_step, epsilon
        self._pauses, self._dive_at = 0, 0.0
        self._warm = not sweeps.features.warm_up

    @property
    def patience(self) -> float:
        """The pivots that the master may spend before another sweep would be worth more."""
        if not self.sweeps.features.warm_up:
            return math.inf
        sweep = 100 + self.sweeps.usual_pivots / self.sweeps.team.workers
        return 2 * sweep if self._warm else max(30 * sweep - self.master.pivots, sweep)

    def strengthen(self, cutoff: float, may_dive: bool) -> Floats | None:
        """Cut off the master's best node. Now and then, dive from it to a new design."""
        if not self._warm:
            self.warm_up()
            return None
        self._pauses += 1
        if may_dive and self._pauses >= self._dive_at:
            self._dive_at = 1.3 * self._pauses + 100
            return self._dive(cutoff)
        self._cut_best_node(None)
        return None

    def warm_up(self) -> None:
        """Once, cut between the root's solution and a centre that trails it (in-out separation)."""
        if self._warm:
            return
        state, self._warm = self.state, True
        self.master.start_over()
        centre, before, stalled = np.full(state.bits, 0.5), -math.inf, 0
        for _ in range(10 * state.bits):
            with self.phase("master"):
                relaxed = self.master.relax()
            if relaxed is None:
                return
            point, value = relaxed
            state.master_bound = max(state.master_bound, value)
            stalled = stalled + 1 if value - before <= 3 * self.epsilon() else 0
            if stalled > 6:
                break
            before, centre = value, 0.5 * (centre + point)
            self._cut_at(point if stalled > 3 else 0.5 * (centre + point))
        self.on_step("warmed up")

    def _dive(self, cutoff: float) -> Floats | None:
        """Round the best node's bits one by one, with fresh cuts at each step."""
        fixed = np.full(self.state.bits, 0.5)
        for _ in range(self.state.bits + 1):
            relaxed = self._cut_best_node(fixed) and self._cut_best_node(fixed)
            if relaxed is None or relaxed[1] >= cutoff:
                break
            point, design = relaxed[0], np.round(relaxed[0]) + 0.0
            open_bits = np.flatnonzero(abs(point - design) > 1e-9)
            if not len(open_bits):
                return None if self.master.has_seen(design) else design
            bit = open_bits[abs(point - design)[open_bits].argmin()]
            fixed[bit] = design[bit]
        return None

    def _cut_best_node(self, fixed: Floats | None) -> tuple[Floats, float] | None:
        with self.phase("master"):
            relaxed = self.master.relax(fixed)
        if relaxed is not None:
            self._cut_at(relaxed[0])
        return relaxed

    def _cut_at(self, point: Floats) -> None:
        with self.phase("bounding"):
            self.sweeps.cut_at(point, self.epsilon())
