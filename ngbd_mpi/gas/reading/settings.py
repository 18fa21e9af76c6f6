"""Reads the TOML file of a case: everything but its tables."""

from __future__ import annotations

import tomllib
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...spreadsheets.mistakes import Mistakes
from ...spreadsheets.table import Source
from ...spreadsheets.text import ZIP_MARK, decode, is_encoding, keyword, read_bytes, tidy
from ...uncertainty.joint import Uncertainty
from ..case import ECONOMICS, LINE, UNIT_KINDS, Parameter, Quality, part_name
from ..columns import columns
from .limits import MAX_QUALITIES
from .sections import Section
from .uncertain import Target, read_cell, read_parameters, read_uncertainty

FORMATS = (1, 2)
TEXT_COLUMNS = {"units": ("name", "kind", "existing"), "lines": ("from", "to", "existing")}
_KEYS = (
    *("format", "title", "money_unit", "flow_unit", "points", "encoding", "decimal"),
    *("pressure_flow_scale", "tables", "economics", "qualities", "together", "uncertain"),
    "correlation",
)
_QUALITY_KINDS = {"mole_fraction": True, "linear": False}


@dataclass(frozen=True)
class Common:
    """What a case file of any format holds. A number that was reported as a mistake is NaN."""

    path: Path
    title: str
    points: int
    encoding: str | None
    decimal: str | None
    tables: dict[str, Source]
    qualities: tuple[Quality, ...]
    groups: list[tuple[str, list[str]]]
    parameters: tuple[Parameter, ...]
    targets: list[Target]
    uncertainty: Uncertainty
    correlations: dict[tuple[str, str], float]


@dataclass(frozen=True)
class Settings(Common):
    """Of format 1."""

    money_unit: str
    flow_unit: str
    pressure_flow_scale: float
    economics: dict[str, float]


def read_settings(path: Path, values: dict[str, Any], mistakes: Mistakes) -> Settings:
    top, known = Section(values, str(path), _KEYS, mistakes), columns([ECONOMICS])
    tables = top.section("tables", TEXT_COLUMNS)
    taken = {*TEXT_COLUMNS["units"], *columns(UNIT_KINDS)}
    uncertain = read_parameters(top, ["unit", LINE], _target)
    common = read_common(path, top, tables, TEXT_COLUMNS, taken, *uncertain)
    economics = top.section(ECONOMICS, known)
    return Settings(
        **vars(common),
        money_unit=tidy(top.get("money_unit", str, "")),
        flow_unit=tidy(top.get("flow_unit", str, "")),
        pressure_flow_scale=_flow_scale(top),
        economics={
            key: economics.number(key, known[key].is_fraction)
            for key in economics.values
            if key in known
        },
    )


def read_common(
    path: Path,
    top: Section,
    tables: Section,
    names: Collection[str],
    taken: Collection[str],
    parameters: tuple[Parameter, ...],
    targets: list[Target],
) -> Common:
    """`names` are the tables that must be there, and `taken` the columns that are no quality."""
    mistakes = top.mistakes
    points = top.get("points", int, 3)
    if points < 1:
        mistakes.add(top.at("points"), f"{points} is impossible: it must be at least 1")
    encoding = top.get("encoding", str, "") or None
    if encoding and not is_encoding(encoding):
        mistakes.unknown(top.at("encoding"), "encoding", encoding, ["cp1252", "cp1250", "utf-8"])
    decimal = top.get("decimal", str, "") or None
    if decimal not in (None, ".", ","):
        mistakes.add(top.at("decimal"), f'expected "." or ",", not {decimal!r}')
        decimal = None
    files = {name: _file(tables, name) for name in names}
    uncertainty, correlations = read_uncertainty(top, parameters)
    return Common(
        path=path,
        title=tidy(top.get("title", str, "")) or path.stem,
        points=points,
        encoding=encoding,
        decimal=decimal,
        tables={
            name: Source(path.parent / file.strip().replace("\\", "/"), sheet, encoding, decimal)
            for name, (file, sheet) in files.items()
            if file is not None
        },
        qualities=_qualities(top.section("qualities", None), {*taken, "notes"}),
        groups=[_group(group) for group in top.sections("together", ["parts"])],
        parameters=parameters,
        targets=targets,
        uncertainty=uncertainty,
        correlations=correlations,
    )


