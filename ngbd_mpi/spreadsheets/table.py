"""A table with named columns, from a CSV file or a workbook's sheet."""

from __future__ import annotations

import dataclasses
import re
from dataclasses import dataclass
from pathlib import Path

from ..base.phrases import listing
from .delimited import read_delimited
from .header import Header, read_header, units_in
from .layout import Layout, Table
from .mistakes import Mistakes
from .numbers import evident_decimal, is_number
from .remarks import remark
from .shares import apply_shares
from .sheet import HEADER_WITHIN_ROWS, Rows, Sheet, Unreadable
from .summaries import label_kind, label_of
from .text import ZIP_MARK, decode, read_bytes
from .titles import Titles
from .units import parse_unit

_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|#+)")
# Where commas do not part the cells, they are the usual decimal mark, and are doubted less.
_LIKE_THOUSANDS = {".": re.compile(r"[1-9]\d{0,2}\.\d{3}"), ",": re.compile(r"[1-9]\d{0,2},\d\d0")}
# Rows of totals do not count towards the limit, but a far longer table is not searched for them.
_SPARE_ROWS = 1000


@dataclass(frozen=True)
class Source:
    """Where a table is, and what its owner declared about it."""

    path: Path
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None


def read_table(source: Source, layout: Layout, mistakes: Mistakes) -> Table | None:
    """Records what is wrong with the table's form. Raises only if it is past its limit."""
    titles = Titles(layout)
    sheet = _read_sheet(source, layout, titles, mistakes)
    if sheet is None:
        return None
    scores = [titles.score(cells) for _, cells in sheet.rows[:HEADER_WITHIN_ROWS]]
    if not any(scores):
        cause = f"found no header row; its columns may be: {', '.join(titles.names)}"
        mistakes.add(sheet.place, cause if scores else "the table is empty")
        return None
    before, start = len(mistakes), scores.index(max(scores))
    header_number, top = sheet.rows[start]
    header_place = f"{sheet.place}, row {header_number}"
    body = [row for row in sheet.rows[start + 1 :] if not _is_comment(row[1])]
    below = units_in(body[0][1], top, titles, layout) if body else []
    body = body[bool(below) :]
    if len(body) > layout.most_rows + _SPARE_ROWS:
        raise _too_long(sheet, layout, mistakes)
    header = read_header(header_place, top, below, body, layout, mistakes)
    _check_above(sheet, start, mistakes)
    table = _table(sheet, header_place, top, header, body, source, layout)
    if sheet.delimiter != "," and source.decimal is None:
        _remark_on_thousands(table, layout)
    apply_shares(table, layout)
    if left_out := _rows_left_out(table, top, body, layout):
        table, body = (
            table.without(left_out),
            [r for at, r in enumerate(body) if at not in left_out],
        )
    if len(body) > layout.most_rows:
        raise _too_long(sheet, layout, mistakes)
    if not (body or layout.may_be_empty):
        mistakes.add(sheet.place, "the table has a header but no rows")
    table = table.without(_misaligned(sheet, top, body, mistakes))
    table = table.without(_unreadable(table, mistakes))
    return dataclasses.replace(table, is_whole=len(mistakes) == before)


def _too_long(sheet: Sheet, layout: Layout, mistakes: Mistakes) -> Exception:
    mistakes.add(sheet.place, f"it has more than the limit of {layout.most_rows:,} rows")
    return mistakes.error()


def _read_sheet(source: Source, layout: Layout, titles: Titles, mistakes: Mistakes) -> Sheet | None:
    raw, place = read_bytes(source.path, mistakes, layout.most_bytes), str(source.path)
    if raw is None:
        return None
    if raw.startswith(ZIP_MARK):
        from .workbook import read_workbook

        return read_workbook(raw, place, source.sheet or layout.name, bool(source.sheet), mistakes)
    if source.sheet:
        mistakes.add(place, f"this is not an xlsx workbook, so it has no sheet {source.sheet!r}")
        return None
    text = decode(raw, source.path, source.encoding, mistakes)
    return None if text is None else read_delimited(text, place, titles.score, mistakes)


def _is_comment(cells: list[str]) -> bool:
    first = cells[0]
    return first[:1] == "#" and not any(cells[1:]) and not _SPREADSHEET_ERROR.fullmatch(first)


def _width(top: list[str]) -> int:
    return max(at for at, title in enumerate(top) if title) + 1


def _check_above(sheet: Sheet, start: int, mistakes: Mistakes) -> None:
    """Rows above the header are captions, unless they look like part of the table."""
    for number, cells in sheet.rows[:start]:
        place = f"{sheet.place}, row {number}"
        has_figures = any(
            is_number(cell) or (cell and isinstance(cell, Unreadable)) for cell in cells
        )
        if cells[0].startswith("#"):
            continue
        if number in sheet.aggregates or (has_figures and label_kind(next(filter(None, cells)))):
            remark(f"{place}: left out a total or an average above the header")
        elif sum(map(bool, cells)) >= max(_width(sheet.rows[start][1]), 4):
            mistakes.add(place, "a full row stands above the header; move it")
        elif any(map(parse_unit, cells)):
            remark(f"{place}: left out units above the header; to count, they go just below it")


