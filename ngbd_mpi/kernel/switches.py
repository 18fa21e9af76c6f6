"""Cuts each big M down to what the box needs, so that its size changes neither cuts nor speed."""

from __future__ import annotations

from .intervals import INF
from .machinery.jit import inner
from .model import Model


@inner
def tighten_switches(model: Model) -> None:
    """A row that any positive value of an integer switches off needs no more than just that.

    The rows then hold the same whole points within the box. `load_member` restores them.
    """
    for k in range(model.switch_count):
        i, entry = model.switch_row[k], model.switch_entry[k]
        j = model.column[entry]
        if model.low[j] != 0.0 or model.high[j] == 0.0:
            continue
        sign = -1.0 if model.coefficient[entry] > 0.0 else 1.0
        side, other = model.row_upper[i], model.row_lower[i]
        if sign < 0.0:
            side, other = -other, side
        if abs(other) < INF or side == INF:
            continue
        needed, size = -side, abs(side)
        for e in range(model.row_start[i], model.row_start[i + 1]):
            a = sign * model.coefficient[e]
            if e != entry and a != 0.0:
                term = a * (model.high[model.column[e]] if a > 0.0 else model.low[model.column[e]])
                needed += term
                size += abs(term)
        needed = max(needed + 4e-15 * size, 0.0)
        if needed < 0.99 * abs(model.coefficient[entry]):
            model.coefficient[entry], model.switch_is_cut[k] = -sign * needed, 1
