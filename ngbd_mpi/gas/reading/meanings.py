"""The units in which a case allows each column, and the other names that people give it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial

from ...spreadsheets import units
from ...spreadsheets.layout import Meaning, Table
from ...spreadsheets.mistakes import Mistakes
from ...spreadsheets.units import Unit, is_same_unit, parse_unit
from ..case import Case, Parameter, Quality
from ..columns import SIZING, columns

KINDS = {
    **dict.fromkeys(["min_flow", "max_flow", "min_size", "max_size", "baseline_sales"], units.FLOW),
    **dict.fromkeys(["capital_cost", "fixed_capital", "baseline_npv"], units.MONEY),
    **dict.fromkeys(["price", "operating_cost"], units.PRICE),
    **dict.fromkeys(["min_power", "max_power"], units.POWER),
    **dict.fromkeys(["min_pressure", "max_pressure", "reservoir_pressure"], units.PRESSURE),
    **dict.fromkeys(["min_suction", "max_suction"], units.PRESSURE),
}
# A flow may be given as its amount for a day, or as power; and a price as its money alone.
_ALSO = {units.FLOW: (units.AMOUNT, units.POWER), units.PRICE: (units.MONEY,)}
_SYNONYMS = {
    "max_flow": ("capacity", "max_capacity", "maximum_capacity"),
    "capital_cost": ("capex", "capital", "cost", "investment"),
    "operating_cost": ("opex", "cost", "variable_cost"),
}
_HINTS = {
    "max_flow": ("capacity", "cap", "demand", "supply", "throughput", "rate"),
    "capital_cost": ("capex", "investment"),
    "operating_cost": ("opex", "tariff"),
}
# `price_scale` may hold a tax or a heating value, but units that are wrong differ by far more.
_PRICE_LEEWAY = 5


@dataclass(frozen=True)
class Conventions:
    """`stated` has the unit of each kind of number: the case file's, or else the first header's."""

    qualities: Iterable[Quality]
    price_scale: float | None
    stated: dict[str, tuple[str, str]] = field(default_factory=dict)

    @classmethod
    def declared(
        cls, qualities: Iterable[Quality], price_scale: object, money_unit: str, flow_unit: str
    ) -> Conventions:
        stated = {units.MONEY: (money_unit, "money_unit"), units.FLOW: (flow_unit, "flow_unit")}
        scale = price_scale if isinstance(price_scale, float) and price_scale > 0 else None
        return cls(qualities, scale, {kind: said for kind, said in stated.items() if said[0]})

    def meanings(self, kinds: Iterable[str]) -> dict[str, Meaning]:
        return {
            name: Meaning(
                column.is_fraction,
                partial(self._objection, name, column.is_fraction),
                KINDS.get(name, ""),
                _SYNONYMS.get(name, ()),
                _HINTS.get(name, ()),
                is_rare=column in SIZING,
            )
            for name, column in columns(kinds, self.qualities).items()
        }

    def adopt(self, table: Table, mistakes: Mistakes) -> None:
        """Hold the table's later columns, and later tables, to the units in its header."""
        # Prices come last, since they are judged by the units of money and of flow.
        for name in sorted(table.units, key=lambda name: KINDS.get(name) == units.PRICE):
            if (kind := self._kind(name)) is None:
                continue
            if cause := self._objection(name, False, table.units[name]):
                mistakes.add(f"{table.header_place}, column {name!r}", cause)
            elif kind != units.PRICE or self._parsed(table.units[name]).kind != units.MONEY:
                self.stated.setdefault(kind, (table.units[name], name))

    def _kind(self, name: str) -> str | None:
        """What the columns that must share this one's unit have in common."""
        for quality in self.qualities:
            if name in (quality.name, quality.minimum, quality.maximum):
                return None if quality.is_fraction else f"quality {quality.name}"
        return KINDS.get(name)

    @staticmethod
    def _parsed(text: str) -> Unit:
        return parse_unit(text) or Unit("")

    def _objection(self, name: str, is_fraction: bool, text: str) -> str | None:
        unit, kind = self._parsed(text), self._kind(name)
        if is_fraction:
            if unit.kind == units.SHARE or (name == "discount_rate" and text.startswith("%")):
                return None
            return f"{name} is a fraction, and cannot be in {text!r}; use a plain one, % or ppm"
        if kind is None:
            return f"{name} cannot be in {text!r}" if unit.kind == units.SHARE else None
        stated, by = self.stated.get(kind, ("", ""))
        if stated and is_same_unit(text, stated):
            return None
        if name in KINDS and unit.kind not in ("", kind, *_ALSO.get(kind, ())):
            wanted = {units.PRICE: "for each unit of gas", units.PRESSURE: "an absolute pressure"}
            return f"{text!r} is a {unit.kind}, but {name} is {wanted.get(kind, f'a {kind}')}"
        if stated and not (kind == units.PRICE and unit.kind == units.MONEY):
            return (
                f"the unit {text!r} is not that of {by}, {stated!r}; nothing is converted, so give "
                f"the numbers in {stated} and say so"
            )
        return self._price_objection(text) if kind == units.PRICE else None

    def _price_objection(self, text: str) -> str | None:
        """A price times a flow times `price_scale` must be in the money of capital costs."""
        said = [self.stated.get(kind, ("", ""))[0] for kind in (units.MONEY, units.FLOW)]
        price, money, flow = map(self._parsed, (text, *said))
        if not price.kind or money.kind != units.MONEY or self.price_scale is None:
            return None
        if price.kind == units.PRICE and flow.kind not in (units.FLOW, units.AMOUNT):
            return None
        needed = price.size * (flow.size if price.kind == units.PRICE else 1) / money.size
        if not price.shares_currency(money):
            # Any other scale may be the rate of exchange.
            if abs(needed / self.price_scale - 1) > 1e-3:
                return None
            return f"{text!r} is not in the currency of {said[0]!r}, and price_scale converts none"
        if 1 / _PRICE_LEEWAY < needed / self.price_scale < _PRICE_LEEWAY:
            return None
        return (
            f"with {' and '.join(filter(None, said))}, a price in {text!r} needs a price_scale of "
            f"about {needed:.3g}, not {self.price_scale:g}; change the unit or the scale"
        )


def parameter_meanings(case: Case) -> Mapping[str, Meaning]:
    """A parameter in a scenario table means what the first cell that it replaces does."""
    conventions = Conventions.declared(
        case.qualities, case.economics.numbers["price_scale"], "", ""
    )
    conventions.stated.update(case.stated_units)
    found: dict[str, Meaning] = {}
    for record in (case.economics, *case.parts):
        for column, number in record.numbers.items():
            if isinstance(number, Parameter) and number.name not in found:
                meaning = conventions.meanings([record.kind])[column]
                found[number.name] = Meaning(meaning.is_fraction, meaning.objection)
    return found
