"""Joins a case file of format 2 and its tables into a checked case."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from ....base.phrases import listing
from ....spreadsheets.mistakes import Mistakes
from ....spreadsheets.numbers import is_number
from ....spreadsheets.remarks import remark
from ....spreadsheets.text import keyword, tidy
from ...case import ECONOMICS, NODE, PIPE, Number, Override, Part, Record, part_name
from ...checks import check_numbers
from ...columns import columns
from ...reading.sections import Section
from ...reading.settings import Common, read_common
from ...reading.uncertain import read_parameters
from ...scenarios import means
from ..case import LEAST_COST, NPV, Link, Node, Transmission
from . import gas, measures, scales
from .cells import EVERY_NODE, GROUP, LINK, TARGET_KEYS, Cells, Names, read_target
from .checks import check_connections, check_parts, remark_on_oddities
from .tables import LINK_TABLES, NODE_TEXTS, NODES, Tables

_KEYS = (
    *("format", "title", "study", "points", "encoding", "decimal", "tables", "units", "gas"),
    *(ECONOMICS, "qualities", "together", "uncertain", "correlation"),
)
_STUDIES = {keyword(study): study for study in (LEAST_COST, NPV)}
_TIMING = ("discount_rate", "years", "days_per_year")
_PRICES = ("price", "unserved_price")
_RUNNING = (*_PRICES, "supply_cost", "energy_cost")
# The columns that call for each constant of the equations.
_USES = {
    "resistance": ("length",),
    "work": ("max_power", "energy_cost", "driver_efficiency"),
    "fuel": ("driver_efficiency",),
    "price": (*_PRICES, "supply_cost"),
    "energy": ("energy_cost",),
}


def read_transmission_case(path: Path, values: dict[str, Any], mistakes: Mistakes) -> Transmission:
    top = Section(values, str(path), _KEYS, mistakes)
    files = top.section("tables", [NODES, *LINK_TABLES])
    names = [NODES, *([name for name in LINK_TABLES if name in files.values] or ["pipes"])]
    uncertain = read_parameters(top, list(TARGET_KEYS), read_target)
    settings = read_common(path, top, files, names, {*NODE_TEXTS, *columns([NODE])}, *uncertain)
    if (study := _STUDIES.get(keyword(top.get("study", str, LEAST_COST)))) is None:
        mistakes.unknown(top.at("study"), "study", values["study"], _STUDIES.values())
    known = measures.Measures()
    properties = gas.Gas(top.section("gas", gas.KEYS), known)
    units = scales.Scales(top.section("units", scales.KEYS), known)
    cells = Cells(units, mistakes)
    tables = Tables(settings, cells)
    section = top.section(ECONOMICS, [*_TIMING, "fixed_capital", *_PRICES])
    given = _economics(section, cells)
    nodes = _with_ceilings([*tables.nodes({k: given[k] for k in _PRICES if k in given})], mistakes)
    links = [*tables.links()]
    units.shown_in.setdefault("power", "MW")
    _check_targets(tables, nodes)
    case = Transmission(
        title=settings.title,
        money_unit=units.shown_in.get(scales.MONEY, ""),
        flow_unit=units.shown_in.get("flow", ""),
        pressure_flow_scale=1.0,
        files=[path, *dict.fromkeys(table.path for table in settings.tables.values())],
        economics=_timing(section, given, [*nodes, *links]),
        qualities=settings.qualities,
        units=tuple(nodes),
        lines=tuple(links),
        groups=tuple(_together(settings, tables, links)),
        parameters=settings.parameters,
        uncertainty=settings.uncertainty,
        points=settings.points,
        encoding=settings.encoding,
        decimal=settings.decimal,
        correlations=settings.correlations,
        overrides=tuple(cells.overrides),
        study=study or LEAST_COST,
        physics=properties.physics(units.shown_in, _needs([*nodes, *links])),
        shown_in=units.shown_in,
        displays={key: units.display(key) for key in ("length", "diameter", "pressure")},
        gas=properties.words,
        parameter_units={name: (unit, c.is_fraction) for name, (unit, c) in cells.units.items()},
    )
    check_parts(case, mistakes)
    if nodes and all(tables.is_whole.values()) and len(settings.tables) == len(names):
        check_connections(case, mistakes)
    check_numbers(case, means(case), mistakes)
    mistakes.raise_any()
    remark_on_oddities(case)
    return case


def _economics(section: Section, cells: Cells) -> dict[str, Number]:
    """What is typed or uncertain. A price may have its unit with it."""
    known = {k: c for k, c in columns([ECONOMICS]).items() if k in (*_TIMING, "fixed_capital")}
    known |= {name: columns([NODE])[name] for name in _PRICES}
    uncertain, given = cells.replaced(ECONOMICS, [ECONOMICS], known), dict[str, Number]()
    for key, column in known.items():
        typed, unit = section.values.get(key), ""
        number: Number | None = None
        if key in scales.KEY_OF and isinstance(typed, str) and not is_number(tidy(typed)):
            try:
                number, unit = measures.split_quantity(
                    tidy(typed), scales.KEYS[scales.KEY_OF[key]][0]
                )
            except ValueError as error:
                section.mistakes.add(section.at(key), str(error))
                continue
        elif typed is not None:
            number = section.number(key, column.is_fraction)
        if key in uncertain:
            number = uncertain[key].parameter
            cells.overrides += [Override(ECONOMICS, key, section.place, str(typed), number)] * (
                typed is not None
            )
        if number is not None:
            given[key] = cells.converted(section.at(key), column, unit, number)
    return given


def _timing(section: Section, given: Mapping[str, Number], parts: Sequence[Part]) -> Record:
    """Without running costs, time does not matter."""
    numbers: dict[str, Number] = {k: v for k, v in given.items() if k not in _PRICES}
    if running := [name for name in _RUNNING if any(name in part.numbers for part in parts)]:
        for key in ("discount_rate", "years"):
            if key not in given:
                cause = f"the key {key!r} is missing; {running[0]} needs it for a present value"
                section.mistakes.add(section.place, cause)
        numbers.setdefault("days_per_year", 365.0)
    return Record(ECONOMICS, ECONOMICS, section.place, {"fixed_capital": 0.0, **numbers})


def _with_ceilings(nodes: list[Node], mistakes: Mistakes) -> list[Node]:
    """A node without a max_pressure gets the highest that is typed."""
    limits = [node.numbers.get("max_pressure") for node in nodes]
    blank = [node for node, limit in zip(nodes, limits, strict=True) if limit is None]
    ceiling = max((limit for limit in limits if isinstance(limit, float)), default=None)
    if blank and ceiling is None:
        mistakes.add(
            f"{blank[0].place}, column 'max_pressure'", "give at least one node a max_pressure"
        )
    elif blank and not math.isnan(ceiling or 0.0):
        remark(
            f"for lack of a max_pressure, the highest of any node holds at "
            f"{listing([node.name for node in blank])}"
        )
    default = {"max_pressure": math.nan if ceiling is None else ceiling}
    return [dataclasses.replace(node, numbers={**default, **node.numbers}) for node in nodes]


def _needs(parts: Sequence[Part]) -> dict[str, str]:
    return {
        constant: f"{part.place}, column {column!r}"
        for constant, names in _USES.items()
        for part in reversed(parts)
        for column in names
        if column in part.numbers and (column != "length" or part.kind == PIPE)
    }


def _check_targets(tables: Tables, nodes: Sequence[Node]) -> None:
    mistakes, cells = tables.mistakes, tables.cells
    names = {
        **tables.places,
        GROUP: {EVERY_NODE: "", **{g: "" for node in nodes for g in node.groups}},
    }
    scaled = {name for table, name in cells.targets if table == GROUP}
    if (
        scaled
        and EVERY_NODE not in scaled
        and (idle := sorted(names[GROUP].keys() - scaled - {EVERY_NODE}))
    ):
        remark(f"no uncertain factor scales the group {listing([repr(name) for name in idle])}")
    for target in chain(*cells.targets.values()):
        if target.table == ECONOMICS or not tables.is_whole[LINK if target.table == LINK else NODE]:
            continue
        if target.name not in names[target.table]:
            mistakes.unknown(target.place, target.table, target.name, names[target.table])
        elif target.table == GROUP and target not in cells.scaling:
            mistakes.add(
                target.place, f"no node of the group {target.name!r} has a {target.column}"
            )
        elif target.table == GROUP and target.parameter.name in cells.units:
            mistakes.add(
                target.place,
                f"{target.parameter.name!r} replaces a cell, so it cannot also scale a group",
            )
        elif target.table == LINK and target.name in tables.diameters:
            mistakes.add(
                target.place,
                f"name the candidate {tables.diameters[target.name]!r}, for all of its diameters",
            )


def _together(settings: Common, tables: Tables, links: Sequence[Link]) -> Iterator[tuple[str, ...]]:
    known = {part_name(name): name for name in tables.places[LINK]}
    existing = {link.name for link in links if link.existing}
    for place, typed in settings.groups:
        names = [*map(Names(known).meant, typed)]
        for at, name in enumerate(names):
            if name not in known and tables.is_whole[LINK]:
                tables.mistakes.unknown(place, LINK, name, known.values())
            elif name in names[:at]:
                tables.mistakes.add(place, f"{name!r} is listed twice")
            elif known.get(name) in existing:
                tables.mistakes.add(place, f"{name!r} exists already; list candidates only")
        yield tuple(known.get(name, name) for name in names)
