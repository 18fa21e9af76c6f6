"""The sections and fields of one SMPS file, fixed or free."""

from __future__ import annotations

import gzip
import math
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError

MOST_BYTES = 2**30
_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_FIXED_GAPS = ((0, 1), (3, 4), (12, 14), (22, 24), (36, 39), (47, 49), (61, 72))
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?|[+-]?inf(inity)?", re.I | re.A)
_INFINITE = 1e30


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


def read_lines(path: Path, sections: set[str], is_fixed: bool) -> Iterator[Line]:
    """Up to ENDATA. In the fixed form, fields go by position and names may hold spaces."""
    section = ""
    for row, text in enumerate(re.split(r"\r\n?|\n", _text_of(path)), 1):
        if not (words := text.split()) or words[0].startswith("*"):
            continue
        if not text[0].isspace() and words[0].upper() == "ENDATA":
            return
        # In the free form, data may start in the first column too, and a vector is often named RHS.
        is_header = not text[0].isspace() and words[0].upper() in sections
        if is_header and (words[0].upper() != "RHS" or len(words) < 3):
            section = words[0].upper()
            yield Line(path, row, section, words[1:], True)
            continue
        if is_fixed:
            if any(text[a:b].strip() for a, b in _FIXED_GAPS):
                raise InputError(f"{path}, line {row}: its fields are not in their fixed columns")
            words = [field for a, b in _FIXED_FIELDS if (field := text[a:b].strip())]
        line = Line(path, row, section, [word.strip("'") or word for word in words], False)
        if not section:
            raise line.refuse(f"expected a section such as {min(sections)}, not {words[0]!r}")
        yield line
    raise InputError(f"{path} ends without ENDATA, so it may have been cut short")


def _text_of(path: Path) -> str:
    try:
        with (gzip.open if path.suffix.lower() == ".gz" else open)(path, "rb") as file:
            data = file.read(MOST_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', '') or error}") from None
    if len(data) > MOST_BYTES:
        raise InputError(f"{path} passes the limit of {MOST_BYTES // 2**30} GiB for one file")
    try:
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("latin-1")
