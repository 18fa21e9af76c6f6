"""Shares the time between the master's search and the parts that work on their own."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence

from ..base.arrays import Floats
from . import schedule
from .parts import Part
from .search import Search


class Turns:
    """While the master's search runs, each part earns time by its weight, and then spends it."""

    def __init__(self, search: Search, parts: Sequence[Part]) -> None:
        self.search, self.parts = search, parts
        self._credit: dict[Part, float] = defaultdict(float)
        self._since = time.monotonic()

    def take(self) -> Iterator[Floats]:
        """Give each part that is due its turn. The time to try its designs counts as its own."""
        search, earned = self.search, time.monotonic() - self._since
        for each in self.parts:
            if search.has_lasted(each.after_sweeps):
                credit = self._credit[each] + earned * self._rate * each.weight
                self._credit[each] = min(credit, schedule.MOST_TURNS_SAVED * search.pace.turn)
        try:
            while search.state.bound < search.cutoff and (part := self._most_due()):
                start = time.monotonic()
                try:
                    yield from part.take_turn(search.pace.turn)
                finally:
                    self._credit[part] -= max(time.monotonic() - start, schedule.SHORTEST_TURN)
                    self._credit[part], part.overdrawn = self._credit[part] - part.overdrawn, 0.0
        finally:
            self._since = time.monotonic()

    @property
    def _rate(self) -> float:
        """It starts low, so that a search that was nearly done loses little to the other parts."""
        search = self.search
        need = max(
            search.pace.seconds / schedule.FULL_HELP_AFTER,
            search.relaxed_gap / schedule.FULL_HELP_GAP,
        )
        rate = min(need, 1.0) ** 2 * (1.0 if search.is_struggling() else schedule.UNNEEDED_SHARE)
        return rate / search.weight_of(search.state.own_bound)

    def _most_due(self) -> Part | None:
        least = schedule.LEAST_CREDIT * self.search.pace.turn
        due = [part for part in self.parts if self._credit[part] > least and part.weight > 0]
        due = [part for part in self.parts if part.is_urgent] or due
        return max(due, key=self._credit.__getitem__, default=None)
