"""The memory in which one scenario is searched, and its store of open nodes."""

from __future__ import annotations

import numpy as np

from ..structure import Floats, Ints
from .jit import Flags, Struct, inner
from .model import Model
from .simplex import Simplex
from .tree import Queue, pop, push

# Past this the dense inverse loses to a sparse factorization.
MOST_COLUMNS = 1200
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
        columns, rows = max(m.columns for m in models), max(m.rows for m in models)
        entries = max(len(m.index) for m in models)
        self.lp = Simplex(columns, rows, entries, min(columns, MOST_COLUMNS))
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
def save_box(m: Model, store: Floats, at: int) -> None:
    n = m.columns
    for j in range(n):
        store[at + j], store[at + n + j] = m.low[j], m.high[j]


@inner
def restore_box(m: Model, store: Floats, at: int) -> None:
    n = m.columns
    for j in range(n):
        m.low[j], m.high[j] = store[at + j], store[at + n + j]


@inner
def copy_basis(m: Model, source: Flags, target: Flags) -> None:
    for c in range(m.columns + m.rows):
        target[c] = source[c]


@inner
def push_node(m: Model, w: Workspace, bound: float, made_by: int, distance: float) -> None:
    """Store the present box and basis."""
    slot, size = push(w.queue, bound), m.columns + m.rows
    save_box(m, w.boxes, slot * 2 * m.columns)
    for c in range(size):
        w.bases[slot * size + c] = m.basis[c]
    w.made_by[slot], w.distance[slot] = made_by, distance


@inner
def pop_node(m: Model, w: Workspace) -> tuple[float, int, float]:
    slot, size = pop(w.queue), m.columns + m.rows
    restore_box(m, w.boxes, slot * 2 * m.columns)
    for c in range(size):
        m.basis[c] = w.bases[slot * size + c]
    return w.queue.key[slot], w.made_by[slot], w.distance[slot]
