"""The signs of a row of totals or averages: its label, its formulas and its numbers."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints
from .layout import Table
from .numbers import is_number, last_places
from .sheet import Unreadable, is_blank

SUM, MEAN, LEAST, GREATEST, SPREAD = "sum", "mean", "least", "greatest", "spread"
_WORDS = {
    SUM: r"(sub|grand)?tota+l[se]?|totaux|totalt|tot|ttl|sums?|summe|somm[ae]|summ?a|soma|σ|∑|"
    r"gesamt\w*|insgesamt|zwischensumme|razem|jumlah|toplam|итого|всего|сумма|合计|合計|总计|小计|小計",
    MEAN: r"averages?|avg|ave|means?|expected|expectation|median|overall|ø|⌀|mittel(wert)?|"
    r"durchschnitt|moyenne|m[eé]dia|promedio|gemiddelde?|gjennomsnitt|snitt|średnia|среднее|平均值?",
    LEAST: r"min|minim(um|a|o)|lowest|smallest",
    GREATEST: r"max|maxim(um|a|o)|highest|largest",
    SPREAD: r"(std?\.? ?|standard )dev(iation)?[.p s]{0,2}|std|sd|var|variance|range|count",
}
_LABEL = re.compile(
    rf"(?<![^\W_])(?:{'|'.join(f'(?P<{kind}>{words})' for kind, words in _WORDS.items())})"
    r"(?![^\W_])"
)
_FILLERS = re.compile(
    r"\b(sub|grand|all|of|the|values?|scenarios|weighted|probability|arithmetic|column)\b|[\W_]"
)
_STATISTICS: dict[str, list[Callable[[Floats], Any]]] = {
    SUM: [np.sum],
    MEAN: [np.mean, np.median],
    LEAST: [np.min],
    GREATEST: [np.max],
    SPREAD: [np.std, np.var, np.ptp, np.size, lambda x: x.std(ddof=1), lambda x: x.var(ddof=1)],
}
KINDS = tuple(_STATISTICS)


def label_kind(text: str) -> str | None:
    """The statistic that a label mentions."""
    found = _LABEL.search(text.casefold())
    return found and found.lastgroup


def is_bare_label(text: str) -> bool:
    """Whether it says nothing else, as "Grand total:" does and "Total E&P" does not."""
    return not _FILLERS.sub("", _LABEL.sub("", text.casefold()))


def label_of(table: Table, at: int, texts: Sequence[str]) -> str:
    """What a row is called: in its columns of text or, if those are blank, in any other."""
    named = [table.columns[name][at] for name in texts if name in table.columns]
    if all(is_blank(cell) or is_number(cell) for cell in named):
        named += [cells[at] for cells in (*table.columns.values(), *table.others.values())]
    words = [c for c in named if not (is_blank(c) or is_number(c) or isinstance(c, Unreadable))]
    return next(filter(label_kind, words), words[0] if words else "")


def statistics_of(table: Table, column: str, rows: Sequence[int] | Ints) -> dict[str, list[float]]:
    values = table.values(column)[rows]
    values = values[~np.isnan(values)]
    return {
        kind: [float(function(values)) for function in functions if len(values) > 1]
        for kind, functions in _STATISTICS.items()
    }


def shows(table: Table, at: int, column: str, statistics: Collection[float]) -> bool:
    """Whether a cell is one of these numbers, to the digits that it gives."""
    value = table.values(column)[at]
    if np.isnan(value):
        return False
    written, significant = last_places(table.columns[column][at], table.decimal)
    # A lone digit, or the zeros of 700, would match too much if given their whole range.
    size = abs(value)
    slack = max(min(written / 2, size / 10), min(significant / 2, size / 100)) + 1e-9 * size
    return any(abs(value - statistic) <= slack for statistic in statistics)


def among_records(
    table: Table, texts: Sequence[str], is_record: Callable[[Mapping[str, str]], bool]
) -> list[int]:
    """The summary rows of a table whose real rows can be told by their columns of text."""
    if not set(texts) <= table.columns.keys():
        return []
    rows, found = table.rows(), []
    doubtful = [at for at, row in enumerate(rows) if not is_record(row.cells)]
    records = sorted(set(range(len(rows))).difference(doubtful))
    numeric = [name for name in table.columns if name not in texts] if doubtful else []
    overall = {name: sum(statistics_of(table, name, records).values(), []) for name in numeric}
    for at in doubtful:
        cells = rows[at].cells
        words = [name for name in texts if not (is_blank(cells[name]) or is_number(cells[name]))]
        given = [name for name in numeric if is_number(cells[name])]
        adds_up = any(table.values(name)[at] for name in given) and all(
            shows(table, at, name, overall[name]) for name in given
        )
        is_computed = table.row_numbers[at] in table.computed
        if label_kind(label_of(table, at, texts)) or not words and _follows_block(table, at, given):
            found.append(at)
        elif len(words) <= 1 and (is_computed or adds_up):
            found.append(at)
    return found


def _follows_block(table: Table, at: int, given: Sequence[str]) -> bool:
    """Whether the row's numbers are the sums of some run of rows just above it."""
    fits = np.ones(at, dtype=bool)
    for name in given:
        values = table.values(name)
        fits &= np.isclose(np.nancumsum(values[:at][::-1]), values[at])
    return bool(given) and bool(fits.any())