def _target(entry: Section, parameter: Parameter) -> list[Target]:
    examples = (
        '{ unit = "A", column = "max_flow" }, '
        '{ line = "A->B", column = "max_flow" } or { economics = "price" }'
    )
    if (cell := read_cell(entry, ("unit", LINE), examples)) is None:
        return []
    table, name, column = cell
    return [Target(table, part_name(name), column, parameter, entry.place)]


def _file(tables: Section, name: str) -> tuple[str | None, str | None]:
    """A table's file, and its sheet if one is named."""
    if not isinstance(tables.values.get(name), dict):
        return tables.get(name, str), None
    entry = Section(tables.values[name], tables.at(name), ["file", "sheet"], tables.mistakes)
    return entry.get("file", str), entry.get("sheet", str, "") or None


def _flow_scale(top: Section) -> float:
    key = "pressure_flow_scale"
    scale = top.number(key, False) if key in top.values else 1.0
    if scale <= 0:
        top.mistakes.add(top.at(key), f"{scale:g} is impossible: it must be above 0")
    return scale


def load_case_file(path: Path, mistakes: Mistakes) -> dict[str, Any]:
    """Raises if the file cannot be understood at all."""
    raw = read_bytes(path, mistakes)
    if raw is not None and raw.startswith(ZIP_MARK):
        mistakes.add(str(path), "this is a workbook; name the case file (.toml) that refers to it")
        raw = None
    text = None if raw is None else decode(raw, path, None, mistakes)
    if text is None:
        raise mistakes.error()
    if not text.strip():
        mistakes.add(str(path), "the file is empty; ngbd-mpi init writes a case to start from")
        raise mistakes.error()
    try:
        # Text pasted from a page or a letter brings no-break spaces with it.
        values = tomllib.loads(text.replace("\u00a0", " "))
    except (ValueError, RecursionError) as error:
        hint = ""
        if any(quote in text for quote in "“”‘’„"):
            hint = "; quotes must be straight, not curly"
        elif "\\" in text:
            hint = "; write paths with / rather than \\"
        mistakes.add(str(path), f"not a valid TOML case file: {error}{hint}")
        raise mistakes.error() from None
    version, tables = values.get("format"), values.get("tables")
    has_nodes = isinstance(tables, dict) and "nodes" in tables
    if version is None:
        mistakes.add(str(path), f"a case file starts with format = {2 if has_nodes else 1}")
    elif type(version) is not int or version not in FORMATS or (version == 1 and has_nodes):
        cause = "has no nodes" if version == 1 else "is not supported"
        mistakes.add(
            str(path), f"format = {version!r} {cause}; write format = {2 if has_nodes else 1}"
        )
        raise mistakes.error()
    if version == 2 and isinstance(tables, dict) and "lines" in tables and not has_nodes:
        mistakes.add(str(path), "format = 2 has no units and lines; write format = 1")
        raise mistakes.error()
    return values | {"format": version or (2 if has_nodes else 1)}


def _qualities(section: Section, taken: set[str]) -> tuple[Quality, ...]:
    mistakes = section.mistakes
    if len(section.values) > MAX_QUALITIES:
        mistakes.add(section.place, f"more than the limit of {MAX_QUALITIES} qualities")
        raise mistakes.error()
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


def _group(section: Section) -> tuple[str, list[str]]:
    parts = section.get("parts", list)
    if parts is not None and (len(parts) < 2 or not all(isinstance(p, str) for p in parts)):
        section.mistakes.add(section.at("parts"), "expected two or more names in quotes")
        parts = None
    return section.place, [part_name(part) for part in parts or []]
