"""The incumbent's recourse was found at a glance, and a longer look may find better."""

from __future__ import annotations

from collections.abc import Iterator

from ...base.arrays import Floats
from .. import schedule
from ..parts import Finder


class Polish(Finder):
    @property
    def weight(self) -> float:
        state = self.state
        if not self.search.features.probe or state.incumbent < 0:
            return 0.0
        is_open = state.bounds[state.incumbent] < self.search.cutoff
        looks = state.evaluations[state.incumbent].glances
        return schedule.POLISH_WEIGHT * (is_open and looks < len(schedule.GLANCE_NODES))

    def take_turn(self, seconds: float) -> Iterator[Floats]:
        yield self.state.designs[self.state.incumbent]
