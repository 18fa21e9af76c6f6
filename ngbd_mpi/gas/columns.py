"""Every number that a case may hold: where it applies, its default and its range."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

from .case import ECONOMICS, LINE, SOURCE, TERMINAL, UNIT_KINDS, Quality

_PARTS = (*UNIT_KINDS, LINE)


@dataclass(frozen=True)
class Column:
    """A numeric column of a table, or an economic setting. With no default it is required."""

    name: str
    kinds: tuple[str, ...]
    default: float | None
    lowest: float = -math.inf
    highest: float = math.inf
    is_fraction: bool = False

    def objection(self, value: float) -> str | None:
        """Why this column cannot hold the value, if it cannot."""
        if self.lowest <= value <= self.highest:
            return None
        if self.is_fraction:
            return f"{value:g} is outside 0 to 1; write 3.5 percent as 0.035 or 3.5%"
        if value < self.lowest:
            return f"{value:g} is impossible: it must be at least {self.lowest:g}"
        return f"{value:g} is impossible: it must be at most {self.highest:g}"


_FIXED = (
    Column("capital_cost", _PARTS, 0.0, lowest=0),
    Column("operating_cost", _PARTS, 0.0),
    Column("min_flow", _PARTS, 0.0, lowest=0),
    Column("max_flow", _PARTS, math.inf, lowest=0),
    # The reader replaces a blank price by the economic setting of that name.
    Column("price", (TERMINAL,), None),
    Column("discount_rate", (ECONOMICS,), None, 0, 1, is_fraction=True),
    Column("years", (ECONOMICS,), None, lowest=0),
    Column("days_per_year", (ECONOMICS,), 365.0, 0, 366),
    Column("price", (ECONOMICS,), 0.0),
    Column("price_scale", (ECONOMICS,), 1.0, lowest=0),
    Column("fixed_capital", (ECONOMICS,), 0.0, lowest=0),
    Column("baseline_npv", (ECONOMICS,), 0.0),
    Column("baseline_sales", (ECONOMICS,), 0.0, lowest=0),
)


def columns(kinds: Iterable[str], qualities: Iterable[Quality] = ()) -> dict[str, Column]:
    """The columns, by name, that apply to any of these kinds of record."""
    known = list(_FIXED)
    for quality in qualities:
        span = (0.0, 1.0, True) if quality.is_fraction else (-math.inf, math.inf, False)
        known += [
            Column(quality.name, (SOURCE,), None, *span),
            Column(quality.minimum, (TERMINAL,), -math.inf, *span),
            Column(quality.maximum, (TERMINAL,), math.inf, *span),
        ]
    wanted = set(kinds)
    return {column.name: column for column in known if wanted.intersection(column.kinds)}
