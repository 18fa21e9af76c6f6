"""The master of a box whose binaries are still free, in the kernel's lasting tree."""

from __future__ import annotations

import math

import numpy as np

from ...base.arrays import Floats
from ...compiler.structure import DesignRows
from ...kernel.master_problem import EXHAUSTED, FULL, PAUSED, MasterProblem
from .. import schedule
from ..search import Search
from ..state import FEASIBILITY, Box, Cut

_ROUNDING = 1e-14


class GivenUp(Exception):
    """The tree is out of memory."""


class BitsTree:
    """It sees each free column as a share of its range, and adds the groups' cuts up to fewer."""

    def __init__(self, search: Search, box: Box) -> None:
        self.search, self._low, self._high = search, box.low.copy(), box.high.copy()
        is_binary, is_free = search.outline.first_stage.is_binary, box.low < box.high
        binaries, continuous = (
            np.flatnonzero(is_free & is_binary),
            np.flatnonzero(is_free & ~is_binary),
        )
        self._columns = np.concatenate([binaries, continuous])
        self._width = (box.high - box.low)[self._columns]
        self._groups = min(search.state.groups, schedule.GROUPS)
        self._problem = MasterProblem(len(binaries), self._groups, self._rows(), len(continuous))
        self._latest: dict[int, Cut] = {}
        self._fresh: list[set[int]] = [set() for _ in range(self._groups)]
        self._seen = self._learnt = self._restart_at = 0

    @staticmethod
    def suits(search: Search, box: Box) -> bool:
        stage, is_free = search.outline.first_stage, box.low < box.high
        return bool(
            search.features.master_tree
            and (is_free & stage.is_binary).any()
            and not (is_free & stage.is_whole & ~stage.is_binary).any()
            and np.isfinite(box.high - box.low).all()
            and is_free.sum() <= schedule.MOST_IN_A_BOX_TREE
        )

    def is_of(self, box: Box) -> bool:
        return np.array_equal(box.low, self._low) and np.array_equal(box.high, self._high)

    def propose(self, box: Box) -> tuple[Floats, float, bool] | None:
        """Raises the box's bound. Returns a point, its value, and whether that is integral."""
        search, problem = self.search, self._problem
        self._catch_up(box)
        sweep = schedule.PIVOTS_OF_A_SWEEP + search.sweeps.usual_pivots
        last = problem.pivots + schedule.SWEEPS_OF_A_BOX_TREE * sweep
        nodes = int(max(schedule.WORK_BETWEEN_POLLS / problem.work_of_a_node / 10, 4))
        while True:
            ends = (search.state.objective, search.cutoff) if problem.priced else (math.inf,) * 2
            outcome = problem.search(*ends, nodes)
            if problem.priced or problem.bound == math.inf:
                box.bound = max(box.bound, problem.bound)
            if outcome == FULL:
                raise GivenUp
            if outcome == EXHAUSTED:
                return None
            if outcome != PAUSED:
                point, value = problem.found()
                return self._in_box(point), value, True
            search.sweeps.team.poll()
            if problem.priced and problem.pivots > last and (relaxed := problem.relax(None)):
                return self._in_box(relaxed[0]), relaxed[1], False

    def _catch_up(self, box: Box) -> None:
        problem, was_priced, groups = self._problem, self._problem.priced, self.search.state.groups
        for cut in box.cuts[self._seen :]:
            if cut.group == FEASIBILITY:
                problem.add_feasibility_cut(*self._in_shares([cut]))
                continue
            self._latest[cut.group], group = cut, cut.group % self._groups
            self._fresh[group].add(cut.group)
            if len(self._fresh[group]) == len(members := range(group, groups, self._groups)):
                self._fresh[group].clear()
                self._learnt += 1
                problem.add_optimality_cut(
                    group, *self._in_shares([self._latest[k] for k in members])
                )
        is_early = self._restart_at <= self._learnt < schedule.RESTART_UNTIL
        if is_early or not self._restart_at or problem.priced != was_priced:
            self._restart_at = 2 * self._learnt + 1
            problem.restart()
        self._seen = len(box.cuts)

    def _in_shares(self, cuts: list[Cut]) -> tuple[float, Floats]:
        """The sum of some cuts, rounded down."""
        slopes, constants = np.array([c.gradient for c in cuts]), [c.constant for c in cuts]
        size = np.abs(constants).sum() + np.abs(slopes).sum(0) @ np.maximum(-self._low, self._high)
        total = slopes.sum(axis=0)
        constant = math.fsum(constants) + total @ self._low - _ROUNDING * size
        return float(constant), total[self._columns] * self._width

    def _rows(self) -> DesignRows:
        rows, place = self.search.outline.design_rows, np.full(len(self._low), -1)
        place[self._columns] = np.arange(len(self._columns))
        kept, moved = place[rows.index] >= 0, rows.activities(self._low)
        continuous = DesignRows(rows.start, rows.index, np.abs(rows.value), rows.lower, rows.upper)
        give = _ROUNDING * continuous.activities(np.abs(self._low))
        index = place[rows.index[kept]]
        start = np.concatenate([[0], np.cumsum(kept)])[rows.start]
        value = rows.value[kept] * self._width[index]
        return DesignRows(start, index, value, rows.lower - moved - give, rows.upper - moved + give)

    def _in_box(self, shares: Floats) -> Floats:
        point = self._low.copy()
        point[self._columns] += shares * self._width
        return np.minimum(point, self._high)
