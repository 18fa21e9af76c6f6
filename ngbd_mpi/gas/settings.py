"""Reads the TOML file of a case: everything but its tables."""

from __future__ import annotations

import math
import tomllib
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .case import ARROW, ECONOMICS, LINE, UNIT_KINDS, Parameter, Quality
from .columns import columns
from .distributions import Normal
from .limits import MAX_MAGNITUDE, MAX_PARAMETERS, MAX_QUALITIES
from .mistakes import Mistakes
from .text import is_encoding, keyword, parse_number, read_text, tidy

FORMAT = 1
TEXT_COLUMNS = {
    "units": ("name", "kind", "existing", "notes"),
    "lines": ("from", "to", "existing", "notes"),
}
_KEYS = (
    *("format", "title", "money_unit", "flow_unit", "points", "encoding", "decimal"),
    *("pressure_flow_scale", "tables", "economics", "qualities", "together", "uncertain"),
)
_QUALITY_KINDS = {"mole_fraction": True, "linear": False}
_TYPE_NAMES = {str: "text in quotes", int: "a whole number", list: "a list", dict: "a table"}


@dataclass(frozen=True)
class Target:
    """A cell that a parameter replaces. `table` is 'unit', 'line' or 'economics'."""

    table: str
    name: str
    column: str
    parameter: Parameter
    place: str


@dataclass(frozen=True)
class Settings:
    """A case file's content. A number that was reported as a mistake is NaN."""

    path: Path
    title: str
    money_unit: str
    flow_unit: str
    pressure_flow_scale: float
    points: int
    encoding: str
    decimal: str
    tables: dict[str, Path]
    economics: dict[str, float]
    qualities: tuple[Quality, ...]
    groups: list[tuple[str, list[str]]]
    parameters: tuple[Parameter, ...]
    targets: list[Target]


class _Section:
    """A TOML table whose getters record mistakes and carry on."""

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
        value = self.values.get(key)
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

    def section(self, key: str, keys: Collection[str] | None) -> _Section:
        return _Section(self.get(key, dict, {}), f"{self.place}, [{key}]", keys, self.mistakes)

    def sections(self, key: str, keys: Collection[str]) -> Iterator[_Section]:
        for number, values in enumerate(self.get(key, list, []), 1):
            place = f"{self.place}, {key} entry {number}"
            if isinstance(values, dict):
                yield _Section(values, place, keys, self.mistakes)
            else:
                self.mistakes.add(place, f"expected a table with the keys {', '.join(keys)}")


def part_name(text: str) -> str:
    """A unit's or a line's name in its one spelling: 'A -> B' is 'A->B'."""
    return ARROW.join(tidy(end) for end in text.split(ARROW))


def read_settings(path: Path, mistakes: Mistakes) -> Settings:
    """Raises only if the file cannot be understood at all; other mistakes are recorded."""
    top = _Section(_load(path, mistakes), str(path), _KEYS, mistakes)
    points = top.get("points", int, 3)
    if points < 1:
        mistakes.add(top.at("points"), f"{points} is impossible: it must be at least 1")
    encoding = top.get("encoding", str, "")
    if encoding and not is_encoding(encoding):
        mistakes.unknown(top.at("encoding"), "encoding", encoding, ["cp1252", "cp1250", "utf-8"])
    decimal = top.get("decimal", str, "")
    if decimal not in ("", ".", ","):
        mistakes.add(top.at("decimal"), f'expected "." or ",", not {decimal!r}')
        decimal = ""
    tables = top.section("tables", TEXT_COLUMNS)
    files = {name: tables.get(name, str) for name in TEXT_COLUMNS}
    known = columns([ECONOMICS])
    economics = top.section(ECONOMICS, known)
    parameters, targets = _uncertain(top)
    return Settings(
        path=path,
        title=tidy(top.get("title", str, path.stem)),
        money_unit=tidy(top.get("money_unit", str, "")),
        flow_unit=tidy(top.get("flow_unit", str, "")),
        pressure_flow_scale=_flow_scale(top),
        points=points,
        encoding=encoding,
        decimal=decimal,
        tables={
            name: path.parent / file.strip().replace("\\", "/")
            for name, file in files.items()
            if file is not None
        },
        economics={
            key: economics.number(key, known[key].is_fraction)
            for key in economics.values
            if key in known
        },
        qualities=_qualities(top.section("qualities", None)),
        groups=[_group(group) for group in top.sections("together", ["parts"])],
        parameters=parameters,
        targets=targets,
    )


