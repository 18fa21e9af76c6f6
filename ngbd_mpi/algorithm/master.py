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
from ..subproblems.scaling import Program
from ..team import Stop
from .state import FEASIBILITY, State

_POOL = 2000  # cuts that are kept, once there are twice as many
_RESTART = 500  # cuts


class Impatient(Exception):
    """The search has used up its pivots. It goes on from where it is at the next call."""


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
        self._cuts = self._learnt = 0  # those that the state holds, and all there have been
        self._restart_at = 0.0
        self._cut_rows: list[int] = []
        self._priced = False
        self._patience = math.inf
        m = self.m = Model()
        m.lower, m.upper = np.zeros(self.columns), np.ones(self.columns)
        m.lower[self.bits :], m.upper[self.bits :] = -np.inf, -np.inf
        m.cost, m.offset = np.zeros(self.columns), np.zeros(1)
        m.cost[: self.bits] = 1.0
        m.integer = (np.arange(self.columns) < self.bits).astype(np.int64)
        m.variables = self.columns
        m.describe_columns(m.integer, curved=np.ones_like(m.integer))  # so that no bound is loose
        m.start, m.index, m.value = np.zeros(1, np.int64), np.zeros(0, np.int64), np.zeros(0)
        m.row_lower, m.row_upper = np.zeros(0), np.zeros(0)
        self._least, self._most = m.lower[self.bits :].copy(), m.upper[self.bits :].copy()
        m.lower[self.bits :] = m.upper[self.bits :] = 0.0
        self._steepest = np.zeros(state.groups)
        self.tree = kernel.MasterTree(self.bits, self.columns, self.fixed)
        self.tree.m, self.tree.dense, self.tree.last_used = m, np.zeros(0), np.zeros(0, np.int64)
        self.tree.noise = np.zeros(0)
        self._reserve(self.fixed + 64)
        for row, lower, upper in zip(rows.matrix, rows.lower, rows.upper, strict=True):
            self._add_row(row, FEASIBILITY, lower, upper)

    def propose(
        self, cutoff: float, limit: float, gap: float, pivots: float = math.inf
    ) -> tuple[Floats, float] | None:
        """The best design left and its bound, unless that bound reaches the limit."""
        state, self._patience = self.state, pivots
        self._catch_up()
        if not self.bits and state.designs:
            state.master_bound = math.inf
        if state.master_bound >= limit:
            return None
        if not self._use_tree:
            return self._ask_highs(cutoff, limit, gap)
        return self._search(cutoff, limit, gap)

    def start_over(self) -> None:
        """Drop the tree and what it has learnt about branching."""
        self._restart_at = 0
        self.m.gain[:] = self.m.tried[:] = 0.0
        if self._use_tree:
            self._restart()

    def relax(self, fixed: Floats | None = None) -> tuple[Floats, float] | None:
        """The solution and value of the best node's LP, with the whole bits of `fixed` held."""
        self._catch_up()
        if not (self._use_tree and self._priced and self.tree.queue.count):
            return None
        value = kernel.relax_best(self.tree, np.full(self.bits, 0.5) if fixed is None else fixed)
        point = np.clip(self.tree.lp.point[: self.bits], 0.0, 1.0)
        return (point, value) if value < math.inf else None

    def has_seen(self, design: Floats) -> bool:
        return design.tobytes() in self._seen

    @property
    def pivots(self) -> int:
        return self.tree.lp.pivots if self._tree_fits else 0

    def _search(self, cutoff: float, limit: float, gap: float) -> tuple[Floats, float] | None:
        tree, state, m = self.tree, self.state, self.m
        if self._learnt >= self._restart_at:
            # Branches chosen when there were few cuts make a poor tree. A large one is kept.
            self._restart_at = 2 * self._learnt + 1 if self._learnt < _RESTART else math.inf
            self._restart()
        if self._cuts > 2 * _POOL:
            self._thin_out()
        ends = (cutoff, limit) if self._priced else (math.inf, math.inf)
        nodes = max(int(2e7 / (self.columns * (self.columns + m.rows))), 4)
        last = tree.lp.pivots + self._patience
        nodes = int(min(nodes, self._patience / 20 + 2))
        while True:
            outcome = kernel.next_design(tree, *ends, nodes)
            queue = tree.queue
            bound = min(queue.key[queue.heap[0]] if queue.count else math.inf, tree.closed)
            if self._priced or bound == math.inf:
                state.master_bound = max(state.master_bound, float(bound))
            if outcome != kernel.PAUSED:
                break
            self.poll()
            if self._priced and tree.lp.pivots > last:
                raise Impatient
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
        program = Program(
            *(m.cost, m.lower, m.upper, m.start[: rows + 1], m.index[:entries], m.value[:entries]),
            *(m.row_lower[:rows], m.row_upper[:rows], m.scale, m.integer),
        )
        outcomes = []
        for attempt in range(len(highs.ATTEMPTS)):
            solution = highs.solve(program, attempt, self.poll, gap if self._priced else 1.0)
            outcomes.append(solution.outcome)
            if solution.point is not None:
                design = np.round(solution.point[: self.bits]) + 0.0
                if design.tobytes() in self._seen:
                    continue
                if self._priced and solution.bound > state.master_bound:
                    state.master_bound = solution.bound
                    state.trusted.add("HiGHS")
                return None if state.master_bound >= limit else (design, state.master_bound)
            if self._tree_fits:  # the tree proves what HiGHS only claims
                self._use_tree, self._restart_at = True, 0
                return self._search(cutoff, limit, gap)
        if set(outcomes) != {highs.Outcome.INFEASIBLE}:
            raise Stop("unresolved")
        state.master_bound = math.inf
        state.trusted.add("HiGHS")
        return None

    def _restart(self) -> None:
        m, tree = self.m, self.tree
        tree.queue.count = tree.queue.used = tree.queue.free_count = 0
        tree.closed, m.live_count = math.inf, self.fixed
        m.low[:], m.high[:], m.basis[:] = m.lower, m.upper, 0
        kernel.store_node(tree, -math.inf, -1, 1.0)

    def _thin_out(self) -> None:
        """Forget the cuts that have been idle longest. That can only lower a node's bound."""
        m, tree, rows = self.m, self.tree, np.array(self._cut_rows)
        chosen = np.sort(np.argsort(tree.last_used[rows], kind="stable")[-_POOL:])
        kept = np.ones(m.rows, dtype=bool)
        kept[rows] = False
        kept[rows[chosen]] = True
        moved = np.where(kept, np.cumsum(kept) - 1, kernel.DROPPED)
        lists = tree.cuts[: tree.queue.used * kernel.KEPT_CUTS]
        lists[:] = np.where(lists < 0, lists, moved[np.clip(lists, 0, m.rows - 1)])
        lengths = np.diff(m.start[: m.rows + 1])
        dense = tree.dense.reshape(self.columns, tree.stride)
        for array, mask in (
            *((by_entry, np.repeat(kept, lengths)) for by_entry in (m.index, m.value)),
            *((by_row, kept) for by_row in (m.row_lower, m.row_upper, tree.last_used)),
            *((by_cut, kept[self.fixed :]) for by_cut in (dense.T, tree.noise)),
        ):
            array[: mask.sum()] = array[: len(mask)][mask]
        m.rows = int(kept.sum())
        m.start[1 : m.rows + 1] = np.cumsum(lengths[kept])
        self.state.cuts = [self.state.cuts[k] for k in chosen.tolist()]
        self._cuts, self._cut_rows = _POOL, moved[rows[chosen]].tolist()

    def _catch_up(self) -> None:
        """Add the rows for what the state has learnt since the last call."""
        state, m = self.state, self.m
        for design in state.designs[len(self._seen) :]:
            self._seen.add(design.tobytes())
            self._add_row(1.0 - 2.0 * design, FEASIBILITY, 1.0 - design.sum())
        for cut in state.cuts[self._cuts :]:
            group, slopes = cut.group, cut.gradient
            self._learnt += 1
            self._cut_rows.append(m.rows)
            if group == FEASIBILITY:
                scale = max(np.abs(slopes).max(initial=0.0), abs(cut.constant), 1e-300)
                self._add_row(-slopes / scale, group, cut.constant / scale - 1e-8)
                continue
            self._add_row(-slopes, group, cut.constant)
            least = cut.constant + slopes[slopes < 0].sum()
            most = cut.constant + slopes[slopes > 0].sum()
            size = abs(cut.constant) + most - least
            self._least[group] = max(self._least[group], least - 1e-14 * size)
            self._most[group] = max(self._most[group], most + 1e-3 * size)
            self._steepest[group] = max(self._steepest[group], np.abs(slopes).max(initial=0.0))
        self._cuts = len(state.cuts)
        if np.isfinite(self._least).all():
            if not self._priced:
                self._priced, self._restart_at = True, 0
                m.cost[:], m.gain[:], m.tried[:] = 1 - m.integer, 0.0, 0.0
            m.lower[self.bits :], m.upper[self.bits :] = self._least, self._most
            sizes = np.maximum(self._steepest, 1e-6 * (self._most - self._least))
            m.scale[self.bits :] = np.where(sizes > 0, sizes, 1.0)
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
        self.tree.last_used[row] = self.tree.nodes
        if row >= self.fixed and self._tree_fits:
            self.tree.dense[row - self.fixed :: self.tree.stride] = full
            self.tree.noise[row - self.fixed] = 1e-11 * abs(lower)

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
        m.rows, tree.last_used = rows, np.resize(tree.last_used, room)
        if self._tree_fits:
            dense = np.zeros((self.columns, room))
            dense[:, : tree.stride] = tree.dense.reshape(self.columns, tree.stride)
            tree.dense, tree.stride, tree.excess = dense.reshape(-1), room, np.zeros(room)
            tree.noise = np.resize(tree.noise, room) if rows else np.zeros(room)
            pivots = tree.lp.pivots if rows else 0
            tree.lp = Simplex(self.columns, room, entries, self.columns)
            tree.lp.pivots = pivots
