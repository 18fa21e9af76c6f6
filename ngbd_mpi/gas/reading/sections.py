"""The tables of a TOML file, with getters that record mistakes and carry on."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from typing import Any

from ...spreadsheets.mistakes import Mistakes
from ...spreadsheets.numbers import MAX_MAGNITUDE, parse_number
from ...spreadsheets.text import tidy

_TYPE_NAMES = {str: "text in quotes", int: "a whole number", list: "a list", dict: "a table"}


class Section:
    def __init__(
        self, values: dict[str, Any], place: str, keys: Collection[str] | None, mistakes: Mistakes
    ) -> None:
        self.values, self.place, self.mistakes = values, place, mistakes
        for key in values:
            if keys is not None and key not in keys:
                mistakes.unknown(place, "key", key, keys)

    def at(self, key: str) -> str:
        return f"{self.place}, key {key!r}"

    def get(self, key: str, kind: type, default: Any = None) -> Any:
        """The value of a key. With no default the key is required, and a mistake gives None."""
        value = self.values.get(key, default)
        if value is None:
            self.mistakes.add(self.place, f"the key {key!r} is missing")
        elif type(value) is not kind:
            self.mistakes.add(self.at(key), f"expected {_TYPE_NAMES[kind]}, not {value!r}")
            return default
        return value

    def number(self, key: str, may_be_percent: bool) -> float:
        return self._number(key, self.values.get(key), may_be_percent)

    def numbers(self, key: str, may_be_percent: bool) -> list[float]:
        return [self._number(key, value, may_be_percent) for value in self.get(key, list) or []]

    def _number(self, key: str, value: Any, may_be_percent: bool) -> float:
        try:
            if isinstance(value, str):
                return parse_number(tidy(value), "evident .", may_be_percent)
            if value is None:
                raise ValueError("it is missing")
            if type(value) not in (int, float) or not abs(value) <= MAX_MAGNITUDE:
                raise ValueError(f"expected a number within ±{MAX_MAGNITUDE:g}, not {value!r}")
            return float(value)
        except ValueError as error:
            self.mistakes.add(self.at(key), str(error))
            return math.nan

    def section(self, key: str, keys: Collection[str] | None) -> Section:
        return Section(self.get(key, dict, {}), f"{self.place}, [{key}]", keys, self.mistakes)

    def sections(self, key: str, keys: Collection[str]) -> Iterator[Section]:
        if isinstance(self.values.get(key), dict) and key != "targets":
            self.mistakes.add(self.place, f"write [[{key}]], with two pairs of brackets")
            return
        for number, values in enumerate(self.get(key, list, []), 1):
            place = f"{self.place}, {key} entry {number}"
            if isinstance(values, dict):
                yield Section(values, place, keys, self.mistakes)
            else:
                self.mistakes.add(place, f"expected a table with the keys {', '.join(keys)}")
