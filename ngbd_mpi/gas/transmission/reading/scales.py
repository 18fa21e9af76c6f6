"""The unit of each column, and that in which the case keeps each kind of number."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache, partial

from ....spreadsheets import units
from ....spreadsheets.layout import Meaning
from ....spreadsheets.text import tidy
from ...case import Number, Parameter, Quality, Scaled
from ...columns import columns
from ...reading.sections import Section
from ..case import Display
from . import measures
from .measures import Measures

MONEY = "money"
# The keys of [units], each with its kind of unit and its columns.
KEYS = {
    MONEY: (units.MONEY, ("capital_cost", "fixed_capital")),
    "flow": (measures.FLOW, ("demand", "max_supply", "min_supply", "min_demand", "max_flow")),
    "pressure": (measures.PRESSURE, ("max_pressure", "min_pressure", "min_inlet", "max_outlet")),
    "length": (measures.LENGTH, ("length",)),
    "diameter": (measures.LENGTH, ("diameter",)),
    "roughness": (measures.LENGTH, ("roughness",)),
    "power": (measures.POWER, ("max_power",)),
    "price": (measures.PRICE, ("price", "supply_cost", "unserved_price")),
    "energy_price": (measures.ENERGY_PRICE, ("energy_cost",)),
}
KEY_OF = {column: key for key, (_, names) in KEYS.items() for column in names}
_ALWAYS_IN = {"length": "km", "diameter": "mm", "roughness": "mm"}
_SYNONYMS = {
    "capital_cost": ("capex", "capital", "cost", "investment"),
    "max_flow": ("capacity",),
    "max_pressure": ("maop", "mop"),
}
_HINTS = {
    "capital_cost": ("capex", "investment"),
    "max_flow": ("capacity",),
    "max_supply": ("supply", "injection", "production"),
    "demand": ("withdrawal", "offtake", "consumption", "load"),
    "max_pressure": ("maop", "mop", "pmax"),
    "min_pressure": ("pmin",),
    "unserved_price": ("penalty", "voll", "shortage"),
    "diameter": ("dn", "bore"),
}
_RARE = ("x", "y", "min_demand", "supply_cost", "driver_efficiency")


class Scales:
    """`shown_in` is what [units] says or, failing that, the first header of each kind."""

    def __init__(self, section: Section, known: Measures) -> None:
        self.measures, self._set = known, dict[str, str]()
        self._line = cache(known.line)  # the money is settled before any number is converted
        known.money = tidy(section.get(MONEY, str, ""))
        for key in filter(section.values.__contains__, KEYS):
            if text := tidy(section.get(key, str, "")):
                if cause := self.objection(key, text):
                    section.mistakes.add(section.at(key), cause)
                self._set[key] = "" if cause else text
        self.shown_in = {key: self._kept(key, text) for key, text in self._set.items() if text}
        self.shown_in |= _ALWAYS_IN
        self._typed_in = {key: text for key, text in self._set.items() if text}

    def meanings(self, kinds: Iterable[str], qualities: Iterable[Quality]) -> dict[str, Meaning]:
        return {
            name: Meaning(
                column.is_fraction,
                partial(self._column_objection, name, column.is_fraction),
                KEYS[KEY_OF[name]][0] if name in KEY_OF else "",
                _SYNONYMS.get(name, ()),
                _HINTS.get(name, ()),
                is_rare=name in _RARE,
            )
            for name, column in columns(kinds, qualities).items()
        }

    def adopt(self, stated: Mapping[str, str]) -> None:
        for key, (_, names) in KEYS.items():
            for text in (stated[name] for name in names if name in stated):
                self.shown_in.setdefault(key, self._kept(key, text))
                self._typed_in.setdefault(key, text)
        self.measures.money = self.shown_in.get(MONEY, "")

    def display(self, key: str) -> Display:
        """Readers get lengths and gauge pressures as they typed them."""
        kept = self.shown_in.get(key, "")
        with suppress(ValueError):
            if kept and (typed := self._typed_in.get(key, kept)) != kept:
                return Display(typed, *self.measures.line(KEYS[key][0], typed, kept))
        return Display(kept)

    def unit_of(self, column: str, stated: str = "") -> str:
        return stated or self._set.get(KEY_OF.get(column, ""), "")

    def convert(self, column: str, unit: str, number: Number) -> Number:
        """From this unit to the case's. Raises ValueError, with the cause."""
        if (key := KEY_OF.get(column)) is None or (not unit and (key == MONEY or key in self._set)):
            return number
        kind = KEYS[key][0]
        if not unit:
            raise ValueError(
                f"{column} needs its unit, such as {measures.EXAMPLES[kind]}: put it in the "
                f"column's title, in brackets, or set {key} under [units]"
            )
        wanted = self.shown_in.setdefault(key, self._kept(key, unit))
        times, plus = self._line(kind, unit, wanted)
        if isinstance(number, Parameter):
            return number if (times, plus) == (1.0, 0.0) else Scaled(times, (number,), plus)
        assert isinstance(number, float)
        return number if (times, plus) == (1.0, 0.0) else float(f"{times * number + plus:.15g}")

    @staticmethod
    def _kept(key: str, text: str) -> str:
        return measures.absolute(text) if key == "pressure" else text

    def objection(self, key: str, text: str) -> str | None:
        if key == MONEY and not self.measures.money or text == self.measures.money:
            unit = units.parse_unit(text)
            return (
                None
                if unit is None or unit.kind == units.MONEY
                else f"{text!r} is a {unit.kind}, not a sum of money"
            )
        # Until a header has named the money, any will do.
        if (
            not self.measures.money
            and (unit := units.parse_unit(text.partition("/")[0]))
            and unit.currency
        ):
            text = text[len(text.partition("/")[0]) :] or text
        try:
            self.measures.one(KEYS[key][0], text)
        except ValueError as error:
            return str(error)
        return None

    def _column_objection(self, name: str, is_fraction: bool, text: str) -> str | None:
        if name in KEY_OF:
            return self.objection(KEY_OF[name], text)
        is_share = (unit := units.parse_unit(text)) is not None and unit.kind == units.SHARE
        if is_fraction and not is_share:
            return f"{name} is a fraction, and cannot be in {text!r}; use a plain one, % or ppm"
        return f"{name} cannot be in {text!r}" if is_share and not is_fraction else None