def _flow_scale(top: _Section) -> float:
    key = "pressure_flow_scale"
    scale = top.number(key, False) if key in top.values else 1.0
    if scale <= 0:
        top.mistakes.add(top.at(key), f"{scale:g} is impossible: it must be above 0")
    return scale


def _load(path: Path, mistakes: Mistakes) -> dict[str, Any]:
    text = read_text(path, "", mistakes)
    if text is None:
        raise mistakes.error()
    try:
        values = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = ""
        if any(quote in text for quote in "“”‘’„"):
            hint = "; quotes must be straight, not curly"
        elif "\\" in text:
            hint = "; write paths with / rather than \\"
        mistakes.add(str(path), f"not a valid TOML case file: {error}{hint}")
        raise mistakes.error() from None
    version = values.get("format")
    if version is None:
        mistakes.add(str(path), f"a case file starts with format = {FORMAT}")
    elif type(version) is not int or version != FORMAT:
        mistakes.add(str(path), f"format = {version!r} is not supported; expected {FORMAT}")
        raise mistakes.error()
    return values


def _qualities(section: _Section) -> tuple[Quality, ...]:
    mistakes = section.mistakes
    if len(section.values) > MAX_QUALITIES:
        mistakes.add(section.place, f"more than the limit of {MAX_QUALITIES} qualities")
        raise mistakes.error()
    taken = {*TEXT_COLUMNS["units"], *columns(UNIT_KINDS)}
    qualities = []
    for key in section.values:
        kind = keyword(section.get(key, str, "linear"))
        if kind not in _QUALITY_KINDS:
            known = ["mole fraction", "linear"]
            mistakes.unknown(section.at(key), "kind of quality", section.values[key], known)
        quality = Quality(tidy(key), _QUALITY_KINDS.get(kind, False))
        own = set(map(keyword, (quality.name, quality.minimum, quality.maximum)))
        if not quality.name.strip(".") or "/" in quality.name:
            mistakes.add(section.at(key), "a quality needs a name, without '/' in it")
        elif own & taken:
            mistakes.add(section.at(key), f"the column {min(own & taken)!r} is taken; rename it")
        else:
            taken |= own
            qualities.append(quality)
    return tuple(qualities)


def _group(section: _Section) -> tuple[str, list[str]]:
    parts = section.get("parts", list)
    if parts is not None and (len(parts) < 2 or not all(isinstance(p, str) for p in parts)):
        section.mistakes.add(section.at("parts"), "expected two or more names in quotes")
        parts = None
    return section.place, [part_name(part) for part in parts or []]


def _uncertain(top: _Section) -> tuple[tuple[Parameter, ...], list[Target]]:
    parameters: list[Parameter] = []
    targets: list[Target] = []
    for section in top.sections("uncertain", ["name", "distribution", "mean", "sd", "targets"]):
        if len(parameters) == MAX_PARAMETERS:
            top.mistakes.add(top.place, f"more than the limit of {MAX_PARAMETERS} parameters")
            raise top.mistakes.error()
        name = tidy(section.get("name", str) or "")
        if name and any(name == other.name for other in parameters):
            top.mistakes.add(section.at("name"), f"another parameter is named {name!r}")
        parameter = Parameter(name, len(parameters), _distribution(section))
        parameters.append(parameter)
        if not section.values.get("targets"):
            top.mistakes.add(section.place, "the parameter has no targets")
        for entry in section.sections("targets", ["unit", LINE, ECONOMICS, "column"]):
            targets += _target(entry, parameter)
    return tuple(parameters), targets


def _distribution(section: _Section) -> Normal:
    name = section.get("distribution", str)
    if name is not None and keyword(name) != "normal":
        section.mistakes.unknown(section.at("distribution"), "distribution", name, ["normal"])
    normal = Normal(section.number("mean", True), section.number("sd", True))
    if normal.sd < 0:
        section.mistakes.add(section.at("sd"), f"{normal.sd:g} is impossible: it is negative")
    return normal


def _target(entry: _Section, parameter: Parameter) -> list[Target]:
    tables = [key for key in ("unit", LINE, ECONOMICS) if key in entry.values]
    if len(tables) != 1 or (tables == [ECONOMICS] and "column" in entry.values):
        entry.mistakes.add(
            entry.place,
            'expected { unit = "A", column = "max_flow" }, '
            '{ line = "A->B", column = "max_flow" } or { economics = "price" }',
        )
        return []
    table = tables[0]
    name = ECONOMICS if table == ECONOMICS else entry.get(table, str)
    column = entry.get(ECONOMICS if table == ECONOMICS else "column", str)
    if name is None or column is None:
        return []
    return [Target(table, part_name(name), column, parameter, entry.place)]
