"""Branch and bound over one scenario's design and recourse together. It can pause and go on.

The model has no linking columns: its design is among the recourse. Integers and the arguments
of nonlinear terms compete for each branch, by what splitting them has gained before.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints
from ..compiler.structure import EXTREME, QUOTIENT, SUM
from .branching import can_split, record_gain, split_point, widest_variable
from .duals import bound_of_box
from .envelopes import true_result
from .intervals import INF
from .local import descend, offer_lp_point
from .machinery.jit import Flags, Struct, entry, inner
from .model import Model
from .primal import propagate_below, stand_in_for_lp, tighten_by_reduced_costs
from .propagation import drop_settled_rows, propagate
from .relaxation import solve_relaxation
from .scales import scale_of, set_scale
from .simplex import FAILED, INFEASIBLE
from .switches import tighten_switches
from .tree import Queue, least_key, pop, push
from .workspace import Workspace, copy_basis, restore_box, save_box

FINISHED, PAUSED, IMPROVED, FULL = range(4)
_PULL = 0.2  # of the LP's value on where a range is split, against its middle
_SPATIAL = 0.3  # the merit of splitting a range, against an integer of the same gains
_RELIABLE = 2
_MISSES = 4  # candidates in a row that are no better, before the choice is made


class Nodes(NamedTuple):
    """Open nodes outside any tree, with what their tree had learnt."""

    arrays: list[np.ndarray]  # as `LagrangianTree._by_slot` has them, the nodes' bounds first
    cutoff: float
    gain: Floats
    tried: Floats


class LagrangianTree(Struct):
    queue: Queue
    kept: Ints  # the columns whose bounds a node stores: all that can be branched on
    kept_count: int
    boxes: Floats
    bases: Flags
    parent: Floats  # each node's bound. Its key is that too, or -inf if it is next in a plunge
    made_by: Ints
    distance: Floats

    nodes: int
    closed: float  # the least bound of what has been discarded
    cutoff: float
    tolerance: float  # by which a point must beat the last one
    next_descent: int
    plunges: int  # whether to go down to a leaf from each best node, even when a point is known
    reliable: int  # the record that a branch needs before its gain is guessed, not tried

    center: Floats  # a node's LP solution, box and basis, while its branches are tried
    box: Floats
    basis: Flags

    def __init__(self, model: Model, most_bytes: float, for_points: bool) -> None:
        super().__init__()
        self.plunges, self.reliable = (1, 0) if for_points else (0, _RELIABLE)
        branched = model.integer | model.curved
        results = model.result[model.kind != SUM]
        branched[results] = model.integer[results]
        for arguments in (model.left, model.right, model.difference):
            branched[arguments[(model.kind != SUM) & (arguments >= 0)]] = 1
        self.kept = np.flatnonzero(branched)
        self.kept_count, size = len(self.kept), model.columns + model.rows
        capacity = max(int(most_bytes / (16 * self.kept_count + size + 40)), 4)
        self.queue = Queue(capacity)
        self.parent = np.empty(capacity)
        self.boxes = np.empty(capacity * 2 * self.kept_count)
        self.bases = np.empty(capacity * size, dtype=np.int8)
        self.made_by, self.distance = np.empty(capacity, np.int64), np.empty(capacity)
        self.center, self.box = np.zeros(model.columns), np.zeros(2 * model.columns)
        self.basis = np.zeros(size, dtype=np.int8)
        self.reset(INF, 0.0)

    def reset(self, cutoff: float, tolerance: float) -> None:
        """Forget all nodes, so that `open_lagrangian` begins a new search."""
        self.queue.count = self.queue.used = self.queue.free_count = 0
        self.nodes = self.next_descent = 0
        self.closed, self.cutoff, self.tolerance = INF, cutoff, tolerance

    def give(self, model: Model, takers: int, below: float, most: int) -> list[Nodes]:
        """Deal the best nodes under a bound between this tree and some others."""
        queue = self.queue
        slots = queue.heap[: queue.count][np.argsort(self.parent[queue.heap[: queue.count]])]
        count = min(int((self.parent[slots] < min(below, self.cutoff)).sum()), most * (takers + 1))
        hands = [slots[k : count : takers + 1] for k in range(1, min(takers + 1, count))]
        given = np.concatenate([slots[:0], *hands])
        queue.free[queue.free_count : queue.free_count + len(given)] = given
        queue.free_count += len(given)
        self._arrange(np.setdiff1d(slots, given))
        learnt = self.cutoff, model.gain.copy(), model.tried.copy()
        return [Nodes([array[hand] for array in self._by_slot()], *learnt) for hand in hands]

    def take(self, model: Model, nodes: Nodes) -> None:
        queue, count = self.queue, len(nodes.arrays[0])
        self.cutoff, knows_less = min(self.cutoff, nodes.cutoff), model.tried < nodes.tried
        model.gain[knows_less], model.tried[knows_less] = (
            nodes.gain[knows_less],
            nodes.tried[knows_less],
        )
        if queue.count + count > queue.capacity:
            self.closed = min(self.closed, float(nodes.arrays[0].min()))
            return
        reused = min(queue.free_count, count)
        queue.free_count -= reused
        slots = np.append(
            queue.free[queue.free_count :][:reused], queue.used + np.arange(count - reused)
        )
        queue.used += count - reused
        for array, values in zip(self._by_slot(), nodes.arrays, strict=True):
            array[slots] = values
        self._arrange(np.append(queue.heap[: queue.count], slots))

    def _by_slot(self) -> list[np.ndarray]:
        wide = (array.reshape(self.queue.capacity, -1) for array in (self.boxes, self.bases))
        return [self.parent, self.made_by, self.distance, *wide]

    def _arrange(self, slots: Ints) -> None:
        """A sorted list is a heap."""
        queue = self.queue
        queue.key[slots], queue.count = self.parent[slots], len(slots)
        queue.heap[: len(slots)] = slots[np.argsort(self.parent[slots])]

    @property
    def bound(self) -> float:
        """Holds for the whole box that the search was opened on."""
        queue = self.queue
        # The first may be next in a plunge, and then the least key is just below it in the heap.
        waiting = (
            self.parent[queue.heap[: min(queue.count, 3)]].min(initial=INF) if self.nodes else -INF
        )
        return float(min(waiting, self.closed))


@inner
def _store(
    model: Model, tree: LagrangianTree, bound: float, key: float, made_by: int, distance: float
) -> None:
    slot, size = push(tree.queue, key), model.columns + model.rows
    for k in range(tree.kept_count):
        at = 2 * (slot * tree.kept_count + k)
        tree.boxes[at], tree.boxes[at + 1] = model.low[tree.kept[k]], model.high[tree.kept[k]]
    for c in range(size):
        tree.bases[slot * size + c] = model.basis[c]
    tree.parent[slot], tree.made_by[slot], tree.distance[slot] = bound, made_by, distance


@inner
def _restore(model: Model, work: Workspace, tree: LagrangianTree, slot: int) -> None:
    size = model.columns + model.rows
    restore_box(model, work.root, 0)
    for k in range(tree.kept_count):
        at = 2 * (slot * tree.kept_count + k)
        model.low[tree.kept[k]], model.high[tree.kept[k]] = tree.boxes[at], tree.boxes[at + 1]
    for c in range(size):
        model.basis[c] = tree.bases[slot * size + c]


@inner
def _solve(model: Model, work: Workspace, tree: LagrangianTree) -> tuple[int, float]:
    if not propagate_below(model, tree.cutoff):
        return INFEASIBLE, INF
    progress, work.lp.steady = 0.05 * tree.tolerance, 1
    status, value = solve_relaxation(model, work.lp, model.basis, 4, progress, tree.cutoff)
    work.lp.steady = 0
    return status, INF if status == INFEASIBLE else value


@inner
def _measure_violations(model: Model, tree: LagrangianTree, errors: Floats) -> bool:
    """How far each column is from whole, or its terms from true. Returns whether all are whole."""
    x, whole = tree.center, True
    for j in range(model.columns):
        errors[j] = 0.0
    for k in range(model.operations):
        kind, result, left, right = model.kind[k], model.result[k], model.left[k], model.right[k]
        if kind == SUM:
            continue
        if kind == QUOTIENT:
            error = abs(x[left] - x[result] * x[right]) / scale_of(model, left)
            left = result
        else:
            error = abs(x[result] - true_result(model, k, x)) / scale_of(model, result)
        if not error <= 1e-9:
            error = error if error < 1e3 else 1e3
            if kind == EXTREME:
                left, right = model.difference[k], -1
            errors[left] += error
            if right >= 0:
                errors[right] += error
    for j in range(model.columns):
        if model.integer[j] and model.low[j] < x[j] < model.high[j]:
            if abs(x[j] - np.floor(x[j] + 0.5)) > 1e-9:
                errors[j], whole = -1.0, False
    return whole


@inner
def _distance(tree: LagrangianTree, errors: Floats, j: int, up: int) -> float:
    part = tree.center[j] - np.floor(tree.center[j])
    return errors[j] if errors[j] > 0.0 else 1.0 - part if up else part


@inner
def _narrow_to(model: Model, tree: LagrangianTree, j: int, up: int) -> None:
    """Keep one half of the column's range."""
    low, high, at = model.low[j], model.high[j], tree.center[j]
    if model.integer[j]:
        below = min(max(np.floor(at), low), high - 1.0)
        above = below + 1.0
    else:
        at = _PULL * at + 0.5 * (1.0 - _PULL) * (low + high) if high - low < INF else at
        below = above = split_point(model, j, at)
    model.low[j], model.high[j] = (above, high) if up else (low, below)


