"""A lasting tree for each scenario, whose bound holds whatever the design is."""

from __future__ import annotations

import heapq
import math
import time
from collections.abc import Callable

import numpy as np

from ...base.arrays import Floats, Ints
from ...kernel.lagrangian import PAUSED, LagrangianTree, Nodes
from .scenarios import LagrangianScenarios

_BYTES = 1e9  # of all open nodes on a worker
_NODES_AT_DESIGN = 30
_SECONDS_OF_A_VISIT = 0.03  # against the cost of loading a scenario
_MOST_GIVEN = 60  # nodes, to one taker


def shares_of_effort(weights: Floats) -> Floats:
    """Gaps fall about as the fourth root of the nodes, so this power of the weights is the best."""
    effort = np.maximum(weights, 1e-3 * weights.mean() or 1.0) ** 0.8
    return effort / effort.sum()


class Trees:
    """A worker with one scenario may share its tree. Its bound is then that of its own nodes."""

    def __init__(
        self,
        lagrangian: LagrangianScenarios,
        scenarios: Ints,
        weights: Floats,
        has_roots: bool = True,
    ) -> None:
        self.lagrangian, self.scenarios, self._has_roots = lagrangian, scenarios, has_roots
        self.bounds = np.full(len(scenarios), -np.inf if has_roots else np.inf)
        self._shares = shares_of_effort(weights)
        self._trees: dict[int, LagrangianTree] = {}
        self._turns = [(-share, k) for k, share in enumerate(self._shares.tolist()) if has_roots]
        heapq.heapify(self._turns)
        self._tried: dict[int, bytes] = {}  # the last design whose value became a tree's cutoff
        self._found: dict[int, Floats] = {}
        self._pace = math.inf  # seconds for a node

    @property
    def is_finished(self) -> bool:
        return not self._turns

    def grow(
        self, seconds: float, design: Floats | None, tolerances: Callable[[Ints], Floats]
    ) -> None:
        """`tolerances` gives the gaps at which some scenarios' searches end."""
        deadline = time.monotonic() + seconds
        while self._turns and (start := time.monotonic()) < deadline:
            k = self._turns[0][1]
            scenario, tree = int(self.scenarios[k]), self._tree(k)
            tree.tolerance = min(tree.tolerance, float(tolerances(self.scenarios[[k]])[0]))
            if design is not None and self._tried.get(k) != design.tobytes():
                found = self.lagrangian.at_design(
                    scenario, design, tree.tolerance, _NODES_AT_DESIGN
                )
                tree.cutoff = min(tree.cutoff, found.value - tree.tolerance)
                self._tried[k], start = design.tobytes(), time.monotonic()
            before, model = tree.nodes, self.lagrangian.model_of(scenario, "trees")
            nodes = max(int(_SECONDS_OF_A_VISIT / self._pace), 1)
            status, _, point = self.lagrangian.search(scenario, model, tree, nodes)
            self._pace = (time.monotonic() - start) / max(tree.nodes - before, 1)
            self.bounds[k] = tree.bound
            if point is not None:
                self._found[k] = self.lagrangian.design_of(scenario, point)
            heapq.heappop(self._turns)
            if status == PAUSED:
                heapq.heappush(self._turns, (tree.nodes / self._shares[k], k))
            elif len(self.scenarios) > 1:
                del self._trees[k]

    def pop_designs(self) -> list[Floats]:
        """Those of the better points found, the likeliest scenario's first."""
        return [self._found.pop(k) for k in sorted(self._found, key=lambda k: -self._shares[k])]

    def give(self, takers: int, below: float) -> list[Nodes]:
        if not (takers and self._trees):
            return []
        model = self.lagrangian.model_of(int(self.scenarios[0]), "trees")
        return self._trees[0].give(model, takers, below, _MOST_GIVEN)

    def take(self, nodes: Nodes) -> None:
        tree = self._tree(0)
        tree.take(self.lagrangian.model_of(int(self.scenarios[0]), "trees"), nodes)
        self.bounds[0], self._turns = tree.bound, [(0.0, 0)]

    def _tree(self, k: int) -> LagrangianTree:
        if k not in self._trees:
            model = self.lagrangian.model_of(int(self.scenarios[k]), "trees")
            self._trees[k] = tree = LagrangianTree(
                model, _BYTES * self._shares[k], for_points=False
            )
            tree.tolerance, tree.nodes = math.inf, 0 if self._has_roots else 1
        return self._trees[k]
