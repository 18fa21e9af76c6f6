"""How a coordinator gives tasks to workers. This serial form has one worker, in the same process.

`parallel` holds the same three classes for MPI.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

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


class Link(Protocol):
    """A worker's line to the coordinator. Either call raises `Interrupted` to drop the task."""

    index: int
    workers: int

    def emit(self, report: Any) -> None: ...

    def poll(self) -> None: ...


class Performer(Protocol):
    def perform(self, task: Any) -> None: ...

    def tally(self) -> Any: ...


class Team:
    """The coordinator's view of the workers. `tick` is called often, and may raise `Stop`."""

    workers = 1
    index = 0

    def __init__(self, hire: Callable[[Link], Performer]) -> None:
        self.tick: Callable[[], None] = stop_on_signal
        self.tallies: dict[int, Any] = {}
        self._on_report: OnReport = lambda _: None
        self._worker = hire(self)

    def run(self, task: Any, on_report: OnReport) -> None:
        """Give every worker the task, and return when all are done or `on_report` has enough."""
        self._on_report = on_report
        try:
            self._worker.perform(task)
        except Stop:
            raise
        except Interrupted:
            pass
        finally:
            self.tallies[0] = self._worker.tally()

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

    def lead(self, coordinate: Callable[[Team], T], hire: Callable[[Link], Performer]) -> T:
        """Run `coordinate` on the leading rank, while the workers serve it."""
        return coordinate(Team(hire))

    def close(self) -> None:
        """Release what the world holds."""
