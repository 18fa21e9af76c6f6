"""Units as the gas trade spells them, handed to Pint for the arithmetic.

A standard volume is an amount of ideal gas, so two of them convert without a gas property.
"""

from __future__ import annotations

import itertools
import re
import unicodedata
from functools import cache
from typing import Any

from ....spreadsheets.units import DAYS, LENGTHS, MONEY, SCALE, parse_unit, scale_of, spelling

FLOW, PRESSURE, POWER, LENGTH, PRICE = "flow", "pressure", "power", "length", "price"
TEMPERATURE, SPEED, MOLAR_MASS = "temperature", "speed", "molar mass"
DENSITY, HEAT, ENERGY_PRICE = "standard density", "calorific value", "energy_price"
EXAMPLES = {
    FLOW: "kg/s, MMscfd or million m3/day",
    PRESSURE: "bar, barg, psi or MPa",
    POWER: "MW, kW or hp",
    LENGTH: "km, mm, miles or inches",
    MONEY: "M$, k€ or million NOK",
    PRICE: "€/MWh, $/MMBtu or $/Mscf",
    ENERGY_PRICE: "€/MWh or $/kWh",
    TEMPERATURE: "°C, °F or K",
    SPEED: "m/s",
    MOLAR_MASS: "g/mol",
    DENSITY: "kg/Nm3 or kg/Sm3",
    HEAT: "MJ/Sm3, kWh/Nm3, Btu/scf or MJ/kg",
}
_NAMES = {
    PRESSURE: {"pa": "Pa", "hpa": "hPa", "kpa": "kPa", "mpa": "MPa", "mbar": "mbar", "bar": "bar"}
    | {"psi": "psi", "atm": "atm", "kg/cm2": "at", "kgf/cm2": "at"}
    | dict.fromkeys(["inwc", "inh2o"], "inch_H2O_60F"),
    POWER: {"w": "W", "kw": "kW", "mw": "MW", "gw": "GW", "hp": "hp", "bhp": "hp"},
    TEMPERATURE: {"k": "K", "kelvin": "K", "c": "degC", "celsius": "degC", "f": "degF"}
    | {"fahrenheit": "degF", "r": "degR"},
    SPEED: {"m/s": "m/s", "ft/s": "ft/s"},
    MOLAR_MASS: {"g/mol": "g/mol", "kg/kmol": "g/mol", "kg/mol": "kg/mol", "lb/lbmol": "g/mol"},
}
# Each with what a single M in front of it stands for.
_AMOUNTS = {
    **dict.fromkeys(["scf", "cf", "ft3", "sft3"], ("scf", 1e3)),
    **dict.fromkeys(["m3", "sm3", "cm", "scm"], ("Sm3", 1e6)),
    **dict.fromkeys(["t", "tonne", "tonnes"], ("tonne", 1e6)),
    **dict.fromkeys(["therm", "therms"], ("1e5 * Btu", 1e3)),
    **{"nm3": ("Nm3", 1e6), "hm3": ("1e6 * Sm3", 1e6), "kg": ("kg", 1e6), "lb": ("lb", 1e3)},
    **{"j": ("J", 1e6), "wh": ("Wh", 1e6), "btu": ("Btu", 1e3), "dth": ("1e6 * Btu", 1e3)},
    **{"mol": ("mol", 1e6), "w": ("W", 1e6)},
}
_WORDS = {
    r"\bmn\b": "million",
    r"\bbn\b": "billion",
    r"\bcubic met(er|re)s?\b|\bm\^3": "m3",
    r"\bcubic f(ee|oo)t\b|\bft\^3": "ft3",
    r"\b(standard|std)\.? ": "s",
    r"\bnormal ": "n",
    r"(?<=\S) an? (?=day|hour|second|year)": "/",
    r"\bsecond\b": "s",
}
_QUANTITY = re.compile(r"\s*([-+]?[0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]{1,3})?)\s*([^\s,.0-9].*)")
_PROPERTIES = {
    MOLAR_MASS: ("kg/mol", "molar_mass, specific_gravity or standard_density"),
    HEAT: ("J/mol", "calorific_value"),
}
_LONGEST = 60


@cache
def registry() -> Any:
    import pint

    return pint.UnitRegistry()


def quantity(value: float, unit: str) -> Any:
    return registry().Quantity(value, unit)


def split_quantity(text: str, kind: str) -> tuple[float, str]:
    if re.match(r"\s*[1-9][0-9]{0,2},[0-9]{3}(?![0-9])", text):
        raise ValueError(f"the comma in {text!r} is ambiguous; write it like 1030 or 1.03")
    text = re.sub(r"^(\s*[-+−]?[0-9]+),(?=[0-9])", r"\1.", text)
    if not (found := _QUANTITY.fullmatch(text.replace("−", "-"))):
        raise ValueError(f"expected a number and its unit, such as {EXAMPLES[kind]}, not {text!r}")
    return float(found[1]), found[2].strip()


def is_gauge(text: str) -> bool:
    return _pressure_parts(text)[1]


def _pressure_parts(text: str) -> tuple[str, bool]:
    found = re.fullmatch(
        rf"({'|'.join(_NAMES[PRESSURE])})(a|abs|absolute|(g|gauge|ü))?", spelling(text)
    )
    return (found[1], bool(found[3])) if found else ("", False)


def absolute(text: str) -> str:
    """The name of a pressure's unit, less its gauge."""
    name, gauge = _pressure_parts(text)
    return _NAMES[PRESSURE][name] if gauge else text


