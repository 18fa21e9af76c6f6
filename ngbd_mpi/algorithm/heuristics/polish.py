"""The incumbent's recourse was found heuristically, and a longer look may find better."""

from __future__ import annotations

from collections.abc import Iterator

from ...base.arrays import Floats
from .. import schedule
from ..parts import Heuristic


class Polish(Heuristic):
    @property
    def weight(self) -> float:
        state = self.state
        if not self.search.features.probe or state.incumbent < 0:
            return 0.0
        is_open = state.bounds[state.incumbent] < self.search.cutoff
        looks = state.evaluations[state.incumbent].heuristic_passes
        return schedule.POLISH_WEIGHT * (is_open and looks < len(schedule.HEURISTIC_NODES))

    def take_turn(self, seconds: float) -> Iterator[Floats]:
        yield self.state.designs[self.state.incumbent]
