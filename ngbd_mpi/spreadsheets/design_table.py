"""A design as a table: a row for each first-stage variable, with its value."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from .layout import Layout, Meaning, Table
from .mistakes import Mistakes
from .numbers import parse_number
from .summaries import among_records, is_bare_label
from .table import Source, read_table
from .text import YES_OR_NO, keyword, tidy

_MAX_ROWS = 100_000


def read_design(
    path: Path,
    ranges: Mapping[str, tuple[float, float] | tuple[float, float, bool]],
    encoding: str | None = None,
) -> dict[str, float]:
    """A value for every name in `ranges`, in that order. One `InputError` lists every mistake.

    A range is of whole numbers, unless it ends with False.
    """
    spellings = {_spelling(name): name for name in ranges} | {name: name for name in ranges}

    def name_of(text: str) -> str | None:
        # An apostrophe in front keeps a spreadsheet from taking a name for a formula.
        forms = (text, _spelling(text), _spelling(text.removeprefix("'")))
        return next((spellings[form] for form in forms if form in spellings), None)

    def summaries(table: Table) -> list[int]:
        rows = among_records(table, ["name"], lambda cells: name_of(cells["name"]) is not None)
        names = table.columns.get("name", [])
        if set(map(name_of, names)).issuperset(ranges):
            return rows
        # A misspelt name with the value 1 often equals a total.
        return [at for at in rows if is_bare_label(names[at])]

    layout = Layout(
        "design",
        texts=["name"],
        numbers=["value"],
        required=["name", "value"],
        most_rows=_MAX_ROWS,
        summaries=summaries,
        meanings={"value": Meaning(is_fraction=False)},
        ignored=["kind", "capital", "notes"],
    )
    mistakes = Mistakes()
    table = read_table(Source(path, encoding=encoding), layout, mistakes)
    if table is None or len(table.columns) < 2:
        raise mistakes.error()
    design: dict[str, float] = {}
    rows: dict[str, int] = {}
    suggested = set()
    for at, (text, value) in enumerate(
        zip(table.columns["name"], table.columns["value"], strict=True)
    ):
        if (name := name_of(text)) is None:
            suggested.add(mistakes.unknown(table.place_of(at, "name"), "name", text, ranges))
        elif rows.setdefault(name, at) != at:
            cause = f"{name!r} is already in row {table.row_numbers[rows[name]]}"
            mistakes.add(table.place_of(at, "name"), cause)
        else:
            try:
                design[name] = _value(value, table.decimal, *ranges[name])
            except ValueError as error:
                mistakes.add(table.place_of(at, "value"), str(error))
    for name in ranges:
        if table.is_whole and name not in rows and name not in suggested:
            mistakes.add(table.place, f"{name!r} has no row; every name needs a value")
    mistakes.raise_any()
    return {name: design[name] for name in ranges}


def _spelling(name: str) -> str:
    return "->".join(map(tidy, name.split("->")))


def _value(text: str, decimal: str, low: float, high: float, is_whole: bool = True) -> float:
    wanted = f"a {'whole ' * is_whole}number from {low:.12g} to {high:.12g}"
    wanted = "yes or no" if (low, high, is_whole) == (0, 1, True) else wanted
    if keyword(text) in YES_OR_NO:
        value = float(YES_OR_NO[keyword(text)])
    elif any(map(str.isdigit, text)):
        value = parse_number(text, decimal, may_be_percent=False)
    else:
        raise ValueError(f"expected {wanted}, not {repr(text) if text else 'a blank cell'}")
    if not ((value.is_integer() or not is_whole) and low <= value <= high):
        raise ValueError(f"expected {wanted}, not {text!r}")
    return int(value) if is_whole else value
