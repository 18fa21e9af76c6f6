"""Numbers as people write them: with either decimal mark, thousands separators or a percent sign.

A table's `decimal` is '.' or ',' if that was declared, which settles 1,234 either way. It is
'evident .' or 'evident ,' if the table's other numbers prove the mark, which lets 1,234 be read as
a decimal but never as thousands. Otherwise it is ''.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ..base.arrays import Floats
from .text import NARROW

# Solvers read numbers near 1e20 as infinite, and lose their tolerances well before that.
MAX_MAGNITUDE = 1e15
_NUMBER = {
    decimal: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} '’][0-9]{{3}})+)(?:[{decimal}][0-9]*)?"
        rf"|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]+)?"
    )
    for decimal, group in (".,", ",.")
}


class Stored(str):
    """A cell that a workbook holds as a number: its point is a decimal point in any locale.

    `shown_unit` is text that the cell's number format adds, without scaling the number.
    """

    shown_unit = ""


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


def is_number(text: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return bool(_readings(text if text.isascii() else text.translate(NARROW)))


def last_places(text: str, decimal: str) -> tuple[float, float]:
    """The place values of a number's last digit, and of its last one other than 0."""
    mantissa = text.translate(NARROW).lower().partition("e")[0]
    digits, value = re.sub("[^0-9]", "", mantissa), abs(parse_number(text, decimal, True))
    if not value:
        return 0.0, 0.0
    written = value / float(digits)
    return written, written * 10.0 ** min(len(digits) - len(digits.rstrip("0")), 20)


def evident_decimal(cells: Sequence[str], usual: str) -> str:
    """The mark that a table's numbers prove. If they prove none it is `usual`, which may be ''."""

    def is_proved(mark: str, other: str) -> bool:
        telling = (cell for cell in cells if mark in cell or cell.count(other) > 1)
        return any(type(cell) is str and list(_readings(cell)) == [mark] for cell in telling)

    marks = [mark for mark, other in (".,", ",.") if is_proved(mark, other)] or list(usual)
    return f"evident {marks[0]}" if len(marks) == 1 else ""


def parse_number(text: str, decimal: str, may_be_percent: bool) -> float:
    """The value of a cell. Raises ValueError, with the cause, rather than guess."""
    if isinstance(text, Stored):
        decimal = "."
    if not text.isascii():
        text = text.translate(NARROW)
    found = _readings(text)
    if not found:
        cause = f"{text!r} is not a number; write it like -12.5, without a unit"
        raise ValueError(cause if text else "the cell is blank; it needs a number")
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
            f"{text!r} is ambiguous: {low:g} or {high:g}? Drop the thousands separator, add a "
            'decimal place, or put decimal = "." or decimal = "," at the top of the case file'
        )
    if abs(value) > MAX_MAGNITUDE:
        raise ValueError(f"{text!r} is beyond {MAX_MAGNITUDE:g}; a blank limit means no limit")
    return value


def parse_plain(cells: Sequence[str], decimal: str) -> Floats | None:
    """A long column at once, if it has nothing that takes `parse_number` to judge."""
    joined = "\n".join(cells)
    if re.search(rf"[^0-9eE+\-\n{decimal[-1:]}]", joined):
        return None
    try:
        values = np.array(joined.replace(",", ".").split("\n"), dtype=float)
    except ValueError:
        return None
    return values if np.abs(values).max() <= MAX_MAGNITUDE else None
