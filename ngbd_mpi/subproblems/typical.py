"""Estimates the scale of each column's values, in whatever units the model is written.

Bounds are poor evidence: they may be missing, or a big M. The sides of the rows are what a solution
has to meet, so scales spread from them through the rows, and bounds fill in the rest.
"""

from __future__ import annotations

import numpy as np

from ..base.arrays import Floats
from ..compiler.structure import ABS, ENTROPY, EXTREME, POWER, PRODUCT, SIGNED, SUM, Family
from ..kernel.model import Model, load_member
from ..kernel.propagation import propagate

_MOST_STEPS = 25  # rows between a column and its evidence


def scaled_model(family: Family) -> Model:
    """The family in the kernel, with the scales that its tolerances go by."""
    model, structure = Model(family), family.structure
    load_member(model, 0)
    if not propagate(model, 6):
        load_member(model, 0)
    numbers = family.base.copy()
    if len(family.varying):
        largest = np.nan_to_num(np.abs(family.values), posinf=0.0).argmax(axis=0)
        numbers[family.varying] = family.values[largest, np.arange(len(largest))]
    value, *sides = (numbers[structure.sections[n]] for n in ("value", "row_lower", "row_upper"))
    rows, columns = structure.entry_rows, structure.index
    with np.errstate(all="ignore"):
        width, extent = model.high - model.low, np.maximum(-model.low, model.high)
        settled = ~(width > 1e-12 * extent) & (extent < np.inf)
        # Propagation leaves a fixed column some 1e-13 of its value wide, and that must pass.
        model.span = np.where(settled, np.inf, np.maximum(width, 2e-4 * extent))
        shifted = (width < 0.01 * extent) & ~settled
        extent = np.where(shifted, width, np.where(extent > 0, extent, np.inf))
        moved = np.bincount(
            rows, value * np.where(shifted, model.low, 0.0)[columns], structure.rows
        )
        sizes = [np.abs(side - moved) for side in sides]
        # A side such as 0.3 - 0.1 - 0.2 is a zero, and no evidence.
        terms = np.nan_to_num(np.abs(value) * extent[columns], posinf=0.0)
        zero = 1e-15 * np.minimum(np.bincount(rows, terms, structure.rows), 1.0)
        row_size = np.minimum(*(np.where(size > zero, size, np.inf) for size in sizes))
        given = row_size.copy()
        row_size[structure.constraints :] = np.inf  # such as the 1e-9 that guards a divisor
        kept = (value != 0) & (structure.discrete[columns] == 0)
        entries = rows[kept], columns[kept], np.abs(value[kept])
        typical = np.where(structure.discrete, extent, np.inf)
        _spread(entries, row_size, typical, extent)
        np.copyto(typical, extent, where=typical == np.inf)
        entries = rows[value != 0], columns[value != 0], np.abs(value[value != 0])
        _spread(entries, row_size, typical, extent)
        if (typical[structure.curved != 0] == np.inf).any():
            # Terms without bounds have only the constants in their arguments to go by.
            np.copyto(row_size, given, where=row_size == np.inf)
            _spread(entries, row_size, typical, extent)
            _scale_results(model, typical)
            _spread(entries, row_size, typical, extent)
    known = (typical > 0) & (typical < np.inf)
    model.typical = np.clip(np.where(known, typical, 1.0), 1e-280, 1e280)
    model.typical[structure.integer != 0] = np.maximum(model.typical[structure.integer != 0], 1.0)
    linear = known.copy()
    linear[structure.result[structure.kind != SUM]] = False
    model.speck = np.where(
        linear & (structure.integer == 0), np.minimum(1e-14 * model.typical, 1e-8), 0.0
    )
    return model


def _scale_results(model: Model, typical: Floats) -> None:
    for k in np.flatnonzero(model.kind != SUM).tolist():
        left, right, kind = typical[model.left[k]], typical[model.right[k]], model.kind[k]
        sizes = {PRODUCT: left * right, EXTREME: max(left, right), ABS: left, ENTROPY: left}
        sizes |= {POWER: left ** model.exponent[k], SIGNED: left * left}
        if typical[model.result[k]] == np.inf and sizes.get(kind, np.inf) > 0:
            typical[model.result[k]] = sizes.get(kind, np.inf)


def _spread(
    entries: tuple[np.ndarray, ...], row_size: Floats, typical: Floats, extent: Floats
) -> None:
    """In turn, size the rows by their sized columns, and the other columns by those rows."""
    rows, columns, weights = entries
    for _ in range(_MOST_STEPS):
        sized = typical[columns] < np.inf
        largest = np.zeros(len(row_size))
        np.maximum.at(largest, rows[sized], (weights * typical[columns])[sized])
        np.copyto(row_size, largest, where=(row_size == np.inf) & (largest > 0))
        guess = np.full(len(typical), np.inf)
        np.minimum.at(guess, columns, row_size[rows] / weights)
        new = (typical == np.inf) & (guess < np.inf)
        if not new.any():
            return
        typical[new] = np.minimum(guess, extent)[new]
