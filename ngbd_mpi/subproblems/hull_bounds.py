"""Missing bounds, from the hull of the boxes that the cases of a disjunction propagate to.

Without them, a row under a condition relaxes to nothing, and the relaxation may be unbounded.
"""

from __future__ import annotations

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.interrupts import Poll
from ..compiler.structure import PRODUCT, Family
from ..kernel.model import Model, load_member
from ..kernel.propagation import propagate

_MOST_WORK = 1e9  # entries that are propagated
_ROUNDS = 3  # for disjunctions whose bounds rest on another's
# A case is that an integer column lies in a range. At any feasible point, one of the cases holds.
Cases = list[tuple[int, float, float]]


def with_hull_bounds(family: Family, model: Model, poll: Poll) -> Family:
    """The family with such bounds, if a binary multiplies something that lacks them."""
    shape, count = family.structure, len(family.scenarios)
    is_product = shape.kind == PRODUCT
    factors = np.stack([shape.left[is_product], shape.right[is_product]])
    if not shape.integer[factors].any():
        return family
    load_member(model, 0)
    if not propagate(model, 12):
        return family
    is_open = np.isinf(model.high - model.low)
    switches = np.unique(factors[is_open[factors[::-1]] & (shape.integer[factors] != 0)])
    columns = shape.linking + np.flatnonzero(is_open[shape.linking : shape.variables])
    if not (len(switches) and len(columns)):
        return family
    pairs = zip(switches.tolist(), model.low[switches].tolist(), strict=True)
    disjunctions = [[(j, -np.inf, low), (j, low + 1, np.inf)] for j, low in pairs if low > -np.inf]
    disjunctions += _covers(family)
    if count * sum(map(len, disjunctions)) * len(model.column) > _MOST_WORK:
        return family
    ends = np.empty((count, 2 * len(columns)))
    for member in range(count):
        poll()
        ends[member] = _hull(model, member, disjunctions, columns)
    positions = [shape.sections[name].start + columns for name in ("lower", "upper")]
    return family.replace(np.concatenate(positions), ends)


def _covers(family: Family) -> list[Cases]:
    """From the rows that ask, in every member, for a positive sum of integers."""
    shape, found = family.structure, []
    is_fixed = np.ones(len(family.base), bool)
    is_fixed[family.varying] = False
    value, lower = (
        np.where(is_fixed, family.base, 0)[shape.sections[n]] for n in ("value", "row_lower")
    )
    for row in np.flatnonzero(lower[: shape.constraints] == 1).tolist():
        entries = slice(shape.start[row], shape.start[row + 1])
        columns = shape.index[entries]
        if len(columns) and (value[entries] == 1).all() and shape.integer[columns].all():
            found.append([(column, 1.0, np.inf) for column in columns.tolist()])
    return found


def _hull(model: Model, member: int, disjunctions: list[Cases], columns: Ints) -> Floats:
    """The columns' lower and then upper bounds. Those that are declared stay as they are."""
    load_member(model, member)
    declared = np.stack([model.low[columns], model.high[columns]])
    box = np.stack([model.low, model.high])
    for _ in range(_ROUNDS):
        before = np.isinf(box).sum()
        for cases in disjunctions:
            low, high = np.full((2, model.columns), [[np.inf], [-np.inf]])
            for column, least, most in cases:
                model.low[:], model.high[:] = box
                model.low[column] = max(least, model.low[column])
                model.high[column] = min(most, model.high[column])
                if propagate(model, 4):
                    low, high = np.minimum(low, model.low), np.maximum(high, model.high)
            if (low > high).any():  # no case holds, which the search finds too
                return declared.ravel()
            box = np.stack([low, high])
        if np.isinf(box).sum() == before:
            break
    return np.where(np.isinf(declared), box[:, columns], declared).ravel()
