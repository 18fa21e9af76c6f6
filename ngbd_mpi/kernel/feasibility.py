"""Whether a point meets the user's constraints.

A row may be missed by what a relative change of `tolerance` in the variables could make up, which
no unit and no shift changes, and never by more than half of what `verify` allows.
"""

from __future__ import annotations

import numpy as np

from ..structure import ABS, EXTREME, LOG, POWER, PRODUCT, QUOTIENT, SUM
from .envelopes import true_result
from .intervals import INF, derivative, needs_nonnegative
from .jit import entry, inner
from .model import Model
from .sizes import ROUNDING, play_of, size_of, speck_of
from .workspace import Workspace

_HALF_OF_VERIFY = 5e-7


@entry
def offer_trial(m: Model, w: Workspace, tolerance: float) -> bool:
    """Judge `w.trial` by the user's variables alone, and keep it if it is the best feasible point.

    The auxiliary columns are recomputed, so the rows that are checked are the user's constraints.
    """
    x = w.trial
    for j in range(m.variables):
        x[j] = m.design[j] if j < m.bits else min(max(x[j], m.lower[j]), m.upper[j]) + 0.0
        if m.integer[j]:
            x[j] = np.floor(x[j] + 0.5)
            if not m.lower[j] - 1e-9 <= x[j] <= m.upper[j] + 1e-9:
                return False
        elif not m.lower[j] - x[j] <= min(play_of(m, j, x[j], tolerance) + m.speck[j], 1e-7):
            if not m.lower[j] - x[j] <= ROUNDING * abs(x[j]):
                return False
    if not _is_feasible(m, w, tolerance):
        # A solver's zero is often a speck, and a row of specks is missed by all of its size.
        cleared = False
        for j in range(m.bits, m.variables):
            if x[j] != 0.0 and m.lower[j] <= 0.0 <= m.upper[j]:
                if abs(x[j]) < 0.05 * tolerance * size_of(m, j):
                    x[j], cleared = 0.0, True
        if not (cleared and _is_feasible(m, w, tolerance)):
            return False
    value = m.offset[0]
    for j in range(m.columns):
        if m.cost[j] != 0.0:
            value += m.cost[j] * x[j]
    if not abs(value) < INF:
        return False
    if value < w.upper:
        w.upper = value
        for j in range(m.columns):
            w.incumbent[j] = x[j]
    return True


@inner
def _is_feasible(m: Model, w: Workspace, tolerance: float) -> bool:
    x = w.trial
    for j in range(m.variables):
        w.play[j] = play_of(m, j, x[j], tolerance)
        w.largest_term[j] = 0.0 if m.integer[j] else abs(x[j])
    for k in range(m.operations):
        if not _complete(m, w, k, tolerance):
            return False
    for i in range(m.constraints):
        activity = 0.0
        for e in range(m.start[i], m.start[i + 1]):
            if m.value[e] != 0.0:
                activity += m.value[e] * x[m.index[e]]
        miss = max(m.row_lower[i] - activity, activity - m.row_upper[i])
        if not abs(activity) < INF or (miss > 0.0 and miss > _allowance(m, w, i)):
            return False
    return True


@inner
def _allowance(m: Model, w: Workspace, i: int) -> float:
    play, largest, bulk = 0.0, 1.0, 0.0
    for e in range(m.start[i], m.start[i + 1]):
        a, j = abs(m.value[e]), m.index[e]
        if a != 0.0:
            play, bulk = play + a * w.play[j], bulk + a * abs(w.trial[j])
            largest = max(largest, a * w.largest_term[j])
    return min(
        play if bulk > 0.0 else max(play, speck_of(m, i)),
        _HALF_OF_VERIFY * largest + ROUNDING * bulk,
    )


@inner
def _complete(m: Model, w: Workspace, k: int, tolerance: float) -> bool:
    """Compute an operation's result, with its play and its largest term. False if it has none."""
    x, plays, terms = w.trial, w.play, w.largest_term
    kind, a, b, p = m.kind[k], m.left[k], m.right[k], m.exponent[k]
    # An argument that should be zero can come out a rounding error below it.
    if kind >= POWER and needs_nonnegative(kind, p) and a >= m.variables:
        if -1e-13 * terms[a] < x[a] < 0.0:
            x[a] = 0.0
    value = x[m.result[k]] = true_result(m, k, x) + 0.0
    play = term = 0.0
    if kind == SUM:
        for e in range(m.start[a], m.start[a + 1]):
            if m.index[e] != m.result[k]:
                play += abs(m.value[e]) * plays[m.index[e]]
                term = max(term, abs(m.value[e]) * terms[m.index[e]])
    elif kind == PRODUCT:
        play = plays[a] * abs(x[b]) + abs(x[a]) * plays[b]
        term = max(max(abs(x[a]), terms[a]) * terms[b], terms[a] * max(abs(x[b]), terms[b]))
    elif kind == QUOTIENT:
        term = max(terms[a] / abs(x[b]), 0.0 if m.discrete[b] else abs(value))
        play = (plays[a] + abs(value) * min(plays[b], 1e2 * tolerance * abs(x[b]))) / abs(x[b])
    else:
        term = 0.0 if m.discrete[m.result[k]] else abs(value)
        if kind == EXTREME:
            play = plays[a] if value == x[a] else plays[b]
        elif plays[a] > 0.0:
            play = abs(derivative(kind, p, x[a])) * plays[a]
            if kind != ABS and not (kind == POWER and p >= 1.0):  # the slope has no limit
                play = min(play, 1e2 * tolerance * (1.0 if kind == LOG else abs(value)))
    if m.integer[m.result[k]] or not play + term < INF:
        play = term = 0.0
    plays[m.result[k]], terms[m.result[k]] = play + ROUNDING * min(abs(value), 1e300), term
    return not np.isnan(value)
