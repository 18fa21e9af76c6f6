"""How a coordinator gives tasks to workers. This serial form has one worker, in the same process.

`parallel` holds the same classes for several ranks.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Protocol, TypeVar

import numpy as np

from ..base.arrays import Floats
from ..base.interrupts import Interrupted
from . import signals

T = TypeVar("T")
# Takes each report of a task. True means that the rest of the task is not wanted.
OnReport = Callable[[Any], bool | None]


class Stop(Interrupted):
    """The run must end now. Its argument is the `stop_reason`."""


def stop_on_signal() -> None:
    if signals.received:
        raise Stop("signal")


def sums_of(task: Any) -> int:
    """A task with `sums` is reported in that many numbers, from which its `report` is made."""
    return int(getattr(task, "sums", 0))


class Link(Protocol):
    """A worker's line to the coordinator. Either call raises `Interrupted` to drop the task."""

    index: int
    workers: int
    builders: int  # the first workers, which start with the scenarios
    sums: Floats  # of the task in hand. At its end, they are added to those of the others
    mail: Any  # that came with it

    def emit(self, report: Any) -> None: ...

    def poll(self) -> None: ...


class Performer:
    def perform(self, task: Any) -> None:
        raise NotImplementedError

    def idle(self) -> bool:
        """Do a moment's work that no task has asked for. False if there is none."""
        return False

    @property
    def effort(self) -> int:
        """So far, in a unit that repeats from run to run."""
        return 0

    def tally(self) -> Any:
        return None


class Team:
    """The coordinator's view of the workers. `tick` is called often, and may raise `Stop`."""

    workers = builders = 1
    index = effort = 0
    seconds = filled = 0.0  # in tasks, where there are several ranks; of those, in `meanwhile`
    sums, mail = np.zeros(0), None

    def __init__(self, hire: Callable[[Link], Performer]) -> None:
        self.tick: Callable[[], None] = stop_on_signal
        self.tallies: dict[int, Any] = {}
        self.busy = np.zeros(1)  # each worker's seconds in tasks, where there are several
        self._on_report: OnReport = lambda _: None
        self._worker = hire(self)

    def run(
        self,
        task: Any,
        on_report: OnReport,
        mail: Mapping[int, Any] | None = None,
        meanwhile: Callable[[], bool] | None = None,
    ) -> None:
        """Give every worker the task, and return when all are done or `on_report` has enough.

        `mail` is for single workers. `meanwhile` does a moment's work, if it has some, while the
        coordinator would only wait.
        """
        self._on_report, self.sums = on_report, np.zeros(sums_of(task))
        self.mail = (mail or {}).get(0)
        try:
            self._worker.perform(task)
            self._deliver_sums(task)
        except Stop:
            raise
        except Interrupted:
            pass
        finally:
            self.effort = self._worker.effort
            self.account()

    def _deliver_sums(self, task: Any) -> None:
        if len(self.sums) and (report := task.report(self.sums)) is not None:
            self._on_report(report)

    def account(self) -> bool:
        """Bring `tallies` up to date. False if a worker does not answer."""
        self.tallies[0] = self._worker.tally()
        return True

    def has_idle_core(self, scenarios: int) -> bool:
        """Whether the coordinator has a core to spare while the workers solve so many scenarios."""
        return False

    def poll(self) -> None:
        """For the coordinator to call during long work of its own."""
        self.tick()

    def emit(self, report: Any) -> None:
        if self._on_report(report):
            raise Interrupted
        self.tick()


class World:
    """All ranks of a job. Every rank calls the same methods, and gets the same value or error."""

    size = 1
    leads = True  # whether this rank speaks for the job

    def together(self, work: Callable[[], T]) -> T:
        """Run `work` on every rank, each for its own result. If one fails, all do."""
        return work()

    def once(self, work: Callable[[], T]) -> T:
        """Run `work` on the leading rank alone."""
        return work()

    def lead(
        self,
        coordinate: Callable[[Team], T],
        hire: Callable[[Link], Performer],
        may_help: bool = False,
    ) -> T:
        """Run `coordinate` on the leading rank, while the workers serve it.

        With `may_help`, as for a solve, the leading one of two ranks is a worker too, though not a
        builder.
        """
        return coordinate(Team(hire))

    def abandon(self) -> None:
        """End the job from wherever this rank stands. It alone calls this."""
        raise KeyboardInterrupt

    def close(self) -> None:
        """Release what the world holds."""
