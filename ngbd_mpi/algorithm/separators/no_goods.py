"""A design that passes the relaxation and is infeasible in truth rules out its like."""

from __future__ import annotations

import time

import numpy as np

from ...base.arrays import Ints
from .. import schedule
from ..parts import Separator
from ..search import Search
from ..state import FEASIBILITY, Cut
from ..workers.messages import Strengthen


class StrengthenedNoGoods(Separator):
    _spent = 0.0

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._can_run = search.features.strong_no_goods and search.outline.bulk.fits_the_kernel

    def after_failure(self, index: int) -> None:
        search, state, start = self.search, self.state, time.monotonic()
        allowed = schedule.NO_GOODS_SHARE * search.pace.seconds - self._spent
        failures = state.counts["designs_infeasible_in_truth"]
        if not self._can_run or failures < schedule.NO_GOODS_AFTER or allowed <= 0:
            return
        design = state.designs[index]

        def on_report(binaries: Ints) -> None:
            if len(binaries) < state.linking:
                slopes = np.zeros(state.linking)
                slopes[binaries] = 2.0 * design[binaries] - 1.0
                state.cuts.append(Cut(FEASIBILITY, 1.0 - design[binaries].sum(), slopes))
                state.counts["feasibility_cuts"] += 1

        with search.phase("bounding"):
            task = Strengthen(state.infeasible_in[index], design, allowed + search.pace.turn)
            search.sweeps.team.run(task, on_report)
        self._spent += time.monotonic() - start
