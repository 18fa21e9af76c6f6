"""A scenario's least cost over a box of designs, when each unit of the design earns a price."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats
from ...kernel.lagrangian import LagrangianTree
from ...kernel.model import Model
from ..typical import scaled_model
from .scenarios import Box, LagrangianScenarios

_NODES, _BYTES = 20_000, 2e8
_REMEMBERED = 24  # searches of each scenario


class _Search(NamedTuple):
    box: Box
    prices: Floats
    lower: float
    upper: float
    design: Floats


class Pricing:
    def __init__(self, lagrangian: LagrangianScenarios) -> None:
        self.lagrangian = lagrangian
        self._made: dict[int, tuple[Model, LagrangianTree, Floats]] = {}
        self._done: dict[int, deque[_Search]] = defaultdict(lambda: deque(maxlen=_REMEMBERED))

    def solve(
        self, scenario: int, low: Floats, high: Floats, prices: Floats, tolerance: float
    ) -> tuple[float, float, Floats]:
        """A bound, and the best value found with its design, or NaN."""
        for done in reversed(self._done[scenario]):
            # A wider box whose best design lies in this one has the same answer.
            holds = (done.box.low <= low).all() and (high <= done.box.high).all()
            is_inside = holds and ((low <= done.design) & (done.design <= high)).all()
            if is_inside and done.upper - done.lower <= 2 * tolerance:
                if np.array_equal(done.prices, prices):
                    return done.lower, done.upper, done.design
        linking, member = self.lagrangian.linking, self.lagrangian.solver.locate(scenario)[1]
        model, tree, costs = self._priced(scenario)
        model.values.reshape(len(costs), -1)[member, -linking:] = costs[member] - prices
        tree.reset(math.inf, tolerance)
        box = Box(np.arange(linking), low, high)
        _, value, point = self.lagrangian.search(scenario, model, tree, _NODES, box)
        design = np.full(linking, np.nan) if point is None else point[:linking].copy()
        # The subtraction of the prices was rounded.
        reach = np.abs(costs[member]) * np.where(prices != 0, np.maximum(-low, high), 0.0)
        lower = tree.bound - 4e-16 * reach.sum()
        self._done[scenario].append(_Search(box, prices, lower, value, design))
        return lower, value, design

    def _priced(self, scenario: int) -> tuple[Model, LagrangianTree, Floats]:
        """A model in which the costs of the design are the last of each member's own numbers."""
        family = self.lagrangian.solver.locate(scenario)[0]
        if id(family) not in self._made:
            linking, members = self.lagrangian.linking, range(len(family.scenarios))
            costs = np.array([family.numbers(member)["cost"][:linking] for member in members])
            positions = family.structure.sections["cost"].start + np.arange(linking)
            model = scaled_model(family.replace(positions, costs).with_design_free())
            self._made[id(family)] = model, LagrangianTree(model, _BYTES, for_points=False), costs
        return self._made[id(family)]
