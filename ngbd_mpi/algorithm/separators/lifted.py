"""Raises a design's cuts by a short tree search, where designs pass the relaxation and lose."""

from __future__ import annotations

from .. import schedule
from ..parts import Separator
from ..search import Search


class LiftedCuts(Separator):
    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._costs: list[int] = []  # the pivots that each lift took

    def raise_bound(self, index: int) -> bool:
        work, sweeps = self.state.evaluations[index], self.search.sweeps
        if not (work.bounded.all() and work.is_fresh and work.nodes == 1 and self._is_due()):
            return False
        before = sweeps.pivots
        work.nodes, work.bounded[:] = schedule.LIFT_NODES, False
        work.cut_value[:] = work.cut_gradient[:] = 0.0
        self.search.bound(index)
        self._costs.append(sweeps.pivots - before)
        return True

    def _is_due(self) -> bool:
        counts, sweeps = self.state.counts, self.search.sweeps
        losers = counts["designs_evaluated"] + counts["designs_infeasible_in_truth"]
        guess = schedule.LIFT_NODES * schedule.LIFT_NODE_COST * sweeps.usual_pivots
        cost = self._costs[-1] if self._costs else guess
        affordable = sum(self._costs) + cost <= schedule.LIFT_SHARE * (sweeps.pivots + cost)
        return self.search.features.lift and losers >= schedule.LIFT_AFTER and affordable
