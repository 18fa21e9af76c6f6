"""The memory in which one scenario is searched, and its store of open nodes."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Floats, Ints
from .basis import Simplex
from .machinery.jit import Flags, Struct, inner
from .model import Model
from .tree import Queue, pop, push

# Larger scenarios go to HiGHS and SCIP.
MOST_COLUMNS = 1200
DENSE_UP_TO = 800  # variables that are not fixed. Past this, sparse factors beat the inverse
_NODE_BYTES = 64e6


class Workspace(Struct):
    """Large enough for each of the given models. It carries nothing from one search to the next."""

    lp: Simplex
    queue: Queue
    boxes: Floats
    bases: Flags
    made_by: Ints  # the branch that made each node: 2 * column, plus 1 if upwards
    distance: Floats  # what its gain is measured against
    nodes: int

    incumbent: Floats
    upper: float
    trial: Floats
    play: Floats  # how far each of its columns may be off
    largest_term: Floats  # of each of its columns, as `verify` measures it
    center: Floats
    saved: Floats  # a box put aside for a moment
    root: Floats
    score: Floats
    root_gradient: Floats
    steepest: Floats
    gradient: Floats  # of the last cut

    def __init__(self, models: list[Model]) -> None:
        super().__init__()
        columns, rows = max(model.columns for model in models), max(model.rows for model in models)
        entries = max(len(model.column) for model in models)
        self.lp = Simplex(columns, rows, entries, min(columns, MOST_COLUMNS), DENSE_UP_TO)
        capacity = int(min(max(_NODE_BYTES / (17 * columns + rows), 4), 50_000))
        self.queue = Queue(capacity)
        self.boxes = np.empty(capacity * 2 * columns)
        self.bases = np.empty(capacity * (columns + rows), dtype=np.int8)
        self.made_by, self.distance = np.empty(capacity, np.int64), np.empty(capacity)
        vectors = "incumbent trial play largest_term center score root_gradient steepest gradient"
        for name in vectors.split():
            setattr(self, name, np.zeros(columns))
        self.saved, self.root = np.zeros(2 * columns), np.zeros(2 * columns)


@inner
def save_box(model: Model, store: Floats, at: int) -> None:
    n = model.columns
    for j in range(n):
        store[at + j], store[at + n + j] = model.low[j], model.high[j]


@inner
def restore_box(model: Model, store: Floats, at: int) -> None:
    n = model.columns
    for j in range(n):
        model.low[j], model.high[j] = store[at + j], store[at + n + j]


@inner
def copy_basis(model: Model, source: Flags, target: Flags) -> None:
    for c in range(model.columns + model.rows):
        target[c] = source[c]


@inner
def push_node(model: Model, work: Workspace, bound: float, made_by: int, distance: float) -> None:
    """Store the present box and basis."""
    slot, size = push(work.queue, bound), model.columns + model.rows
    save_box(model, work.boxes, slot * 2 * model.columns)
    for c in range(size):
        work.bases[slot * size + c] = model.basis[c]
    work.made_by[slot], work.distance[slot] = made_by, distance


@inner
def pop_node(model: Model, work: Workspace) -> tuple[float, int, float]:
    slot, size = pop(work.queue), model.columns + model.rows
    restore_box(model, work.boxes, slot * 2 * model.columns)
    for c in range(size):
        model.basis[c] = work.bases[slot * size + c]
    return work.queue.key[slot], work.made_by[slot], work.distance[slot]
