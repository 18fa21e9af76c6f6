"""Reads one sheet of an xlsx workbook as the text that its cells stand for."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache
from typing import Any

import openpyxl
from openpyxl.utils import get_column_letter, range_boundaries

from .mistakes import Mistakes
from .numbers import Stored
from .sheet import Rows, Sheet, Unreadable
from .text import keyword, tidy

_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
# In a number format: text in quotes, escaped or as a currency; and padding, colours or conditions.
_LITERAL_IN_FORMAT = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|(‰)|[_*].|\[[^\]]*\]')
_AGGREGATE = re.compile(
    r"=\+?(?:(?:ROUND|IFERROR)\()*(?:_xlfn\.)?(?:SUM|AVERAGE|MEDIAN|MIN|MAX|STDEV|VAR|COUNT|SUBTOTAL|"
    r"AGGREGATE)[A-Z.]*\((?P<range>[^()!]*)\)(?:,[^()]*\)|/\d+|/(?:SUM|COUNT)A?\([^()]*\))*",
    re.IGNORECASE,
)
_MAX_UNPACKED_BYTES = 1_000_000_000


def read_workbook(
    raw: bytes, place: str, name: str, is_required: bool, mistakes: Mistakes
) -> Sheet | None:
    """The sheet of this name; unless that `is_required`, a workbook's only sheet will do."""
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
                mistakes.add(place, f"it unpacks to over {_MAX_UNPACKED_BYTES:,} bytes, the limit")
                return None
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they are about styles and extensions
            sheets = _open(raw, cached=False)
            found = [title for title in sheets if title == name]
            found = found or [title for title in sheets if keyword(title) == keyword(name)]
            if not found and not is_required:
                found = [title for title, sheet in sheets.items() if next(_rows(sheet), None)]
            if len(found) != 1:
                mistakes.unknown(place, "sheet", name, sheets)
                return None
            rows, aggregates = _read(raw, sheets[found[0]])
    except MemoryError:
        raise
    except Exception as error:  # openpyxl has no one error for a file that it cannot read
        cause = f"this is not an xlsx workbook, or it is damaged ({error}); save it as xlsx or CSV"
        mistakes.add(place, cause)
        return None
    return Sheet(f"{place}, sheet {found[0]!r}", rows, aggregates=aggregates)


def _open(raw: bytes, cached: bool) -> dict[str, Any]:
    book = openpyxl.load_workbook(
        io.BytesIO(raw), read_only=True, data_only=cached, keep_links=False
    )
    return {sheet.title: sheet for sheet in book.worksheets}


def _rows(sheet: Any) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # some programs state them wrongly, which would drop cells
    for number, cells in enumerate(sheet.iter_rows(), 1):
        if any(cell.value is not None for cell in cells):
            yield number, cells


def _read(raw: bytes, sheet: Any) -> tuple[Rows, dict[int, set[int]]]:
    rows: dict[int, list[str]] = {}
    formulas: dict[int, list[int]] = {}
    aggregates: dict[int, set[int]] = {}
    for number, cells in _rows(sheet):
        rows[number] = list(map(_text, cells))
        if columns := [at for at, cell in enumerate(cells) if cell.data_type == "f"]:
            formulas[number] = columns
        if columns := [at for at in columns if _sums_up(str(cells[at].value), at)]:
            aggregates[number] = set(columns)
    if formulas:
        values = _open(raw, cached=True)[sheet.title]
        values.reset_dimensions()
        for number, cells in enumerate(values.iter_rows(), 1):
            for at in formulas.get(number, ()):
                # A formula that gives "" has no value either, but it has a type.
                if cells[at].value is not None or cells[at].data_type != "n":
                    rows[number][at] = _text(cells[at])
    rows = {number: cells for number, cells in rows.items() if any(cells)}
    width = max(map(len, rows.values()), default=0)
    for cells in rows.values():
        cells += [""] * (width - len(cells))
    _mark_merged(sheet, rows, width)
    return list(rows.items()), aggregates


def _sums_up(formula: str, at: int) -> bool:
    """Whether a formula is just a statistic of other cells in its own column."""
    if not (found := _AGGREGATE.fullmatch(formula.replace(" ", "").replace("$", ""))):
        return False
    letter = get_column_letter(at + 1)
    # An Excel table's row of totals names a column in brackets; [@name] is a cell of the same row.
    own = rf"\b{letter}\d+[:,]{letter}\d+|^(\d+,)?\w*\[[^@\[\]]*\]$"
    return re.search(own, found["range"], re.IGNORECASE) is not None


def _mark_merged(sheet: Any, rows: dict[int, list[str]], width: int) -> None:
    """A merged cell looks filled but reads as blank, which could silently mean "no limit"."""
    # The quick, read-only mode of openpyxl does not list the merged cells.
    with sheet._get_source() as source:
        spans = [span.decode() for span in _MERGED.findall(source.read())]
    last = max(rows, default=0)
    for span in spans:
        left, top, right, bottom = range_boundaries(span)
        if top not in rows or not any(rows[top][left - 1 : left]):
            continue
        covered = Unreadable("", f"the cells {span} are merged; give each its own value")
        for number in range(top, min(bottom, last) + 1):
            for at in range(left - (number > top), min(right, width)) if number in rows else ():
                rows[number][at] = covered


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "f":
        cause = "the formula has no stored value; open the workbook in a spreadsheet and save it"
        return Unreadable("=", cause)
    if cell.data_type == "e":
        return Unreadable(value, f"the cell holds the error {value}")
    if isinstance(value, str | bool):
        return tidy(str(value))
    if not isinstance(value, int | float):
        cause = f"the cell holds a date or a time ({value}); format it as a number or as text"
        return Unreadable(str(value), f"{cause}, and type it again")
    is_percentage, unit = _format(cell.number_format, value < 0)
    if is_percentage:
        return Stored(f"{Decimal(repr(value)).scaleb(2):f}%")
    number = Stored(repr(value).removesuffix(".0"))
    if unit:
        number.shown_unit = unit
    return number


@lru_cache(maxsize=256)
def _format(code: str, is_negative: bool) -> tuple[bool, str]:
    """Whether a number format shows a hundred times the number, and the text that it adds."""
    if "%" in _LITERAL_IN_FORMAT.sub("", code):
        return True, ""
    sections = re.findall(r'(?:"[^"]*"|\\.|[^;])+', code) or [""]
    literals = _LITERAL_IN_FORMAT.findall(sections[is_negative and len(sections) > 1])
    return False, "".join(map("".join, literals)).strip(" ()+-")
