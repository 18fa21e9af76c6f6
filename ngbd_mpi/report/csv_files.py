"""CSV files that a spreadsheet opens with the accents whole and the names as text."""

from __future__ import annotations

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..base.files import replacing, writing

if TYPE_CHECKING:
    from ..sources.target import Target

_ROWS_AT_ONCE = 1024
_MONTHS = (
    "jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
    "|oct(ober)?|nov(ember)?|dec(ember)?"
)
# A text that starts with an apostrophe gets another, so that a reader can always take one off.
_NOT_TEXT = re.compile(
    rf"[\t\r\n]|\s*([=+\-−@'#%$€£¥(]|[.,]?\d|(true|false)\s*$|({_MONTHS})[\s\-/.,]*\d[\d\s\-/.,]*$)",
    re.IGNORECASE,
)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Numbers keep every digit, None and NaN are blank, and text stays text."""
    waiting = chain([header], rows)
    with writing(path), replacing(path) as file:
        file.write(codecs.BOM_UTF8)
        while piece := list(islice(waiting, _ROWS_AT_ONCE)):
            text = io.StringIO()
            csv.writer(text).writerows(map(_cell, row) for row in piece)
            file.write(text.getvalue().encode(errors="backslashreplace"))


def write_design(path: Path, target: Target | None, first_stage: Mapping[str, float]) -> None:
    """A row for each candidate part of a gas case, or else for each first-stage variable."""
    from ..gas.equations.builder import size_name
    from ..gas.results.design import new_parts, size_cost
    from ..sources.gas_case import CaseTarget

    if not isinstance(target, CaseTarget):
        write_csv(path, ("name", "value"), first_stage.items())
        return
    built, expected = set(new_parts(target.case, first_stage)), target.scenarios.expected
    labels, rows = target.labels(), list[Sequence[object]]()
    for part in target.case.candidates:
        cost = expected(part.numbers["capital_cost"])
        rows.append((part.name, int(part in built), part.kind, cost))
        if part.is_sized:
            name, cost = size_name(part), size_cost(part, target.scenarios, first_stage)
            rows.append((labels[name], first_stage[name], "size", cost))
    write_csv(path, ("name", "value", "kind", "capital"), rows)


def _cell(value: object) -> object:
    if isinstance(value, float | np.floating):
        return None if value != value else float(value) + 0.0
    # Some spreadsheets take full-width signs and digits for the plain ones.
    if isinstance(value, str) and _NOT_TEXT.match(unicodedata.normalize("NFKC", value)):
        return f"'{value}"
    return value
