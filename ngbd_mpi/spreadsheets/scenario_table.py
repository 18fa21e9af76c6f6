"""A user's own scenarios: a row for each, and a column for each uncertain parameter."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..structure import Floats
from ..uncertainty.joint import MAX_SCENARIOS, Draws
from .mistakes import Mistakes
from .numbers import parse_number, parse_plain
from .table import Layout, Source, Table, read_table

_MAX_BYTES = 200_000_000
_TOTALS = {"total", "totals", "grand total", "sum"}


def read_scenario_table(
    path: Path, parameters: Sequence[str], encoding: str | None = None, decimal: str | None = None
) -> Draws:
    """One `InputError` lists every mistake. The values' columns follow `parameters`."""

    def unless_taken(name: str) -> list[str]:
        return [] if name in parameters else [name]

    label, weight = unless_taken("scenario"), unless_taken("probability")
    numbers, notes = [*parameters, *weight], unless_taken("notes")
    layout = Layout("scenarios", label, numbers, parameters, MAX_SCENARIOS, notes, _MAX_BYTES)
    mistakes = Mistakes()
    table = read_table(Source(path, None, encoding, decimal), layout, mistakes)
    if table is None or not table.row_numbers:
        raise mistakes.error()
    count = len(table.row_numbers)
    values = np.empty((count, len(parameters)), order="F")
    for at, name in enumerate(parameters):
        if name in table.columns:
            values[:, at] = _numbers(table, name, mistakes)
    probabilities, names = np.full(count, 1 / count), None
    if weight and "probability" in table.columns:
        probabilities = _probabilities(table, mistakes)
    if label and "scenario" in table.columns:
        names = _names(table, mistakes)
    mistakes.raise_any()
    return Draws(values, probabilities, names)


def _numbers(table: Table, column: str, mistakes: Mistakes) -> Floats:
    cells = table.columns[column]
    if (values := parse_plain(cells, table.decimal)) is not None:
        return values
    values = np.full(len(cells), np.nan)
    for at, cell in enumerate(cells):
        try:
            values[at] = parse_number(cell, table.decimal, may_be_percent=True)
        except ValueError as error:
            mistakes.add(table.place_of(at, column), str(error))
    return values


def _probabilities(table: Table, mistakes: Mistakes) -> Floats:
    values = _numbers(table, "probability", mistakes)
    outside = np.flatnonzero((values < 0) | (values > 1)).tolist()
    for at in outside:
        cause = f"{values[at]:g} is outside 0 to 1; write 25 percent as 0.25 or 25%"
        mistakes.add(table.place_of(at, "probability"), cause)
    total = math.fsum(values)
    if abs(total - 1) <= 1e-6:
        return values / total
    if table.is_whole and not outside and not math.isnan(total):
        mistakes.add(
            f"{table.place}, column 'probability'",
            f"the probabilities sum to {total:.9g}, not 1; without this column they are equal",
        )
    return values


def _names(table: Table, mistakes: Mistakes) -> list[str]:
    first: dict[str, int] = {}
    for at, name in enumerate(table.columns["scenario"]):
        if not name:
            mistakes.add(table.place_of(at, "scenario"), "the scenario needs a name")
        elif name.casefold().rstrip(":") in _TOTALS:
            cause = f"{name!r} looks like a row of totals; delete it, or rename the scenario"
            mistakes.add(table.place_of(at, "scenario"), cause)
        elif first.setdefault(str(name), at) != at:
            cause = f"the scenario {name!r} is already in row {table.row_numbers[first[name]]}"
            mistakes.add(table.place_of(at, "scenario"), cause)
    return list(first)
