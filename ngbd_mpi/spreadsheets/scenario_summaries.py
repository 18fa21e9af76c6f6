"""Tells a scenario table's totals and averages from its scenarios.

Here a summary row is as complete as a scenario, and "low, mean, high" are three scenarios although
one is the mean of the others. So a row goes only if two signs agree, and a doubt is remarked on.
"""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property

import numpy as np

from .layout import Table
from .numbers import last_places
from .remarks import remark
from .sheet import is_blank
from .summaries import (
    GREATEST,
    KINDS,
    LEAST,
    MEAN,
    SUM,
    is_bare_label,
    label_kind,
    label_of,
    shows,
    statistics_of,
)

SUM_TOLERANCE = 1e-6
# The most summary rows without labels that are looked for at either end.
_MOST_UNLABELLED = 6
# How unlikely a match must be to count without a label. Real rows often lie near the mean.
_BEYOND_CHANCE = {SUM: 2e-2, MEAN: 1e-4}
_WORTH_A_REMARK = 1e-2

Statistics = dict[str, dict[str, list[float]]]


def summary_rows(table: Table, parameters: Sequence[str], name: str, weight: str) -> set[int]:
    """`name` and `weight` are the columns of the scenarios' names and probabilities, if any."""
    columns = [column for column in parameters if column in table.columns]
    search = _Search(table, columns, name if name in table.columns else None)
    if weight in table.columns:
        return search.by_probability(weight)
    found = search.by_numbers()
    for at in sorted(search.doubtful - found):
        label = f" ({search.labels[at]!r})" if at in search.labels else ""
        remark(
            f"{table.place_of(at)}{label} looks like a total or an average, but could be a "
            "scenario and counts as one; delete it, or confirm it with a probability column"
        )
    return found


def _unnumbered(cells: Sequence[str]) -> set[str]:
    """A million names such as "run 17" are few without their numbers, and so quick to search."""
    return set(re.sub("[0-9]+", " ", "\n".join(cells)).split("\n"))


