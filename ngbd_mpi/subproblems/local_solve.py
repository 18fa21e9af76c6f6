"""A good point of a large scenario, by relaxations on a shrinking box. It proves nothing."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..base.arrays import Floats
from ..base.interrupts import Poll
from ..kernel.envelopes import build_envelopes
from ..kernel.feasibility import offer_trial
from ..kernel.local import TOLERANCE
from ..kernel.model import Model
from ..kernel.workspace import Workspace
from . import highs
from .cover import cover_of
from .linear import program_of
from .points import OUTSIDE_TOLERANCE
from .scaling import scales_of

_FIRST_RADIUS, _MENDING_RADIUS, _SPECK = 0.1, 1e-4, 1e-6  # shares of a column's scale
_SHRINKING, _FAST_SHRINKING, _WIDENING = 0.4, 0.03, 3.0
_STEERED_RADIUS, _STEERED_SHRINKING = 0.03, 0.2
_MOST_STEPS = 25
_OVERTIME = 3.0  # times the seconds allowed, while there is no point at all


class LocalSolve:
    """Starts from the LP's point in the loaded scenario, and leaves its best in the workspace.

    Each step relaxes the scenario with a cover of its nonlinear terms kept near the last solution.
    Unlike a linearization, that is never degenerate, and it sees gains where both factors are zero.
    With the cover held, the relaxation is exact.
    """

    def __init__(
        self, model: Model, work: Workspace, tolerance: float, seconds: float, poll: Poll
    ) -> None:
        self.model, self.work, self.tolerance, self.poll = model, work, tolerance, poll
        self._start, self._seconds = time.monotonic(), seconds
        self._cover = cover_of(model)
        self._size = scales_of(model)[self._cover]

    def run(self) -> None:
        model, work = self.model, self.work
        point: Floats | None = work.lp.point[: model.columns].copy()
        if model.integer[model.linking :].any():
            program = replace(
                program_of(model, model.design[: model.linking]), integer=model.integer
            )
            point = highs.solve(program, 0, self.poll, self.tolerance, self._seconds).point
        if point is not None and not self._offer(point) and len(self._cover):
            self._descend(point, _FIRST_RADIUS)
            self._try_ends(point)

    def _try_ends(self, relaxed: Floats) -> None:
        """The middle of a range can be a plateau, as where a pool's blend suits no buyer."""
        model, goal = self.model, self.model.cost @ relaxed + self.model.offset[0] + self.tolerance
        for end in (model.low[: model.columns].copy(), model.high[: model.columns].copy()):
            if self.work.upper <= goal or time.monotonic() - self._start > self._seconds:
                return
            start = np.where(np.isfinite(end) & (model.integer == 0), end, relaxed)
            if (held := self._step(start, 0.0)) is not None:
                self._offer(held)

    def follow(self, steer: Callable[[Floats], Floats]) -> None:
        """The boxes close in on steered points, with the integers free until they are small."""
        point, radius = steer(self.work.lp.point[: self.model.columns]), _STEERED_RADIUS
        for _ in range(_MOST_STEPS):
            if radius > 1 or time.monotonic() - self._start > _OVERTIME * self._seconds:
                return
            if (step := self._step(point, radius, is_whole_free=True)) is None:
                radius *= _WIDENING
            elif radius <= _MENDING_RADIUS:
                return self._descend(step, _SHRINKING * radius)
            else:
                point, radius = steer(step), radius * _STEERED_SHRINKING

    def mend(self, point: Floats) -> Floats:
        """A feasible point next to one that only just misses; else that point itself."""
        self.work.upper = math.inf
        if not self._offer(point):
            self._descend(point, _MENDING_RADIUS)
        return self.work.incumbent[: len(point)].copy() if self.work.upper < math.inf else point

    def _descend(self, point: Floats, radius: float) -> None:
        model, work, value = self.model, self.work, math.inf
        for _ in range(_MOST_STEPS):
            allowed = self._seconds * (1.0 if work.upper < math.inf else _OVERTIME)
            if time.monotonic() - self._start > allowed:
                return
            if (step := self._step(point, radius)) is None:
                radius *= _WIDENING
                continue
            point, before, value = step, value, float(model.cost @ step + model.offset[0])
            if (held := self._step(step, 0.0)) is None or not self._offer(held):
                self._offer(step, TOLERANCE)
            if work.upper <= value + 0.1 * self.tolerance:
                return
            radius *= _SHRINKING if abs(value - before) > self.tolerance else _FAST_SHRINKING

    def _step(self, point: Floats, radius: float, is_whole_free: bool = False) -> Floats | None:
        model, cover = self.model, self._cover
        low, high = model.low.copy(), model.high.copy()
        whole = np.flatnonzero(model.integer * (not is_whole_free))
        center = np.clip(point, low, high)[cover]
        # Most of a sparse solution's zeros stay, which keeps the LP small and well scaled.
        is_idle = (center < low[cover] + _SPECK * self._size) & (0 < radius <= _FIRST_RADIUS)
        is_idle &= not is_whole_free
        center, reach = np.where(is_idle, low[cover], center), radius * self._size * ~is_idle
        try:
            model.low[cover] = np.maximum(low[cover], center - reach)
            model.high[cover] = np.minimum(high[cover], center + reach)
            model.low[whole] = model.high[whole] = np.round(point[whole])
            build_envelopes(model)
            program = program_of(model, model.design[: model.linking])
        finally:
            model.low[:], model.high[:] = low, high
        if is_whole_free:
            program = replace(program, integer=model.integer)
            return highs.solve(program, 0, self.poll, self.tolerance, self._seconds).point
        return highs.solve(program, 0, self.poll, seconds=self._seconds).point

    def _offer(self, point: Floats, tolerance: float = OUTSIDE_TOLERANCE) -> bool:
        self.work.trial[: self.model.columns] = point
        return offer_trial(self.model, self.work, tolerance)
