"""Spare workers share Lagrangian subproblems. Who has which nodes, and who should give some.

Each open node is with a worker, or in a gift that is kept here until its taker has reported it.
So a report or a task that is dropped loses none.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ..base.arrays import Floats
from ..subproblems.lagrangian.trees import shares_of_effort
from . import schedule
from .workers.messages import Explore, Explored, Gift


class Subtrees:
    """Worker s starts with the root of scenario s. All bounds are weighted."""

    def __init__(self, weights: Floats, workers: int) -> None:
        self._weights, shares = weights, shares_of_effort(weights)
        assigned, counts = [*range(len(weights))], np.ones(len(weights))
        while len(assigned) < workers:
            assigned.append(neediest := int((shares / counts).argmax()))
            counts[neediest] += 1
        self._assigned, self._arrived = np.array(assigned), np.zeros(workers, np.int64)
        self._bounds = np.where(np.arange(workers) < len(weights), -np.inf, np.inf)
        self._is_idle = self._bounds > 0
        self._gifts: dict[tuple[int, int], Gift] = {}

    def plan(self, task: Explore) -> dict[int, list[Gift]]:
        """Fills in the task, and returns its mail."""
        task.assigned, task.arrived, mail = self._assigned, self._arrived.copy(), defaultdict(list)
        for gift in self._gifts.values():
            mail[gift.taker].append(gift)
        for scenario, weight in enumerate(self._weights.tolist()):
            team = [w for w in np.flatnonzero(self._assigned == scenario).tolist() if w not in mail]
            idle = [worker for worker in team if self._is_idle[worker]]
            busy = sorted(set(team) - set(idle), key=self._bounds.__getitem__)
            for k, giver in enumerate(busy if idle else ()):
                task.givers[giver] = idle[k :: len(busy)], np.inf
            for giver, taker in zip(busy[: len(busy) // 2] * (not idle), busy[::-1], strict=False):
                ahead = self._bounds[taker] - self._bounds[giver]
                if ahead > schedule.SUBTREES_APART * weight * abs(task.tolerance) > 0:
                    task.givers[giver] = [taker], self._bounds[taker] / weight
        return mail

    def take_in(self, reports: list[Explored]) -> Floats:
        """Returns each scenario's bound."""
        for report in reports:
            worker = report.worker
            self._bounds[worker], self._is_idle[worker] = report.lower[0], report.is_finished
            for key in report.taken:
                self._gifts.pop(key, None)
            for gift in (gift for gift in report.given if gift.number > self._arrived[worker]):
                self._gifts[worker, gift.number], self._arrived[worker] = gift, gift.number
        lower = np.full(len(self._weights), np.inf)
        np.minimum.at(lower, self._assigned, self._bounds)
        for gift in self._gifts.values():
            scenario = self._assigned[gift.giver]
            weight, least = self._weights[scenario], gift.nodes.arrays[0].min()
            lower[scenario] = min(lower[scenario], weight * least if weight else 0.0)
        return lower
