"""What CSV files and workbooks have in common: rows of text, with a header somewhere."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

HEADER_WITHIN_ROWS = 30
# How many of a row's cells are titles of known columns.
Score = Callable[[Sequence[str]], float]
# Rows of cells, each with its number.
Rows = list[tuple[int, list[str]]]


class Unreadable(str):
    """A cell that cannot be used, which matters only if its row and column are."""

    cause: str

    def __new__(cls, text: str, cause: str) -> Unreadable:
        cell = super().__new__(cls, text)
        cell.cause = cause
        return cell


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or holds only the dash that people put for nothing."""
    return not cell.strip("-–—")


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty, each with its number. A workbook has no `delimiter`.

    `aggregates` has, by row number, the cells whose formulas sum up other cells of their column.
    """

    place: str
    rows: Rows
    delimiter: str = ""
    aggregates: dict[int, set[int]] = field(default_factory=dict)