class _Search:
    def __init__(self, table: Table, columns: Sequence[str], name: str | None) -> None:
        self.table, self.columns, self.name = table, columns, name
        self.doubtful: set[int] = set()

    @cached_property
    def labels(self) -> dict[int, str]:
        """Of the rows that mention a statistic."""
        table, rows = self.table, set[int]()
        for column, cells in (*table.columns.items(), *table.others.items()):
            if column in self.columns:
                rows.update(np.flatnonzero(np.isnan(table.values(column))).tolist())
            elif any(map(label_kind, _unnumbered(cells))):
                marked = set(filter(label_kind, set(cells)))
                rows.update(at for at, cell in enumerate(cells) if cell in marked)
        labels = {at: label_of(table, at, [self.name or ""]) for at in sorted(rows)}
        return {at: label for at, label in labels.items() if label_kind(label)}

    @cached_property
    def nameless(self) -> set[int]:
        names = self.table.columns[self.name] if self.name else []
        return {at for at, name in enumerate(names) if is_blank(name)}

    @cached_property
    def computed(self) -> set[int]:
        numbers = self.table.row_numbers if self.table.computed else []
        return {at for at, number in enumerate(numbers) if number in self.table.computed}

    @cached_property
    def plain(self) -> list[int]:
        """The rows that nothing marks, which are what a summary would be made of."""
        marked = {*self.labels, *self.nameless, *self.computed}
        return [at for at in range(len(self.table)) if at not in marked]

    def by_probability(self, weight: str) -> set[int]:
        """The fewest suspect rows without which the probabilities sum to 1."""
        weights = self.table.values(weight)

        def sum_to_one(without: Collection[int]) -> bool:
            return abs(math.fsum(np.delete(weights, list(without))) - 1) <= SUM_TOLERANCE

        if sum_to_one([]):
            return {at for at in self.labels if weights[at] == 0 and self._is_incomplete(at)}
        marked = {*self.labels, *self.nameless, *self.computed}
        whole = set(np.flatnonzero(abs(weights - 1) <= 1e-3).tolist())
        blank = set(np.flatnonzero(np.isnan(weights)).tolist())
        certain = marked & (whole | blank)
        likely = certain | self.by_numbers()
        outer = {at for at in marked if self._is_outer(at)}
        unmarked = whole if self.name else whole | blank
        for rows in (certain, certain | unmarked, likely, likely | outer, likely | marked):
            if sum_to_one(rows):
                return rows
        return marked & whole

    def by_numbers(self) -> set[int]:
        """The rows whose numbers or formulas bear out their label, or need none."""
        found = {at for at in self.labels if self._is_labelled_summary(at)}
        for at in (self.nameless | self.computed).difference(self.labels):
            if self.name and at not in self.nameless:
                if self._is_outer(at):
                    self.doubtful.add(at)
            elif at in self.computed or any(self._fits(at, KINDS, s) for s in self._scopes(at)):
                found.add(at)
        rest = [at for at in range(len(self.table)) if at not in found]
        for end in (rest, rest[::-1]):
            found |= self._unlabelled_end([at for at in end if at not in found] if found else end)
        return found

    def _is_labelled_summary(self, at: int) -> bool:
        label = self.labels[at]
        kind, is_bare = label_kind(label) or "", is_bare_label(label)
        if at in self.computed and not self._is_rung(at):
            return True
        # A row of totals often gives the mean of what cannot be added up, and the reverse.
        kinds = [SUM, MEAN] if kind in (SUM, MEAN) else [kind]
        fits = any(
            self._fits(at, kinds, scope)
            and any(shows(self.table, at, c, scope[c][kind]) for c in self._given(at))
            for scope in self._scopes(at)
        )
        if self._is_incomplete(at):
            return fits or (is_bare and self._is_outer(at)) or not self._given(at)
        if kind in (LEAST, GREATEST):
            # The corners of a grid are its least and greatest too, but stand at opposite ends.
            is_corner = {0, len(self.table) - 1} <= self.labels.keys() and len(self.labels) == 2
            return fits and is_bare and self._is_outer(at) and not is_corner
        if fits and not (kind == MEAN and self._is_rung(at)):
            return True
        if kind == SUM and is_bare and self._exceeds_the_rest(at):
            return True
        if fits or (is_bare and kind in (SUM, MEAN) and self._is_outer(at) and len(self.plain) > 1):
            self.doubtful.add(at)
        return False

    def _given(self, at: int) -> list[str]:
        return [column for column in self.columns if not math.isnan(self.table.values(column)[at])]

    def _is_incomplete(self, at: int) -> bool:
        return len(self._given(at)) < len(self.columns)

    def _is_outer(self, at: int) -> bool:
        return not self.plain or not self.plain[0] < at < self.plain[-1]

    def _is_rung(self, at: int) -> bool:
        """Whether the row is a step from its neighbour above to the one below, and named alike."""
        if not 0 < at < len(self.table) - 1 or self._is_incomplete(at):
            return False
        beside = [label_of(self.table, k, [self.name or ""]) for k in (at - 1, at + 1)]
        label = self.labels[at]
        is_alike = any(
            (other.islower(), other.isupper()) == (label.islower(), label.isupper())
            for other in beside
        )
        steps = [np.diff(self.table.values(column)[at - 1 : at + 2]) for column in self.columns]
        is_between = all(down * up >= 0 for down, up in steps)
        return is_alike and is_between and label_kind(label) == MEAN and not self._closes_block(at)

    def _closes_block(self, at: int) -> bool:
        above = self._run(at, -1)
        return len(above) > 1 and self._fits(at, [MEAN], self._statistics(above))

    def _exceeds_the_rest(self, at: int) -> bool:
        """As a total does even when it is out of date, and a scenario called Total does not."""
        if len(self.plain) < 2:
            return False
        sizes = [abs(self.table.values(column)) for column in self.columns]
        return all(size[at] > 1.25 * np.nanmax(size[self.plain], initial=0) for size in sizes)

    def _statistics(self, rows: Sequence[int]) -> Statistics:
        positions = np.array(rows, dtype=np.int64)
        return {column: statistics_of(self.table, column, positions) for column in self.columns}

    @cached_property
    def _overall(self) -> list[Statistics]:
        """Of the plain rows, and of those with the ones among them that have a label."""
        if not self.plain:
            return []
        inner = [at for at in self.labels if not self._is_outer(at)]
        return [self._statistics(rows) for rows in (self.plain, self.plain + inner)]

    def _run(self, at: int, step: int) -> list[int]:
        """The plain rows next to this one, beyond a few other marked ones."""
        rows: list[int] = []
        for other in range(at + step, len(self.table) if step > 0 else -1, step):
            if not (other in self.labels or other in self.nameless or other in self.computed):
                rows.append(other)
            elif rows or abs(other - at) > _MOST_UNLABELLED:
                break
        return rows

    def _scopes(self, at: int) -> Iterator[Statistics]:
        """The statistics of each set of rows that this one could sum up."""
        yield from self._overall[: 2 if self._is_outer(at) else 1]
        # Scenarios may have such labels themselves, as "min", "mean" and "max" do.
        if at < _MOST_UNLABELLED or at >= len(self.table) - _MOST_UNLABELLED:
            sides = (range(at), range(at + 1, len(self.table)))
            yield from (self._statistics(list(side)) for side in sides if len(side) > 1)
        for step in (-1, 1):
            if len(run := self._run(at, step)) > 1:
                yield self._statistics(run)

    def _fits(self, at: int, kinds: Collection[str], statistics: Statistics) -> bool:
        given = self._given(at)
        return bool(given) and all(
            shows(self.table, at, column, [x for kind in kinds for x in statistics[column][kind]])
            for column in given
        )

    def _unlabelled_end(self, rows: list[int]) -> set[int]:
        """The last of these rows, if their numbers alone show that they sum up the others."""
        for count in range(min(_MOST_UNLABELLED, len(rows) - 2), 0, -1):
            data, end = rows[:-count], rows[-count:]
            statistics = self._statistics(data)
            if not all(self._fits(at, KINDS, statistics) for at in end):
                continue
            for at, kind in ((at, kind) for at in end for kind in (SUM, MEAN)):
                if not self._fits(at, [kind], statistics):
                    continue
                chance = self._chance(at, data)
                is_telling = chance < _BEYOND_CHANCE[kind] and not self._is_regular([*data, at])
                is_anonymous = not self.name or kind == SUM
                if (is_telling and is_anonymous) or (not self.name and self._is_apart(data, end)):
                    return set(end)
                if chance < _WORTH_A_REMARK:
                    self.doubtful.add(at)
        return set()

    def _chance(self, at: int, data: list[int]) -> float:
        """About how likely a row with as few digits is to hit given numbers by accident."""
        if len(data) * len(self.columns) < 3:
            return 1.0
        chance = 1.0
        for column in self._given(at):
            cells, values = self.table.columns[column], self.table.values(column)
            known = [k for k in (at, *data[:20]) if abs(values[k]) > 0]
            step = min((last_places(cells[k], self.table.decimal)[1] for k in known), default=1.0)
            spread = np.ptp(np.nan_to_num(values[[at, *data]], nan=values[at]))
            chance *= step / max(step, spread)
        return chance

    def _is_regular(self, rows: list[int]) -> bool:
        """Whether each column is symmetric, as in a designed set of scenarios with its centre."""
        ordered = [np.sort(self.table.values(column)[rows]) for column in self.columns]
        return all(np.allclose(x + x[::-1], x[0] + x[-1], atol=0) for x in ordered)

    def _is_apart(self, data: list[int], end: list[int]) -> bool:
        """Whether an empty row sets the end off from rows that have none between them."""
        first, last, beyond = (self.table.row_numbers[at] for at in (data[0], data[-1], end[0]))
        return abs(last - first) == len(data) - 1 and abs(beyond - last) > 1
