"""Splits the text of a CSV file into cells, whatever its delimiter."""

from __future__ import annotations

import csv
import io
import re
from itertools import islice

from .mistakes import Mistakes
from .sheet import HEADER_WITHIN_ROWS, Score, Sheet
from .text import tidy

# The first wins a tie, so that a single column of decimal commas stays one column.
_DELIMITERS = ";,\t|"


def read_delimited(text: str, place: str, score: Score, mistakes: Mistakes) -> Sheet | None:
    """The delimiter is the one that gives the best header."""
    lines = text.split("\n")
    filled = (at for at, line in enumerate(lines) if line.strip(_DELIMITERS + " "))
    readings = (
        (score(_split(lines[at], delimiter)), at, delimiter)
        for at in islice(filled, HEADER_WITHIN_ROWS)
        for delimiter in _DELIMITERS
    )
    _, start, delimiter = max(readings, key=lambda reading: reading[0], default=(0, 0, ","))
    # A title is split by itself, since it may hold a lone quote.
    titles = enumerate((_split(line, delimiter) for line in lines[:start]), 1)
    rows = [(number, cells) for number, cells in titles if any(cells)]
    body = "\n".join(lines[start:])
    if '" ' in body:
        # Strict parsing catches an unclosed quote, but would also refuse spaces after a closed one.
        body = re.sub(rf'(?m)(?<=[^"{delimiter}\n ]") +(?=[{delimiter}]|$)', "", body)
    reader = csv.reader(io.StringIO(body), delimiter=delimiter, skipinitialspace=True, strict=True)
    number = start
    try:
        for number, cells in enumerate(reader, start + 1):
            if any(cells := list(map(tidy, cells))):
                rows.append((number, cells))
    except csv.Error as error:
        cause = f"the row cannot be split into cells ({error}); check its quotes"
        mistakes.add(f"{place}, row {number + 1}", cause)
        return None
    return Sheet(place, rows, delimiter)


def _split(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return list(map(tidy, cells))
