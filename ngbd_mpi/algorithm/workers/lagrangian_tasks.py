"""A worker's tasks in which the design is free. Their searches last from one to the next."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Floats, Ints
from ...subproblems.features import ANY_GAP
from ...subproblems.lagrangian.no_goods import culpable_binaries
from ...subproblems.lagrangian.pricing import Pricing
from ...subproblems.lagrangian.scenarios import Box, LagrangianScenarios
from ...subproblems.lagrangian.trees import Trees
from ...subproblems.lagrangian.walk import Walk
from .. import schedule
from . import messages
from .holdings import Holdings
from .reporter import Reporter


class LagrangianTasks:
    def __init__(self, held: Holdings) -> None:
        self.held, self.lagrangian, self.link = held, LagrangianScenarios(held.solver), held.link
        self._pricing = Pricing(self.lagrangian)
        walked = held.scenarios if len(held.scenarios) else np.arange(held.partition.scenarios)
        self._walk = Walk(self.lagrangian, walked, held.weights[walked], self.link.index)
        self._looked: set[tuple[int, bytes]] = set()
        self._explored: tuple[Ints, Trees] | None = None
        self._last: messages.Explore | None = None
        self._given: list[messages.Gift] = []
        self._ratings: dict[int, float] = {}
        self._gifts, self._taken = 0, set[tuple[int, int]]()

    @property
    def has_spare_work(self) -> bool:
        last, explored = self._last, self._explored
        return bool(last and last.goes_on and explored and not explored[1].is_finished)

    def explore(self, task: messages.Explore) -> None:
        held, index, mail = self.held, self.link.index, self.link.mail or []
        if self._explored is None:
            shards = (
                np.flatnonzero(held.is_own) if task.assigned is None else task.assigned[[index]]
            )
            scenarios, has_roots = held.partition.members(shards), bool(held.is_own.any())
            self._explored = (
                shards,
                Trees(self.lagrangian, scenarios, held.weights[scenarios], has_roots),
            )
        (shards, trees), self._last = self._explored, task
        for gift in mail:
            if (gift.giver, gift.number) not in self._taken:
                trees.take(gift.nodes)
                self._taken.add((gift.giver, gift.number))
        self.explore_on(task.seconds)
        if task.arrived is not None:
            self._given = [gift for gift in self._given if gift.number > task.arrived[index]]
        takers, below = task.givers.get(index, ([], 0.0))
        for taker, nodes in zip(takers, trees.give(len(takers), below), strict=False):
            self._gifts += 1
            self._given.append(messages.Gift(index, self._gifts, taker, nodes))
        weights, sizes = held.weights[trees.scenarios], held.partition.sizes(shards)
        # A scenario of probability zero adds nothing, unless it is infeasible.
        counts = (weights > 0) | (trees.bounds == np.inf)
        weighted = np.where(counts, trees.bounds, 0.0) * np.where(weights > 0, weights, 1.0)
        with np.errstate(invalid="ignore"):
            lower = np.add.reduceat(weighted, np.cumsum(sizes) - sizes)
        lower[np.isnan(lower)] = np.inf
        found, taken = trees.pop_designs(), [(gift.giver, gift.number) for gift in mail]
        self.link.emit(
            messages.Explored(shards, lower, found, trees.is_finished, index, self._given, taken)
        )

    def explore_on(self, seconds: float) -> None:
        assert self._explored is not None and self._last is not None
        trees, total = self._explored[1], schedule.WAIT_AND_SEE_GAP * self._last.tolerance
        trees.grow(seconds, self._last.design, lambda s: self.held.tolerances(s, total))

    def price(self, task: messages.Price, reporter: Reporter) -> None:
        held, parts = self.held, reporter.parts(task)
        for shard in np.flatnonzero(held.is_own).tolist():
            scenarios = held.partition.members(np.array([shard]))
            prices, weights = task.prices[shard % len(task.prices)], held.weights[scenarios]
            each, counts = held.tolerances(scenarios, task.tolerance), weights > 0
            found = [
                self._pricing.solve(int(scenario), task.low, task.high, prices, tolerance)
                for scenario, tolerance in zip(scenarios, each, strict=True)
            ]
            bounds, values, designs = map(np.array, zip(*found, strict=True))
            parts["done"][shard], is_empty = 1.0, bounds.max() == np.inf
            parts["lower"][shard] = np.inf if is_empty else weights[counts] @ bounds[counts]
            parts["costs"][shard] = weights[counts] @ (values + designs @ prices)[counts]
            parts["designs"][shard] = _mean(designs, weights)
            if is_empty:
                return reporter.report(task)

    def hint_from_nearby(self, scenario: int, task: messages.Appraise) -> bool:
        """Look once for the recourse of a design that is a hair outside. True if there is some."""
        if (key := (scenario, task.design.tobytes())) in self._looked:
            return False
        self._looked.add(key)
        point = self.lagrangian.near_design(scenario, task.design, task.relative, task.absolute)
        if point is not None:
            self.lagrangian.solver.hint(scenario, np.append(task.design, point[len(task.design) :]))
        return point is not None

    def improve(self, task: messages.Improve) -> None:
        """Where there are spare workers, most keep to their trees."""
        is_heuristic = (
            self.link.workers - 1 - self.link.index
        ) % schedule.SPARE_FOR_A_HEURISTIC == 0
        if self.held.has_copies and self.has_spare_work and not is_heuristic:
            return
        if (found := self._walk.go(task.seconds, task.design, task.tolerance)) is not None:
            self.link.emit(found)

    def strengthen(self, task: messages.Strengthen) -> None:
        if task.scenario in self.held.scenarios:
            self.link.emit(
                culpable_binaries(self.lagrangian, task.scenario, task.design, task.seconds)
            )

    def suspect(self, task: messages.Suspect) -> None:
        lagrangian, own = self.lagrangian, set(self.held.scenarios.tolist()).difference(task.known)
        for scenario in sorted(sorted(own), key=self._rating, reverse=True):
            found = lagrangian.at_design(scenario, task.design, ANY_GAP, schedule.SUSPECT_NODES)
            if found.point is None:
                return self.link.emit((self._rating(scenario), scenario))

    def spread(self, task: messages.Spread) -> None:
        from ...subproblems.lagrangian.support import used_binaries

        if task.scenario in self.held.scenarios:
            if (
                used := used_binaries(self.lagrangian, task.scenario, task.prices, task.most)
            ) is not None:
                self.link.emit(used)

    def _rating(self, scenario: int) -> float:
        """What the scenario alone must spend on a design, by a short search."""
        if scenario not in self._ratings:
            model, free = self.lagrangian.model_of(scenario, "trees"), np.zeros(0, np.int64)
            self._ratings[scenario] = self.lagrangian.search_box(
                scenario, model, Box.at(free, np.zeros(0)), np.inf, 0.0, schedule.RATING_NODES
            )[1]
        return self._ratings[scenario]


def _mean(designs: Floats, weights: Floats) -> Floats:
    return designs[0] if len(designs) == 1 else np.average(designs, 0, weights + 1e-300)
