"""Rounds the master's best node to a design, when the master is slow to reach one itself."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Floats
from .. import schedule
from ..parts import Heuristic


class Dives(Heuristic):
    _due = 2.0  # the first stall goes to the warm-up

    def find(self) -> Floats | None:
        search = self.search
        if not search.may_add or search.stalls < self._due:
            return None
        if self.state.incumbent >= 0 and search.has_lasted(self.after_sweeps):
            return None  # the other heuristics have their turns by now, and cost less
        self._due = schedule.DIVE_GROWTH * search.stalls + schedule.DIVE_SPACING
        fixed = np.full(self.state.linking, 0.5)
        deadline = schedule.DIVE_GROWTH * search.pace.seconds + schedule.HELP_AFTER
        while search.pace.seconds < deadline:
            # Twice, so that the point that is rounded has seen a fresh cut.
            relaxed = search.cut_best_node(fixed) and search.cut_best_node(fixed)
            if relaxed is None or relaxed[1] >= search.cutoff:
                break
            point, design = relaxed[0], np.round(relaxed[0]) + 0.0
            open_binaries = np.flatnonzero(abs(point - design) > 1e-9)
            if not len(open_binaries):
                return design if self.state.index_of(design) is None else None
            bit = open_binaries[abs(point - design)[open_binaries].argmin()]
            fixed[bit] = design[bit]
        return None