class Measures:
    """Every method raises ValueError, with the cause. `known` has the properties of the gas."""

    def __init__(self) -> None:
        self.known: dict[str, Any] = {}
        self.money = ""
        self.standard_temperature = quantity(288.15, "K")

    def one(self, kind: str, text: str) -> Any:
        """One of this unit."""
        found = self._one(kind, text) if len(text) <= _LONGEST else None
        if found is None:
            raise ValueError(
                f"{text!r} is no unit of {kind.replace('_', ' ')} that is known here; "
                f"use one such as {EXAMPLES[kind]}"
            )
        return found

    def read(self, kind: str, text: str) -> Any:
        """A number with its unit."""
        value, unit = split_quantity(text, kind)
        one = self.one(kind, unit)
        return quantity(value, one.units).to("K") if kind == TEMPERATURE else value * one

    def line(self, kind: str, given: str, wanted: str) -> tuple[float, float]:
        """The factor and the offset that turn one unit into another, which is not a gauge."""
        one = self.one(kind, wanted)
        offset = (
            self.ratio(quantity(1.0, "atm"), one) if kind == PRESSURE and is_gauge(given) else 0.0
        )
        return self.ratio(self.one(kind, given), one, f"turning {given} into {wanted}"), offset

    def ratio(self, amount: Any, unit: Any, purpose: str = "") -> float:
        """How many of the unit the amount is, with the gas's properties where they are needed."""
        for size in range(len(_PROPERTIES) + 1):
            for missing in itertools.combinations(_PROPERTIES, size):
                reformulations = [quantity(1.0, _PROPERTIES[name][0]) for name in missing]
                value = _cancelled(amount / unit, [*self.known.values(), *reformulations])
                if value is not None and missing:
                    needs = " and its ".join(_PROPERTIES[name][1] for name in missing)
                    raise ValueError(f"{purpose} needs the gas's {needs}, under [gas]")
                if value is not None:
                    return value
        raise ValueError(f"{purpose} is impossible")

    def _one(self, kind: str, text: str) -> Any:
        if kind == LENGTH:
            name = LENGTHS.get(
                unicodedata.normalize("NFKC", text).casefold().rstrip(".").replace("′′", '"')
            )
        elif kind == PRESSURE:
            name = _NAMES[kind].get(_pressure_parts(text)[0])
        elif kind in _NAMES:
            name = _NAMES[kind].get(re.sub("^(°|o|deg(rees?)?)", "", spelling(text)))
        else:
            return self._compound(kind, text)
        return name and quantity(1.0, name)

    def _compound(self, kind: str, text: str) -> Any:
        if kind == MONEY:
            return self._money(text)
        text = re.sub("10(?=[³⁶⁹])", "10^", text)
        text = unicodedata.normalize("NFKC", text).casefold().replace("_", " ")
        for words, short in _WORDS.items():
            text = re.sub(words, short, text)
        if kind == FLOW:
            flow = self._gas(spelling(text))
            return flow if flow is not None and self._is_amount(flow * quantity(1.0, "s")) else None
        top, mark, bottom = spelling(text).partition("/")
        above = self._money(top) if kind in (PRICE, ENERGY_PRICE) and mark else self._gas(top)
        below = self._gas(bottom)
        if above is None or below is None or not self._is_amount(below):
            return None
        fits = {
            DENSITY: above.check("[mass]") and below.check("[substance]"),
            HEAT: above.check("[energy]") and not below.check("[energy]"),
            ENERGY_PRICE: below.check("[energy]"),
        }
        return above / below if fits.get(kind, True) else None

    @staticmethod
    def _is_amount(amount: Any) -> bool:
        return any(map(amount.check, ("[mass]", "[substance]", "[energy]")))

    def _gas(self, text: str) -> Any:
        period = rf"(?:[/p]?({'|'.join(DAYS)}))?"
        if not (found := re.fullmatch(rf"({SCALE})({'|'.join(_AMOUNTS)}){period}", text)):
            return None
        name, single_m = _AMOUNTS[found[2]]
        size, _, name = name.rpartition(" * ")
        volumes = {
            "scf": (quantity(1.0, "ft**3"), quantity(60.0, "degF")),
            "Sm3": (quantity(1.0, "m**3"), self.standard_temperature),
            "Nm3": (quantity(1.0, "m**3"), quantity(0.0, "degC")),
        }
        if name in volumes:
            volume, temperature = volumes[name]
            amount = (volume * quantity(1.0, "atm / molar_gas_constant") / temperature.to("K")).to(
                "mol"
            )
        else:
            amount = quantity(1.0, name)
        amount = amount * float(size or 1) * (single_m if found[1] == "m" else scale_of(found[1]))
        return amount / quantity(DAYS[found[3]], "day") if found[3] else amount

    def _money(self, text: str) -> Any:
        """In the case's money. A price such as "per kg" is in that too."""
        if not text or spelling(text) == spelling(self.money):
            return quantity(1.0, "")
        given, own = parse_unit(text), parse_unit(self.money)
        if given is None or given.kind != MONEY:
            return None
        if own is None or own.kind != MONEY:
            raise ValueError(
                f"to count {text!r}, set money under [units] to a sum such as {EXAMPLES[MONEY]}"
            )
        if not given.shares_currency(own):
            raise ValueError(
                f"{text!r} is not in the currency of {self.money!r}, and none is converted"
            )
        return quantity(given.size / own.size, "")


def _cancelled(amount: Any, factors: list[Any]) -> float | None:
    for powers in itertools.product((0, 1, -1), repeat=len(factors)):
        value = amount
        for factor, power in zip(factors, powers, strict=True):
            value = value * factor**power
        if value.dimensionless:
            return float(f"{value.to('').magnitude:.15g}")
    return None
