"""Now and then the best waiting design is tried early, so that a stopped run has an incumbent."""

from __future__ import annotations

from ...base.arrays import Floats
from .. import schedule
from ..parts import Finder
from ..search import Search


class OutOfTurn(Finder):
    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._due = 2 * len(self.state.designs) + schedule.OUT_OF_TURN_AFTER
        self._due_at = schedule.FIRST_INCUMBENT_AFTER

    def find(self) -> Floats | None:
        search, state = self.search, self.state
        is_late = state.incumbent < 0 and search.pace.seconds >= self._due_at
        if not search.features.probe or not (is_late or len(state.designs) >= self._due):
            return None
        if (waiting := search.most_promising()[0]) is None:
            return None
        self._due *= 1 if is_late else 2
        self._due_at = schedule.RETRY_GROWTH * search.pace.seconds
        return state.designs[waiting]
