"""A table with named columns, from a CSV file or a workbook's sheet."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from .delimited import read_delimited
from .mistakes import Mistakes
from .numbers import evident_decimal
from .sheet import HEADER_WITHIN_ROWS, Sheet, Unreadable
from .text import MAX_FILE_BYTES, ZIP_MARK, decode, keyword, read_bytes, tidy

_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|#+)")


@dataclass(frozen=True)
class Source:
    """Where a table is, and what its owner declared about it."""

    path: Path
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class Layout:
    """What a table may hold. `name` is what its rows are, in the plural, and its usual sheet."""

    name: str
    texts: Sequence[str]
    numbers: Sequence[str]
    required: Collection[str]
    most_rows: int
    ignored: Sequence[str] = ("notes",)
    most_bytes: int = MAX_FILE_BYTES


@dataclass(frozen=True)
class Row:
    place: str
    cells: dict[str, str]


@dataclass(frozen=True)
class Table:
    """Cells as text, by column name. `is_whole` is false if a row or a column is left out."""

    place: str
    header_place: str
    columns: dict[str, list[str]]
    row_numbers: list[int]
    decimal: str
    is_whole: bool

    def place_of(self, at: int, column: str | None = None) -> str:
        row = f"{self.place}, row {self.row_numbers[at]}"
        return row if column is None else f"{row}, column {column!r}"

    def rows(self) -> list[Row]:
        return [
            Row(self.place_of(at), {name: cells[at] for name, cells in self.columns.items()})
            for at in range(len(self.row_numbers))
        ]


class _Titles:
    """The columns' names by the titles that stand for them; an exact spelling comes first."""

    def __init__(self, layout: Layout) -> None:
        self.names = list(dict.fromkeys([*layout.texts, *layout.numbers, *layout.ignored]))
        self._exact = {tidy(name): name for name in self.names}
        self._loose: dict[str, str | None] = {}
        for name in self.names:
            self._loose[keyword(name)] = None if keyword(name) in self._loose else name

    def name(self, title: str) -> str | None:
        return self._exact.get(title) or self._loose.get(keyword(title))

    def score(self, cells: Sequence[str]) -> int:
        return sum(self.name(cell) is not None for cell in cells)


def read_table(source: Source, layout: Layout, mistakes: Mistakes) -> Table | None:
    """Records what is wrong with the table's form. Raises only if it is past its limit."""
    titles = _Titles(layout)
    sheet = _read_sheet(source, layout, titles, mistakes)
    if sheet is None:
        return None
    scores = [titles.score(cells) for _, cells in sheet.rows[:HEADER_WITHIN_ROWS]]
    if not any(scores):
        cause = f"found no header row; its columns may be: {', '.join(titles.names)}"
        mistakes.add(sheet.place, cause if scores else "the table is empty")
        return None
    before, start = len(mistakes), scores.index(max(scores))
    header_place = f"{sheet.place}, row {sheet.rows[start][0]}"
    body = [row for row in sheet.rows[start + 1 :] if not _is_comment(row[1])]
    if len(body) > layout.most_rows:
        mistakes.add(sheet.place, f"it has more than the limit of {layout.most_rows:,} rows")
        raise mistakes.error()
    header = _header(header_place, sheet.rows[start][1], titles, layout, mistakes)
    if not body:
        mistakes.add(sheet.place, "the table has a header but no rows")
    body = _aligned(sheet, start, body, mistakes)
    used = {name: at for name, at in header.items() if name not in layout.ignored}
    if not sheet.delimiter:
        body = [row for row in body if _is_readable(sheet.place, *row, used, mistakes)]
    columns = {name: [cells[at] for _, cells in body] for name, at in used.items()}
    numeric = [cell for name in layout.numbers for cell in columns.get(name, ())]
    decimal = source.decimal or evident_decimal(numeric, "." if sheet.delimiter == "," else "")
    numbers = [number for number, _ in body]
    return Table(sheet.place, header_place, columns, numbers, decimal, len(mistakes) == before)


def _read_sheet(
    source: Source, layout: Layout, titles: _Titles, mistakes: Mistakes
) -> Sheet | None:
    raw, place = read_bytes(source.path, mistakes, layout.most_bytes), str(source.path)
    if raw is None:
        return None
    if raw.startswith(ZIP_MARK):
        from .workbook import read_workbook  # openpyxl is slow to import

        return read_workbook(raw, place, source.sheet or layout.name, bool(source.sheet), mistakes)
    if source.sheet:
        mistakes.add(place, f"this is not an xlsx workbook, so it has no sheet {source.sheet!r}")
        return None
    text = decode(raw, source.path, source.encoding, mistakes)
    return None if text is None else read_delimited(text, place, titles.score, mistakes)


def _is_comment(cells: list[str]) -> bool:
    first = cells[0]
    return first[:1] == "#" and not any(cells[1:]) and not _SPREADSHEET_ERROR.fullmatch(first)


def _header(
    place: str, cells: list[str], titles: _Titles, layout: Layout, mistakes: Mistakes
) -> dict[str, int]:
    header: dict[str, int] = {}
    suggested = set()
    for at, title in enumerate(cells):
        name, where = titles.name(title), f"{place}, column {at + 1}"
        if name in header:
            mistakes.add(where, f"the column {name!r} appears twice")
        elif name is not None:
            header[name] = at
        elif title:
            advice = "free text belongs in a column named notes"
            suggested.add(mistakes.unknown(where, "column", title, titles.names, advice))
    for name in layout.required:
        if name not in header and name not in suggested:
            mistakes.add(place, f"the column {name!r} is missing")
    return header


def _aligned(
    sheet: Sheet, start: int, body: list[tuple[int, list[str]]], mistakes: Mistakes
) -> list[tuple[int, list[str]]]:
    """The rows whose cells stand under the header's titles."""
    titles = sheet.rows[start][1]
    width = max(at for at, title in enumerate(titles) if title) + 1
    gaps = [at for at in range(width) if not titles[at]]
    for number, cells in sheet.rows[:start]:
        if not cells[0].startswith("#") and sum(map(bool, cells)) >= max(width, 4):
            cause = "a full row stands above the header; move it"
            mistakes.add(f"{sheet.place}, row {number}", cause)
    # Spare blank cells are harmless if all rows have them. In one row alone, they may come from
    # an unquoted 1,234 that pushed the other cells along.
    is_regular = len(body) > 1 and len({len(cells) for _, cells in body}) == 1
    kept = []
    for row in body:
        number, cells = row
        # A short row is not padded: its blanks would silently mean "no limit".
        fits = width <= len(cells) and (is_regular or len(cells) <= len(titles))
        if fits and not any(cells[width:]) and not (gaps and any(cells[at] for at in gaps)):
            kept.append(row)
        elif sheet.delimiter:
            mistakes.add(
                f"{sheet.place}, row {number}",
                f"the row's {len(cells)} cells do not line up with the header's {width} columns; "
                f"give each column a title and a cell, and quote cells that hold "
                f"{sheet.delimiter!r}",
            )
        else:
            at = next(at for at, cell in enumerate(cells) if cell and not titles[at])
            cause = f"{cells[at]!r} has no title above it; title its column notes, or clear it"
            mistakes.add(f"{sheet.place}, row {number}, column {at + 1}", cause)
    return kept


def _is_readable(
    place: str, number: int, cells: list[str], used: dict[str, int], mistakes: Mistakes
) -> bool:
    is_readable = True
    for name, at in used.items():
        if isinstance(cell := cells[at], Unreadable):
            mistakes.add(f"{place}, row {number}, column {name!r}", cell.cause)
            is_readable = False
    return is_readable
