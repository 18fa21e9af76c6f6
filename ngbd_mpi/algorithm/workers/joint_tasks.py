"""A worker's tasks in which the design is free. Their searches last from one to the next."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...base.arrays import Floats, Ints
from ...ranks.partition import Partition
from ...ranks.team import Link
from ...subproblems.joint.pricing import Pricing
from ...subproblems.joint.scenarios import JointScenarios
from ...subproblems.joint.trees import Trees
from ...subproblems.joint.walk import Walk
from ...subproblems.joint.widening import culpable_bits
from ...subproblems.solver import Subproblems
from .. import schedule
from . import messages


class JointTasks:
    def __init__(
        self, solver: Subproblems, link: Link, partition: Partition, weights: Floats
    ) -> None:
        self.joint, self.link = JointScenarios(solver), link
        self.blocks = np.arange(link.index, partition.blocks, link.workers)
        self.scenarios, self._sizes = partition.members(self.blocks), partition.sizes(self.blocks)
        self.weights = weights[self.scenarios]
        self._trees = Trees(self.joint, self.scenarios, self.weights)
        self._pricing = Pricing(self.joint)
        self._walk = Walk(self.joint, self.scenarios, self.weights, link.index)
        self._looked: set[tuple[int, bytes]] = set()

    def explore(self, task: messages.Explore, tolerances: Callable[[Ints, float], Floats]) -> None:
        each = tolerances(self.scenarios, schedule.WAIT_AND_SEE_GAP * task.tolerance)
        designs = self._trees.grow(task.seconds, task.design, each)
        bounds, counts = self._trees.bounds, self.weights > 0
        # A scenario of probability zero adds nothing, unless it is infeasible.
        weighted = np.where(counts | (bounds == np.inf), bounds, 0.0) * np.where(
            counts, self.weights, 1.0
        )
        with np.errstate(invalid="ignore"):
            lower = np.add.reduceat(weighted, np.cumsum(self._sizes) - self._sizes)
        lower[np.isnan(lower)] = np.inf
        self.link.emit(messages.Explored(self.blocks, lower, designs, self._trees.is_finished))

    def price(self, task: messages.Price, tolerances: Callable[[Ints, float], Floats]) -> None:
        each, first = tolerances(self.scenarios, task.tolerance), 0
        for block, size in zip(self.blocks.tolist(), self._sizes.tolist(), strict=True):
            prices, weights = task.prices[block % len(task.prices)], self.weights[first:][:size]
            found = [
                self._pricing.solve(int(self.scenarios[k]), task.low, task.high, prices, each[k])
                for k in range(first, first + size)
            ]
            first, counts = first + size, weights > 0
            bounds, values, designs = map(np.array, zip(*found, strict=True))
            lower = np.inf if bounds.max() == np.inf else weights[counts] @ bounds[counts]
            cost = weights[counts] @ (values + designs @ prices)[counts]
            mean = designs[0] if size == 1 else np.average(designs, 0, weights + 1e-300)
            self.link.emit(messages.Priced(*(np.array([x]) for x in (block, lower, mean, cost))))

    def hint_from_nearby(self, scenario: int, task: messages.Appraise) -> bool:
        """Look once for the recourse of a design that is a hair outside. True if there is some."""
        if (key := (scenario, task.design.tobytes())) in self._looked:
            return False
        self._looked.add(key)
        point = self.joint.near_design(scenario, task.design, task.relative, task.absolute)
        if point is not None:
            self.joint.solver.hint(scenario, np.append(task.design, point[len(task.design) :]))
        return point is not None

    def improve(self, task: messages.Improve) -> None:
        if (design := self._walk.go(task.seconds, task.design, task.tolerance)) is not None:
            self.link.emit(design)

    def widen(self, task: messages.Widen) -> None:
        if task.scenario in self.scenarios:
            self.link.emit(culpable_bits(self.joint, task.scenario, task.design, task.seconds))
