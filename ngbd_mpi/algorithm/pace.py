"""How long the search has run, which decides when it gets help."""

from __future__ import annotations

import time

from . import schedule


class Pace:
    def __init__(self, deadline: float) -> None:
        self._start, self._deadline = time.monotonic(), deadline

    @property
    def left(self) -> float:
        """Seconds until the time limit."""
        return self._deadline - time.monotonic()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._start

    @property
    def turn(self) -> float:
        """The seconds of one part's turn."""
        return min(max(schedule.TURN_SHARE * self.seconds, schedule.TURN[0]), schedule.TURN[1])
