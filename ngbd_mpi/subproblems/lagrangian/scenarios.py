"""A worker's scenarios with their designs free, and the steps of all Lagrangian subproblems."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats
from ...kernel.lagrangian import (
    IMPROVED,
    PAUSED,
    LagrangianTree,
    open_lagrangian,
    search_lagrangian,
)
from ...kernel.model import Model, load_member
from ..features import ANY_GAP
from ..points import OUTSIDE_TOLERANCE
from ..solver import Subproblems
from ..solver_thread import run_kernel_aside
from ..typical import scaled_model

_POLL_SECONDS = 2e-3  # a search in idle time must give way to a task at once
_SCRATCH_BYTES, _NEAR_NODES = 5e7, 5000


class Box(NamedTuple):
    """Narrower bounds on some columns."""

    columns: np.ndarray
    low: Floats
    high: Floats

    @classmethod
    def at(cls, columns: np.ndarray, values: Floats) -> Box:
        return cls(columns, values, values)


class Searched(NamedTuple):
    status: int
    value: float  # of the best point that this search found
    point: Floats | None


class LagrangianScenarios:
    def __init__(self, solver: Subproblems) -> None:
        self.solver, self.work, self.linking = solver, solver.workspace, solver.models[0].linking
        self._models: dict[tuple[int, str], Model] = {}
        self._scratch: dict[int, LagrangianTree] = {}

    def model_of(self, scenario: int, use: str) -> Model:
        """Each use has its own model, and so its own record of what branching gains."""
        family = self.solver.locate(scenario)[0]
        if (key := (id(family), use)) not in self._models:
            self._models[key] = scaled_model(family.with_design_free())
        return self._models[key]

    def search(
        self, scenario: int, model: Model, tree: LagrangianTree, nodes: int, box: Box | None = None
    ) -> Searched:
        """Go on with a tree for some nodes. Only a new tree takes a box."""
        work, last = self.work, tree.nodes + nodes
        value, point = math.inf, None

        def run() -> int:
            nonlocal value, point
            while (status := search_lagrangian(model, work, tree, last - tree.nodes)) == IMPROVED:
                value, point = work.upper, work.incumbent[: model.columns].copy()
            return status

        self.solver.poll()
        load_member(model, self.solver.locate(scenario)[1])
        if box is not None:
            low, high = model.low[box.columns], model.high[box.columns]
            # A value outside its bounds leaves the box empty.
            model.low[box.columns] = np.maximum(low, box.low)
            model.high[box.columns] = np.minimum(high, box.high)
        open_lagrangian(model, work, tree)
        status = (
            run_kernel_aside(run, work.lp, self.solver.poll, _POLL_SECONDS) if nodes else PAUSED
        )
        return Searched(status, value, point)

    def search_box(
        self, scenario: int, model: Model, box: Box, cutoff: float, tolerance: float, nodes: int
    ) -> tuple[Searched, float]:
        """A short search of its own. The second value is its bound."""
        if id(model) not in self._scratch:
            self._scratch[id(model)] = LagrangianTree(model, _SCRATCH_BYTES, for_points=True)
        tree = self._scratch[id(model)]
        tree.reset(cutoff, tolerance)
        return self.search(scenario, model, tree, nodes, box), tree.bound

    def at_design(self, scenario: int, design: Floats, tolerance: float, nodes: int) -> Searched:
        box, model = Box.at(np.arange(self.linking), design), self.model_of(scenario, "fixed")
        return self.search_box(scenario, model, box, math.inf, tolerance, nodes)[0]

    def near_design(
        self, scenario: int, design: Floats, relative: float, absolute: float
    ) -> Floats | None:
        """The best point whose design differs from this by no more than another solver's may."""
        if not self.solver.is_compiled(model := self.model_of(scenario, "fixed")):
            return None
        play = 0.5 * OUTSIDE_TOLERANCE * np.abs(design) * (model.integer[: self.linking] == 0)
        box = Box(np.arange(self.linking), design - play, design + play)
        _, value, point = self.search_box(scenario, model, box, math.inf, ANY_GAP, _NEAR_NODES)[0]
        if point is None:
            return None
        gap = max(0.5 * relative * abs(value), absolute)
        better = self.search_box(scenario, model, box, value, gap, _NEAR_NODES)[0].point
        return point if better is None else better

    def design_of(self, scenario: int, point: Floats) -> Floats:
        """The point is kept for when the design is evaluated."""
        self.solver.hint(scenario, point)
        return point[: self.linking].copy()
