"""Joins a case file and its tables into a checked `Case`."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from ...spreadsheets.layout import Layout, Row, Table
from ...spreadsheets.mistakes import Mistakes
from ...spreadsheets.numbers import is_number, parse_number
from ...spreadsheets.sheet import is_blank
from ...spreadsheets.summaries import among_records, label_kind
from ...spreadsheets.table import read_table
from ...spreadsheets.text import EXISTING_OR_NOT, YES_OR_NO, keyword
from ..case import (
    ARROW,
    ECONOMICS,
    LINE,
    SOURCE,
    TERMINAL,
    UNIT_KINDS,
    Case,
    Line,
    Number,
    Override,
    Parameter,
    Part,
    Record,
)
from ..checks import check_connections, check_equipment, check_limits, check_numbers, check_sizes
from ..columns import WORDINGS, columns
from ..scenarios import means
from .limits import MAX_LINES, MAX_UNITS
from .loops import check_loops
from .meanings import Conventions
from .settings import TEXT_COLUMNS, Settings, read_settings
from .uncertain import Target

_LIMIT = re.compile(r"(^|_)(min|max)(imum)?(_|$)")


def read_pooling_case(path: Path, values: dict[str, Any], mistakes: Mistakes) -> Case:
    """`values` are those of a case file of format 1."""
    reader = _Reader(read_settings(path, values, mistakes), mistakes)
    case = reader.case()
    check_equipment(case, mistakes)
    check_sizes(case, mistakes)
    # A row that was left out would make its neighbours look cut off or unlimited.
    if reader.is_sound and all(reader.is_whole.values()):
        check_connections(case, mistakes)
        # So would a parameter that missed its target.
        if not any(", uncertain entry " in text or "[[uncertain]]" in text for text in mistakes):
            check_limits(case, mistakes)
    check_numbers(case, means(case), mistakes)
    if not mistakes:
        check_loops(case, mistakes)
    mistakes.raise_any()
    return case


def _is_unit(cells: Mapping[str, str]) -> bool:
    """Whether a row is meant as a unit, though a cell may be wrong and its name Total."""
    kind, state = keyword(cells["kind"]), keyword(cells["existing"])
    if kind in UNIT_KINDS:
        return not is_blank(cells["existing"])
    return state in EXISTING_OR_NOT and not (is_number(state) or is_blank(cells["kind"]))


class _Reader:
    """Carries on past each mistake, without reporting others that only follow from it."""

    def __init__(self, settings: Settings, mistakes: Mistakes) -> None:
        self.settings, self.mistakes = settings, mistakes
        self.targets: dict[tuple[str, str], list[Target]] = {}
        for target in settings.targets:
            self.targets.setdefault((target.table, target.name), []).append(target)
        # The place of every name met, in faulty rows too; `is_whole` says none was missed.
        self.places: dict[str, dict[str, str]] = {"unit": {}, LINE: {}}
        self.is_whole = {"unit": False, LINE: False}
        self.is_sound = True  # whether every row became a part, and every line is possible
        self.has_price = False
        self.overrides: list[Override] = []

    def case(self) -> Case:
        settings = self.settings
        economics = self._economics()
        self.conventions = Conventions.declared(
            settings.qualities,
            economics.numbers["price_scale"],
            settings.money_unit,
            settings.flow_unit,
        )
        units = {unit.name: unit for unit in self._units(economics.numbers["price"])}
        lines = {line.name: line for line in self._lines(units)}
        for target in settings.targets:
            if target.table != ECONOMICS:
                self._check_name(target.place, target.table, target.name)
        return Case(
            title=settings.title,
            money_unit=settings.money_unit,
            flow_unit=settings.flow_unit,
            pressure_flow_scale=settings.pressure_flow_scale,
            files=[settings.path, *dict.fromkeys(table.path for table in settings.tables.values())],
            economics=economics,
            qualities=settings.qualities,
            units=tuple(units.values()),
            lines=tuple(lines.values()),
            groups=tuple(self._groups({**units, **lines})),
            parameters=settings.parameters,
            uncertainty=settings.uncertainty,
            points=settings.points,
            encoding=settings.encoding,
            decimal=settings.decimal,
            correlations=settings.correlations,
            stated_units=self.conventions.stated,
            overrides=tuple(self.overrides),
        )

    def _economics(self) -> Record:
        place = f"{self.settings.path}, [{ECONOMICS}]"
        given: dict[str, Number] = dict(self.settings.economics)
        for name, parameter in self._uncertain(ECONOMICS, ECONOMICS, ECONOMICS).items():
            if name in given:
                text = f"{given[name]:.12g}"
                self.overrides.append(Override(ECONOMICS, name, place, text, parameter))
            given[name] = parameter
        numbers: dict[str, Number] = {}
        for name, column in columns([ECONOMICS]).items():
            if name not in given and column.default is None:
                self.mistakes.add(place, f"the key {name!r} is missing")
            numbers[name] = given.get(name, math.nan if column.default is None else column.default)
        self.has_price = "price" in given
        if "baseline_sales" in given and not self.has_price:
            self.mistakes.add(place, "baseline_sales needs the key 'price' to value them")
        return Record(ECONOMICS, ECONOMICS, place, numbers)

    def _table(self, what: str, kinds: Collection[str], limit: int) -> Table | None:
        settings, name = self.settings, f"{what}s"
        if name not in settings.tables:
            return None
        texts, numbers = TEXT_COLUMNS[name], list(columns(kinds, settings.qualities))
        is_record = self._is_line if what == LINE else _is_unit
        summaries = partial(among_records, texts=texts, is_record=is_record)
        meanings = self.conventions.meanings(kinds)
        layout = Layout(name, texts, numbers, texts, limit, summaries, meanings, wordings=WORDINGS)
        table = read_table(settings.tables[name], layout, self.mistakes)
        self.is_whole[what] = table is not None and table.is_whole
        if table is not None:
            self.conventions.adopt(table, self.mistakes)
        return table

    def _is_line(self, cells: Mapping[str, str]) -> bool:
        """Whether a row is meant as a line, though a cell may be wrong and an end named Total."""
        ends = [cells["from"], cells["to"]]
        known = [end for end in ends if end in self.places["unit"]]
        if len(known) == 2 or (known and not any(map(label_kind, ends))):
            return True
        is_named = bool(known) or not any(is_blank(end) or is_number(end) for end in ends)
        return is_named and keyword(cells["existing"]) in EXISTING_OR_NOT

    def _refuse_undeclared_limits(self, table: Table) -> None:
        """A limit that only terminals have is on a quality, and must not be left out."""
        kinds = [keyword(kind) for kind in table.columns.get("kind", [""] * len(table))]
        for title, cells in table.others.items():
            limited = {kind for kind, cell in zip(kinds, cells, strict=True) if is_number(cell)}
            if limited == {TERMINAL} and _LIMIT.search(keyword(title)) and title[0] != "#":
                self.mistakes.add(
                    f"{table.header_place}, column {title!r}",
                    "this looks like a limit on a quality that is not under [qualities]; declare "
                    "it there, or start the title with # to leave it out",
                )

    def _units(self, price: Number) -> Iterator[Part]:
        table = self._table("unit", UNIT_KINDS, MAX_UNITS)
        if table is None or "name" not in table.columns:
            return
        self._refuse_undeclared_limits(table)
        for row in table.rows():
            name = str(row.cells["name"])
            if not name or ARROW in name:
                cause = f"a unit needs a name, without {ARROW!r} in it"
                self.mistakes.add(f"{row.place}, column 'name'", cause)
            is_first = self._claim("unit", name, row, "name")
            kind = self._choice(row, "kind", UNIT_KINDS)
            existing = self._existing(row)
            self.is_sound &= kind is not None and is_first and bool(name) and ARROW not in name
            if kind is not None:
                defaults = {"price": price} if self.has_price else {}
                numbers = self._numbers(table, row, name, kind, defaults)
                if is_first:
                    # A unit of unknown state counts as existing, so its lines draw no blame.
                    yield Part(name, kind, row.place, numbers, existing is not False)

    def _lines(self, units: Mapping[str, Part]) -> Iterator[Line]:
        table = self._table(LINE, [LINE], MAX_LINES)
        if table is None or not {"from", "to"} <= set(table.columns):
            return
        for row in table.rows():
            origin, destination = str(row.cells["from"]), str(row.cells["to"])
            name = f"{origin}{ARROW}{destination}"
            existing = bool(self._existing(row))
            for column, barred in (("from", TERMINAL), ("to", SOURCE)):
                place, end = f"{row.place}, column {column!r}", row.cells[column]
                self._check_name(place, "unit", end)
                if end not in units:
                    self.is_whole[LINE] = False
                elif units[end].kind == barred:
                    self.mistakes.add(place, f"no line can run {column} the {barred} {end!r}")
                    self.is_sound = False
                elif existing and not units[end].existing:
                    self.mistakes.add(place, f"the line exists, but its end {end!r} does not")
            if origin == destination:
                self.mistakes.add(f"{row.place}, column 'to'", "the line ends where it starts")
                self.is_sound = False
            numbers = self._numbers(table, row, name, LINE, {})
            if self._claim(LINE, name, row, "to"):
                yield Line(name, LINE, row.place, numbers, existing, origin, destination)
            else:
                self.is_sound = False

    def _groups(self, parts: Mapping[str, Part]) -> Iterator[tuple[str, ...]]:
        for place, names in self.settings.groups:
            for at, name in enumerate(names):
                self._check_name(place, LINE if ARROW in name else "unit", name)
                if name in names[:at]:
                    self.mistakes.add(place, f"{name!r} is listed twice")
                elif name in parts and parts[name].existing:
                    self.mistakes.add(place, f"{name!r} exists already; list candidates only")
            yield tuple(names)

    def _claim(self, what: str, name: str, row: Row, column: str) -> bool:
        first = self.places[what].setdefault(name, row.place)
        if first != row.place:
            cause = f"the {what} {name!r} is already in {first.rpartition(', ')[2]}"
            self.mistakes.add(f"{row.place}, column {column!r}", cause)
        return first == row.place

    def _check_name(self, place: str, what: str, name: str) -> None:
        if self.is_whole[what] and name not in self.places[what]:
            self.mistakes.unknown(place, what, name, self.places[what])

    def _choice(self, row: Row, column: str, options: Collection[str]) -> str | None:
        if column not in row.cells:
            return None
        if (word := keyword(row.cells[column])) in options:
            return word
        self.mistakes.unknown(
            f"{row.place}, column {column!r}", "value", row.cells[column], options
        )
        return None

    def _existing(self, row: Row) -> bool | None:
        if (word := keyword(row.cells.get("existing", ""))) not in EXISTING_OR_NOT:
            self._choice(row, "existing", YES_OR_NO)
        return EXISTING_OR_NOT.get(word)

    def _uncertain(self, table: str, name: str, kind: str) -> dict[str, Parameter]:
        """The parameters that replace cells of this record, by column."""
        known = {keyword(column): column for column in columns([kind], self.settings.qualities)}
        found: dict[str, Parameter] = {}
        for target in self.targets.get((table, name), []):
            column = known.get(keyword(target.column))
            if column is None:
                what = "setting" if kind == ECONOMICS else f"{kind} column"
                self.mistakes.unknown(target.place, what, target.column, known.values())
            elif column in found:
                cause = f"{column} of {name!r} is already set by {found[column].name!r}"
                self.mistakes.add(target.place, cause)
            else:
                found[column] = target.parameter
        return found

    def _numbers(
        self, table: Table, row: Row, name: str, kind: str, defaults: Mapping[str, Number]
    ) -> dict[str, Number]:
        uncertain = self._uncertain(LINE if kind == LINE else "unit", name, kind)
        known = columns([LINE] if kind == LINE else UNIT_KINDS, self.settings.qualities)
        numbers: dict[str, Number] = {}
        for title, column in known.items():
            place, text = f"{row.place}, column {title!r}", row.cells.get(title, "")
            if kind not in column.kinds:
                if text:
                    cause = f"only a {column.kinds[0]} has this; leave it blank for a {kind}"
                    self.mistakes.add(place, cause)
                continue
            if column.is_optional and not text:
                continue
            default = defaults.get(title, column.default)
            numbers[title] = math.nan if text or default is None else default
            if text and title in uncertain:
                self.overrides.append(Override(name, title, row.place, text, uncertain[title]))
            if text:
                try:
                    numbers[title] = parse_number(text, table.decimal, column.is_fraction)
                except ValueError as error:
                    self.mistakes.add(place, str(error))
            elif default is None and title not in uncertain:
                other = ", here or under [economics]" if title == "price" else ""
                where = place if title in table.columns else table.header_place
                self.mistakes.add(where, f"every {kind} needs its {title}{other}")
        return {**numbers, **uncertain}
