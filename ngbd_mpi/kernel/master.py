"""The relaxed master problem as one branch-and-bound tree that lives across iterations.

Cuts are only ever added, so a node's bound stays valid and the search goes on where it stopped.
"""

from __future__ import annotations

import numpy as np

from ..structure import Floats, Ints
from .branching import fractional_column, record_gain
from .duals import certify
from .intervals import INF
from .jit import Flags, Struct, entry, inner
from .model import Model
from .propagation import propagate
from .relaxation import load_row, reoptimize, solve_rows
from .simplex import FAILED, INFEASIBLE, OPTIMAL, Simplex
from .tree import Queue, least_key, pop, push

FOUND, EXHAUSTED, PAUSED, FULL = range(4)
KEPT_CUTS = 40
DROPPED = -2  # in a node's list of cuts, which ends at -1
_NODE_BYTES = 1e9
_FREE = 2


class MasterTree(Struct):
    """The model's columns are the bits, then one cost for each group of scenarios. Its first
    `fixed_rows` rows are always in the LP; the cuts after them enter when they are violated.
    """

    m: Model
    lp: Simplex
    queue: Queue
    bits: int
    fixed_rows: int
    stride: int
    dense: Floats  # the cuts again, column by column, to scan them fast
    excess: Floats
    noise: Floats  # for each cut, a violation too small to count
    last_used: Ints  # for each row, the count of nodes when it was last in an LP

    # For each node: its bits (0, 1 or free) and its basis, the cuts in that basis, and its origin.
    states: Flags
    cuts: Ints
    made_by: Ints
    distance: Floats
    closed: float  # the least bound of what has been discarded
    found: float
    nodes: int

    def __init__(self, bits: int, columns: int, fixed_rows: int) -> None:
        super().__init__()
        self.bits, self.fixed_rows = bits, fixed_rows
        size = bits + columns + fixed_rows
        capacity = int(min(_NODE_BYTES / (size + 8 * KEPT_CUTS + 48), 2.0 ** min(bits + 2, 30)))
        self.queue = Queue(capacity)
        self.states = np.empty(capacity * size, dtype=np.int8)
        self.cuts = np.empty(capacity * KEPT_CUTS, dtype=np.int64)
        self.made_by, self.distance = np.empty(capacity, np.int64), np.empty(capacity)


@entry
def store_node(t: MasterTree, bound: float, made_by: int, distance: float) -> None:
    m, slot = t.m, push(t.queue, bound)
    at = slot * (t.bits + m.columns + t.fixed_rows)
    for j in range(t.bits):
        t.states[at + j] = _FREE if m.low[j] < m.high[j] else 1 if m.low[j] > 0.5 else 0
    for c in range(m.columns + t.fixed_rows):
        t.states[at + t.bits + c] = m.basis[c]
    kept = 0
    for r in range(t.fixed_rows, m.live_count):
        if kept < KEPT_CUTS and m.basis[m.columns + m.live[r]] != 0:
            t.cuts[slot * KEPT_CUTS + kept] = m.live[r]
            kept += 1
    if kept < KEPT_CUTS:
        t.cuts[slot * KEPT_CUTS + kept] = -1
    t.made_by[slot], t.distance[slot] = made_by, distance


@inner
def _restore_node(t: MasterTree, slot: int) -> None:
    m = t.m
    at = slot * (t.bits + m.columns + t.fixed_rows)
    for j in range(m.columns):
        m.low[j], m.high[j] = m.lower[j], m.upper[j]
        if j < t.bits and t.states[at + j] != _FREE:
            m.low[j] = m.high[j] = t.states[at + j]
    for c in range(m.columns + t.fixed_rows):
        m.basis[c] = t.states[at + t.bits + c]
    m.live_count = t.fixed_rows
    for k in range(KEPT_CUTS):
        row = t.cuts[slot * KEPT_CUTS + k]
        if row == -1:
            break
        if row == DROPPED:
            continue
        t.last_used[row] = t.nodes
        m.live[m.live_count], m.basis[m.columns + row] = row, 1
        m.live_count += 1


