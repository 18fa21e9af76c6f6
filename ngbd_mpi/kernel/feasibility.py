"""Whether a point meets the user's constraints.

A row may be missed by what a relative change of `tolerance` in the variables could make up, which
no unit and no shift changes, and never by more than half of what `verify` allows.
"""

from __future__ import annotations

import numpy as np

from ..compiler.structure import ABS, EXTREME, LOG, POWER, PRODUCT, QUOTIENT, SIGNED, SUM
from .envelopes import true_result
from .intervals import INF, derivative, needs_nonnegative
from .machinery.jit import entry, inner
from .model import Model
from .scales import ROUNDING, play_of, scale_of, speck_of
from .workspace import Workspace

_HALF_OF_VERIFY = 5e-7


@entry
def offer_trial(model: Model, work: Workspace, tolerance: float) -> bool:
    """Judge `work.trial` by the user's variables, and keep it if it is the best feasible point.

    The auxiliary columns are recomputed, so the rows that are checked are the user's constraints.
    """
    x = work.trial
    for j in range(model.variables):
        x[j] = (
            model.design[j]
            if j < model.linking
            else min(max(x[j], model.lower[j]), model.upper[j]) + 0.0
        )
        if model.integer[j]:
            x[j] = np.floor(x[j] + 0.5)
            if not model.lower[j] - 1e-9 <= x[j] <= model.upper[j] + 1e-9:
                return False
        elif not model.lower[j] - x[j] <= min(
            play_of(model, j, x[j], tolerance) + model.speck[j], 1e-7
        ):
            if not model.lower[j] - x[j] <= ROUNDING * abs(x[j]):
                return False
    if not _is_feasible(model, work, tolerance):
        # A solver's zero is often a speck, and a row of specks is missed by all of its size.
        cleared = False
        for j in range(model.linking, model.variables):
            if x[j] != 0.0 and model.lower[j] <= 0.0 <= model.upper[j]:
                if abs(x[j]) < 0.05 * tolerance * scale_of(model, j):
                    x[j], cleared = 0.0, True
        if not (cleared and _is_feasible(model, work, tolerance)):
            return False
    value = model.offset[0]
    for j in range(model.columns):
        if model.cost[j] != 0.0:
            value += model.cost[j] * x[j]
    if not abs(value) < INF:
        return False
    if value < work.upper:
        work.upper = value
        for j in range(model.columns):
            work.incumbent[j] = x[j]
    return True


@inner
def _is_feasible(model: Model, work: Workspace, tolerance: float) -> bool:
    x = work.trial
    for j in range(model.variables):
        work.play[j] = play_of(model, j, x[j], tolerance)
        work.largest_term[j] = 0.0 if model.integer[j] else abs(x[j])
    for k in range(model.operations):
        if not _complete(model, work, k, tolerance):
            return False
    for k in range(model.switch_count):
        if model.switch_is_cut[k] and x[model.column[model.switch_entry[k]]] < 0.0:
            return False
    for k in range(model.defining_count):
        i, entry, rest = model.defining_row[k], model.defining_entry[k], 0.0
        for e in range(model.row_start[i], model.row_start[i + 1]):
            if e != entry and model.coefficient[e] != 0.0:
                rest += model.coefficient[e] * x[model.column[e]]
        side, j = model.row_lower[i], model.column[entry]
        side = side if side > -INF else model.row_upper[i]
        x[j] = max((side - rest) / model.coefficient[entry], model.lower[j])
        work.play[j], work.largest_term[j] = play_of(model, j, x[j], tolerance), abs(x[j])
    for i in range(model.constraints):
        activity = 0.0
        for e in range(model.row_start[i], model.row_start[i + 1]):
            if model.coefficient[e] != 0.0:
                activity += model.coefficient[e] * x[model.column[e]]
        miss = max(model.row_lower[i] - activity, activity - model.row_upper[i])
        if not abs(activity) < INF or (miss > 0.0 and miss > _allowance(model, work, i)):
            return False
    return True


@inner
def _allowance(model: Model, work: Workspace, i: int) -> float:
    play, largest, bulk = 0.0, 1.0, 0.0
    for e in range(model.row_start[i], model.row_start[i + 1]):
        a, j = abs(model.coefficient[e]), model.column[e]
        if a != 0.0:
            play, bulk = play + a * work.play[j], bulk + a * abs(work.trial[j])
            largest = max(largest, a * work.largest_term[j])
    return min(
        play if bulk > 0.0 else max(play, speck_of(model, i)),
        _HALF_OF_VERIFY * largest + ROUNDING * bulk,
    )


@inner
def _complete(model: Model, work: Workspace, k: int, tolerance: float) -> bool:
    """Compute an operation's result, with its play and its largest term. False if it has none."""
    x, plays, terms = work.trial, work.play, work.largest_term
    kind, a, b, p = model.kind[k], model.left[k], model.right[k], model.exponent[k]
    # An argument that should be zero can come out a rounding error below it.
    if kind >= POWER and needs_nonnegative(kind, p) and a >= model.variables:
        if -max(1e-13 * terms[a], min(plays[a], 5e-10) * model.discrete[a]) < x[a] < 0.0:
            x[a] = 0.0
    value = x[model.result[k]] = true_result(model, k, x) + 0.0
    play = term = 0.0
    if kind == SUM:
        for e in range(model.row_start[a], model.row_start[a + 1]):
            if model.column[e] != model.result[k]:
                play += abs(model.coefficient[e]) * plays[model.column[e]]
                term = max(term, abs(model.coefficient[e]) * terms[model.column[e]])
    elif kind == PRODUCT:
        play = plays[a] * abs(x[b]) + abs(x[a]) * plays[b]
        term = max(max(abs(x[a]), terms[a]) * terms[b], terms[a] * max(abs(x[b]), terms[b]))
    elif kind == QUOTIENT:
        term = max(terms[a] / abs(x[b]), 0.0 if model.discrete[b] else abs(value))
        play = (plays[a] + abs(value) * min(plays[b], 1e2 * tolerance * abs(x[b]))) / abs(x[b])
    else:
        term = 0.0 if model.discrete[model.result[k]] else abs(value)
        if kind == EXTREME:
            play = plays[a] if value == x[a] else plays[b]
        elif plays[a] > 0.0:
            play = abs(derivative(kind, p, x[a])) * plays[a]
            if (
                kind != ABS and kind != SIGNED and not (kind == POWER and p >= 1.0)
            ):  # the slope has no limit
                play = min(play, 1e2 * tolerance * (1.0 if kind == LOG else abs(value)))
    if model.integer[model.result[k]] or not play + term < INF:
        play = term = 0.0
    plays[model.result[k]], terms[model.result[k]] = play + ROUNDING * min(abs(value), 1e300), term
    return not np.isnan(value)
