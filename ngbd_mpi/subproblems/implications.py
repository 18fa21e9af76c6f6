"""Rows that say how a variable's bound depends on a binary, found by probing.

They tighten a big M that several variables share, or that is loose once its binary is set.
"""

from __future__ import annotations

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.interrupts import Poll
from ..compiler.structure import Family
from ..kernel.model import Model, load_member
from ..kernel.propagation import propagate

_GAIN = 0.02  # of a variable's range, by which a new row must beat each old one
_MOST_PAIRS, _MOST_PROBES = 20_000, 1e6
_FAINT = 1e-6


def with_implications(family: Family, model: Model, poll: Poll) -> Family:
    """The family with such rows, where its first member shows that they say something new."""
    shape = family.structure
    if not shape.integer[shape.linking : shape.variables].any():
        return family
    pairs = _useful_pairs(family, model)[: shape.rows]
    count = len(family.scenarios)
    if not len(pairs) or count * len(np.unique(pairs[:, 0])) > _MOST_PROBES:
        return family
    ends = np.empty((count, 2, len(pairs)))
    for member in range(count):
        poll()
        ends[member] = _probe(model, member, pairs)[:2]
    is_known = np.isfinite(ends[:, 0]) & np.isfinite(ends[:, 1])
    off, on = np.where(is_known[:, None], ends, 0.0).swapaxes(0, 1)
    # A side that is only a speck would keep SCIP from being believed.
    speck = _FAINT * np.abs(on - off)
    off = np.where(np.abs(off) < speck, speck * (off > 0), off)
    rise = on - off
    rise += 4e-16 * (np.abs(on) + np.abs(off)) * (off != 0) * (on != 0)
    values = np.stack([-rise, np.broadcast_to(pairs[:, 2], rise.shape)], axis=2)
    return family.with_rows(pairs[:, :2], values, np.where(is_known, off, np.inf))


def _useful_pairs(family: Family, model: Model) -> Ints:
    """A binary, a variable that shares a row with it, and 1 or -1 for its upper or lower bound."""
    shape, found = family.structure, list[tuple[int, int, int]]()
    load_member(model, 0)
    if not propagate(model, 12):
        return np.zeros((0, 3), np.int64)
    low, high, by_row = model.low.copy(), model.high.copy(), list[tuple[float, float]]()
    is_binary = (shape.integer != 0) & (low == 0) & (high == 1)
    for i in np.unique(shape.entry_rows[is_binary[shape.index]]).tolist():
        entries = slice(shape.start[i], shape.start[i + 1])
        columns, own = shape.index[entries], model.coefficient[entries]
        others = np.flatnonzero((columns >= shape.linking) & (shape.integer[columns] == 0))
        if len(found) + is_binary[columns].sum() * len(others) > _MOST_PAIRS or not own.all():
            continue
        for a, side in ((own, model.row_upper[i]), (-own, -model.row_lower[i])):
            least = a * np.where(a > 0, low[columns], high[columns])
            if not np.isfinite(room := side - least.sum()):
                continue
            for b in np.flatnonzero(is_binary[columns]).tolist():
                for x in others.tolist():
                    most = room + least[x] + least[b]
                    found.append((columns[b], columns[x], np.sign(a[x])))
                    by_row.append((most / abs(a[x]), (most - a[b]) / abs(a[x])))
    if not found:
        return np.zeros((0, 3), np.int64)
    pairs, which = np.unique(np.array(found, dtype=np.int64), axis=0, return_inverse=True)
    ends, which = _probe(model, 0, pairs), which.ravel()
    gain = _GAIN * (high - low)[pairs[:, 1]]
    with np.errstate(invalid="ignore"):
        is_new = np.abs(ends[0] - ends[1]) > gain
        is_implied = (np.array(by_row).T <= (ends + gain)[:, which]).all(axis=0)
    is_new[which[is_implied]] = False
    return pairs[is_new]


def _probe(model: Model, member: int, pairs: Ints) -> Floats:
    """The most that each signed variable can be, with its binary at 0 and at 1."""
    ends, (binaries, columns, signs) = np.full((2, len(pairs)), np.inf), pairs.T
    load_member(model, member)
    if not propagate(model, 12):
        return ends
    low, high = model.low.copy(), model.high.copy()
    ends[:] = np.where(signs > 0, high[columns], -low[columns])
    for binary in np.unique(binaries).tolist():
        own = np.flatnonzero(binaries == binary)
        for value in range(2 if low[binary] == 0 and high[binary] == 1 else 0):
            model.low[:], model.high[:] = low, high
            model.low[binary] = model.high[binary] = value
            if propagate(model, 4):
                at = columns[own]
                ends[value, own] = np.where(signs[own] > 0, model.high[at], -model.low[at])
    return ends
