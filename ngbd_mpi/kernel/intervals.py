"""Exact ranges of the supported functions over intervals, and their inverses."""

from __future__ import annotations

import math

import numpy as np

from ..compiler.structure import ABS, COS, ENTROPY, EXP, LOG, POWER, SIGNED, SIN, TANH
from .machinery.jit import inner

INF = math.inf
# A value that overflowed is only known to be above HUGE, and one that underflowed below TINY.
HUGE, TINY = 1e300, 1e-300
_MOST_PHASE = 1e7  # beyond this, rounding moves a wave's crests too far to find their heights


@inner
def evaluate(kind: int, p: float, x: float) -> float:
    """A function of one argument; `p` is the exponent of a power."""
    if kind == POWER:
        return x * x if p == 2.0 else np.power(x, p)
    if kind == EXP:
        return np.exp(x)
    if kind == LOG:
        return np.log(x)
    if kind == ENTROPY:
        return x * np.log(x) if x != 0.0 else 0.0
    if kind == SIGNED:
        return x * abs(x)
    if kind >= SIN:
        return np.sin(x) if kind == SIN else np.cos(x) if kind == COS else np.tanh(x)
    return abs(x)


@inner
def derivative(kind: int, p: float, x: float) -> float:
    if kind == POWER:
        return 2.0 * x if p == 2.0 else p * np.power(x, p - 1.0)
    if kind == EXP:
        return np.exp(x)
    if kind == LOG:
        return 1.0 / x
    if kind == ENTROPY:
        return np.log(x) + 1.0
    if kind == SIGNED:
        return 2.0 * abs(x)
    if kind >= SIN:
        return np.cos(x) if kind == SIN else -np.sin(x) if kind == COS else np.cosh(x) ** -2.0
    return 1.0 if x >= 0.0 else -1.0


@inner
def is_odd(kind: int, p: float) -> bool:
    """Whether the function is a power that keeps its argument's sign."""
    return kind == SIGNED or (kind == POWER and p % 2.0 == 1.0)


@inner
def needs_nonnegative(kind: int, p: float) -> bool:
    return kind == LOG or kind == ENTROPY or (kind == POWER and p != np.floor(p))


@inner
def _tilted_wave(kind: int, slope: float, low: float, high: float) -> tuple[float, float]:
    """For sin and cos. Crests lie on one line, as do troughs, so the first and last decide."""
    if not max(-low, high) < _MOST_PHASE:
        least, most = product_range(-slope, -slope, low, high)
        return least - 1.0 - 2e-15 * abs(least), most + 1.0 + 2e-15 * abs(most)
    least, most = INF, -INF
    for k in range(6 if abs(slope) <= 1.0 else 2):
        x = low if k % 2 == 0 else high
        if k >= 2:
            turn = np.arccos(slope) * (1.0 if k < 4 else -1.0) - (
                0.5 * np.pi if kind == COS else 0.0
            )
            periods = (x - turn) / (2.0 * np.pi)
            x = turn + 2.0 * np.pi * (np.ceil(periods) if k % 2 == 0 else np.floor(periods))
            x = min(max(x, low), high)
        f, line = evaluate(kind, 0.0, x), slope * x
        pad = 2e-15 * (abs(f) + abs(line))
        least, most = min(least, f - line - pad), max(most, f - line + pad)
    return least, most


@inner
def _tilted_limit(kind: int, p: float, slope: float, x: float) -> float:
    """Of `f(x) - slope * x` at an infinite x: that of the part that grows faster."""
    if kind == ABS or (kind == POWER and p == 1.0):
        rest = (-1.0 if kind == ABS and x < 0.0 else 1.0) - slope
        return rest * x if rest != 0.0 else 0.0
    if kind == SIGNED or kind == ENTROPY or (kind == POWER and p > 1.0):
        return evaluate(kind, p, x)
    return x if kind == EXP and x > 0.0 else -slope * x


