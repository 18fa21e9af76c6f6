"""Every number that a case may hold: where it applies, its default and its range."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

from . import case
from .case import (
    ECONOMICS,
    LINE,
    NODE,
    PIPE,
    POOL,
    REGULATOR,
    SOURCE,
    TERMINAL,
    UNIT_KINDS,
    Quality,
)

_PARTS = (*UNIT_KINDS, LINE)


@dataclass(frozen=True)
class Column:
    """A numeric column of a table, or an economic setting. With no default it is required.

    A record has no number at all for an optional column that is blank.
    """

    name: str
    kinds: tuple[str, ...]
    default: float | None
    lowest: float = -math.inf
    highest: float = math.inf
    is_fraction: bool = False
    is_optional: bool = False
    is_positive: bool = False

    def objection(self, value: float) -> str | None:
        """Why this column cannot hold the value, if it cannot."""
        if self.is_positive and value <= 0:
            return f"{value:g} is impossible: it must be above 0"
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


def _optional(
    name: str, *kinds: str, is_positive: bool = False, highest: float = math.inf
) -> Column:
    return Column(name, kinds, None, 0, highest, is_optional=True, is_positive=is_positive)


WELL = (
    _optional("reservoir_pressure", SOURCE, is_positive=True),
    _optional("alpha", SOURCE),
    _optional("beta", SOURCE),
    _optional("lambda", SOURCE, is_positive=True),
    _optional("theta", SOURCE),
)
COMPRESSOR = (
    _optional("omega", POOL, is_positive=True),
    _optional("nu", POOL, is_positive=True, highest=1),
    _optional("min_suction", POOL, is_positive=True),
    *(_optional(name, POOL) for name in ("max_suction", "min_power", "max_power", "fuel_rate")),
    Column("energy_cost", (POOL,), None, is_optional=True),
)
SIZING = (
    _optional("size_cost", *_PARTS),
    _optional("size_exponent", *_PARTS, is_positive=True, highest=10),
    _optional("min_size", *_PARTS),
    _optional("max_size", *_PARTS),
)
PRESSURE = (
    *WELL,
    *COMPRESSOR,
    _optional("min_pressure", *UNIT_KINDS),
    _optional("max_pressure", *UNIT_KINDS),
    _optional("kappa", LINE),
)

_STATION = (case.COMPRESSOR,)
_TRANSMISSION = (
    *(_optional(name, NODE) for name in ("min_supply", "max_supply", "demand", "min_demand")),
    _optional("min_pressure", NODE),
    _optional("max_pressure", NODE, PIPE, is_positive=True),
    *(Column(name, (NODE,), None, is_optional=True) for name in ("supply_cost", "price")),
    _optional("unserved_price", NODE),
    Column("latitude", (NODE,), None, -90, 90, is_optional=True),
    Column("longitude", (NODE,), None, -360, 360, is_optional=True),
    *(Column(name, (NODE,), None, is_optional=True) for name in ("x", "y")),
    Column("capital_cost", case.LINK_KINDS, 0.0, lowest=0),
    _optional("length", PIPE),
    _optional("diameter", PIPE, is_positive=True),
    _optional("friction", PIPE),
    _optional("roughness", PIPE, is_positive=True),
    Column("min_ratio", _STATION, 1.0, 1, 1000),
    Column("max_ratio", _STATION, None, 1, 1000),
    Column("min_ratio", (REGULATOR,), 0.0, 0, 1),
    Column("max_ratio", (REGULATOR,), 1.0, 0, 1, is_positive=True),
    *(_optional(name, *_STATION, REGULATOR) for name in ("min_inlet", "max_outlet")),
    Column("max_flow", case.LINK_KINDS, math.inf, lowest=0),
    *(_optional(name, *_STATION) for name in ("max_power", "energy_cost")),
    Column("efficiency", _STATION, 0.8, 0, 1, is_fraction=True, is_positive=True),
    Column("driver_efficiency", _STATION, None, 0, 1, True, is_optional=True, is_positive=True),
)


def columns(kinds: Iterable[str], qualities: Iterable[Quality] = ()) -> dict[str, Column]:
    """The columns, by name, that apply to any of these kinds of record."""
    known = [*_FIXED, *SIZING, *PRESSURE, *_TRANSMISSION]
    for quality in qualities:
        span = (0.0, 1.0, True) if quality.is_fraction else (-math.inf, math.inf, False)
        known += [
            Column(quality.name, (SOURCE,), None, *span),
            Column(quality.name, (NODE,), None, *span, is_optional=True),
            Column(quality.minimum, (TERMINAL, NODE), -math.inf, *span),
            Column(quality.maximum, (TERMINAL, NODE), math.inf, *span),
        ]
    wanted = set(kinds)
    return {column.name: column for column in known if wanted.intersection(column.kinds)}


# Other titles for the columns of both formats.
WORDINGS = {
    "existing": ("status", "existing or candidate", "existing candidate"),
    "from": ("from node", "start", "start node", "origin", "upstream", "upstream node"),
    "to": ("to node", "end", "end node", "destination", "downstream", "downstream node"),
}
