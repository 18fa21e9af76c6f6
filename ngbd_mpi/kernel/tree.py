"""The open nodes of a branch and bound, best first."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Floats, Ints
from .machinery.jit import Struct, inner


class Queue(Struct):
    """A heap of slots by key, and the slots that are free. What a slot holds is kept elsewhere."""

    capacity: int
    count: int
    used: int
    free_count: int
    key: Floats
    heap: Ints
    free: Ints

    def __init__(self, capacity: int) -> None:
        super().__init__()
        self.capacity = capacity
        self.key = np.empty(capacity)
        self.heap, self.free = np.empty(capacity, np.int64), np.empty(capacity, np.int64)


@inner
def clear(queue: Queue) -> None:
    queue.count = queue.used = queue.free_count = 0


@inner
def push(queue: Queue, key: float) -> int:
    """Returns the new node's slot. The caller makes sure that there is room."""
    if queue.free_count > 0:
        queue.free_count -= 1
        slot = queue.free[queue.free_count]
    else:
        slot = queue.used
        queue.used += 1
    queue.key[slot] = key
    at = queue.count
    queue.count += 1
    # Among equals the newest goes first, so that a plateau is searched depth first.
    while at > 0 and queue.key[queue.heap[(at - 1) // 2]] >= key:
        queue.heap[at] = queue.heap[(at - 1) // 2]
        at = (at - 1) // 2
    queue.heap[at] = slot
    return slot


@inner
def pop(queue: Queue) -> int:
    """Returns the best node's slot, whose content lasts until the next push."""
    best = queue.heap[0]
    queue.free[queue.free_count] = best
    queue.free_count += 1
    queue.count -= 1
    last, at = queue.heap[queue.count], 0
    while 2 * at + 1 < queue.count:
        child = 2 * at + 1
        if child + 1 < queue.count:
            if queue.key[queue.heap[child + 1]] < queue.key[queue.heap[child]]:
                child += 1
        if queue.key[queue.heap[child]] >= queue.key[last]:
            break
        queue.heap[at], at = queue.heap[child], child
    queue.heap[at] = last
    return best


@inner
def least_key(queue: Queue) -> float:
    return queue.key[queue.heap[0]] if queue.count > 0 else np.inf
