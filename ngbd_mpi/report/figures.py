"""Numbers as a reader wants them, and round places for an axis's ticks."""

from __future__ import annotations

import math

DASH = "–"


def figure(value: float | None, digits: int = 4) -> str:
    """At least `digits` significant digits, and all those before the point."""
    if value is None or not math.isfinite(value):
        return DASH
    if value and not 1e-5 <= abs(value) < 1e13:
        return f"{value:.{digits}g}".replace("-", "−")
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0) if value else 0
    return _fixed(value, decimals).rstrip("0").rstrip(".") if decimals else _fixed(value, 0)


def amount(value: float | None, unit: str, digits: int = 5) -> str:
    return with_unit(figure(value, digits), unit)


def with_unit(text: str, unit: str) -> str:
    return text + " " * (unit not in ("", "%")) + unit


def titled(*words: str) -> str:
    """A heading with its unit, if there is one."""
    return ", ".join(filter(None, words))


def span(least: float, greatest: float, digits: int = 4) -> str:
    low, high = figure(least, digits), figure(greatest, digits)
    return low if low == high else f"{low} to {high}"


def chance(probability: float) -> str:
    """Never rounded to 0% or 100%: those claim certainty."""
    if 0 < probability < 1e-4:
        return "< 0.01%"
    if 0.999 < probability < 1 - 1e-9:
        return "> 99.9%"
    return f"{figure(100 * probability, 3)}%"


def round_step(least: float) -> float:
    """The smallest of 1, 2 or 5 times a power of ten that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(k * power for k in (1, 2, 5, 10) if k * power >= least * (1 - 1e-9))


def ticks(low: float, high: float, most: int, finest: float = 0.0) -> list[tuple[float, str]]:
    step = round_step(max((high - low) / most, finest))
    places = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    digits = math.floor(math.log10(max(abs(low), abs(high), step))) - math.floor(math.log10(step))
    return [(k * step, figure(k * step, digits + 2)) for k in places]


def _fixed(value: float, decimals: int) -> str:
    return f"{value + 0.0:,.{decimals}f}".replace("-", "−")