@inner
def tilted_range(kind: int, p: float, slope: float, low: float, high: float) -> tuple[float, float]:
    """The range of `f(x) - slope * x` for x from `low` to `high`.

    The extremes lie at the ends, at zero, or where the derivative equals the slope. So a row with
    this range as its sides is valid whatever the slope and the curvature.
    """
    if kind == SIN or kind == COS:
        return _tilted_wave(kind, slope, low, high)
    if not abs(slope) < INF:
        return -INF, INF
    if needs_nonnegative(kind, p):
        low, high = max(low, 0.0), max(high, 0.0)
    if kind == POWER and p < 0.0 and low <= 0.0 <= high:
        if slope != 0.0 or (low < 0.0 < high and p % 2.0 != 0.0):
            return -INF, INF
        # The sign of a zero decides that of its odd negative powers.
        low, high = (low, -0.0) if low < 0.0 and high == 0.0 else (low if low < 0.0 else 0.0, high)
    turn = 0.0
    if kind == POWER and p != 0.0 and p != 1.0:
        turn = 0.5 * abs(slope) if p == 2.0 else np.power(abs(slope / p), 1.0 / (p - 1.0))
    elif kind == EXP and slope > 0.0:
        turn = np.log(slope)
    elif kind == LOG and slope > 0.0:
        turn = 1.0 / slope
    elif kind == ENTROPY:
        turn = np.exp(slope - 1.0)
    elif kind == SIGNED:
        turn = 0.5 * abs(slope)
    elif kind == TANH and 0.0 < slope < 1.0:
        turn = np.arcsinh(np.sqrt((1.0 - slope) / slope))
    least, most = INF, -INF
    for k in range(5):
        x = low if k == 0 else high if k == 1 else 0.0 if k == 2 else turn if k == 3 else -turn
        if k >= 2 and not low < x < high:
            continue
        if abs(x) == INF and slope != 0.0:
            limit = _tilted_limit(kind, p, slope, x)
            if not abs(turn) < HUGE:
                return -INF, INF
            least, most = min(least, limit), max(most, limit)
            continue
        f = evaluate(kind, p, x)
        line = slope * x if slope != 0.0 else 0.0
        if not abs(line) < HUGE or np.isnan(f):
            return -INF, INF
        f = min(max(f, -HUGE), HUGE)
        pad = 2e-15 * (abs(f) + abs(line))
        least = min(least, f - line - pad if f > -HUGE else -INF)
        most = max(most, f - line + pad if f < HUGE else INF)
        if abs(f) < TINY and (kind == EXP or ((kind == POWER or kind == SIGNED) and x != 0.0)):
            most = max(most, TINY - line + pad)
            least = min(least, (-TINY if kind != EXP and x < 0.0 else 0.0) - line - pad)
    return least, most


@inner
def preimage(
    kind: int, p: float, f_low: float, f_high: float, low: float, high: float
) -> tuple[float, float]:
    """An interval that holds each x from `low` to `high` with `f(x)` in the given range."""
    if kind == EXP:
        least = np.log(f_low) - 1e-14 if f_low > TINY else -INF
        return least, np.log(max(f_high, TINY)) + 1e-14
    if kind == LOG:
        least, most = np.exp(f_low), np.exp(f_high)
        return min(least, HUGE) if least > TINY else 0.0, max(most, TINY)
    if kind == ENTROPY:
        return 0.0, INF
    if kind == TANH:
        a, b = f_low - 4e-15 * abs(f_low), f_high + 4e-15 * abs(f_high)
        if a > 1.0 or b < -1.0:
            return INF, -INF
        least = np.arctanh(min(a, 1.0 - 4e-15)) if a > -1.0 else -INF
        return least, np.arctanh(max(b, 4e-15 - 1.0)) if b < 1.0 else INF
    if kind >= SIN:
        return low, high
    if kind == ABS or kind == SIGNED:
        p = 1.0 if kind == ABS else 2.0
    if p == 0.0:
        return low, high
    odd = is_odd(kind, p)
    least, most = INF, -INF
    for branch in range(1 if needs_nonnegative(kind, p) else 2):
        a, b = (-f_high, -f_low) if branch == 1 and odd else (f_low, f_high)
        if b < 0.0:
            continue
        a, b = np.power(a if a > 0.0 else 0.0, 1.0 / p), np.power(b if b > 0.0 else 0.0, 1.0 / p)
        near, far = min(a, b, HUGE) * (1.0 - 1e-13), max(a, b) * (1.0 + 1e-13)
        first, last = (near, far) if branch == 0 else (-far, -near)
        slack = 1e-9 * near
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
    least, most = min(ac, ad, bc, bd), max(ac, ad, bc, bd)
    if abs(most) < TINY and ((b > 0.0 and d > 0.0) or (a < 0.0 and c < 0.0)):
        most = TINY
    if abs(least) < TINY and ((b > 0.0 and c < 0.0) or (a < 0.0 and d > 0.0)):
        least = -TINY
    return least, most


@inner
def factor_range(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """An interval that holds each x with x * y in [a, b] for some y in [c, d]."""
    if c > 0.0 or d < 0.0:
        return product_range(a, b, 1.0 / d, 1.0 / c)
    if a > 0.0 or b < 0.0:
        return quotient_range(a, b, c, d)
    return -INF, INF


@inner
def quotient_range(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """The range of x / y for x in [a, b] and y in [c, d], where y is not zero."""
    if c >= 0.0 and d > 0.0:
        return product_range(a, b, 1.0 / d, 1.0 / abs(c))
    if d <= 0.0 and c < 0.0:
        return product_range(a, b, -1.0 / abs(d), 1.0 / c)
    return -INF, INF
