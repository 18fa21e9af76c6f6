"""Text as people and spreadsheets save it: encodings, delimiters, headers and numbers."""

from __future__ import annotations

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

from .limits import MAX_FILE_BYTES, MAX_MAGNITUDE
from .mistakes import Mistakes

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARED_ENCODING = re.compile(rb"""(?mi)^[ \t]*encoding[ \t]*=[ \t]*["']([\w-]+)["']""")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad"))
_DELIMITERS = ",;\t|"
_HEADER_WITHIN_ROWS = 30
_NUMBER = {
    decimal: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} '’][0-9]{{3}})+)(?:[{decimal}][0-9]*)?"
        rf"|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]+)?"
    )
    for decimal, group in (".,", ",.")
}


@dataclass(frozen=True)
class Row:
    place: str
    cells: dict[str, str]


@dataclass(frozen=True)
class Table:
    """Cells as text, by column name. `decimal` settles numbers such as 1,234, if anything does.

    `is_whole` is false if a row or a column had to be left out.
    """

    rows: list[Row]
    header: list[str]
    place: str
    decimal: str
    is_whole: bool


def tidy(text: str) -> str:
    """A name or a cell without stray or invisible spaces, and with its accents in one form."""
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


def keyword(text: str) -> str:
    """The form in which headers and keywords are compared: 'Max Flow' is 'max_flow'."""
    return re.sub(r"[ _-]+", "_", tidy(text).casefold())


def is_encoding(name: str) -> bool:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        return False
    return True


