"""Just before the time limit, a run with a poor incumbent gives its best design any recourse."""

from __future__ import annotations

from ...base.arrays import Floats
from ..parts import Heuristic
from ..search import Search


class Last(Heuristic):
    """The run may yet end in time, so this comes late and proves nothing: it must cost little."""

    is_hasty = True

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._tried: set[int] = set()
        self._has_looked = False
        search.watchers.append(self._is_overdue)

    def _is_overdue(self) -> bool:
        """One long step may last from before the end is near until the limit."""
        return not self._has_looked and self._is_ending and self.search.is_poor(self.state.bound)

    @property
    def _is_ending(self) -> bool:
        return self.search.features.probe and self.search.is_ending

    def find(self) -> Floats | None:
        if not self._is_ending or (self._tried and self.state.incumbent >= 0):
            return None
        self._has_looked = True
        waiting, promise = self.search.most_promising()
        if waiting is None or waiting in self._tried or not self.search.is_poor(promise):
            return None
        self._tried.add(waiting)
        return self.state.designs[waiting]
