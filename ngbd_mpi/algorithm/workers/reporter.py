"""A worker's reports on a sweep: early if it takes long, and else in the sum at its end."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

from ...base.arrays import Floats
from ...ranks.team import Link
from .. import schedule
from .sums import Summed


class Reporter:
    def __init__(self, link: Link, numbers: Floats, emit: Callable[[Any], None]) -> None:
        self.link, self._numbers, self.emit = link, numbers, emit
        self._since = time.monotonic()

    def parts(self, task: Summed) -> dict[str, Floats]:
        return task.parts(self._numbers)

    def pause(self, task: Summed, save: Callable[[], None] | None = None) -> None:
        """Between two chunks. Few workers report each, unless it must be saved to a disk first."""
        workers = self.link.workers
        seconds = min(schedule.REPORT_SECONDS_EACH * workers, schedule.MOST_REPORT_SECONDS)
        is_prompt = workers <= schedule.FEW_WORKERS and save is None
        is_late = time.monotonic() - self._since > max(seconds, schedule.LEAST_REPORT_SECONDS)
        if (is_prompt or is_late) and self._numbers[: task.of_shards].any():
            if save is not None:
                save()
            self.report(task)
        elif not is_prompt:
            self.link.poll()

    def report(self, task: Summed) -> None:
        report, self._since = task.report(self._numbers.copy()), time.monotonic()
        self._numbers[:] = 0.0
        if report is not None:
            self.emit(report)

    def fail(self, report: Any) -> None:
        """All may find a design infeasible at once, so most wait to see the sweep called off."""
        steps = math.log2(max(self.link.index / schedule.FEW_WORKERS, 1))
        for _ in range(math.ceil(steps)):
            time.sleep(schedule.FAILURE_DELAY)
            self.link.poll()
        self.emit(report)
