"""Now and then the best waiting design is tried early, so that a stopped run has an incumbent."""

from __future__ import annotations

from ...base.arrays import Floats
from .. import schedule
from ..parts import Heuristic
from ..search import Search


class OutOfTurn(Heuristic):
    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._due = 2 * len(self.state.designs) + schedule.OUT_OF_TURN_AFTER
        self._last = 0.0  # seconds

    def find(self) -> Floats | None:
        search, state = self.search, self.state
        growth = schedule.RETRY_GROWTH if state.incumbent < 0 else schedule.NEXT_INCUMBENT_AFTER
        is_late = search.has_lasted(schedule.FIRST_INCUMBENT_SWEEPS)
        is_late = is_late and search.pace.seconds >= growth * self._last
        is_due = len(state.designs) >= self._due
        if not (search.features.probe and (is_late or is_due)):
            return None
        waiting, promise = search.most_promising()
        if waiting is None or not (is_due or search.is_poor(promise)):
            return None
        self._due, self._last = self._due * (2 if is_due else 1), search.pace.seconds
        return state.designs[waiting]
