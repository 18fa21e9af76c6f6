"""No design beats the mean of each scenario's own best. Lagrangian subproblems bound those.

Where scenarios are alike and the relaxation is weak, this passes the master's bound early.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...base.arrays import Floats
from .. import schedule, together
from ..parts import Relaxator
from ..search import Search
from ..subtrees import Subtrees
from ..workers.messages import Explore, Explored


class WaitAndSee(Relaxator):
    def __init__(self, search: Search) -> None:
        super().__init__(search)
        outline, scenarios = search.outline, search.outline.partition.scenarios
        self._is_done = not (
            search.features.wait_and_see
            and outline.bulk.fits_the_kernel
            and scenarios <= schedule.MOST_TREES
            and not search.is_robust
        )
        self._lower, self._spent = np.full(outline.partition.shards, -np.inf), 0.0
        self._subtrees: Subtrees | None = None
        if search.sweeps.crew.has_spares:
            self._subtrees = Subtrees(outline.probabilities, search.sweeps.team.workers)

    @property
    def weight(self) -> float:
        # Its first nodes are long, and would hold up heuristics that are on their way.
        is_early = self.search.pace.seconds < self.search.improved_at + schedule.HEURISTICS_FIRST
        if self._is_done or (is_early and not self._spent and self._subtrees is None):
            return 0.0
        bound = float(self._lower.sum()) if self._lower.min() > -math.inf else -math.inf
        trial = schedule.TRIAL_SECONDS + schedule.TRIAL_SWEEPS * self.search.sweeps.usual_seconds
        is_on_trial = self._spent < trial and not self.state.claim_leads(self.state.own_bound)
        weight = 1.0 if is_on_trial else self.search.weight_of(bound)
        # Nodes reach spare workers only in its turns.
        return weight * (schedule.HEURISTIC_WEIGHT if self._subtrees and weight == 1.0 else 1.0)

    def take_turn(self, seconds: float) -> Iterator[Floats]:
        search, state, reports = self.search, self.state, list[Explored]()
        design = state.designs[state.incumbent] if state.incumbent >= 0 else None
        task, mail = Explore(design, seconds, search.epsilon, self.weight >= 1.0), None
        if self._subtrees is not None:
            search.sweeps.crew.hand_out_copies()
            mail = self._subtrees.plan(task)
        # Shared searches go on between the tasks, so that no long node holds up all the others.
        is_exchange = self._subtrees is not None and task.goes_on and self._spent > 0
        task.seconds *= not is_exchange
        with search.phase("bounding"):
            search.sweeps.team.run(task, reports.append, mail, search.sweeps.meanwhile)
        self._spent += seconds
        self._is_done = all(report.is_finished and not report.given for report in reports)
        if self._subtrees is not None:
            self._lower = np.maximum(self._lower, self._subtrees.take_in(reports))
        for report in reports if self._subtrees is None else ():
            self._lower[report.shards] = np.maximum(self._lower[report.shards], report.lower)
        # A scenario that no design can serve decides it, whatever is known of the others.
        bound = math.inf if self._lower.max() == math.inf else float(self._lower.sum())
        if state.raise_floor(bound):
            search.on_step("wait and see")
        # Each costs a sweep, so only those of the likeliest scenarios are tried.
        affordable = 1 + int(schedule.TRYING_SHARE * seconds / search.sweeps.usual_seconds)
        heuristics = [report for report in reports if report.designs]
        heuristics.sort(key=lambda report: -search.outline.shard_weights[report.shards].max())
        for report in heuristics[: schedule.MOST_TRIED]:
            yield from report.designs[:affordable]
        if is_exchange:
            together.wait(search, seconds, lambda: False, "bounding")
