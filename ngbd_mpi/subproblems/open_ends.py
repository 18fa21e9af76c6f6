"""Finds the nonlinear terms whose relaxation works without bounds on their variables.

A wrong answer here falsifies nothing: the term's envelope holds either way, but may close no gap.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ..compiler.structure import (
    ABS,
    ENTROPY,
    EXP,
    EXTREME,
    LOG,
    POWER,
    PRODUCT,
    SIGNED,
    SUM,
    Family,
)
from ..kernel.model import Model

# Which way the objective and the rows push a column. Pushed down, it needs a bound from below.
DOWN, UP, BOTH = 1, 2, 3
_PLUS, _MINUS = 1, 2  # the signs that a number may have
_TURNED = (0, 2, 1, BOTH)  # of either
_FEW_VALUES = 3  # of an integer factor, on which branching makes a product linear


def needs_no_bounds(family: Family, model: Model) -> list[bool]:
    """By operation, in the model's box: a convex term that is only pushed down, a concave one that
    is only pushed up, or a product with a binary.
    """
    structure = family.structure
    signs = _signs(family)
    pushes, found = _pushes_of_rows(family, signs), [False] * len(structure.kind)
    for k in reversed(range(len(found))):
        kind, push, arguments = (
            structure.kind[k],
            pushes[structure.result[k]],
            structure.arguments(k),
        )
        if kind == SUM:
            row = structure.left[k]
            for entry in range(structure.start[row], structure.start[row + 1]):
                if structure.index[entry] != structure.result[k]:
                    pushes[structure.index[entry]] |= _through(push, signs[entry])
            continue
        slopes = [BOTH] * len(arguments)
        if kind == PRODUCT:
            slopes = [_sign_of(model, column) for column in reversed(arguments)]
            found[k] = any(_is_switch(model, column) for column in arguments)
        else:
            allowed, slope = _shape(kind, model.exponent[k], _sign_of(model, arguments[0]))
            slopes, found[k] = [slope] * len(arguments), allowed != 0 and push | allowed == allowed
        for column, slope in zip(arguments, slopes, strict=True):
            pushes[column] |= _through(push, slope)
    return found


def _shape(kind: int, power: float, sign: int) -> tuple[int, int]:
    """The push that tangents can stand, and the sign of the slope."""
    if kind == EXTREME:
        return DOWN if power > 0 else UP, _PLUS
    if kind in (EXP, LOG):
        return DOWN if kind == EXP else UP, _PLUS
    if kind == ENTROPY:
        return DOWN, BOTH
    if kind == ABS or (kind == POWER and power % 2 == 0):
        return DOWN, _TURNED[sign] if kind == POWER and power < 0 else sign
    if kind == POWER and power % 1:
        return UP if 0 < power < 1 else DOWN, _PLUS if power > 0 else _MINUS
    if kind in (POWER, SIGNED):  # odd
        return {_PLUS: DOWN, _MINUS: UP}.get(sign, 0), _MINUS if power < 0 else _PLUS
    return 0, BOTH


def _through(push: int, sign: int) -> int:
    return (push if sign & _PLUS else 0) | (_TURNED[push] if sign & _MINUS else 0)


def _sign_of(model: Model, column: int) -> int:
    return _PLUS * bool(model.high[column] > 0) | _MINUS * bool(model.low[column] < 0)


def _is_switch(model: Model, column: int) -> bool:
    return bool(model.integer[column] and model.high[column] - model.low[column] < _FEW_VALUES)


def _signs(family: Family) -> list[int]:
    """Those that each of the family's numbers takes."""
    least, most = family.base.copy(), family.base.copy()
    least[family.varying], most[family.varying] = family.values.min(0), family.values.max(0)
    signs: list[int] = (_PLUS * (most > 0) + _MINUS * (least < 0)).tolist()
    return signs


def _pushes_of_rows(family: Family, signs: list[int]) -> list[int]:
    """An equation that only gives a variable its value passes on the push of that variable."""
    structure, numbers = family.structure, family.numbers(0)
    pushes = [_through(DOWN, sign) for sign in signs[structure.sections["cost"]]]
    start, index = structure.start.tolist(), structure.index.tolist()
    sides = DOWN * np.isfinite(numbers["row_upper"]) + UP * np.isfinite(numbers["row_lower"])
    equations: dict[int, dict[int, int]] = defaultdict(dict)  # by column, its entry in each

    def push_row(row: int, push: int) -> None:
        for entry in range(start[row], start[row + 1]):
            pushes[index[entry]] |= _through(push, signs[entry])
            equations[index[entry]].pop(row, None)

    for row, side in enumerate(sides[: structure.constraints].tolist()):
        if side != BOTH:
            push_row(row, side)
        for entry in range(start[row], start[row + 1]) if side == BOTH else ():
            equations[index[entry]][row] = entry
    is_plain = (structure.curved == 0) & (structure.integer == 0)
    waiting = [c for c in range(structure.linking, structure.variables) if is_plain[c]]
    while waiting:
        if len(equations[column := waiting.pop()]) == 1 and pushes[column] != BOTH:
            ((row, entry),) = equations[column].items()
            push_row(row, _TURNED[_through(pushes[column], signs[entry])])
            columns = index[start[row] : start[row + 1]]
            waiting += [
                c for c in columns if structure.linking <= c and is_plain[c] and c != column
            ]
    for column, rows in equations.items():
        pushes[column] |= BOTH * bool(rows)
    return pushes
