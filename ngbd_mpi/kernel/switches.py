"""Cuts each big M down to what the box needs, so that its size changes neither cuts nor speed."""

from __future__ import annotations

from .intervals import INF
from .jit import inner
from .model import Model


@inner
def tighten_switches(m: Model) -> None:
    """A row that any positive value of an integer switches off needs no more than just that.

    The rows then hold the same whole points within the box. `load_member` restores them.
    """
    for k in range(m.switch_count):
        i, entry = m.switch_row[k], m.switch_entry[k]
        j = m.index[entry]
        if m.low[j] != 0.0 or m.high[j] == 0.0:
            continue
        sign = -1.0 if m.value[entry] > 0.0 else 1.0
        side, other = m.row_upper[i], m.row_lower[i]
        if sign < 0.0:
            side, other = -other, side
        if abs(other) < INF or side == INF:
            continue
        needed, size = -side, abs(side)
        for e in range(m.start[i], m.start[i + 1]):
            a = sign * m.value[e]
            if e != entry and a != 0.0:
                term = a * (m.high[m.index[e]] if a > 0.0 else m.low[m.index[e]])
                needed += term
                size += abs(term)
        needed = max(needed + 4e-15 * size, 0.0)
        if needed < 0.99 * abs(m.value[entry]):
            m.value[entry] = -sign * needed
