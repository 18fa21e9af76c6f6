"""Exact ranges of the supported functions over intervals, and their inverses."""

from __future__ import annotations

import math

import numpy as np

from ..structure import ABS, EXP, LOG, POWER
from .jit import inner

INF = math.inf


@inner
def evaluate(kind: int, p: float, x: float) -> float:
    """A function of one argument; `p` is the exponent of a power."""
    if kind == POWER:
        return x * x if p == 2.0 else np.power(x, p)
    if kind == EXP:
        return np.exp(x)
    if kind == LOG:
        return np.log(x)
    return abs(x)


@inner
def derivative(kind: int, p: float, x: float) -> float:
    if kind == POWER:
        return 2.0 * x if p == 2.0 else p * np.power(x, p - 1.0)
    if kind == EXP:
        return np.exp(x)
    if kind == LOG:
        return 1.0 / x
    return 1.0 if x >= 0.0 else -1.0


@inner
def needs_nonnegative(kind: int, p: float) -> bool:
    return kind == LOG or (kind == POWER and p != np.floor(p))


@inner
def tilted_range(kind: int, p: float, slope: float, low: float, high: float) -> tuple[float, float]:
    """The range of `f(x) - slope * x` for x from `low` to `high`.

    The extremes lie at the ends, at zero, or where the derivative equals the slope. So a row with
    this range as its sides is valid whatever the slope and the curvature.
    """
    if needs_nonnegative(kind, p):
        low, high = max(low, 0.0), max(high, 0.0)
    if kind == POWER and p < 0.0 and low <= 0.0 <= high:
        if low < 0.0 or slope != 0.0:
            return -INF, INF
        low = 0.0  # not -0.0, whose odd negative powers are -inf
    turn = 0.0
    if kind == POWER and p != 0.0 and p != 1.0:
        turn = 0.5 * abs(slope) if p == 2.0 else np.power(abs(slope / p), 1.0 / (p - 1.0))
    elif kind == EXP and slope > 0.0:
        turn = np.log(slope)
    elif kind == LOG and slope > 0.0:
        turn = 1.0 / slope
    least, most = INF, -INF
    for k in range(5):
        x = low if k == 0 else high if k == 1 else 0.0 if k == 2 else turn if k == 3 else -turn
        if k >= 2 and not low < x < high:
            continue
        f = evaluate(kind, p, x)
        line = slope * x if slope != 0.0 else 0.0
        if np.isnan(f - line):
            return -INF, INF
        # A value that overflowed is only known to be large.
        f = min(max(f, -1e300), 1e300)
        pad = 2e-15 * (abs(f) + abs(line))
        least = min(least, f - line - pad if f > -1e300 else -INF)
        most = max(most, f - line + pad if f < 1e300 else INF)
    return least, most


@inner
def preimage(
    kind: int, p: float, f_low: float, f_high: float, low: float, high: float
) -> tuple[float, float]:
    """An interval that holds each x from `low` to `high` with `f(x)` in the given range."""
    if kind == EXP:
        least = np.log(f_low) - 1e-14 if f_low > 0.0 else -INF
        return least, np.log(max(f_high, 1e-300)) + 1e-14
    if kind == LOG:
        return min(np.exp(f_low), 1e300), np.exp(f_high)
    if kind == ABS:
        p = 1.0
    if p == 0.0:
        return low, high
    odd = kind == POWER and p % 2.0 == 1.0
    least, most = INF, -INF
    for branch in range(1 if needs_nonnegative(kind, p) else 2):
        a, b = (-f_high, -f_low) if branch == 1 and odd else (f_low, f_high)
        # Both clamps widen: rounding must not make a branch look empty.
        if b < -1e-9:
            continue
        a, b = np.power(a if a > 0.0 else 0.0, 1.0 / p), np.power(b if b > 0.0 else 0.0, 1.0 / p)
        near, far = min(a, b, 1e300) * (1.0 - 1e-13), max(a, b) * (1.0 + 1e-13)
        first, last = (near, far) if branch == 0 else (-far, -near)
        slack = 1e-9 * (1.0 + near)
        if first <= high + slack and last >= low - slack:
            least, most = min(least, first), max(most, last)
    return least, most


@inner
def times(a: float, b: float) -> float:
    """A product of interval ends, where zero times infinity is zero."""
    return 0.0 if a == 0.0 or b == 0.0 else a * b


@inner
def product_range(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """The range of x * y for x in [a, b] and y in [c, d]."""
    ac, ad, bc, bd = times(a, c), times(a, d), times(b, c), times(b, d)
    return min(ac, ad, bc, bd), max(ac, ad, bc, bd)


@inner
def factor_range(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """An interval that holds each x with x * y in [a, b] for some y in [c, d]."""
    if c > 0.0 or d < 0.0:
        return product_range(a, b, 1.0 / d, 1.0 / c)
    if a > 0.0 or b < 0.0:
        if c == 0.0 and d > 0.0:
            return product_range(a, b, 1.0 / d, INF)
        if d == 0.0 and c < 0.0:
            return product_range(a, b, -INF, 1.0 / c)
    return -INF, INF
