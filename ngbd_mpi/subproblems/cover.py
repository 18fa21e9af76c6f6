"""Columns that, once fixed, leave every nonlinear term linear."""

from __future__ import annotations

import heapq
from collections import defaultdict

import numpy as np

from ..base.arrays import Ints
from ..compiler.structure import EXTREME, PRODUCT, SUM
from ..kernel.model import Model


def cover_of(model: Model) -> Ints:
    """A greedy choice among the factors of products, and the arguments of all other terms.

    A product with an integer needs neither factor, since its envelope is exact at whole values
    of a binary, and the caller fixes or branches on integers anyway.
    """
    chosen: set[int] = set()
    partners: dict[int, set[int]] = defaultdict(set)
    operations = (a.tolist() for a in (model.kind, model.left, model.right))
    for kind, left, right in zip(*operations, strict=True):
        if kind == PRODUCT and not (model.integer[left] or model.integer[right]):
            partners[left].add(right)
            partners[right].add(left)
        elif kind not in (SUM, PRODUCT, EXTREME):
            chosen.add(left if right < 0 else right)
    waiting = [(-len(others), j) for j, others in partners.items() if j not in chosen]
    heapq.heapify(waiting)
    while waiting:
        listed, j = heapq.heappop(waiting)
        if (count := len(partners[j] - chosen)) == -listed:
            chosen.add(j)
        elif count:
            heapq.heappush(waiting, (-count, j))
    return np.array(sorted(chosen), dtype=np.int64)
