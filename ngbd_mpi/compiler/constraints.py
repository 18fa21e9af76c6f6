"""Turns a constraint into a row whose sides keep the digits that decide it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .builder import Builder, Row
from .forms import Form, Number, Varying, apply, is_exactly, key_of, single, values_of

# Coefficients this far apart still leave the smaller ones nine digits when they are added.
_SAFE_SPREAD = 1e6
# A big M is a coefficient that leaves less than this share of a side.
_CANCELLED = 1e-3
# What a variable that was fixed at another solver's answer may be off by.
_FIXING_TOLERANCE = 1e-6


def constrain(builder: Builder, body: Form, lower: Number, upper: Number) -> None:
    if builder.is_whole(body) and not builder.switches.keys().isdisjoint(body.terms):
        # Spelt out, a row on the design alone can go to the master.
        sizes = [np.abs(values_of(a)) for a in body.terms.values()]
        if max(map(np.max, sizes)) <= _SAFE_SPREAD * min(map(np.min, sizes)):
            body = builder.spelt_out(body)
    row = as_row(builder, body, lower, upper)
    builder.constraints.append(row if builder.is_whole(body) else _complemented(builder, row))


def as_row(builder: Builder, body: Form, lower: Number, upper: Number) -> Row:
    """With the body's constant moved to the sides."""
    fold = _fold if body.terms else _fold_numbers
    lower, upper = (
        side if _is_settled(side, body) else apply(fold, side, body.constant, body.bulk, outward)
        for side, outward in ((lower, -1.0), (upper, 1.0))
    )
    if not is_exactly(body.constant, 0) and _agree(lower, upper):
        upper = lower
    return Row(builder.place, body.terms, lower, upper)


def require_room(builder: Builder, lower: Number, upper: Number, integer: bool) -> None:
    """Make the scenario infeasible unless a variable that has no column can lie in its bounds."""
    _require(builder, apply(_has_room, lower, upper, float(integer)))


def require_fixing(
    builder: Builder, value: float, lower: Number, upper: Number, integer: bool
) -> None:
    _require(builder, apply(_admits, value, lower, upper, float(integer)))


def _require(builder: Builder, holds: Number) -> None:
    if not np.all(values_of(holds)):
        builder.constraints.append(Row(builder.place, {}, 1.0 + -holds, math.inf))


def _has_room(lower: Any, upper: Any, integer: float) -> Any:
    if integer:
        return ~(np.ceil(lower - 1e-9) > np.floor(upper + 1e-9))
    return ~np.greater(lower - upper, 1e-9 * np.minimum(np.abs(lower), np.abs(upper)))


def _admits(value: float, lower: Any, upper: Any, integer: float) -> Any:
    def near(bound: Any, miss: Any) -> Any:
        """Beyond a bound of zero, only the other bound tells what is small."""
        size = np.where(bound == 0, np.minimum(upper - lower, 1.0), np.abs(bound))
        return ~np.greater(miss, _FIXING_TOLERANCE * size)

    whole = not integer or abs(value - np.round(value)) <= _FIXING_TOLERANCE
    return near(lower, lower - value) & near(upper, value - upper) & whole


def _is_settled(side: Number, body: Form) -> bool:
    if is_exactly(body.constant, 0) and body.terms:
        return True
    return not isinstance(side, Varying) and math.isinf(side) and _is_finite(body.constant)


def _is_finite(number: Number) -> bool:
    return bool(np.isfinite(values_of(number)).all())


def _agree(lower: Number, upper: Number) -> bool:
    return key_of(lower) != key_of(upper) and bool(np.all(values_of(lower) == values_of(upper)))


def _fold(side: Any, constant: Any, bulk: Any, outward: float) -> Any:
    """`side - constant`, moved outward by what rounding may have added where the two cancel."""
    rest, noise = side - constant, 4e-16 * np.maximum(bulk, np.abs(constant))
    size = np.abs(rest)
    give = np.where(noise > 1e-11 * size, np.minimum(noise, 2e-7 * size), 0.0)
    vanishes = (size <= 4 * noise) & (noise < np.inf) & (outward * rest < 0)
    return np.where(vanishes, 0.0, rest + outward * give)


def _fold_numbers(side: Any, constant: Any, bulk: Any, outward: float) -> Any:
    """The same for a constraint without variables. Against zero, a lone speck is rounding."""
    rest, bulk = side - constant, np.maximum(bulk, np.abs(constant))
    speck = (np.abs(rest) < 1e-13) & (np.abs(rest) == bulk + np.abs(side))
    return np.where(speck | ((np.abs(rest) <= 2e-15 * bulk) & (bulk < np.inf)), 0.0, rest)


def _complemented(builder: Builder, row: Row) -> Row:
    """`x + M * y <= M + b` as `x - M * (1 - y) <= b`."""
    for side, sign in ((row.upper, 1.0), (row.lower, -1.0)):
        if not isinstance(side, Varying) and not 0 < abs(side) < math.inf:
            continue
        size = np.abs(values_of(side))
        large = {
            column: a
            for column, a in row.terms.items()
            if builder.is_binary(column) and np.all(sign * values_of(a) > _CANCELLED * size)
        }
        total = sum(large.values(), 0.0)
        if large and np.all(np.abs(values_of(side + -total)) <= _CANCELLED * size):
            body = Form(total, {c: a for c, a in row.terms.items() if c not in large})
            for column, a in large.items():
                body.add(single(builder.switch(Form(1.0, {column: -1.0}))[1]), -a)
            return Row(row.name, body.terms, row.lower + -total, row.upper + -total)
    return row
