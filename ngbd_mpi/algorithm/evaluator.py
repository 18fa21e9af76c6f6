"""Values a design by its primal problems (the paper's PP), only as finely as its fate needs."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Floats, Ints
from ..subproblems.features import ANY_GAP
from . import schedule
from .search import Search
from .state import Evaluation
from .workers.messages import Optimize


class Evaluator:
    def __init__(self, search: Search) -> None:
        self.search, self.state, self.sweeps = search, search.state, search.sweeps
        partition = search.outline.partition
        sizes = partition.sizes(np.arange(partition.shards))
        self._shares = partition.share(search.outline.shard_weights, sizes)
        self._probing = search.features.probe and partition.scenarios >= schedule.PROBE_FROM
        self._valued: set[int] = set()  # the continuous designs whose short searches have ended
        self._deepened: set[int] = set()
        self._spared: dict[int, bool] = {}  # bounded on aggregates alone; True if past a probe
        # After a resume, a tighter gap opens designs again, and what failed gets another chance.
        is_open = (self.state.bounds < search.cutoff) & (not self.state.has_continuous)
        for index in np.flatnonzero(is_open).tolist():
            search.rank(index)
            work = self.state.evaluations[index]
            work.tried[~self._met_tolerance(work)] = math.inf

    def try_out(
        self,
        design: Floats,
        roughly: bool = False,
        seconds: float = math.inf,
        bound: float = -math.inf,
        is_hasty: bool = False,
    ) -> None:
        """Evaluate a design heuristically, for an incumbent. `bound` may be known for it."""
        search, state = self.search, self.state
        index, offered = state.index_of(design), search.offered.pop(design.tobytes(), {})
        if index is None:
            if not search.may_add:
                return
            index = search.enlist(design, max(state.master_bound, bound))
        elif index in self._valued and not offered:
            return
        if state.bounds[index] >= (state.objective if offered else search.cutoff):
            return
        work = state.evaluation(index)
        if is_hasty:
            shards = self.sweeps.order[work.upper[self.sweeps.order] == math.inf]
            task = Optimize(design, shards, ANY_GAP, schedule.HEURISTIC_NODES[0])
            task.is_hasty, estimate = True, work.estimate
            self._solve(index, task, seconds)
            work.estimate = estimate
            search.rank(index)
            return
        if (
            state.has_continuous
        ):  # the boxes have the cuts, and need no work on any design that loses
            work.bounded[:] = True
            aim = schedule.SIZED_GAP * search.epsilon
            self._evaluate_heuristically(index, aim, offered)
            # A design that may close its box is worth a longer look than that box's prices.
            for _ in schedule.HEURISTIC_NODES[1:]:
                is_level = state.bounds[index] < min(bound + search.epsilon, search.cutoff)
                if is_level and not work.upper.sum() - work.lower.sum() <= aim:
                    self._evaluate_heuristically(index, aim, {})
            self._valued.add(index)
            for other in [*state.evaluations]:
                state.forget(other)
            return
        # With its recourse at hand, a design is quicker to value than to bound.
        if not work.bounded.all() and len(offered) < state.partition.scenarios:
            search.bound(index)
        if offered or state.bounds[index] < search.cutoff:
            estimate = work.estimate
            rough = schedule.ROUGH_SHARE * abs(state.bounds[index]) if roughly else 0.0
            self._evaluate_heuristically(
                index, max(schedule.FINAL_GAP * search.epsilon, rough), offered, seconds
            )
            if roughly:  # such a value says little of the design's worth
                work.estimate = estimate
                search.rank(index)

    def finish(self, index: int, bound: float) -> None:
        """Value a continuous design exactly, if short searches may have left all of a box's gap."""
        work, aim = self.state.evaluation(index), schedule.SIZED_GAP * self.search.epsilon
        if self.state.infeasible_in[index] < 0 and bound < self.search.cutoff:
            is_open = ~(work.upper - work.lower <= aim * self._shares) & (work.tried > aim)
            if is_open.any() and self.state.bounds[index] < self.search.cutoff:
                self._solve(
                    index, Optimize(self.state.designs[index], np.flatnonzero(is_open), aim)
                )

    def advance(self, index: int) -> None:
        """Take the cheapest step that has not been taken on a design."""
        search, work = self.search, self.state.evaluations[index]
        is_spared = work.is_coarsely_bounded and self._is_spared(index)
        if work.is_coarsely_bounded and not is_spared and self._deepen(index):
            return
        if not (work.bounded.all() or (is_spared and self._probing and not work.bounded.any())):
            search.bound(index)
            return
        if self._probing and work.is_fresh and math.isnan(work.estimate):
            with search.phase("primal"):
                self.sweeps.probe(index, search.epsilon)
        elif search.features.probe and self.state.incumbent < 0 and not work.heuristic_passes:
            self._evaluate_heuristically(index, self._first_aim(index), {})
        else:
            if work.is_fresh:
                self.state.counts["designs_evaluated"] += not work.heuristic_passes
                work.aim = self._first_aim(index)
            if not len(shards := self._shards_to_solve(work)):
                search.shelve(index)
                return
            self._solve(index, Optimize(self.state.designs[index], shards, work.aim))
        search.rank(index)

    def _is_spared(self, index: int) -> bool:
        """A design that should win by far needs no finer relaxation, unless such hopes mislead."""
        state, estimate = self.state, self.state.evaluations[index].estimate
        if estimate + schedule.LARGE_GAIN * abs(estimate) >= state.objective:
            return False
        others = self._spared.keys() - {index, state.incumbent}
        misled = sum(self._spared[k] or state.infeasible_in[k] >= 0 for k in others)
        if misled >= schedule.MOST_MISLED and not self._spared.get(index):
            return False
        self._spared[index] = not math.isnan(estimate)
        return True

    def _deepen(self, index: int) -> bool:
        """Where a design should lose by far, only part of its scenarios has to show that."""
        search, work, bound = self.search, self.state.evaluations[index], self.state.bounds[index]
        margin = work.estimate - search.cutoff
        if index in self._deepened or work.bounded.any() or not margin > 0:
            return False
        self._deepened.add(index)
        share = 1.0 - schedule.DEEPENED_MARGIN * margin / (work.estimate - bound)
        with search.phase("primal"):
            self.sweeps.deepen(index, share, schedule.DEEPENED_GAP * margin)
        search.on_step("rejected" if self.state.bounds[index] >= search.cutoff else "refined")
        search.rank(index)
        return True

    def _evaluate_heuristically(
        self, index: int, aim: float, offered: dict[int, Floats], seconds: float = math.inf
    ) -> None:
        """Short searches for good points. Each pass over a design is longer than the last."""
        work, order, aim = self.state.evaluations[index], self.sweeps.order, min(aim, ANY_GAP)
        if offered or work.heuristic_passes < len(schedule.HEURISTIC_NODES):
            nodes = schedule.HEURISTIC_NODES[0 if offered else work.heuristic_passes]
            self.state.counts["designs_evaluated"] += bool(
                work.is_fresh and not work.heuristic_passes
            )
            work.heuristic_passes = (
                max(work.heuristic_passes, 1) if offered else work.heuristic_passes + 1
            )
            shards = order[~(work.upper - work.lower <= aim * self._shares)[order]]
            self._solve(
                index, Optimize(self.state.designs[index], shards, aim, nodes, offered), seconds
            )
        self.search.rank(index)

    def _solve(self, index: int, task: Optimize, seconds: float = math.inf) -> None:
        search, state, work = self.search, self.state, self.state.evaluations[index]
        before = state.objective
        with search.phase("primal"):
            self.sweeps.optimize(index, task, seconds)
        if state.objective + schedule.LARGE_GAIN * abs(state.objective) < before:
            search.improved_at = search.pace.seconds
        if (
            search.features.probe
            and -math.inf < state.bounds[index] <= (upper := work.upper.sum()) < math.inf
        ):
            work.estimate = (upper + state.bounds[index]) / 2
        closed = "infeasible" if state.infeasible_in[index] >= 0 else "rejected"
        lost = state.bounds[index] >= search.cutoff
        search.on_step("incumbent" if index == state.incumbent else closed if lost else "refined")

    def _first_aim(self, index: int) -> float:
        """The gap of a design's first sweep: a likely loser needs only enough to prove that."""
        epsilon, cutoff = self.search.epsilon, self.search.cutoff
        bound, estimate = self.state.bounds[index], self.state.evaluations[index].estimate
        if not self.search.features.probe:
            loose = 0.0
        elif cutoff == math.inf:
            loose = 0.0 if self._probing else schedule.FIRST_INCUMBENT_GAP * epsilon
        elif math.isnan(estimate):
            loose = schedule.GUESSED_LOSS_SHARE * (cutoff - bound)
        else:
            loose = schedule.ESTIMATED_LOSS_SHARE * (estimate - cutoff)
        return min(max(loose, schedule.FINAL_GAP * epsilon), ANY_GAP)

    def _shards_to_solve(self, work: Evaluation) -> Ints:
        """Tighten the design's aim until some shards miss it. None do if the finest is met."""
        search, state, order = self.search, self.state, self.sweeps.order
        epsilon = search.epsilon_at(state.objective if state.incumbent >= 0 else state.bound)
        cutoff = search.cutoff
        final, finest = schedule.FINAL_GAP * epsilon, schedule.FINEST_GAP * epsilon
        # A shard that missed the tolerance it was given would only miss a tighter one.
        gaps, hopeful = work.upper - work.lower, self._met_tolerance(work)
        while True:
            needed = hopeful & (gaps > work.aim * self._shares) & (work.tried > work.aim)
            if needed.any() or work.aim <= finest:
                return order[needed[order]]
            if work.aim <= final or math.isclose(work.aim, final, rel_tol=0.01):
                work.aim = finest
            else:
                loss = work.estimate - cutoff if work.estimate > cutoff else 0.0
                margin = schedule.ESTIMATED_LOSS_SHARE * loss
                work.aim = max(min(margin, schedule.TIGHTENING * work.aim), final)

    def _met_tolerance(self, work: Evaluation) -> NDArray[np.bool_]:
        """Which shards met the tolerance that they were last given, to within rounding."""
        return work.upper - work.lower <= 1.001 * work.tried * self._shares
