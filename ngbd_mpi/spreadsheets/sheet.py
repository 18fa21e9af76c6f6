"""What CSV files and workbooks have in common: rows of text, with a header somewhere."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

HEADER_WITHIN_ROWS = 30
# How many of a row's cells are titles of known columns.
Score = Callable[[Sequence[str]], int]


class Unreadable(str):
    """A cell that cannot be used, which matters only if its row and column are."""

    cause: str

    def __new__(cls, text: str, cause: str) -> Unreadable:
        cell = super().__new__(cls, text)
        cell.cause = cause
        return cell


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty, each with its number. A workbook has no `delimiter`."""

    place: str
    rows: list[tuple[int, list[str]]]
    delimiter: str = ""
