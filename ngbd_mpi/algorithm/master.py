"""The relaxed master problem (the paper's RMP), and its feasibility version (FRMP)."""

from __future__ import annotations

import math

import numpy as np

from ..kernel import master as kernel
from ..kernel.model import Model
from ..kernel.simplex import Simplex
from ..kernel.workspace import MOST_COLUMNS
from ..structure import DesignRows, Floats
from ..subproblems.interrupts import Poll
from ..team import Stop
from .state import FEASIBILITY, State


class Master:
    """Proposes designs that have not been seen, and raises `state.master_bound`.

    The columns are the bits, then a cost for each group. Until each group has a cut the costs are
    unbounded, and the design with the fewest bits set is proposed.
    """

    def __init__(self, state: State, rows: DesignRows, use_tree: bool, poll: Poll) -> None:
        self.state, self.poll = state, poll
        self.bits, self.columns, self.fixed = state.bits, state.bits + state.groups, len(rows.lower)
        self._tree_fits = self.columns <= MOST_COLUMNS
        self._use_tree = use_tree and self._tree_fits
        self._seen: set[bytes] = set()
        self._cuts = self._restart_at = 0
        self._priced = False
        m = self.m = Model()
        m.lower, m.upper = np.zeros(self.columns), np.ones(self.columns)
        m.lower[self.bits :], m.upper[self.bits :] = -np.inf, -np.inf
        m.cost, m.offset = np.zeros(self.columns), np.zeros(1)
        m.cost[: self.bits] = 1.0
        m.integer = (np.arange(self.columns) < self.bits).astype(np.int64)
        m.start, m.index, m.value = np.zeros(1, np.int64), np.zeros(0, np.int64), np.zeros(0)
        m.row_lower, m.row_upper = np.zeros(0), np.zeros(0)
        self._least, self._most = m.lower[self.bits :].copy(), m.upper[self.bits :].copy()
        m.lower[self.bits :] = m.upper[self.bits :] = 0.0
        self._steepest = np.full(state.groups, 1e-6)
        self.tree = kernel.MasterTree(self.bits, self.columns, self.fixed)
        self.tree.m, self.tree.dense = m, np.zeros(0)
        self._reserve(self.fixed + 64)
        for row, lower, upper in zip(rows.matrix, rows.lower, rows.upper, strict=True):
            self._add_row(row, FEASIBILITY, lower, upper)

    def propose(self, cutoff: float, limit: float, gap: float) -> tuple[Floats, float] | None:
        """The best design left and its bound, unless that bound reaches the limit."""
        state = self.state
        self._catch_up()
        if not self.bits and state.designs:
            state.master_bound = math.inf
        if state.master_bound >= limit:
            return None
        if not self._use_tree:
            return self._ask_highs(cutoff, limit, gap)
        return self._search(cutoff, limit, gap)

    def relax(self) -> tuple[Floats, float] | None:
        """The solution and value of the linear relaxation."""
        self._catch_up()
        if not (self._use_tree and self._priced):
            return None
        self._restart()
        value = kernel.relax_root(self.tree)
        point = np.clip(self.tree.lp.point[: self.bits], 0.0, 1.0)
        return (point, value) if value < math.inf else None

    def _search(self, cutoff: float, limit: float, gap: float) -> tuple[Floats, float] | None:
        tree, state, m = self.tree, self.state, self.m
        if self._cuts >= self._restart_at:
            # Branches chosen when there were few cuts make a poor tree.
            self._restart_at = 2 * self._cuts + 1
            self._restart()
        ends = (cutoff, limit) if self._priced else (math.inf, math.inf)
        nodes = max(int(2e7 / (self.columns * (self.columns + m.rows))), 4)
        while True:
            outcome = kernel.next_design(tree, *ends, nodes)
            queue = tree.queue
            bound = min(queue.key[queue.heap[0]] if queue.count else math.inf, tree.closed)
            if self._priced or bound == math.inf:
                state.master_bound = max(state.master_bound, float(bound))
            if outcome != kernel.PAUSED:
                break
            self.poll()
        if outcome == kernel.EXHAUSTED:
            return None
        design = np.round(tree.lp.point[: self.bits]) + 0.0
        if outcome == kernel.FULL or design.tobytes() in self._seen:
            self._use_tree = self._tree_fits = False
            return self._ask_highs(cutoff, limit, gap)
        return design, max(state.master_bound, tree.found if self._priced else -math.inf)

    def _ask_highs(self, cutoff: float, limit: float, gap: float) -> tuple[Floats, float] | None:
        from ..subproblems import highs

        m, state = self.m, self.state
        entries, rows = m.start[m.rows], m.rows
        program = highs.Program(
            *(m.cost, m.lower, m.upper, m.start[: rows + 1], m.index[:entries], m.value[:entries]),
            *(m.row_lower[:rows], m.row_upper[:rows], m.integer),
        )
        outcomes = []
        for attempt in range(len(highs.ATTEMPTS)):
            solution = highs.solve(program, attempt, self.poll, gap if self._priced else 1.0)
            outcomes.append(solution.outcome)
            if solution.point is not None:
                design = np.round(solution.point[: self.bits]) + 0.0
                if design.tobytes() in self._seen:
                    continue
                if self._priced:
                    state.master_bound = max(state.master_bound, solution.bound)
                return None if state.master_bound >= limit else (design, state.master_bound)
            if self._tree_fits:  # the tree proves what HiGHS only claims
                self._use_tree, self._restart_at = True, 0
                return self._search(cutoff, limit, gap)
        if set(outcomes) != {highs.Outcome.INFEASIBLE}:
            raise Stop("unresolved")
        state.master_bound = math.inf
        return None

    def _restart(self) -> None:
        m, tree = self.m, self.tree
        tree.queue.count = tree.queue.used = tree.queue.free_count = 0
        tree.closed, m.live_count = math.inf, self.fixed
        m.low[:], m.high[:], m.basis[:] = m.lower, m.upper, 0
        kernel.store_node(tree, -math.inf, -1, 1.0)

    def _catch_up(self) -> None:
        """Add the rows for what the state has learnt since the last call."""
        state, m = self.state, self.m
        for design in state.designs[len(self._seen) :]:
            self._seen.add(design.tobytes())
            self._add_row(1.0 - 2.0 * design, FEASIBILITY, 1.0 - design.sum())
        for cut in state.cuts[self._cuts :]:
            group, slopes = cut.group, cut.gradient
            if group == FEASIBILITY:
                scale = max(np.abs(slopes).max(initial=0.0), abs(cut.constant), 1e-300)
                self._add_row(-slopes / scale, group, cut.constant / scale - 1e-8)
                continue
            self._add_row(-slopes, group, cut.constant)
            least = cut.constant + slopes[slopes < 0].sum()
            most = cut.constant + slopes[slopes > 0].sum()
            self._least[group] = max(self._least[group], least - 1e-9 * abs(least))
            self._most[group] = max(self._most[group], most + 1.0 + 1e-3 * abs(most))
            self._steepest[group] = max(self._steepest[group], np.abs(slopes).max(initial=0.0))
        self._cuts = len(state.cuts)
        if np.isfinite(self._least).all():
            if not self._priced:
                self._priced, self._restart_at = True, 0
                m.cost[:], m.gain[:], m.tried[:] = 1 - m.integer, 0.0, 0.0
            m.lower[self.bits :], m.upper[self.bits :] = self._least, self._most
            m.scale[self.bits :] = self._steepest
        else:
            # Costs that are free to rise keep the cuts of some groups from binding.
            m.upper[self.bits :] = np.maximum(self._most, 0.0)

    def _add_row(self, slopes: Floats, group: int, lower: float, upper: float = math.inf) -> None:
        m, row = self.m, self.m.rows
        if row == len(m.row_lower):
            self._reserve(2 * row)
        full = np.zeros(self.columns)
        full[: self.bits] = slopes
        if group != FEASIBILITY:
            full[self.bits + group] = 1.0
        index = np.flatnonzero(full)
        first = m.start[row]
        m.start[row + 1] = last = first + len(index)
        m.index[first:last], m.value[first:last] = index, full[index]
        m.row_lower[row], m.row_upper[row], m.rows = lower, upper, row + 1
        if row >= self.fixed and self._tree_fits:
            self.tree.dense[row - self.fixed :: self.tree.stride] = full

    def _reserve(self, room: int) -> None:
        m, tree, rows = self.m, self.tree, self.m.rows
        entries = room * (self.bits + 1)
        sizes = {"start": room + 1, "index": entries, "value": entries}
        for name, size in (sizes | {"row_lower": room, "row_upper": room}).items():
            old = getattr(m, name)
            setattr(m, name, np.concatenate([old, np.zeros(size - len(old), old.dtype)]))
        learnt = {name: getattr(m, name) for name in ("gain", "tried", "scale") if rows}
        m.allocate(self.columns, room)
        for name, values in learnt.items():
            setattr(m, name, values)
        m.rows = rows
        if self._tree_fits:
            dense = np.zeros((self.columns, room))
            dense[:, : tree.stride] = tree.dense.reshape(self.columns, tree.stride)
            tree.dense, tree.stride, tree.excess = dense.reshape(-1), room, np.zeros(room)
            tree.lp = Simplex(self.columns, room, entries, self.columns)
