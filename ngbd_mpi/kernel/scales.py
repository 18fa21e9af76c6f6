"""A column's scale, which every tolerance is a share of.

No tolerance in the kernel is absolute, so the units of a column or a row change nothing. Scales
follow the box as it narrows: a term that spans twenty orders of magnitude has no one scale.
"""

from __future__ import annotations

from .intervals import INF
from .machinery.jit import inner
from .model import Model

ROUNDING = 4e-15  # a few operations' worth, as a share of the terms
SLIVER = 3e-13  # a range this narrow, for its distance from zero, is one value and its rounding
ABOVE_TYPICAL = 300.0  # the most that a scale exceeds the column's typical value
FAR = 1e4  # a bound this many scales away says nothing of the column's values


@inner
def set_scale(model: Model) -> None:
    for j in range(model.columns):
        width, near = model.high[j] - model.low[j], max(model.low[j], -model.high[j])
        if width <= 30.0 * SLIVER * near or width <= model.speck[j]:
            model.scale[j] = max(model.typical[j], width)
        else:
            model.scale[j] = min(width, ABOVE_TYPICAL * model.typical[j])


@inner
def anchor_of(model: Model, j: int) -> float:
    """The point of a column's range that is nearest to zero."""
    return min(max(0.0, model.low[j]), model.high[j])


@inner
def scale_of(model: Model, j: int) -> float:
    """The column's scale, drawn towards the values that the present box allows."""
    low, high = model.low[j], model.high[j]
    size = max(model.scale[j], min(max(low, -high), high - low))
    return min(size, 1e3 * max(-low, high)) if high > low else size


@inner
def is_loose(model: Model, j: int) -> bool:
    """Whether a column's bounds are missing, or so wide that they might as well be."""
    width = model.high[j] - model.low[j]
    return width == INF or (width > FAR * model.scale[j] and model.curved[j] == 0)


@inner
def play_of(model: Model, j: int, value: float, share: float) -> float:
    """How far a column may be off: a share of its value, or of its range if that is less."""
    size = abs(value)
    return ROUNDING * size + (0.0 if model.discrete[j] else share * min(size, model.span[j]))


@inner
def speck_of(model: Model, i: int) -> float:
    """What a row whose terms are all zero may be missed by: a side such as 0.3 - 0.1 - 0.2."""
    speck = INF
    for e in range(model.row_start[i], model.row_start[i + 1]):
        if model.coefficient[e] != 0.0:
            speck = min(speck, abs(model.coefficient[e]) * model.speck[model.column[e]])
    return speck if speck < INF else 0.0


@inner
def leeway(model: Model, i: int, sign: float) -> float:
    """What a row may be missed by, at the corner of the box where `sign * row` is least.

    Data is typed to some digits, so this much proves no infeasibility.
    """
    total = 0.0
    for e in range(model.row_start[i], model.row_start[i + 1]):
        a, j = model.coefficient[e], model.column[e]
        if a != 0.0:
            total += abs(a) * play_of(
                model, j, model.low[j] if sign * a > 0.0 else model.high[j], 1e-9
            )
    return total if total > 0.0 else speck_of(model, i)