@inner
def _admit_violated_cuts(t: MasterTree) -> int:
    m, excess, first = t.m, t.excess, t.fixed_rows
    count = m.rows - first
    for i in range(count):
        excess[i] = m.row_lower[first + i]
    for j in range(m.columns):
        x, at = t.lp.point[j], j * t.stride
        if x != 0.0:
            for i in range(count):
                excess[i] -= x * t.dense[at + i]
    for r in range(first, m.live_count):
        excess[m.live[r] - first] = 0.0
    admitted = 0
    while admitted < 4 + m.columns - t.bits:
        chosen, worst = -1, 0.0
        for i in range(count):
            if excess[i] > worst and excess[i] > t.noise[i]:
                chosen, worst = i, excess[i]
        if chosen < 0:
            break
        excess[chosen], t.last_used[first + chosen] = 0.0, t.nodes
        m.live[m.live_count], m.basis[m.columns + first + chosen] = first + chosen, 0
        m.live_count += 1
        admitted += 1
    return admitted


@inner
def _solve_node(t: MasterTree, cutoff: float) -> tuple[int, float]:
    m, cuts = t.m, t.m.live_count
    m.live_count = t.fixed_rows
    feasible = propagate(m, 4)
    m.live_count = cuts
    if not feasible:
        return INFEASIBLE, INF
    status, value = solve_rows(m, t.lp, m.basis, INF)
    while status == OPTIMAL and value < cutoff:
        first, going = m.live_count, True
        if _admit_violated_cuts(t) == 0:
            break
        # The basis stays factorized, unless something goes wrong.
        for r in range(first, m.live_count):
            going = going and load_row(m, t.lp, m.live[r])
        if going and reoptimize(m, t.lp, m.cost, m.basis) == OPTIMAL:
            value = certify(m, t.lp, m.cost, 1.0)
        else:
            status, value = solve_rows(m, t.lp, m.basis, INF)
    return status, value


@entry
def relax_best(t: MasterTree, fixed: Floats) -> float:
    """The value of the LP at the best node, with its solution in `t.lp.point`.

    The bits that are 0 or 1 in `fixed` are held there. The tree is unchanged.
    """
    _restore_node(t, t.queue.heap[0])
    for j in range(t.bits):
        if fixed[j] == 0.0 or fixed[j] == 1.0:
            t.m.low[j] = t.m.high[j] = fixed[j]
    status, value = _solve_node(t, INF)
    return value if status == OPTIMAL else INF


@entry
def next_design(t: MasterTree, cutoff: float, limit: float, most_nodes: int) -> int:
    """Search on. After FOUND, `t.lp.point` holds a design and `t.found` its bound.

    The design is the best that is left. Nodes at the cutoff are discarded for good; at the limit,
    which is no higher, the search only rests.
    """
    m, lp, queue = t.m, t.lp, t.queue
    for _ in range(most_nodes):
        if least_key(queue) >= limit:
            return EXHAUSTED
        if queue.count + 2 > queue.capacity:
            return FULL
        slot = pop(queue)
        parent, made_by = queue.key[slot], t.made_by[slot]
        _restore_node(t, slot)
        t.nodes += 1
        status, value = _solve_node(t, cutoff)
        bound = INF if status == INFEASIBLE else max(value, parent)
        if made_by >= 0 and parent > -INF and min(bound, cutoff) < INF:
            record_gain(m, made_by, (min(bound, cutoff) - parent) / t.distance[slot])
        if bound >= cutoff:
            t.closed = min(t.closed, bound)
            continue
        if status == FAILED:
            for j in range(t.bits):
                lp.point[j] = 0.5 * (m.low[j] + m.high[j])
        j = fractional_column(m, lp.point)
        behind = bound > least_key(queue) + 1e-9 * abs(bound)
        if j < 0:
            store_node(t, bound, -1, 1.0)
            if bound < limit and not behind:
                t.found = bound
                return FOUND
            continue
        for q in range(t.bits if status == OPTIMAL else 0):
            flipped = value + abs(lp.reduced[q])
            if q != j and m.low[q] < m.high[q] and flipped >= cutoff:
                t.closed = min(t.closed, flipped)
                m.low[q] = m.high[q] = 0.0 if lp.reduced[q] > 0.0 else 1.0
        part = lp.point[j]
        for turn in range(2):
            up = turn if part >= 0.5 else 1 - turn
            m.low[j] = m.high[j] = up
            store_node(t, bound, 2 * j + up, 1.0 - part if up else part)
    return PAUSED
