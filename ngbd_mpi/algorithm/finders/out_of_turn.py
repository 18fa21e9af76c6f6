"""Now and then the best waiting design is evaluated early, so that a long run has an incumbent."""

from __future__ import annotations

from ...base.arrays import Floats
from .. import schedule
from ..parts import Finder
from ..search import Search


class OutOfTurn(Finder):
    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._due = 2 * len(self.state.designs) + schedule.OUT_OF_TURN_AFTER

    def find(self, may_add: bool) -> Floats | None:
        if not self.search.features.probe or len(self.state.designs) < self._due:
            return None
        if (waiting := self.search.most_promising()[0]) is None:
            return None
        self._due *= 2
        return self.state.designs[waiting]
