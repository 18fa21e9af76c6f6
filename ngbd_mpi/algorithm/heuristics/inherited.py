"""The best design of a stored run whose proof was dropped is evaluated before any other."""

from __future__ import annotations

from ...base.arrays import Floats
from ..parts import Heuristic
from ..search import Search


class Inherited(Heuristic):
    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._due = bool(self.state.counts["designs_inherited"]) and not self.state.cuts

    def find(self) -> Floats | None:
        due, self._due = self._due, False
        return self.state.designs[0] if due else None
