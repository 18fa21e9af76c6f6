"""Reads the TOML file of a case: everything but its tables."""

from __future__ import annotations

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...spreadsheets.mistakes import Mistakes
from ...spreadsheets.table import Source
from ...spreadsheets.text import ZIP_MARK, decode, is_encoding, keyword, read_bytes, tidy
from ...uncertainty.joint import Uncertainty
from ..case import ECONOMICS, UNIT_KINDS, Parameter, Quality, part_name
from ..columns import columns
from .limits import MAX_QUALITIES
from .sections import Section
from .uncertain import Target, read_parameters, read_uncertainty

FORMAT = 1
TEXT_COLUMNS = {"units": ("name", "kind", "existing"), "lines": ("from", "to", "existing")}
_KEYS = (
    *("format", "title", "money_unit", "flow_unit", "points", "encoding", "decimal"),
    *("pressure_flow_scale", "tables", "economics", "qualities", "together", "uncertain"),
    "correlation",
)
_QUALITY_KINDS = {"mole_fraction": True, "linear": False}


@dataclass(frozen=True)
class Settings:
    """A case file's content. A number that was reported as a mistake is NaN."""

    path: Path
    title: str
    money_unit: str
    flow_unit: str
    pressure_flow_scale: float
    points: int
    encoding: str | None
    decimal: str | None
    tables: dict[str, Source]
    economics: dict[str, float]
    qualities: tuple[Quality, ...]
    groups: list[tuple[str, list[str]]]
    parameters: tuple[Parameter, ...]
    targets: list[Target]
    uncertainty: Uncertainty
    correlations: dict[tuple[str, str], float]


def read_settings(path: Path, mistakes: Mistakes) -> Settings:
    """Raises only if the file cannot be understood at all; other mistakes are recorded."""
    top = Section(_load(path, mistakes), str(path), _KEYS, mistakes)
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
    tables = top.section("tables", TEXT_COLUMNS)
    files = {name: _file(tables, name) for name in TEXT_COLUMNS}
    known = columns([ECONOMICS])
    economics = top.section(ECONOMICS, known)
    parameters, targets = read_parameters(top)
    uncertainty, correlations = read_uncertainty(top, parameters)
    return Settings(
        path=path,
        title=tidy(top.get("title", str, "")) or path.stem,
        money_unit=tidy(top.get("money_unit", str, "")),
        flow_unit=tidy(top.get("flow_unit", str, "")),
        pressure_flow_scale=_flow_scale(top),
        points=points,
        encoding=encoding,
        decimal=decimal,
        tables={
            name: Source(path.parent / file.strip().replace("\\", "/"), sheet, encoding, decimal)
            for name, (file, sheet) in files.items()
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
        uncertainty=uncertainty,
        correlations=correlations,
    )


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


def _load(path: Path, mistakes: Mistakes) -> dict[str, Any]:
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
    version = values.get("format")
    if version is None:
        mistakes.add(str(path), f"a case file starts with format = {FORMAT}")
    elif type(version) is not int or version != FORMAT:
        mistakes.add(str(path), f"format = {version!r} is not supported; write format = {FORMAT}")
        raise mistakes.error()
    return values


def _qualities(section: Section) -> tuple[Quality, ...]:
    mistakes = section.mistakes
    if len(section.values) > MAX_QUALITIES:
        mistakes.add(section.place, f"more than the limit of {MAX_QUALITIES} qualities")
        raise mistakes.error()
    taken = {*TEXT_COLUMNS["units"], "notes", *columns(UNIT_KINDS)}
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
