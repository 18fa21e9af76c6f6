"""While no design has been feasible, the one that builds most is the likeliest to be."""

from __future__ import annotations

from ...base.arrays import Floats
from .. import schedule
from ..parts import Heuristic


class Everything(Heuristic):
    _due = float(schedule.EVERYTHING_AFTER)

    def find(self) -> Floats | None:
        search, state = self.search, self.state
        failures = len(state.designs) + search.stalls
        if not search.features.probe or state.incumbent >= 0 or failures < self._due:
            return None
        if not search.may_add or search.most_promising()[0] is not None:
            return None
        self._due = 2.0 * failures
        with search.phase("master"):
            return search.master.fullest()
