"""Text as people save it: encodings, line ends, stray spaces and letter case.

The encoding follows from fixed rules, because a detector such as charset-normalizer has too little
to go on in a table with a few accented names, and mostly picks a wrong code page.
"""

from __future__ import annotations

import codecs
import re
import unicodedata
from pathlib import Path

from .mistakes import Mistakes
from .remarks import remark

MAX_FILE_BYTES = 5_000_000
YES_OR_NO = {
    **dict.fromkeys(["yes", "y", "true", "1"], True),
    **dict.fromkeys(["no", "n", "false", "0"], False),
}
EXISTING_OR_NOT = {
    **YES_OR_NO,
    **dict.fromkeys(["existing", "exists", "in_service", "in_operation", "operational"], True),
    **dict.fromkeys(["candidate", "proposed", "new", "option", "optional"], False),
}
ZIP_MARK = b"PK\x03\x04"
_OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0"
# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_USUAL_CODE_PAGE = "cp1252"
_DECLARED_ENCODING = re.compile(rb"""(?mi)^[ \t]*encoding[ \t]*=[ \t]*["']([\w-]+)["']""")
# Accents and punctuation in UTF-8. No word in the usual code page holds these bytes.
_SURELY_UTF8 = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf]")
# Western words have an accent here and there. Cyrillic, Greek and East Asian ones have little else.
_NOT_WESTERN = re.compile(rb"[\xa1-\xff]{3}")
_INVISIBLE = dict.fromkeys(
    [*map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad\x7f"), *range(9), *range(14, 28)]
)
# East Asian keyboards type wide forms of ASCII. NFKC would also make 102 of 10².
NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}


def tidy(text: str) -> str:
    """A name or a cell without stray or invisible spaces, and with its accents in one form."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
    return " ".join(text.split())


def keyword(text: str) -> str:
    """The form in which headers and keywords are compared: 'Max Flow' is 'max_flow'."""
    return re.sub(r"[ _-]+", "_", tidy(text).translate(NARROW).casefold())


def is_encoding(name: str) -> bool:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        return False
    return True


def read_bytes(path: Path, mistakes: Mistakes, most: int = MAX_FILE_BYTES) -> bytes | None:
    try:
        with path.open("rb") as file:
            raw = file.read(most + 1)
    except (OSError, ValueError) as error:
        mistakes.add(str(path), f"cannot be read: {getattr(error, 'strerror', error)}")
        return None
    if len(raw) > most:
        mistakes.add(str(path), f"the file is larger than the limit of {most:,} bytes")
        return None
    if raw.startswith(_OLD_OFFICE_MARK):
        cause = "this is an xls workbook, or one with a password; save it as plain xlsx or CSV"
        mistakes.add(str(path), cause)
        return None
    return raw


def decode(raw: bytes, path: Path, encoding: str | None, mistakes: Mistakes) -> str | None:
    """A file's text with plain line ends. `encoding` serves only if the file is not Unicode."""
    # A case file in a code page has to be searched for its own declaration before it is decoded.
    if not encoding and (found := _DECLARED_ENCODING.search(raw, 0, MAX_FILE_BYTES)):
        encoding = found[1].decode()
    for attempt in _encodings(raw, encoding):
        try:
            text = raw.decode(attempt)
        except UnicodeError as error:
            failed_at = getattr(error, "start", 0)
            continue
        if attempt == _USUAL_CODE_PAGE != encoding:
            remark(
                f"{path} is not UTF-8, so it was read as Western European ({attempt}); if its "
                "accents look wrong, save it as UTF-8, or set encoding in the case file"
            )
        text = text.lstrip("\ufeff").rstrip("\x1a\0")
        return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    line = raw.count(b"\n", 0, failed_at) + 1
    mistakes.add(
        f"{path}, line {line}",
        f"the text is not valid {attempt}; save the file as UTF-8, or name its code page at the "
        'top of the case file, as in encoding = "cp1250"',
    )
    return None


def _encodings(raw: bytes, declared: str | None) -> list[str]:
    for mark, name in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return [name]
    if raw[:400].count(0) > len(raw[:400]) / 8:
        return ["utf-16-le" if raw[1:400:2].count(0) > raw[:400:2].count(0) else "utf-16-be"]
    if declared and is_encoding(declared):
        return ["utf-8", declared]
    # One stray byte in a UTF-8 file must not garble all of its other accents.
    doubtful = _SURELY_UTF8.search(raw) or _NOT_WESTERN.search(raw)
    return ["utf-8"] if doubtful else ["utf-8", _USUAL_CODE_PAGE]
