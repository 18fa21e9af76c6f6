"""Sorts a family's members into cells of like numbers."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Floats, Ints

_MOST_AXES, _SAMPLE, _ALIKE = 8, 256, 0.9  # the last is a correlation
_BITS, _LEAD = 7, 3  # of an axis; by which one that matters more is split ahead of the others
_SLACK = 1.5  # halving leaves the cells this much below their limit


def cells_of(
    values: Floats, shares: Floats, matters_more: NDArray[np.bool_], count: float
) -> tuple[Ints, Ints]:
    """An order of the rows, and where each cell starts in it. There are about `count` cells.

    A cell is halved along one axis after another, until its share is small.
    """
    axes, steps = _axes(values, matters_more), []
    for j in axes:
        column = values[:, j] - values[:, j].min()
        steps.append((column * ((2**_BITS - 1) / column.max())).astype(np.int64))
    turns = [(b - _LEAD * matters_more[j], k, b) for k, j in enumerate(axes) for b in range(_BITS)]
    # For each axis and step along it, the bits that it sets in a key.
    bits, every = np.zeros((len(axes), 2**_BITS), np.int64), np.arange(2**_BITS)
    for place, (_, k, bit) in enumerate(sorted(turns, reverse=True)):
        bits[k] |= (every >> (_BITS - 1 - bit) & 1) << place
    key = sum((bits[k][step] for k, step in enumerate(steps)), np.zeros(len(values), np.int64))
    order = np.argsort(key)
    key, reach = key[order], np.concatenate([[0.0], np.cumsum(shares[order])])
    starts, ends, done = np.zeros(1, np.int64), np.full(1, len(key)), []
    for place in reversed(range(len(turns))):
        is_small = reach[ends] - reach[starts] <= _SLACK * reach[-1] / count
        done.append(starts[is_small])
        starts, ends = starts[~is_small], ends[~is_small]
        middles = np.searchsorted(key, (key[starts] >> place | 1) << place)
        starts, ends = np.append(starts, middles), np.append(middles, ends)
        starts, ends = starts[starts < ends], ends[starts < ends]
    return order, np.sort(np.concatenate([*done, starts]))


def _axes(values: Floats, matters_more: NDArray[np.bool_]) -> list[int]:
    """Finite columns that vary, less those that go with an earlier one."""
    sample = values[np.random.default_rng(0).integers(len(values), size=_SAMPLE)]
    with np.errstate(invalid="ignore", divide="ignore"):
        sample = (sample - sample.mean(axis=0)) / sample.std(axis=0)
    axes: list[int] = []
    for j in np.argsort(~matters_more, kind="stable").tolist():
        is_new = (np.abs(sample[:, j] @ sample[:, axes]) < _ALIKE * _SAMPLE).all()
        if len(axes) < _MOST_AXES and is_new and np.isfinite(sample[:, j]).all():
            axes += [j] * bool(0 < np.ptp(values[:, j]) < np.inf)
    return axes