def read_text(path: Path, encoding: str, mistakes: Mistakes) -> str | None:
    """A file's text with plain line ends. `encoding` serves only if the file is not Unicode."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        mistakes.add(str(path), f"cannot be read: {getattr(error, 'strerror', error)}")
        return None
    if len(raw) > MAX_FILE_BYTES:
        mistakes.add(str(path), f"the file is larger than the limit of {MAX_FILE_BYTES:,} bytes")
        return None
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        mistakes.add(str(path), "this is a workbook or an archive, not text; save it as CSV")
        return None
    for attempt in _encodings(raw, encoding):
        try:
            text = raw.decode(attempt)
        except UnicodeError as error:
            failed_at = getattr(error, "start", 0)
        else:
            return re.sub(r"\r*\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a\0"))
    line = raw.count(b"\n", 0, failed_at) + 1
    mistakes.add(
        f"{path}, line {line}",
        f"the text is not valid {attempt}; save the file as UTF-8, or name its code page at the "
        'top of the case file, as in encoding = "cp1252"',
    )
    return None


def _encodings(raw: bytes, declared: str) -> list[str]:
    for mark, name in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return [name]
    if raw[:400].count(0) > len(raw[:400]) / 8:
        return ["utf-16-le" if raw[1:400:2].count(0) > raw[:400:2].count(0) else "utf-16-be"]
    # A case file in a code page has to be searched for its own declaration before it is decoded.
    if not declared and (found := _DECLARED_ENCODING.search(raw)):
        declared = found[1].decode()
    return ["utf-8", declared] if declared and is_encoding(declared) else ["utf-8"]


def read_table(
    path: Path,
    known: Collection[str],
    text_columns: Collection[str],
    encoding: str,
    decimal: str,
    mistakes: Mistakes,
) -> Table | None:
    """A delimited file whose header holds some of the `known` columns."""
    text = read_text(path, encoding, mistakes)
    if text is None:
        return None
    names = {keyword(name): name for name in known}
    lines = text.split("\n")
    matches, start, delimiter = _find_header(lines, names)
    if matches < 2:
        cause = f"found no header row; its columns may be: {', '.join(known)}"
        mistakes.add(str(path), cause if text.strip() else "the file is empty")
        return None
    records = _records(path, lines, start, delimiter, mistakes)
    if records is None:
        return None
    before = len(mistakes)
    (place, titles), *body = records
    header = _header(place, titles, names, mistakes)
    width = max(at for at, title in enumerate(titles) if title) + 1
    for number, line in enumerate(lines[:start], 1):
        if not line.startswith("#") and sum(map(bool, _split(line, delimiter))) >= max(width, 4):
            mistakes.add(f"{path}, row {number}", "a full row stands above the header; move it")
    body = [(at, cells) for at, cells in body if any(cells) and not _is_comment(cells)]
    # Spare blank cells are harmless if all rows have them. In one row alone, they may come from
    # an unquoted 1,234 that pushed the other cells along.
    is_regular = len(body) > 1 and len({len(cells) for _, cells in body}) == 1
    rows = []
    for row_place, cells in body:
        untitled = [cell for at, cell in enumerate(cells) if not any(titles[at : at + 1])]
        # A short row is not padded: its blanks would silently mean "no limit".
        if any(untitled) or len(cells) < width or (len(cells) > len(titles) and not is_regular):
            mistakes.add(
                row_place,
                f"the row's {len(cells)} cells do not line up with the header's {width} columns; "
                f"give each column a title and a cell, and quote cells that hold {delimiter!r}",
            )
        else:
            rows.append(Row(row_place, {name: cells[at] for name, at in header.items()}))
    numeric = (cell for row in rows for name, cell in row.cells.items() if name not in text_columns)
    decimal = decimal or _evident_decimal(numeric, delimiter)
    return Table(rows, list(header), place, decimal, is_whole=len(mistakes) == before)


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not any(cells[1:])


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _find_header(lines: list[str], names: Collection[str]) -> tuple[int, int, str]:
    """The first line, and its delimiter, that gives the most known columns, with their count."""
    filled = [at for at, line in enumerate(lines) if line.strip()][:_HEADER_WITHIN_ROWS]
    readings = (
        (sum(keyword(cell) in names for cell in _split(lines[at], delimiter)), at, delimiter)
        for at in filled
        for delimiter in _DELIMITERS
    )
    return max(readings, key=lambda reading: reading[0], default=(0, 0, ","))


def _records(
    path: Path, lines: list[str], start: int, delimiter: str, mistakes: Mistakes
) -> list[tuple[str, list[str]]] | None:
    body = "\n".join(lines[start:])
    # Strict parsing catches an unclosed quote, but would also refuse spaces after a closed one.
    body = re.sub(rf'(?m)(?<=[^"{delimiter}\n ]") +(?=[{delimiter}]|$)', "", body)
    reader = csv.reader(io.StringIO(body), delimiter=delimiter, skipinitialspace=True, strict=True)
    records: list[tuple[str, list[str]]] = []
    try:
        for cells in reader:
            records.append((f"{path}, row {start + len(records) + 1}", list(map(tidy, cells))))
    except csv.Error as error:
        place = f"{path}, row {start + len(records) + 1}"
        mistakes.add(place, f"the row cannot be split into cells ({error}); check its quotes")
        return None
    return records


def _header(
    place: str, titles: list[str], names: dict[str, str], mistakes: Mistakes
) -> dict[str, int]:
    header: dict[str, int] = {}
    for at, title in enumerate(titles):
        name = names.get(keyword(title))
        if name in header:
            mistakes.add(f"{place}, column {at + 1}", f"the column {name!r} appears twice")
        elif name is not None:
            header[name] = at
        elif title:
            mistakes.unknown(f"{place}, column {at + 1}", "column", title, names.values())
    return header


def _readings(text: str) -> dict[str, float]:
    """The values of a number, by each decimal mark under which it is well formed."""
    percent = text.endswith("%")
    digits = text.removesuffix("%").strip().replace("\u2212", "-")
    found = {}
    for mark, pattern in _NUMBER.items():
        if pattern.fullmatch(digits):
            plain = re.sub(rf"[^0-9eE+\-{mark}]", "", digits).replace(mark, ".")
            # Moving the exponent makes 3.34% the very same float as 0.0334.
            mantissa, _, exponent = plain.lower().partition("e")
            found[mark] = float(f"{mantissa}e{int(exponent[:9] or 0) - 2 * percent}")
    return found


def _evident_decimal(cells: Iterable[str], delimiter: str) -> str:
    """The decimal mark that a table's other numbers prove, or '' if they prove none."""
    marks = {next(iter(found)) for found in map(_readings, cells) if len(found) == 1}
    if not marks and delimiter == ",":
        marks = {"."}
    return f"evident {marks.pop()}" if len(marks) == 1 else ""


def parse_number(text: str, decimal: str, may_be_percent: bool) -> float:
    """The value of a cell. Raises ValueError, with the cause, rather than guess.

    A declared decimal mark ('.' or ',') settles 1,234 either way. One that is only evident from
    the table ('evident ,') lets it be read as a decimal, but never as thousands.
    """
    found = _readings(text)
    if not found:
        raise ValueError(f"{text!r} is not a number; write digits only, or leave the cell blank")
    if text.endswith("%") and not may_be_percent:
        raise ValueError(f"{text!r}: only a mole fraction or a rate can be a percentage")
    if decimal in _NUMBER:
        if decimal not in found:
            raise ValueError(f"{text!r} is not a number with the declared decimal mark {decimal!r}")
        value = found[decimal]
    elif len(set(found.values())) == 1:
        value = next(iter(found.values()))
    elif decimal and decimal[-1] in text:
        value = found[decimal[-1]]
    else:
        low, high = sorted(found.values(), key=abs)
        raise ValueError(
            f"{text!r} is ambiguous: {low:g} or {high:g}? Drop the thousands separator, or put "
            'decimal = "." or decimal = "," at the top of the case file'
        )
    if abs(value) > MAX_MAGNITUDE:
        raise ValueError(f"{text!r} is beyond {MAX_MAGNITUDE:g}; for no limit, leave it blank")
    return value
