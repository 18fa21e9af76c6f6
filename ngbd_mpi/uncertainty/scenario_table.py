"""A user's own scenarios: a row for each, and a column for each uncertain parameter."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ..base.arrays import Floats
from ..spreadsheets.layout import Layout, Meaning, Table
from ..spreadsheets.mistakes import Mistakes
from ..spreadsheets.numbers import parse_number
from ..spreadsheets.scenario_summaries import SUM_TOLERANCE, summary_rows
from ..spreadsheets.table import Source, read_table
from ..spreadsheets.units import SHARE, parse_unit
from .joint import MAX_SCENARIOS, Draws

_MAX_BYTES = 200_000_000


def _not_a_share(unit: str) -> str | None:
    parsed = parse_unit(unit)
    return f"a probability cannot be in {unit!r}" if parsed and parsed.kind != SHARE else None


_PROBABILITY = Meaning(
    is_fraction=True,
    objection=_not_a_share,
    synonyms=["p", "w", "pr"],
    hints=["prob", "probs", "proba", "weight", "weights", "weighting", "likelihood", "chance"],
)


def read_scenario_table(
    path: Path,
    parameters: Sequence[str],
    encoding: str | None = None,
    decimal: str | None = None,
    meanings: Mapping[str, Meaning] | None = None,
) -> Draws:
    """One `InputError` lists every mistake. The values' columns follow `parameters`."""

    def unless_taken(name: str) -> list[str]:
        return [] if name in parameters else [name]

    label, weight = unless_taken("scenario"), unless_taken("probability")
    layout = Layout(
        "scenarios",
        texts=label,
        numbers=[*parameters, *weight],
        required=parameters,
        most_rows=MAX_SCENARIOS,
        summaries=partial(
            summary_rows, parameters=parameters, name="".join(label), weight="".join(weight)
        ),
        meanings={**(meanings or {}), **dict.fromkeys(weight, _PROBABILITY)},
        ignored=unless_taken("notes"),
        most_bytes=_MAX_BYTES,
    )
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
    elif weight:
        _refuse_other_weights(table, mistakes)
    if label and "scenario" in table.columns:
        names = _names(table, mistakes)
    mistakes.raise_any()
    return Draws(values, probabilities, names)


def _numbers(table: Table, column: str, mistakes: Mistakes) -> Floats:
    values = table.values(column)
    for at in np.flatnonzero(np.isnan(values)).tolist():
        try:
            parse_number(table.columns[column][at], table.decimal, may_be_percent=True)
        except ValueError as error:
            mistakes.add(table.place_of(at, column), str(error))
    return values


def _refuse_other_weights(table: Table, mistakes: Mistakes) -> None:
    """Probabilities under another title must not give way to equal ones."""
    for title, cells in table.others.items():
        try:
            values = [parse_number(cell, table.decimal, may_be_percent=True) for cell in cells]
        except ValueError:
            continue
        is_whole = any(math.isclose(math.fsum(values), whole, rel_tol=1e-3) for whole in (1, 100))
        if is_whole and 0 < min(values) < max(values) and title[0] != "#" and title != "notes":
            mistakes.add(
                f"{table.header_place}, column {title!r}",
                "its numbers add up like probabilities; title it probability, or start its title "
                "with # to leave it out",
            )


def _probabilities(table: Table, mistakes: Mistakes) -> Floats:
    values = _numbers(table, "probability", mistakes)
    outside = np.flatnonzero((values < 0) | (values > 1)).tolist()
    for at in outside:
        cause = f"{values[at]:g} is outside 0 to 1; write 25 percent as 0.25 or 25%"
        mistakes.add(table.place_of(at, "probability"), cause)
    total = math.fsum(values)
    if abs(total - 1) <= SUM_TOLERANCE:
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
        elif first.setdefault(str(name), at) != at:
            cause = f"the scenario {name!r} is already in row {table.row_numbers[first[name]]}"
            mistakes.add(table.place_of(at, "scenario"), cause)
    return list(first)
