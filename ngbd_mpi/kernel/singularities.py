"""Finds the terms that have no bounded range: those that reach a pole or an unbounded variable.

Such a term is harmless inside one that is bounded, as `log(x)` is in `exp(2 * log(x))`.
"""

from __future__ import annotations

from ..structure import ABS, LOG, POWER, QUOTIENT, SUM
from .bounding import open_box
from .intervals import INF
from .jit import entry, inner
from .model import Model, load_member
from .propagation import result_range

_SOUND, _UNBOUNDED_VARIABLE = -1, -2


@inner
def _reaches_pole(m: Model, k: int) -> bool:
    kind, j = m.kind[k], m.right[k] if m.right[k] >= 0 else m.left[k]
    singular = kind == LOG or kind == QUOTIENT or (kind == POWER and m.exponent[k] < 0.0)
    return singular and m.low[j] <= 0.0 <= m.high[j] and m.excused[k] == 0


@entry
def unsafe_operation(m: Model) -> int:
    """The operation because of which a term of the user's rows is unbounded in the box, or -1."""
    cause = m.cause
    for j in range(m.variables):
        cause[j] = _UNBOUNDED_VARIABLE if m.high[j] - m.low[j] == INF else _SOUND
    for k in range(m.operations):
        kind, result, found = m.kind[k], m.result[k], _SOUND
        if kind == ABS and m.exponent[k] == 1.0 and m.low[m.left[k]] < -m.speck[m.left[k]]:
            return k
        row = m.left[k] if kind == SUM else m.envelope[k]
        for e in range(m.start[row], m.start[row + 1]):
            j = m.index[e]
            if j != result and found < 0 and (kind != SUM or m.value[e] != 0.0):
                if cause[j] >= 0 or (cause[j] != _SOUND and m.high[j] - m.low[j] == INF):
                    found = cause[j]
        if kind != SUM and (found == _UNBOUNDED_VARIABLE or (found < 0 and _reaches_pole(m, k))):
            found = k
        if found != _SOUND:
            least, most = result_range(m, k)
            found = found if most - least == INF else _SOUND
        cause[result] = found
        if found >= 0 and m.exposed[result]:
            return found
    return -1


@entry
def first_unsafe(m: Model, first: int, count: int) -> int:
    """The first member from `first` on that has an unsafe operation, or `count`."""
    for member in range(first, count if m.operations > 0 else first):
        load_member(m, member)
        if open_box(m) and unsafe_operation(m) >= 0:
            return member
    return count
