"""Where only the design costs anything, build all that a relaxation uses, and a little more.

A relaxation leans on a few parts. If each may do only a share of its work, the next best come in.
"""

from __future__ import annotations

import time
from collections.abc import Iterator

import numpy as np

from ...base.arrays import Floats
from .. import schedule
from ..parts import Heuristic
from ..search import Search
from ..workers.messages import Spread


class Spreading(Heuristic):
    def __init__(self, search: Search) -> None:
        super().__init__(search)
        cost, linking = search.outline.bulk.design_cost, self.state.linking
        self._cost = np.frombuffer(cost) if cost else np.zeros(linking + 1)  # and the constant
        is_apt = search.features.spreading and not self.state.has_continuous
        self._can_run = is_apt and self._cost[:-1].any() and (self._cost[:-1] >= 0).all()
        self._random, self._spent, self._useful = np.random.default_rng(0), 0.0, 0.0

    @property
    def weight(self) -> float:
        state = self.state
        is_close = state.bound > state.objective - schedule.SPREADING_GAP * abs(state.objective)
        if not self._can_run or is_close or not self.search.may_add:
            return 0.0
        is_fresh = self._spent < schedule.HEURISTIC_PATIENCE + 2 * self._useful
        return 1.0 if is_fresh else schedule.TRAILING_WEIGHT

    def take_turn(self, seconds: float) -> Iterator[Floats]:
        """A failure costs most, so the dearer designs of a chain are tried first."""
        state, start, first = self.state, time.monotonic(), self.state.objective
        with self.search.phase("bounding"):
            chain = self._chain()
        while chain:
            at, before = 3 * len(chain) // 4, state.objective
            yield chain[at]
            chain = chain[:at] if state.objective < before else chain[at + 1 :]
        self._spent += time.monotonic() - start
        self._useful = self._spent if state.objective < first else self._useful

    def _chain(self) -> list[Floats]:
        """Ever larger designs that would beat the incumbent. Half the chains keep to its parts."""
        state, random, chain = self.state, self._random, list[Floats]()
        prices = np.exp(
            schedule.SPREADING_NOISE * bool(self._spent) * random.normal(size=state.linking)
        )
        is_within = state.incumbent >= 0 and random.random() < 0.5
        allowed = state.designs[state.incumbent] if is_within else np.ones(state.linking)
        design, share = np.zeros(state.linking), random.uniform(*schedule.SPREADING_SHARES)
        scenario = next((s for s in reversed(state.infeasible_in) if s >= 0), 0)
        for step in range(schedule.SPREADING_STEPS):
            found: list[Floats] = []
            most = np.where(design > 0, share**step, allowed)
            self.search.sweeps.team.run(Spread(scenario, prices, most), found.append)
            design, last = np.max([design, *found], axis=0), design
            if not found or self._cost @ np.append(design, 1.0) >= self.search.cutoff:
                break
            rows = self.search.outline.design_rows
            if (rows.activities(design) > rows.upper + 1e-6).any():  # as would any larger one
                break
            chain += [design] * bool((design != last).any() and state.index_of(design) is None)
        return chain
