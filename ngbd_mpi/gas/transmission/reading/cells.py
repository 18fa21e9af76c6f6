"""A record's numbers: as typed, then as the uncertain parameters set and scale them."""

from __future__ import annotations

import dataclasses
import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping

from ....spreadsheets.layout import Row, Table
from ....spreadsheets.mistakes import Mistakes
from ....spreadsheets.numbers import is_number, parse_number
from ....spreadsheets.sheet import is_blank
from ....spreadsheets.text import keyword, tidy
from ...case import ECONOMICS, NODE, Number, Override, Parameter, Scaled, parameters_of
from ...columns import Column
from ...reading.sections import Section
from ...reading.uncertain import Target, read_cell
from .scales import KEY_OF, Scales

LINK, GROUP, EVERY_NODE = "link", "group", "*"
TARGET_KEYS = {NODE: NODE, GROUP: GROUP} | dict.fromkeys(
    [LINK, "pipe", "compressor", "valve"], LINK
)
PLACES = ("latitude", "longitude", "x", "y")
_WITH_UNIT = re.compile(r"([-+]?[0-9][0-9.,]*) ?([^\s0-9.,].*)")
_SCALABLE = {
    "demand": ("demand", "min_demand"),
    "supply": ("max_supply", "min_supply"),
    **{name: (name,) for name in ("max_supply", "supply_cost", "price", "unserved_price")},
}


def folded(name: str) -> str:
    """What is left of a name without its letter case, its width and a final stop."""
    return unicodedata.normalize("NFKC", name).casefold().rstrip(". ")


class Names:
    """Finds the name that a reference means, if just one is the same when folded."""

    def __init__(self, names: Iterable[str]) -> None:
        self._like: dict[str, set[str]] = {}
        for name in names:
            self._like.setdefault(folded(name), set()).add(name)

    def meant(self, text: str) -> str:
        like = self._like.get(folded(text), set())
        return min(like) if len(like) == 1 else text


def read_target(entry: Section, parameter: Parameter) -> list[Target]:
    examples = (
        '{ group = "North" }, { node = "A", column = "demand" }, '
        '{ link = "P1", column = "capital_cost" } or { economics = "unserved_price" }'
    )
    if (cell := read_cell(entry, TARGET_KEYS, examples, {GROUP: "demand"})) is None:
        return []
    key, name, column = cell
    table = TARGET_KEYS.get(key, ECONOMICS)
    if table == GROUP and keyword(column) not in _SCALABLE:
        entry.mistakes.unknown(entry.place, "column to scale", column, _SCALABLE)
        return []
    return [Target(table, tidy(name), column, parameter, entry.place)]


class Cells:
    """`units` has the unit in which each parameter's values are, if it replaces a cell."""

    def __init__(self, scales: Scales, mistakes: Mistakes) -> None:
        self.scales, self.mistakes = scales, mistakes
        self.targets: dict[tuple[str, str], list[Target]] = {}
        self.overrides: list[Override] = []
        self.units: dict[str, tuple[str, Column]] = {}
        self.scaling: set[Target] = set()  # those that have found something to scale

    def aim(self, targets: Iterable[Target], names: Mapping[str, Names]) -> None:
        """`names` are those of each table."""
        for target in targets:
            if target.table in names:
                target = dataclasses.replace(target, name=names[target.table].meant(target.name))
            self.targets.setdefault((target.table, target.name), []).append(target)

    def replaced(
        self, table: str, names: Collection[str], known: Collection[str]
    ) -> dict[str, Target]:
        """What replaces cells of the record with any of these names, by column."""
        spelt, found = {keyword(c): c for c in known if c not in PLACES}, dict[str, Target]()
        for target in (t for name in names for t in self.targets.get((table, name), [])):
            if (column := spelt.get(keyword(target.column))) is None:
                what = "setting" if table == ECONOMICS else f"column of {target.name!r}"
                self.mistakes.unknown(target.place, what, target.column, spelt.values())
            elif column in found:
                first = found[column].parameter.name
                cause = f"{column} of {target.name!r} is already set by {first!r}"
                self.mistakes.add(target.place, cause)
            else:
                found[column] = target
        return found

    def converted(self, place: str, column: Column, stated: str, number: Number) -> Number:
        unit = self.scales.unit_of(column.name, stated)
        if isinstance(number, Parameter):
            first, _ = self.units.setdefault(number.name, (unit, column))
            if first and unit and first != unit:
                self.mistakes.add(
                    place,
                    f"the parameter {number.name!r} is in {first} elsewhere, and here in {unit}; "
                    "use one unit for both",
                )
        try:
            return self.scales.convert(column.name, unit, number)
        except ValueError as error:
            self.mistakes.add(place, str(error))
            return math.nan

    def of_row(
        self,
        table: Table,
        row: Row,
        name: str,
        known: Mapping[str, Column],
        uncertain: Mapping[str, Target],
    ) -> dict[str, Number]:
        numbers: dict[str, Number] = {}
        for title, column in known.items():
            text, stated = row.cells.get(title, ""), table.units.get(title, "")
            place, head = (f"{at}, column {title!r}" for at in (row.place, table.header_place))
            if title in uncertain:
                parameter = uncertain[title].parameter
                numbers[title] = self.converted(head, column, stated, parameter)
                if not is_blank(text):
                    self.overrides.append(Override(name, title, row.place, text, parameter))
            elif not is_blank(text):
                try:
                    if own := self._own_unit(title, text):
                        text, stated, head = *own, place
                    # A currency format repeats the header's sign in each cell.
                    for sign in set("$€£¥").intersection(self.scales.unit_of(title, stated)):
                        text = text.replace(sign, "").strip()
                    value = parse_number(text, table.decimal, column.is_fraction)
                    numbers[title] = self.converted(head, column, stated, value)
                except ValueError as error:
                    self.mistakes.add(place, str(error))
                    numbers[title] = math.nan
            elif column.default is not None:
                numbers[title] = column.default
        return numbers

    def _own_unit(self, column: str, text: str) -> tuple[str, str] | None:
        """The number and the unit of a cell such as "80 km"."""
        if column in KEY_OF and not is_number(text) and (found := _WITH_UNIT.fullmatch(text)):
            return None if self.scales.objection(KEY_OF[column], found[2]) else (found[1], found[2])
        return None

    def scale(self, groups: Collection[str], numbers: dict[str, Number]) -> None:
        """A node in two groups of one parameter is scaled once."""
        for target in (t for g in (*groups, EVERY_NODE) for t in self.targets.get((GROUP, g), [])):
            for column in filter(numbers.__contains__, _SCALABLE[keyword(target.column)]):
                self.scaling.add(target)
                number, factors = numbers[column], parameters_of(numbers[column])
                is_typo = isinstance(number, float) and number < 0 and column != "supply_cost"
                if not is_typo and not any(factor is target.parameter for factor in factors):
                    times = number if isinstance(number, float) else getattr(number, "times", 1.0)
                    numbers[column] = Scaled(times, (*factors, target.parameter))
