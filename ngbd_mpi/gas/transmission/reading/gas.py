"""The gas's properties, and the constants that they give the equations."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

from ....spreadsheets.text import tidy
from ...reading.sections import Section
from ..case import Physics
from . import measures
from .measures import Measures, quantity

# Each with its kind of unit, and a range wide enough for any gas, which catches a wrong unit.
_WITH_UNITS = {
    "standard_temperature": (measures.TEMPERATURE, "K", 250, 320),
    "temperature": (measures.TEMPERATURE, "K", 100, 1000),
    "sound_speed": (measures.SPEED, "m/s", 50, 3000),
    "molar_mass": (measures.MOLAR_MASS, "g/mol", 1, 200),
    "standard_density": (measures.DENSITY, "g/mol", 1, 200),
    "calorific_value": (measures.HEAT, "", 0, math.inf),
}
_PLAIN = {
    "specific_gravity": (0.03, 7),
    "compressibility": (0.1, 2),
    "heat_capacity_ratio": (1.01, 2),
}
_WEIGHTS = ("molar_mass", "standard_density", "specific_gravity")
_AIR, _USUAL_RATIO = 28.9647, 1.3  # g/mol; of natural gas's heat capacities
KEYS = (*_WITH_UNITS, *_PLAIN)


class Gas:
    """`words` has each property as it was typed."""

    def __init__(self, section: Section, known: Measures) -> None:
        self.section, self.measures = section, known
        self.words = {key: tidy(str(value)) for key, value in section.values.items() if key in KEYS}
        self._values: dict[str, Any] = {}
        before = len(section.mistakes)
        for key in filter(self.words.__contains__, KEYS):
            try:
                self._values[key] = self._read(key)
            except ValueError as error:
                section.mistakes.add(section.at(key), str(error))
            known.standard_temperature = self._values.get(
                "standard_temperature", known.standard_temperature
            )
        if len(weights := [key for key in _WEIGHTS if key in self._values]) > 1:
            section.mistakes.add(section.place, f"{' and '.join(weights)} say the same; keep one")
        for key in weights:
            known.known[measures.MOLAR_MASS] = self._values[key] * (
                1 if key in _WITH_UNITS else quantity(_AIR, "g/mol")
            )
        if "calorific_value" in self._values:
            known.known[measures.HEAT] = self._values["calorific_value"]
        self._is_sound = len(section.mistakes) == before

    def _read(self, key: str) -> Any:
        low: float
        high: float
        if key in _PLAIN:
            value = size = self.section.number(key, False)
            low, high = _PLAIN[key]
        else:
            kind, unit, low, high = _WITH_UNITS[key]
            value = self.measures.read(kind, self.words[key])
            size = value.to(unit or value.units).magnitude
        if size <= 0 or size < low or size > high:
            raise ValueError(
                f"{self.words[key]} is impossible for a gas; check the number and its unit"
            )
        return value

    def physics(self, shown_in: Mapping[str, str], needs: Mapping[str, str]) -> Physics:
        """`needs` has the place of a cell for each constant that is used. The others may be NaN."""
        ratio = self._values.get("heat_capacity_ratio", _USUAL_RATIO)
        exponent, day = (ratio - 1) / ratio, quantity(1.0, "day")

        def one(kind: str) -> Any:
            return self.measures.one(kind, shown_in[kind])

        def resistance() -> float:
            shape = quantity(16 / math.pi**2, "km / mm**5")
            return float(
                (shape * self._speed_squared() * mass() ** 2 / one("pressure") ** 2)
                .to("")
                .magnitude
            )

        def mass() -> Any:
            unit = quantity(1.0, "kg/s")
            return unit * self.measures.ratio(
                one("flow"), unit, f"with flows in {shown_in['flow']}, this"
            )

        def ratio_of(amount: Any, unit: Any) -> float:
            return self.measures.ratio(amount, unit, f"with flows in {shown_in['flow']}, this")

        formulas: dict[str, Callable[[], float]] = {
            "resistance": resistance,
            "work": lambda: ratio_of(self._speed_squared() * mass() / exponent, one("power")),
            "fuel": lambda: ratio_of(one("power"), one("flow")),
            "price": lambda: ratio_of(one("flow") * day, 1 / one("price")),
            "energy": lambda: ratio_of(one("power") * day, 1 / one("energy_price")),
        }
        found = dict.fromkeys(formulas, math.nan)
        for name, formula in formulas.items():
            try:
                found[name] = formula()
            except KeyError:  # a missing unit, which is reported where it is missed
                continue
            except ValueError as error:
                if name in needs and self._is_sound:
                    self.section.mistakes.add(needs[name], str(error))
        return Physics(exponent=exponent, **found)

    def _speed_squared(self) -> Any:
        """Pressure over density."""
        if "sound_speed" in self._values:
            return self._values["sound_speed"] ** 2
        missing = [key for key in ("temperature", "compressibility") if key not in self._values]
        missing += ["molar_mass (or specific_gravity)"] * (
            measures.MOLAR_MASS not in self.measures.known
        )
        if missing:
            raise ValueError(
                f"this needs the gas's {' and '.join(missing)}, or else its sound_speed, "
                "under [gas]"
            )
        heat = (
            quantity(self._values["compressibility"], "molar_gas_constant")
            * self._values["temperature"]
        )
        return heat / self.measures.known[measures.MOLAR_MASS]