@inner
def _try_branch(
    model: Model, work: Workspace, tree: LagrangianTree, j: int, up: int, bound: float
) -> float:
    """What one branch gains, by solving it. The box and the basis are put back."""
    _narrow_to(model, tree, j, up)
    status, value = _solve(model, work, tree)
    restore_box(model, tree.box, 0)
    copy_basis(model, tree.basis, model.basis)
    return 0.0 if status == FAILED else max(min(value, tree.cutoff) - bound, 0.0)


@inner
def _choose(model: Model, work: Workspace, tree: LagrangianTree, bound: float) -> int:
    """The column to branch on, or -1. One with too short a record is tried first."""
    errors, merits = work.score, work.steepest
    least = max(1e-6 * abs(bound), 1e-300) if bound > -INF else 1.0
    for k in range(tree.kept_count):
        j, merits[k] = tree.kept[k], 0.0
        if errors[j] != 0.0 and can_split(model, j):
            merits[k] = 1.0
            for up in range(2):
                gain = model.gain[2 * j + up] * _distance(tree, errors, j, up)
                merits[k] *= 1.0 + (gain / least if model.tried[2 * j + up] > 0.0 else 1e9)
            if not model.integer[j]:
                merits[k] *= _SPATIAL
    save_box(model, tree.box, 0)
    copy_basis(model, model.basis, tree.basis)
    chosen, best, misses = -1, 0.0, 0
    while misses < _MISSES and not work.lp.cancelled:
        top = 0
        for k in range(tree.kept_count):
            top = k if merits[k] > merits[top] else top
        if tree.kept_count == 0 or merits[top] == 0.0:
            break
        j, merit, merits[top] = tree.kept[top], merits[top], 0.0
        record = min(model.tried[2 * j], model.tried[2 * j + 1])
        if record < tree.reliable and bound > -INF:
            merit = 1.0 if model.integer[j] else _SPATIAL
            for up in range(2):
                gain = min(_try_branch(model, work, tree, j, up, bound), 1e6 * least)
                if not work.lp.cancelled:
                    record_gain(model, 2 * j + up, gain / _distance(tree, errors, j, up))
                merit *= 1.0 + gain / least
        misses = 0 if merit > best or record == 0.0 else misses + 1
        if merit > best:
            chosen, best = j, merit
    return chosen


