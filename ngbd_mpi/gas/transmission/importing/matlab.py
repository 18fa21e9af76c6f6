"""The part of Matlab's syntax that matgas files use: named numbers, texts and tables.

Any other statement might change the network, so it is refused.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from ....errors import InputError

_TEXT = r"""(?<![^\s,;=\[{])(?:'(?:[^']|'')*'|"[^"]*")"""
_TOKEN = re.compile(rf"{_TEXT}|%.*|\.\.\..*|[;\]}}]|(?:(?!\.\.\.)[^\s,;%\]}}])+")
_ASSIGNMENT = re.compile(r"[\s,;]*(\w+)\.(\w+)\s*=\s*([\[{]?)(.*)")
_FUNCTION = re.compile(r"\s*function\s+\[?\s*\w+\s*\]?\s*=\s*([^\s(;]+).*")
_IDLE = re.compile(r"[\s,;]*((end|endfunction|return)[\s;]*)?")


@dataclass
class Entry:
    """A table's row, or the file's single values. `places` are of cells that stand elsewhere."""

    place: str
    cells: dict[str, str]
    places: dict[str, str] = field(default_factory=dict)

    def text(self, name: str) -> str:
        return self.cells.get(name, "")

    def refuse(self, name: str, cause: str) -> InputError:
        return InputError(f"{self.places.get(name, self.place)}: {name} {cause}")

    def number(self, name: str, blank: float | None = None) -> float:
        if not (text := self.text(name)) and blank is not None:
            return blank
        try:
            if math.isnan(value := float(text)):
                raise ValueError
        except ValueError:
            cause = f"is {text!r}, which is not a plain number" if text else "is missing"
            raise self.refuse(name, cause) from None
        return value

    def code(self, name: str, blank: int, codes: tuple[int, ...] = (0, 1)) -> int:
        if (value := self.number(name, blank)) not in codes:
            raise self.refuse(name, f"is {self.text(name)}, and must be one of {codes}")
        return int(value)


@dataclass
class Matrix:
    """`comments` are those just above it. They and its rows have their lines' numbers."""

    line: int
    comments: list[tuple[int, str]]
    rows: list[tuple[int, list[str]]] = field(default_factory=list)


class MatlabFile:
    """`oddity` is the first statement that was not understood, if there is one.

    What belongs to another structure than the network's has that in its name, with a dot.
    """

    def __init__(self, text: str, place: str) -> None:
        self.place, self.values, self.tables = place, Entry(place, {}), dict[str, Matrix]()
        owners = re.findall(r"\b(\w+)\.junction\b", text)
        self.name, self._structure = "", "mgc" if "mgc" in owners or not owners else owners[0]
        self.oddity: InputError | None = None
        self._set_on: dict[str, int] = {}
        self._lines, comments = self._code_of(text), list[tuple[int, str]]()
        for number, code, comment in self._lines:
            if code.strip():
                self._take_statements(number, code, comments)
                comments = []
            elif comment:
                comments.append((number, comment))

    def refuse(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.place}, line {line}: {cause}")

    def _code_of(self, text: str) -> Iterator[tuple[int, str, str]]:
        """Each line's number, code and comment. One that ends in ... is joined to the next."""
        blocks, held = list[int](), ""
        for number, line in enumerate(re.split(r"\r\n?|\n", text.rstrip("\x1a\0")), 1):
            if line.strip() == "%{":
                blocks.append(number)
            elif blocks:
                del blocks[len(blocks) - (line.strip() == "%}") :]
            else:
                ends = (t for t in _TOKEN.finditer(line) if t[0].startswith(("%", "...")))
                cut = end.start() if (end := next(ends, None)) else len(line)
                held += f" {line[:cut]}"
                if not line.startswith("...", cut):
                    yield number, held, line[cut:]
                    held = ""
        if blocks:
            raise self.refuse(blocks[0], "this %{ is not closed by a line of %} alone")
        yield number, held, ""

    def _take_statements(self, number: int, code: str, comments: list[tuple[int, str]]) -> None:
        if not (self.name or self._set_on) and (found := _FUNCTION.fullmatch(code)):
            self.name = found[1]
            return
        while found := _ASSIGNMENT.fullmatch(code):
            structure, name, bracket, rest = found.groups()
            name = name if structure == self._structure else f"{structure}.{name}"
            first = self._set_on.get(name)
            self._set_on[name], before, line = number, self.values.text(name), number
            if bracket:
                self.tables[name] = Matrix(number, comments)
                number, code = self._take_rows(name, number, rest)
            else:
                code = self._take_value(name, number, rest)
            if first and (bracket or before != self.values.text(name)):
                raise self.refuse(line, f"{name} is set on line {first} too; keep one of the two")
        if not _IDLE.fullmatch(code) and self.oddity is None:
            self.oddity = self.refuse(
                number,
                f"cannot read {code.strip()[:60]!r}; only plain values and tables are read, as in "
                f"{self._structure}.name = 1.5;",
            )

    def _take_value(self, name: str, number: int, code: str) -> str:
        """Returns the code that follows. An expression is kept whole, and is then no number."""
        cut = next((t.start() for t in _TOKEN.finditer(code) if t[0] == ";"), len(code))
        self.values.cells[name] = _unquoted(code[:cut].strip().removesuffix(","))
        self.values.places[name] = f"{self.place}, line {number}"
        return code[cut:]

    def _take_rows(self, name: str, number: int, code: str) -> tuple[int, str]:
        """Returns the table's last line, and the code that follows it there."""
        opened, rows = number, self.tables[name].rows
        while not _ASSIGNMENT.match(code):
            row: list[re.Match[str]] = []
            for token in _TOKEN.finditer(f"{code};"):
                if token[0] not in (";", "]", "}"):
                    row.append(token)
                    continue
                rows += [(number, self._cells(number, row))] * bool(row)
                row = []
                if token[0] != ";":
                    return number, code[token.end() :]
            if (line := next(self._lines, None)) is None:
                break
            number, code, _ = line
        raise self.refuse(opened, f"the table {name} is not closed with ]")

    def _cells(self, number: int, row: list[re.Match[str]]) -> list[str]:
        gaps = [a.string[a.end() : b.start()] for a, b in pairwise(row)]
        if "," in gaps and any("," not in gap for gap in gaps):
            left, right = (token[0] for token in row[gaps.index(",") :][:2])
            raise self.refuse(
                number,
                f"the comma in {left},{right} divides it into two cells; write a number with a "
                "decimal point, and nothing between its thousands",
            )
        return [_unquoted(token[0]) for token in row]


def _unquoted(token: str) -> str:
    return token[1:-1].replace("''", "'") if re.fullmatch(_TEXT, token) else token
