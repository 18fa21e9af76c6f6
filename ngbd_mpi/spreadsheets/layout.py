"""What a table may hold, and what was read from one."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from ..base.arrays import Floats
from .numbers import parse_number, parse_plain
from .text import MAX_FILE_BYTES


@dataclass(frozen=True)
class Meaning:
    """What a numeric column stands for, as far as its title can agree or disagree with that.

    Attributes:
        is_fraction: whether a share, as in % or ppm, is read as a fraction. None if nothing is
            known of the column, and then only percentages are.
        objection: why the column cannot be in a unit, if it cannot.
        kind: the kind of its units, if one of those would confirm a synonym.
        synonyms: other titles for it.
        hints: words that mark a title as a possible attempt at this column.
        is_rare: whether a title that only shares a word with it means something else.
    """

    is_fraction: bool | None = None
    objection: Callable[[str], str | None] = lambda unit: None
    kind: str = ""
    synonyms: Collection[str] = ()
    hints: Collection[str] = ()
    is_rare: bool = False


@dataclass(frozen=True)
class Layout:
    """What a table may hold. `name` is what its rows are, in the plural, and its usual sheet.

    `summaries` finds the rows of totals or averages, by their position in the table. `converts`
    says that the reader converts the header's units, of which lengths are one kind. `wordings` has
    other titles for some columns, whose words may come in any order.
    """

    name: str
    texts: Sequence[str]
    numbers: Sequence[str]
    required: Collection[str]
    most_rows: int
    summaries: Callable[[Table], Collection[int]]
    meanings: Mapping[str, Meaning] = field(default_factory=dict)
    ignored: Sequence[str] = ("notes",)
    most_bytes: int = MAX_FILE_BYTES
    converts: bool = False
    may_be_empty: bool = False
    wordings: Mapping[str, Collection[str]] = field(default_factory=dict)

    def meaning(self, column: str) -> Meaning:
        return self.meanings.get(column, Meaning())


@dataclass(frozen=True)
class Row:
    place: str
    cells: dict[str, str]


@dataclass(frozen=True)
class Table:
    """Cells as text, by column name.

    Attributes:
        others: the columns that are not read, by title.
        units: the unit that the header gives a column.
        computed: the numbers of the rows whose formulas sum up other rows.
        is_whole: false if a mistake kept a row or a column out.
    """

    place: str
    header_place: str
    columns: dict[str, list[str]]
    others: dict[str, list[str]]
    units: dict[str, str]
    row_numbers: list[int]
    computed: Collection[int]
    decimal: str
    is_whole: bool = True
    _values: dict[str, Floats] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.row_numbers)

    def place_of(self, at: int, column: str | None = None) -> str:
        row = f"{self.place}, row {self.row_numbers[at]}"
        return row if column is None else f"{row}, column {column!r}"

    def rows(self) -> list[Row]:
        return [
            Row(self.place_of(at), {name: cells[at] for name, cells in self.columns.items()})
            for at in range(len(self))
        ]

    def values(self, column: str) -> Floats:
        """A column's numbers, with NaN for each cell that holds none."""
        if column not in self._values:
            cells = self.columns[column]
            if (values := parse_plain(cells, self.decimal)) is None:
                values = np.full(len(cells), np.nan)
                for at, cell in enumerate(cells):
                    with suppress(ValueError):
                        values[at] = parse_number(cell, self.decimal, may_be_percent=True)
            self._values[column] = values
        return self._values[column]

    def without(self, rows: Collection[int]) -> Table:
        if not rows:
            return self
        kept = np.delete(np.arange(len(self)), list(rows)).tolist()
        return dataclasses.replace(
            self,
            columns={name: [cells[at] for at in kept] for name, cells in self.columns.items()},
            others={name: [cells[at] for at in kept] for name, cells in self.others.items()},
            row_numbers=[self.row_numbers[at] for at in kept],
            _values={name: values[kept] for name, values in self._values.items()},
        )
