"""The relaxed master problem as one branch-and-bound tree that lives across iterations.

Cuts are only ever added, so a node's bound stays valid and the search goes on where it stopped.
"""

from __future__ import annotations

import numpy as np

from ..base.arrays import Floats, Ints
from .basis import Simplex
from .branching import fractional_column, record_gain
from .duals import certify
from .intervals import INF
from .machinery.jit import Flags, Struct, entry, inner
from .model import Model
from .propagation import propagate
from .relaxation import load_row, reoptimize, solve_rows
from .simplex import FAILED, INFEASIBLE, OPTIMAL
from .tree import Queue, least_key, pop, push

FOUND, EXHAUSTED, PAUSED, FULL = range(4)
KEPT_CUTS = 40
DROPPED = -2  # in a node's list of cuts, which ends at -1
_NODE_BYTES = 1e9
_FREE = 2


class MasterTree(Struct):
    """The model's columns are the linking ones, and a cost for each group of scenarios. Its
    first `fixed_rows` rows are always in the LP; the cuts after them enter when they are violated.
    """

    model: Model
    lp: Simplex
    queue: Queue
    linking: int
    fixed_rows: int
    stride: int
    dense: Floats  # the cuts again, column by column, to scan them fast
    excess: Floats
    noise: Floats  # for each cut, a violation too small to count
    last_used: Ints  # for each row, the count of nodes when it was last in an LP

    # For each node: its binaries (0, 1 or free), its basis, the cuts in that basis and its origin.
    states: Flags
    cuts: Ints
    made_by: Ints
    distance: Floats
    closed: float  # the least bound of what has been discarded
    found: float
    nodes: int

    def __init__(self, linking: int, columns: int, fixed_rows: int) -> None:
        super().__init__()
        self.linking, self.fixed_rows = linking, fixed_rows
        size = linking + columns + fixed_rows
        capacity = int(min(_NODE_BYTES / (size + 8 * KEPT_CUTS + 48), 2.0 ** min(linking + 2, 30)))
        self.queue = Queue(capacity)
        self.states = np.empty(capacity * size, dtype=np.int8)
        self.cuts = np.empty(capacity * KEPT_CUTS, dtype=np.int64)
        self.made_by, self.distance = np.empty(capacity, np.int64), np.empty(capacity)


@entry
def store_node(tree: MasterTree, bound: float, made_by: int, distance: float) -> None:
    model, slot = tree.model, push(tree.queue, bound)
    at = slot * (tree.linking + model.columns + tree.fixed_rows)
    for j in range(tree.linking):
        tree.states[at + j] = (
            _FREE if model.low[j] < model.high[j] else 1 if model.low[j] > 0.5 else 0
        )
    for c in range(model.columns + tree.fixed_rows):
        tree.states[at + tree.linking + c] = model.basis[c]
    kept = 0
    for r in range(tree.fixed_rows, model.live_count):
        if kept < KEPT_CUTS and model.basis[model.columns + model.live[r]] != 0:
            tree.cuts[slot * KEPT_CUTS + kept] = model.live[r]
            kept += 1
    if kept < KEPT_CUTS:
        tree.cuts[slot * KEPT_CUTS + kept] = -1
    tree.made_by[slot], tree.distance[slot] = made_by, distance


@inner
def _restore_node(tree: MasterTree, slot: int) -> None:
    model = tree.model
    at = slot * (tree.linking + model.columns + tree.fixed_rows)
    for j in range(model.columns):
        model.low[j], model.high[j] = model.lower[j], model.upper[j]
        if j < tree.linking and tree.states[at + j] != _FREE:
            model.low[j] = model.high[j] = tree.states[at + j]
    for c in range(model.columns + tree.fixed_rows):
        model.basis[c] = tree.states[at + tree.linking + c]
    model.live_count = tree.fixed_rows
    for k in range(KEPT_CUTS):
        row = tree.cuts[slot * KEPT_CUTS + k]
        if row == -1:
            break
        if row == DROPPED:
            continue
        tree.last_used[row] = tree.nodes
        model.live[model.live_count], model.basis[model.columns + row] = row, 1
        model.live_count += 1


