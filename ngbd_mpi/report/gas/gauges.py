"""Tables of values against their limits: qualities, pressures and compressors' power."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...gas.case import Part
from ...gas.scenarios import Scenarios
from ..figures import DASH, chance, figure, span
from ..markup import Markup, join, note, table, tag
from ..stored import Stored
from .spreads import Spread, spreads

KEY = (
    "The bar runs from the least value to the greatest, and the dot is the expected one. A red "
    "mark is a limit; an uncertain limit is a band, and is applied scenario by scenario. "
    "“At limit” is the chance that a limit binds."
)


@dataclass(frozen=True)
class Gauge:
    """`limits` are the lower and the upper one, each as its range over the scenarios."""

    name: str
    spread: Spread
    limits: tuple[tuple[float, float], ...]

    @property
    def extent(self) -> list[float]:
        ends = (self.spread.least, self.spread.greatest, *self.limits[0], *self.limits[1])
        return [end for end in ends if math.isfinite(end)]

    def less(self, offset: float) -> Gauge:
        own = self.spread
        ends = {"least": own.least - offset, "greatest": own.greatest - offset}
        spread = replace(own, **ends, total=own.total - offset * own.weight)
        return Gauge(self.name, spread, tuple((a - offset, b - offset) for a, b in self.limits))


def read_gauges(
    stored: Stored, name: str, units: Sequence[Part], scenarios: Scenarios, column: str
) -> list[Gauge]:
    """The table `name` for these units, against their `min_` and `max_` of `column`."""
    limits = {
        unit.name: (
            scenarios.of(unit.numbers.get(f"min_{column}", -math.inf)),
            scenarios.of(unit.numbers.get(f"max_{column}", math.inf)),
        )
        for unit in units
    }
    counted = stored.probabilities > 0

    def ends(limit: object) -> tuple[float, float]:
        values = limit[counted] if isinstance(limit, np.ndarray) else np.array([limit])
        return float(values.min()), float(values.max())

    found = spreads(stored, name, limits)
    return [Gauge(unit, spread, tuple(map(ends, limits[unit]))) for unit, spread in found.items()]


def gauge_table(gauges: Sequence[Gauge], subject: str, most: int, scale: float = 1.0) -> Markup:
    """Of more than `most` gauges, it keeps those whose limits matter most. All share one axis."""
    urgent = sorted(gauges, key=lambda g: (-g.spread.beyond_limit, -g.spread.at_limit))
    kept = {gauge.name for gauge in urgent[:most]}
    shown = [gauge for gauge in gauges if gauge.name in kept]
    extent = [end for gauge in shown for end in gauge.extent] or [0.0]
    rows = []
    for gauge in shown:
        spread = gauge.spread
        lower, upper = (span(scale * low, scale * high) for low, high in gauge.limits)
        if not spread.weight:
            rows.append([gauge.name, "no gas", lower, DASH, DASH, DASH, upper, DASH])
            continue
        values = (figure(scale * v) for v in (spread.least, spread.expected, spread.greatest))
        binds = chance(spread.at_limit) if (lower, upper) != (DASH, DASH) else DASH
        if spread.beyond_limit:
            binds = join([binds, tag("strong", f" (beyond it: {chance(spread.beyond_limit)})")])
        strip = _strip(gauge, min(extent), max(extent))
        rows.append([gauge.name, strip, lower, *values, upper, binds])
    header = [
        subject,
        "",
        "Lower limit",
        "Least",
        "Expected",
        "Greatest",
        "Upper limit",
        "At limit",
    ]
    left_out = f"These are the {most} of {len(gauges)} that are most often at a limit."
    return join([table(header, rows, texts=2), *[note(left_out)] * (len(gauges) > most)])


def _strip(gauge: Gauge, low: float, high: float) -> Markup:
    def share(value: float) -> float:
        return 100 * (value - low) / (high - low) if high > low else 50.0

    def mark(kind: str, start: float, end: float) -> Markup:
        return tag(kind, style=f"left:{share(start):.1f}%;width:{share(end) - share(start):.1f}%")

    spread = gauge.spread
    marks = [mark("u", *ends) for ends in gauge.limits if math.isfinite(ends[0])]
    marks += [mark("i", spread.least, spread.greatest)]
    dot = tag("b", style=f"left:{share(spread.expected):.1f}%")
    return tag("div", *marks, dot, class_="gauge")
