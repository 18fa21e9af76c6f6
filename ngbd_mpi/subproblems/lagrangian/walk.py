"""Large-neighbourhood search: one scenario is solved many times, with part of the design free."""

from __future__ import annotations

import math
import time

import numpy as np

from ...base.arrays import Floats, Ints
from ...kernel.lagrangian import FINISHED
from ...kernel.model import Model
from ..cover import cover_of
from ..neighbourhoods import Neighbourhoods
from .scenarios import Box, LagrangianScenarios

_NODES = 120  # of one neighbourhood. Its size adapts, so that about half are searched to the end
_FIRST_SIZE, _GROWTH = 32.0, 1.02
_MARGIN = 2.5  # the recourse is free farther out, so that it can answer a change at the rim
# After misses, a step may have more nodes, and with them a larger neighbourhood.
_MISSES_TO_DOUBLE, _MOST_REACH, _SIZE_POWER = 1.5, 8.0, 0.3
_PROGRESS = 1e-3  # of the objective: a smaller gain is not searched for
_STALE_SWEEPS = 5.0  # times the neighbourhoods that it takes to cover the design


class Walk:
    """Goes from the incumbent to a local optimum of one scenario, and then takes another."""

    def __init__(
        self, lagrangian: LagrangianScenarios, scenarios: Ints, weights: Floats, seed: int
    ) -> None:
        self.lagrangian, self.scenarios, self._rng = (
            lagrangian,
            scenarios,
            np.random.default_rng(seed),
        )
        self._chances = (weights + 1e-300) / (weights + 1e-300).sum()
        self._scenario, self._size = int(scenarios[weights.argmax()]), _FIRST_SIZE
        self._value, self._misses = math.inf, 0
        self._point: Floats | None = None
        self._theirs = math.inf  # the value of the last incumbent
        self._followed = b""  # the last incumbent that was compared with the point
        self._shapes: dict[int, tuple[Neighbourhoods, Ints]] = {}

    def go(self, seconds: float, design: Floats, tolerance: float) -> tuple[float, Floats] | None:
        """Returns the gain of a design that beats this one in the present scenario, and it."""
        deadline, moved = time.monotonic() + seconds, False
        if self._misses * self._size > _STALE_SWEEPS * self.lagrangian.linking:
            self._scenario = int(self._rng.choice(self.scenarios, p=self._chances))
            self._value, self._point, self._misses, self._followed = math.inf, None, 0, b""
        if self._followed != design.tobytes():
            self._followed = design.tobytes()
            _, value, point = self.lagrangian.at_design(self._scenario, design, tolerance, _NODES)
            self._theirs = value
            if value < self._value:
                self._value, self._point, self._misses = value, point, 0
        while time.monotonic() < deadline:
            moved |= self._step(design, tolerance)
        if not moved or self._point is None:
            return None
        return self._theirs - self._value, self.lagrangian.design_of(self._scenario, self._point)

    def _step(self, design: Floats, tolerance: float) -> bool:
        model = self.lagrangian.model_of(self._scenario, "walk")
        known = self._value < math.inf
        progress = max(tolerance, _PROGRESS * abs(self._value)) if known else tolerance
        cutoff = self._value - tolerance
        # The longer nothing has been found, the farther some steps reach.
        reach = min(1.0 + self._misses / _MISSES_TO_DOUBLE, _MOST_REACH) ** self._rng.random()
        box = self._outside(model, design, reach**_SIZE_POWER * self._size)
        (status, value, point), _ = self.lagrangian.search_box(
            self._scenario, model, box, cutoff, progress, int(reach * _NODES)
        )
        size = self._size * _GROWTH if status == FINISHED else self._size / _GROWTH
        size = size if reach < 1.5 else self._size
        self._size = float(np.clip(size, min(4, self.lagrangian.linking), self.lagrangian.linking))
        self._misses = 0 if value < self._value - progress else self._misses + 1
        if point is not None:
            self._value, self._point = value, point
        return point is not None

    def _outside(self, model: Model, design: Floats, size: float) -> Box:
        """All integers and a cover of the nonlinear terms, but for those near a random binary."""
        linking, rng = self.lagrangian.linking, self._rng
        if id(model) not in self._shapes:
            rows = model.row_start[: model.objective_row + 1], model.column
            integers = np.flatnonzero(model.integer[: model.variables])
            held = np.union1d(integers, cover_of(model))
            self._shapes[id(model)] = Neighbourhoods(*rows, model.columns, rng), held
        graph, held = self._shapes[id(model)]
        distance = graph.distances(rng.integers(linking, size=1))
        radius = np.sort(distance[:linking])[min(round(size), linking) - 1]
        if self._point is None:
            columns = np.flatnonzero(distance[:linking] > radius)
            return Box.at(columns, design[columns])
        farther = radius * _MARGIN if radius < distance[:linking].max() else math.inf
        columns = held[distance[held] > np.where(held < linking, radius, farther)]
        return Box.at(columns, self._point[columns])
