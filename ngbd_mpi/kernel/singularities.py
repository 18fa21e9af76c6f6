"""Finds the terms that have no bounded range: those that reach a pole or an unbounded variable.

Such a term is harmless inside one that is bounded, as `log(x)` is in `exp(2 * log(x))`.
"""

from __future__ import annotations

from ..compiler.structure import ABS, LOG, POWER, QUOTIENT, SUM
from .bounding import open_box
from .intervals import INF
from .machinery.jit import entry, inner
from .model import NO_BOUNDS, NO_POLE, Model, load_member
from .propagation import result_range

_SOUND, _UNBOUNDED_VARIABLE = -1, -2


@inner
def _reaches_pole(model: Model, k: int) -> bool:
    kind, j = model.kind[k], model.right[k] if model.right[k] >= 0 else model.left[k]
    singular = kind == LOG or kind == QUOTIENT or (kind == POWER and model.exponent[k] < 0.0)
    return singular and model.low[j] <= 0.0 <= model.high[j] and model.excused[k] & NO_POLE == 0


@entry
def unsafe_operation(model: Model) -> int:
    """The operation because of which a term of the user's rows is unbounded in the box, or -1."""
    cause = model.cause
    for j in range(model.variables):
        cause[j] = _UNBOUNDED_VARIABLE if model.high[j] - model.low[j] == INF else _SOUND
    for k in range(model.operations):
        kind, result, found = model.kind[k], model.result[k], _SOUND
        if (
            kind == ABS
            and model.exponent[k] == 1.0
            and model.low[model.left[k]] < -model.speck[model.left[k]]
        ):
            return k
        row = model.left[k] if kind == SUM else model.envelope[k]
        for e in range(model.row_start[row], model.row_start[row + 1]):
            j = model.column[e]
            if j != result and found < 0 and (kind != SUM or model.coefficient[e] != 0.0):
                if cause[j] >= 0 or (cause[j] != _SOUND and model.high[j] - model.low[j] == INF):
                    found = cause[j]
        if kind != SUM and (
            (found == _UNBOUNDED_VARIABLE and model.excused[k] & NO_BOUNDS == 0)
            or (found < 0 and _reaches_pole(model, k))
        ):
            found = k
        if found != _SOUND:
            least, most = result_range(model, k)
            found = found if most - least == INF else _SOUND
        cause[result] = found
        if found >= 0 and model.exposed[result]:
            return found
    return -1


@entry
def first_unsafe(model: Model, first: int, count: int) -> int:
    """The first member from `first` on that has an unsafe operation, or `count`."""
    for member in range(first, count if model.operations > 0 else first):
        load_member(model, member)
        if open_box(model) and unsafe_operation(model) >= 0:
            return member
    return count