@entry
def open_lagrangian(model: Model, work: Workspace, tree: LagrangianTree) -> None:
    """Make the loaded scenario, in its present box, that of the search. Call it after each load."""
    feasible = propagate(model, 12)
    set_scale(model)
    if feasible:
        tighten_switches(model)
        drop_settled_rows(model)
    model.live[model.live_count] = model.objective_row
    model.live_count += 1
    save_box(model, work.root, 0)
    if tree.nodes == 0:
        tree.nodes = 1
        if feasible:
            copy_basis(model, model.root_basis, model.basis)
            _store(model, tree, -INF, -INF, -1, 1.0)


@entry
def search_lagrangian(model: Model, work: Workspace, tree: LagrangianTree, most_nodes: int) -> int:
    """Go on, best node first. After IMPROVED, `work.incumbent` holds a point below the cutoff."""
    queue, lp = tree.queue, work.lp
    for _ in range(most_nodes):
        if least_key(queue) >= tree.cutoff:
            return FINISHED
        if queue.count + 2 > queue.capacity:
            return FULL
        if lp.cancelled:
            break
        slot = pop(queue)
        parent, made_by, distance = tree.parent[slot], tree.made_by[slot], tree.distance[slot]
        _restore(model, work, tree, slot)
        tree.nodes += 1
        status, value = _solve(model, work, tree)
        if lp.cancelled:
            push(queue, parent)  # into the slot that still holds it
            break
        tree.closed = min(tree.closed, tree.cutoff)  # propagation cuts off what lies beyond
        if parent == -INF:
            copy_basis(model, model.basis, model.root_basis)
        if status == FAILED:
            value = bound_of_box(model)
            stand_in_for_lp(model, work)
        bound = max(value, parent)
        if made_by >= 0 and parent > -INF and status != FAILED:
            gain = min(min(bound, tree.cutoff) - parent, abs(parent))
            record_gain(model, made_by, gain / distance)
        if bound >= tree.cutoff:
            continue
        for j in range(model.columns):
            tree.center[j] = work.center[j] = lp.point[j]
        if status != FAILED and tree.cutoff < INF:
            tighten_by_reduced_costs(model, work, tree.cutoff - value)
        work.upper = tree.cutoff
        if _measure_violations(model, tree, work.score):
            if not offer_lp_point(model, work) and tree.nodes >= tree.next_descent:
                tree.next_descent = tree.nodes + 1 + tree.nodes // 20
                descend(model, work, work.root, 0.3)
                _measure_violations(model, tree, work.score)
        improved = work.upper < tree.cutoff
        if improved:
            tree.cutoff = work.upper - tree.tolerance
        j = _choose(model, work, tree, bound) if bound < tree.cutoff else -1
        if lp.cancelled:
            push(queue, parent)
            return IMPROVED if improved else PAUSED
        if j < 0 and bound < tree.cutoff:
            j = widest_variable(model, tree.center)
        if j < 0:
            tree.closed = min(tree.closed, bound)
        else:
            low, high = model.low[j], model.high[j]
            nearer = 1 if 2.0 * tree.center[j] > low + high else 0
            for turn in range(2):
                up = nearer if turn else 1 - nearer
                _narrow_to(model, tree, j, up)
                distance = _distance(tree, work.score, j, up)
                key = -INF if turn and (tree.plunges or tree.cutoff == INF) else bound
                _store(
                    model, tree, bound, key, 2 * j + up if work.score[j] != 0.0 else -1, distance
                )
                model.low[j], model.high[j] = low, high
        if improved:
            return IMPROVED
    return PAUSED
