"""A lasting tree for each scenario, whose bound holds whatever the design is."""

from __future__ import annotations

import heapq
import math
import time

import numpy as np

from ...base.arrays import Floats, Ints
from ...kernel.joint import PAUSED, JointTree
from .scenarios import JointScenarios

_BYTES = 1e9  # of all open nodes on a worker
_NODES_AT_DESIGN = 30
_SECONDS_OF_A_VISIT = 0.03  # against the cost of loading a scenario
# Gaps fall about as the fourth root of the nodes, so this power of the weights is the best split.
_EFFORT_POWER = 0.8


class Trees:
    """`tolerances` are the gaps at which the scenarios' searches end."""

    def __init__(self, joint: JointScenarios, scenarios: Ints, weights: Floats) -> None:
        self.joint, self.scenarios = joint, scenarios
        self.bounds = np.full(len(scenarios), -np.inf)
        effort = np.maximum(weights, 1e-3 * weights.mean() or 1.0) ** _EFFORT_POWER
        self._shares = effort / effort.sum()
        self._trees: dict[int, JointTree] = {}
        self._turns = [(-share, k) for k, share in enumerate(self._shares.tolist())]
        heapq.heapify(self._turns)
        self._tried: dict[int, bytes] = {}  # the last design whose value became a tree's cutoff
        self._pace = math.inf  # seconds for a node

    @property
    def is_finished(self) -> bool:
        return not self._turns

    def grow(self, seconds: float, design: Floats | None, tolerances: Floats) -> list[Floats]:
        """Returns the designs of the better points found, the likeliest scenario's first."""
        deadline, found = time.monotonic() + seconds, {}
        while self._turns and (start := time.monotonic()) < deadline:
            k = self._turns[0][1]
            scenario, tree = int(self.scenarios[k]), self._tree(k, design, float(tolerances[k]))
            before, model = tree.nodes, self.joint.model_of(scenario, "trees")
            nodes = max(int(_SECONDS_OF_A_VISIT / self._pace), 2)
            status, _, point = self.joint.search(scenario, model, tree, nodes)
            self._pace = (time.monotonic() - start) / max(tree.nodes - before, 1)
            self.bounds[k] = max(self.bounds[k], tree.bound)
            if point is not None:
                found[k] = self.joint.design_of(scenario, point)
            heapq.heappop(self._turns)
            if status == PAUSED:
                heapq.heappush(self._turns, (tree.nodes / self._shares[k], k))
            else:
                del self._trees[k]
        return [found[k] for k in sorted(found, key=lambda k: -self._shares[k])]

    def _tree(self, k: int, design: Floats | None, tolerance: float) -> JointTree:
        scenario = int(self.scenarios[k])
        if k not in self._trees:
            model = self.joint.model_of(scenario, "trees")
            self._trees[k] = JointTree(model, _BYTES * self._shares[k], for_points=False)
            self._trees[k].tolerance = tolerance
        tree = self._trees[k]
        tree.tolerance = min(tree.tolerance, tolerance)
        if design is not None and self._tried.get(k) != design.tobytes():
            value = self.joint.at_design(scenario, design, tolerance, _NODES_AT_DESIGN).value
            tree.cutoff, self._tried[k] = min(tree.cutoff, value - tolerance), design.tobytes()
        return tree
