"""Where sweeps are long, the first design that passes the relaxation is valued if that is cheap."""

from __future__ import annotations

from ...base.arrays import Floats
from .. import schedule
from ..parts import Finder


class First(Finder):
    _is_done = False

    @property
    def budget(self) -> float:
        return schedule.CHEAP_SWEEPS * self.search.sweeps.usual_seconds

    def find(self) -> Floats | None:
        search, state = self.search, self.state
        if self._is_done or state.incumbent >= 0 or not search.features.probe:
            return None
        waiting = search.most_promising()[0]
        self._is_done = waiting is not None
        is_long = search.sweeps.usual_seconds > schedule.LONG_SWEEP
        return state.designs[waiting] if waiting is not None and is_long else None