@inner
def _admit_violated_cuts(tree: MasterTree) -> int:
    model, excess, first = tree.model, tree.excess, tree.fixed_rows
    count = model.rows - first
    for i in range(count):
        excess[i] = model.row_lower[first + i]
    for j in range(model.columns):
        x, at = tree.lp.point[j], j * tree.stride
        if x != 0.0:
            for i in range(count):
                excess[i] -= x * tree.dense[at + i]
    for r in range(first, model.live_count):
        excess[model.live[r] - first] = 0.0
    admitted = 0
    while admitted < 4 + model.columns - tree.linking:
        chosen, worst = -1, 0.0
        for i in range(count):
            if excess[i] > worst and excess[i] > tree.noise[i]:
                chosen, worst = i, excess[i]
        if chosen < 0:
            break
        excess[chosen], tree.last_used[first + chosen] = 0.0, tree.nodes
        model.live[model.live_count], model.basis[model.columns + first + chosen] = (
            first + chosen,
            0,
        )
        model.live_count += 1
        admitted += 1
    return admitted


@inner
def _solve_node(tree: MasterTree, cutoff: float) -> tuple[int, float]:
    model, cuts = tree.model, tree.model.live_count
    model.live_count = tree.fixed_rows
    feasible = propagate(model, 4)
    model.live_count = cuts
    if not feasible:
        return INFEASIBLE, INF
    status, value = solve_rows(model, tree.lp, model.basis, INF)
    while status == OPTIMAL and value < cutoff:
        first, going = model.live_count, True
        if _admit_violated_cuts(tree) == 0:
            break
        # The basis stays factorized, unless something goes wrong.
        for r in range(first, model.live_count):
            going = going and load_row(model, tree.lp, model.live[r])
        if going and reoptimize(model, tree.lp, model.cost, model.basis) == OPTIMAL:
            value = certify(model, tree.lp, model.cost, 1.0)
        else:
            status, value = solve_rows(model, tree.lp, model.basis, INF)
    return status, value


@entry
def relax_best(tree: MasterTree, fixed: Floats) -> float:
    """The value of the LP at the best node, with its solution in `tree.lp.point`.

    The binaries that are 0 or 1 in `fixed` are held there. The tree is unchanged.
    """
    _restore_node(tree, tree.queue.heap[0])
    for j in range(tree.linking):
        if fixed[j] == 0.0 or fixed[j] == 1.0:
            tree.model.low[j] = tree.model.high[j] = fixed[j]
    status, value = _solve_node(tree, INF)
    return value if status == OPTIMAL else INF


@entry
def next_design(tree: MasterTree, cutoff: float, limit: float, most_nodes: int) -> int:
    """Search on. After FOUND, `tree.lp.point` holds a design and `tree.found` its bound.

    The design is the best that is left. Nodes at the cutoff are discarded for good; at the limit,
    which is no higher, the search only rests.
    """
    model, lp, queue = tree.model, tree.lp, tree.queue
    for _ in range(most_nodes):
        if least_key(queue) >= limit:
            return EXHAUSTED
        if queue.count + 2 > queue.capacity:
            return FULL
        slot = pop(queue)
        parent, made_by = queue.key[slot], tree.made_by[slot]
        _restore_node(tree, slot)
        tree.nodes += 1
        status, value = _solve_node(tree, cutoff)
        bound = INF if status == INFEASIBLE else max(value, parent)
        if made_by >= 0 and parent > -INF and min(bound, cutoff) < INF:
            record_gain(model, made_by, (min(bound, cutoff) - parent) / tree.distance[slot])
        if bound >= cutoff:
            tree.closed = min(tree.closed, bound)
            continue
        if status == FAILED:
            for j in range(tree.linking):
                lp.point[j] = 0.5 * (model.low[j] + model.high[j])
        j = fractional_column(model, lp.point)
        behind = bound > least_key(queue) + 1e-9 * abs(bound)
        if j < 0:
            store_node(tree, bound, -1, 1.0)
            if bound < limit and not behind:
                tree.found = bound
                return FOUND
            continue
        for q in range(tree.linking if status == OPTIMAL else 0):
            flipped = value + abs(lp.reduced[q])
            if q != j and model.low[q] < model.high[q] and flipped >= cutoff:
                tree.closed = min(tree.closed, flipped)
                model.low[q] = model.high[q] = 0.0 if lp.reduced[q] > 0.0 else 1.0
        part = lp.point[j]
        for turn in range(2):
            up = turn if part >= 0.5 else 1 - turn
            model.low[j] = model.high[j] = up
            store_node(tree, bound, 2 * j + up, 1.0 - part if up else part)
    return PAUSED
