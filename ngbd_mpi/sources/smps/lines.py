"""The sections and fields of one SMPS file, fixed or free."""

from __future__ import annotations

import gzip
import math
import re
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from ...errors import InputError

T = TypeVar("T")
MOST_BYTES, MOST_LINES, LONGEST_LINE = 2**30, 50_000_000, 2**20
_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_FIXED_GAPS = ((0, 1), (3, 4), (12, 14), (22, 24), (36, 39), (47, 49), (61, 72))
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?|[+-]?inf(inity)?", re.I | re.A)
_INFINITE = 1e30
_FILLED = re.compile(r"^[^\S\n]*[^\s*].*", re.M)  # a line that is neither blank nor a comment
_TITLES = ("NAME", "TIME", "STOCH")
_WITH_KEYWORDS = ("OBJSENSE", "OBJNAME", "INDEP", "BLOCKS", "SCENARIOS", "QSECTION", "QCMATRIX")


@dataclass(frozen=True)
class Line:
    path: Path
    row: int
    section: str  # in capitals
    fields: list[str]
    is_header: bool  # then the fields are what follows the section's name

    def refuse(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.row}: {cause}")

    def number(self, at: int) -> float:
        """MPS writes an infinity as 1e30."""
        if not is_number(self.fields[at]):
            raise self.refuse(f"expected a number, not {self.fields[at]!r}")
        value = float(re.sub("(?<=[0-9.])[dD]", "e", self.fields[at]))
        return value if abs(value) < _INFINITE else math.copysign(math.inf, value)

    def expect(self, what: str, *counts: int) -> None:
        if len(self.fields) not in counts:
            raise self.refuse(f"expected {what}, not {' '.join(self.fields)!r}")


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


class File:
    """In the fixed form, fields go by position and names may hold spaces."""

    def __init__(self, path: Path, is_fixed: bool = False) -> None:
        self.path, self.is_fixed = path, is_fixed
        self._text, self._row = _text_of(path), 0

    def read(self, reader: Callable[[File], T]) -> T:
        """Tries the other form too. If both fail, the one that got further has the true cause."""
        failures = []
        for _ in range(2):
            try:
                return reader(self)
            except InputError as error:
                failures.append((self._row, error))
                self.is_fixed = not self.is_fixed
        raise max(failures, key=lambda failure: failure[0])[1]

    def lines(self, sections: set[str]) -> Iterator[Line]:
        """Up to ENDATA."""
        path, section, counted, self._row = self.path, "", 0, 1
        for found in _FILLED.finditer(self._text):
            self._row += self._text.count("\n", counted, found.start())
            text, words, row, counted = found[0], found[0].split(), self._row, found.start()
            if words[0].upper() == "ENDATA" and (len(words) == 1 or not text[0].isspace()):
                return
            if words[0].upper() in sections and _is_header(words, text[0].isspace(), section):
                section = words[0].upper()
                yield Line(path, row, section, words[1:], True)
                continue
            if self.is_fixed:
                if any(text[a:b].strip() for a, b in _FIXED_GAPS):
                    raise InputError(
                        f"{path}, line {row}: its fields are not in their fixed columns"
                    )
                words = [field for a, b in _FIXED_FIELDS if (field := text[a:b].strip())]
                if not words:  # a card's number, past the last field
                    continue
            line = Line(path, row, section, [word.strip("'") or word for word in words], False)
            if not section:
                raise line.refuse(f"expected a section such as {min(sections)}, not {words[0]!r}")
            yield line
        raise InputError(f"{path} ends without ENDATA, so it may have been cut short")


def _is_header(words: list[str], is_indented: bool, section: str) -> bool:
    """For a line that starts with a section's name, which a column or a vector may have too."""
    name, rest = words[0].upper(), words[1:]
    if not is_indented:  # in the free form, data may start in the first column
        return name != "RHS" or len(rest) < 2
    if not section or section in _TITLES:  # no data can stand here
        return True
    if rest:
        return name in _WITH_KEYWORDS and not any(map(is_number, rest))
    return name not in _TITLES


def _text_of(path: Path) -> str:
    """With plain line ends."""
    try:
        data = _bytes_of(path)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', '') or error}") from None
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    return text.rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")


def _bytes_of(path: Path) -> bytearray:
    """Read in pieces, since a small gzip can hold far more than the limits."""
    data, lines = bytearray(), 0
    with (gzip.open if path.suffix.lower() == ".gz" else open)(path, "rb") as file:
        while piece := file.read(LONGEST_LINE):
            data += piece
            lines += (ends := max(piece.count(b"\n"), piece.count(b"\r")))
            for is_past, limit in (
                (len(data) > MOST_BYTES, f"{MOST_BYTES // 2**30} GiB for one file"),
                (lines > MOST_LINES, f"{MOST_LINES:,} lines for one file"),
                (len(piece) == LONGEST_LINE and not ends, f"{LONGEST_LINE // 2**20} MiB a line"),
            ):
                if is_past:
                    raise InputError(f"{path} passes the limit of {limit}")
    return data
