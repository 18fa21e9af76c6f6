"""Where sweeps are long, the first designs get any recourse that is feasible, if that is cheap."""

from __future__ import annotations

import math

from ...base.arrays import Floats
from .. import schedule
from ..parts import Heuristic


class First(Heuristic):
    is_hasty = True
    _is_done = False

    @property
    def budget(self) -> float:
        return schedule.CHEAP_SWEEPS * self.search.sweeps.usual_seconds

    def find(self) -> Floats | None:
        search, state = self.search, self.state
        if self._is_done or state.incumbent >= 0 or not search.features.probe:
            return None
        if search.sweeps.has_aggregates and search.may_add and not state.designs:
            proposal = search.propose(math.inf, math.inf)  # even before its relaxation
            return None if proposal is None else proposal[0]
        waiting = search.most_promising()[0]
        if waiting is None or not state.bounds[waiting] > -math.inf:
            return None
        self._is_done = True
        return state.designs[waiting] if search.sweeps.usual_seconds > schedule.LONG_SWEEP else None
