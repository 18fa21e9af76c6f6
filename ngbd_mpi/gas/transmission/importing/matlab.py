"""The part of Matlab's syntax that matgas files use: named numbers, texts and tables."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ....errors import InputError

_TOKEN = re.compile(r"""'(?:[^']|'')*'|"[^"]*"|%.*|[;\]}]|[^\s,;%\]}]+""")
_ASSIGNMENT = re.compile(r"\s*\w+\.(\w+)\s*=\s*([\[{]?)(.*)")
_MARKED = "%column_names%"


@dataclass
class Entry:
    """A table's row, or the file's single values."""

    place: str
    cells: dict[str, str]

    def text(self, name: str) -> str:
        return self.cells.get(name, "")

    def number(self, name: str, blank: float | None = None) -> float:
        if not (text := self.text(name)) and blank is not None:
            return blank
        try:
            if math.isnan(value := float(text)):
                raise ValueError
        except ValueError:
            cause = f"is {text!r}, which is not a number" if text else "is missing"
            raise InputError(f"{self.place}: {name} {cause}") from None
        return value


@dataclass
class Matrix:
    """`comment` has the words of the comment just above it, which `is_marked` as its titles."""

    comment: list[str]
    is_marked: bool
    rows: list[tuple[int, list[str]]] = field(default_factory=list)


class MatlabFile:
    def __init__(self, text: str, place: str) -> None:
        self.place, self.values, self.tables = place, Entry(place, {}), dict[str, Matrix]()
        self.name = (
            found[1] if (found := re.search(r"function\s+\w+\s*=\s*(\S+)", text[:5000])) else ""
        )
        comment, table, opened = "", None, ""
        for number, line in enumerate(text.split("\n"), 1):
            if found := _ASSIGNMENT.match(line):
                if table is not None:
                    break
                line, opened = found[3], f"line {number}: the table {found[1]}"
                if found[2]:
                    words = (
                        comment.removeprefix(_MARKED)
                        .lstrip("%")
                        .replace(",", " ")
                        .casefold()
                        .split()
                    )
                    table = self.tables[found[1]] = Matrix(words, comment.startswith(_MARKED))
                else:
                    self.values.cells[found[1]] = _unquoted((_TOKEN.findall(line) or [""])[0])
            if table is not None and not _take_rows(table, number, line):
                table = None
            if line.strip() or found:
                comment = line.strip() if line.lstrip().startswith("%") and not found else ""
        if table is not None:
            raise InputError(f"{place}, {opened} is not closed with ]")

    def entries(self, name: str, usual: Sequence[str], aliases: Mapping[str, str]) -> list[Entry]:
        """A table's rows, with those of its `_data` table. `usual` stand in for titles."""
        if (table := self.tables.get(name)) is None:
            return []
        titles = table.comment if table.is_marked or table.comment[:1] == ["id"] else usual
        titles = [aliases.get(title, title) for title in titles]
        entries = [
            Entry(f"{self.place}, line {n}", dict(zip(titles, row, strict=False)))
            for n, row in table.rows
        ]
        if more := self.tables.get(f"{name}_data"):
            if len(more.rows) != len(entries) or not more.is_marked:
                cause = (
                    f"needs a {_MARKED} line, and a row for each of the {len(entries)} of {name}"
                )
                raise InputError(f"{self.place}: the table {name}_data {cause}")
            for entry, (_, row) in zip(entries, more.rows, strict=True):
                entry.cells |= zip(more.comment, row, strict=False)
        return entries


def _take_rows(table: Matrix, number: int, line: str) -> bool:
    """False once the table has ended."""
    row: list[str] = []
    for token in [*_TOKEN.findall(line), ";"]:
        if token in (";", "]", "}"):
            table.rows += [(number, row)] * bool(row)
            row = []
            if token != ";":
                return False
        elif token[0] != "%":
            row.append(_unquoted(token))
    return True


def _unquoted(token: str) -> str:
    return token[1:-1].replace("''", "'") if token[:1] in ("'", '"') else token