def _table(
    sheet: Sheet,
    header_place: str,
    top: list[str],
    header: Header,
    body: Rows,
    source: Source,
    layout: Layout,
) -> Table:
    """With every row of the body, even one that is too short."""

    def column(at: int) -> list[str]:
        return [cells[at] if at < len(cells) else "" for _, cells in body]

    columns = {name: column(at) for name, at in header.columns.items()}
    others = {title: column(at) for title, at in header.others.items()}
    untitled = (at for at, title in enumerate(top) if not title)
    others |= {f"column {at + 1}": cells for at in untitled if any(cells := column(at))}
    numeric = [name for name in layout.numbers if name in columns]
    cells = [cell for name in numeric for cell in columns[name]]
    decimal = source.decimal or evident_decimal(cells, "." if sheet.delimiter == "," else "")
    positions = [header.columns[name] for name in numeric]
    computed = {
        number
        for number, cells in body
        if (sums := sheet.aggregates.get(number))
        and all(at in sums for at in positions if is_number(cells[at]))
    }
    numbers = [number for number, _ in body]
    return Table(
        sheet.place, header_place, columns, others, header.units, numbers, computed, decimal
    )


def _remark_on_thousands(table: Table, layout: Layout) -> None:
    """One pasted 0.5 is enough to make the point a decimal mark, in a table that has 1.200."""
    if not table.decimal:
        return
    pattern = _LIKE_THOUSANDS[table.decimal[-1]]
    for name in filter(table.columns.__contains__, layout.numbers):
        for at, cell in enumerate(table.columns[name]):
            if type(cell) is str and pattern.fullmatch(cell):
                remark(
                    f"{table.place_of(at, name)}: read {cell} as a decimal and not as thousands, "
                    "going by the table's other numbers; set decimal in the case file to be sure"
                )
                return


def _rows_left_out(table: Table, top: list[str], body: Rows, layout: Layout) -> set[int]:
    """The rows that are no part of the data, each of which is remarked on."""

    def leave_out(rows: list[int], reason: str) -> None:
        labels = {at: label_of(table, at, layout.texts) for at in rows}
        named = [f"row {table.row_numbers[at]}" + f" ({x!r})" * bool(x) for at, x in labels.items()]
        if rows:
            remark(f"{table.place}: left out {listing(named, 100)}, {reason}")

    if not table.columns:
        return set()
    repeats = [at for at, (_, cells) in enumerate(body) if cells == top]
    leave_out(repeats, "as a copy of the header")
    by_row = enumerate(zip(*table.columns.values(), strict=True))
    asides = [at for at, cells in by_row if not any(cells) and len(body[at][1]) <= len(top)]
    leave_out(asides, "with nothing in the columns that are read")
    skipped = {*repeats, *asides}
    rest = [at for at in range(len(table)) if at not in skipped]
    summaries = (
        [rest[at] for at in sorted(layout.summaries(table.without(skipped)))] if rest else []
    )
    leave_out(summaries, "as a total, an average or the like")
    return {*skipped, *summaries}


def _misaligned(sheet: Sheet, top: list[str], body: Rows, mistakes: Mistakes) -> list[int]:
    """The rows whose cells do not stand under the header's titles."""
    width, lengths = _width(top), {len(cells) for _, cells in body}
    untitled = [at for at, title in enumerate(top) if not title]
    if lengths == {len(top)}:
        filled = [str(at + 1) for at in untitled if any(cells[at] for _, cells in body)]
        if filled:
            remark(f"{sheet.place}: left out column {listing(filled)}, for lack of a title")
        return []
    # Spare blank cells are harmless if all rows have them. In one row alone, they may come from
    # an unquoted 1,234 that pushed the other cells along.
    is_regular = len(body) > 1 and len(lengths) == 1
    gaps, faulty = [at for at in untitled if at < width], []
    for row, (number, cells) in enumerate(body):
        # A short row is not padded: its blanks would silently mean "no limit".
        fits = width <= len(cells) and (is_regular or len(cells) <= len(top))
        if not fits or any(cells[width:]) or (gaps and any(cells[at] for at in gaps)):
            faulty.append(row)
            mistakes.add(
                f"{sheet.place}, row {number}",
                f"the row's {len(cells)} cells do not line up with the header's {width} columns; "
                f"give each column a title and a cell, and quote cells that hold "
                f"{sheet.delimiter!r}",
            )
    return faulty


def _unreadable(table: Table, mistakes: Mistakes) -> set[int]:
    faults = sorted(
        (at, name, cell.cause)
        for name, cells in table.columns.items()
        if Unreadable in set(map(type, cells))
        for at, cell in enumerate(cells)
        if isinstance(cell, Unreadable)
    )
    for at, name, cause in faults:
        mistakes.add(table.place_of(at, name), cause)
    return {at for at, _, _ in faults}
