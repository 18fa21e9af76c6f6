"""Each worker searches around the incumbent, in one of its scenarios."""

from __future__ import annotations

import time
from collections.abc import Iterator

from ...base.arrays import Floats
from .. import schedule
from ..parts import Heuristic
from ..search import Search
from ..workers.messages import Improve


class Neighbours(Heuristic):
    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._can_run = search.features.neighbours and search.outline.bulk.fits_the_kernel
        self._spent = self._useful = 0.0  # seconds in all, and up to the last better incumbent

    @property
    def weight(self) -> float:
        if not (self._can_run and self.state.linking and self.search.may_add):
            return 0.0
        patience = schedule.HEURISTIC_PATIENCE + 2 * self._useful
        is_outdone = self.search.outline.bulk.is_linear and self.state.claim_leads(
            self.state.own_bound
        )
        is_hopeful = self._spent < patience and not is_outdone
        return schedule.HEURISTIC_WEIGHT if is_hopeful else schedule.TRAILING_WEIGHT

    def take_turn(self, seconds: float) -> Iterator[Floats]:
        search, state, found = self.search, self.state, list[tuple[float, Floats]]()
        start, before = time.monotonic(), state.objective
        if state.designs:
            design = state.designs[state.incumbent]  # or the last one tried
            with search.phase("primal"):
                search.sweeps.team.run(Improve(design, seconds, search.epsilon), found.append)
        found.sort(key=lambda pair: -pair[0])
        yield from (design for _, design in found[: schedule.MOST_TRIED])
        self._spent += time.monotonic() - start
        if state.objective < before - search.epsilon:
            self._useful = self._spent
