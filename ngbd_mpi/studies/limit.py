"""The time limit of a study, which all its solves share."""

from __future__ import annotations

import time
from dataclasses import dataclass

from ..ranks.team import Stop, stop_on_signal


class OutOfTime(Stop):
    """Every rank gets it at the same step of a study, since one rank's clock decides."""


@dataclass(frozen=True)
class Limit:
    seconds: float | None = None
    started: float = 0.0  # by `time.monotonic`

    def tick(self) -> None:
        stop_on_signal()
        if self.seconds is not None and time.monotonic() - self.started >= self.seconds:
            raise OutOfTime("time_limit")

    def part(self, seconds: float, share: float = 1.0) -> Limit:
        """From now: these seconds, or that share of what is left if it is less."""
        now = time.monotonic()
        if self.seconds is not None:
            seconds = min(seconds, share * (self.seconds - (now - self.started)))
        return Limit(max(seconds, 1e-6), now)


UNLIMITED = Limit()
