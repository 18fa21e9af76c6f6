"""A good point of a large scenario, by successive linear programs in HiGHS. It proves nothing."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from ..base.arrays import Floats
from ..base.interrupts import Poll
from ..compiler.structure import SUM
from ..kernel.envelopes import linearize
from ..kernel.feasibility import offer_trial
from ..kernel.model import Model
from ..kernel.workspace import Workspace
from . import highs
from .cover import cover_of
from .linear import program_of
from .points import OUTSIDE_TOLERANCE

_FIRST_RADIUS, _LAST_RADIUS = 0.5, 1e-3  # shares of the ranges
_NEWTON_STEPS = 8


class LocalSolve:
    """Starts from the LP's point in the loaded scenario, and leaves its best in the workspace.

    A step is one LP with all terms linearized. A second, with a cover of the terms held where the
    first has put it, is exact and so gives a feasible point if there is one.
    """

    def __init__(
        self, model: Model, work: Workspace, tolerance: float, seconds: float, poll: Poll
    ) -> None:
        self.model, self.work, self.tolerance, self.poll = model, work, tolerance, poll
        self._deadline, self._seconds = time.monotonic() + seconds, seconds
        self._cover, curved = cover_of(model), model.kind != SUM
        arguments = np.union1d(model.left[curved], model.right[curved])
        self._arguments = arguments[arguments >= 0]

    def run(self) -> None:
        model, work = self.model, self.work
        start: Floats | None = work.lp.point[: model.columns].copy()
        if model.integer[model.bits :].any():
            program = replace(program_of(model, model.design[: model.bits]), integer=model.integer)
            start = highs.solve(program, 0, self.poll, self.tolerance, self._seconds).point
        if start is None or self._offer(start) or not self._settle(start, _FIRST_RADIUS):
            return
        radius = _FIRST_RADIUS
        while radius > _LAST_RADIUS and time.monotonic() < self._deadline:
            before = work.upper
            step = self._step(work.incumbent[: model.columns].copy(), radius)
            if step is not None and not self._offer(step):
                self._settle(step, 0.3 * radius)
            radius *= 1.0 if work.upper < before - 0.1 * self.tolerance else 0.4

    def _settle(self, point: Floats, radius: float) -> bool:
        """Whether a feasible point was found near this one."""
        held = self._step(point, math.inf, hold_cover=True)
        if held is not None and self._offer(held):
            return True
        for _ in range(_NEWTON_STEPS):
            if (step := self._step(point, radius)) is None:
                if radius >= 1.0:
                    break
                radius *= 4.0
            elif self._offer(step):
                return True
            else:
                point, radius = step, 0.3 * radius
        return False

    def _step(self, center: Floats, radius: float, hold_cover: bool = False) -> Floats | None:
        model, near = self.model, self._arguments
        center = np.clip(center, model.low, model.high)
        held = np.flatnonzero(model.integer)
        center[held] = np.round(center[held])
        linearize(model, center)
        program = program_of(model, model.design[: model.bits])
        reach = radius * program.size[near]
        program.lower[near] = np.maximum(program.lower[near], center[near] - reach)
        program.upper[near] = np.minimum(program.upper[near], center[near] + reach)
        held = np.union1d(held, self._cover) if hold_cover else held
        program.lower[held] = program.upper[held] = center[held]
        return highs.solve(program, 0, self.poll).point

    def _offer(self, point: Floats) -> bool:
        self.work.trial[: self.model.columns] = point
        return offer_trial(self.model, self.work, OUTSIDE_TOLERANCE)
