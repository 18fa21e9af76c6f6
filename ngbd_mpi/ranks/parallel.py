"""A team, a worker's link and a world, on several ranks.

A task is one broadcast and one sum, so rank 0's cost grows with the logarithm of their number.
Every worker adds to the sum of every task, even of one that it drops or fails in. Only reports
that come sooner, or that are no numbers, are sent to rank 0 directly.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from typing import Any

import numpy as np

from ..base.arrays import Floats
from ..base.interrupts import Interrupted
from ..errors import InputError, SolveError, describe_exception
from . import signals
from .post import Post
from .team import Link, OnReport, Performer, Stop, T, Team, World, stop_on_signal, sums_of

# How long the ranks get to leave their work before the job is ended by force.
_GRACE = 5.0
_FORCED = "Stopped by force: a rank did not leave its work in time."
# Bytes a second that any network passes on. A rank that takes in a long message is not stuck.
_SLOWEST = 2e7
_TALLY_SECONDS, _ACCOUNT_SECONDS = 2.0, 1.0  # between a worker's tallies; the wait for a last one
# The first numbers of a sum. Each worker's seconds follow, and then the task's own.
_REPORTS, _EFFORT, _SECONDS = range(3)


def _portable(error: BaseException, rank: int) -> InputError | SolveError:
    where = f" (on rank {rank})" if rank else ""
    if isinstance(error, InputError):
        return InputError(f"{error}{where}")
    text = str(error) if isinstance(error, SolveError) else describe_exception(error)
    return SolveError(f"{text} (on rank {rank})")


def _flush(post: Post, seconds: float = np.inf) -> None:
    for waited in post.patiently():
        if post.is_sent() or waited > seconds:
            return


class ParallelTeam(Team):
    """With `hire`, rank 0 is the last worker too."""

    def __init__(self, post: Post, hire: Callable[[Link], Performer] | None = None) -> None:
        self.tick, self.tallies = stop_on_signal, {}
        self.builders, self.workers = post.size - 1, post.size - (hire is None)
        self.index, self.busy = self.builders, np.zeros(self.workers)
        self._post, self._task, self._reports = post, 0, 0
        self._own = None if hire is None else hire(self)

    def run(
        self,
        task: Any,
        on_report: OnReport,
        mail: Mapping[int, Any] | None = None,
        meanwhile: Callable[[], bool] | None = None,
    ) -> None:
        post, mail, start = self._post, dict(mail or {}), time.monotonic()
        self._task, self._reports, self._on_report = self._task + 1, 0, on_report
        self.mail = mail.pop(self.index, None)
        post.announce("task", self._task, task, set(mail))
        for worker, content in mail.items():
            post.send(worker + 1, content)
        numbers = np.zeros(_SECONDS + self.workers + sums_of(task))
        self.sums = numbers[_SECONDS + self.workers :]
        try:
            self._do_own_part(task, numbers)
            while not self._wait(numbers, meanwhile):
                pass
            self.effort = int(numbers[_EFFORT])
            self.busy += numbers[_SECONDS : _SECONDS + self.workers]
            self._deliver_sums(task)
        except Interrupted as error:
            # Any announcement makes a worker drop its task; what it still sends is stale.
            self._task += 1
            post.announce("rest")
            if type(error) is not Interrupted:
                raise
        finally:
            self.seconds += time.monotonic() - start

    def _do_own_part(self, task: Any, numbers: Floats) -> None:
        try:
            if self._own is not None:
                _flush(self._post, _ACCOUNT_SECONDS)
                _perform(self._own, task, numbers, self.index)
        finally:
            self._post.add_up(numbers)

    def _wait(self, numbers: Floats, meanwhile: Callable[[], bool] | None) -> bool:
        """Returns whether all is done; else there was a message, or other work."""
        for _ in self._post.patiently():
            self.tick()
            if self._handle_message():
                break
            if self._post.are_added() and self._reports == numbers[_REPORTS]:
                return True
            start = time.monotonic()
            if meanwhile is not None and meanwhile():
                self.filled += time.monotonic() - start
                break
        return False

    def has_idle_core(self, scenarios: int) -> bool:
        post = self._post
        # A rank that the launcher has bound has its cores to itself.
        if post.own_cores < post.host_cores:
            return self._own is None or scenarios < self.workers
        return post.own_cores > min(self.workers, scenarios)

    def poll(self) -> None:
        while self._handle_message():
            pass
        self._post.are_added()
        self.tick()

    def account(self) -> bool:
        self._task += 1
        self._post.announce("account", self._task)
        self._reports, self._on_report = 0, lambda _: None
        for waited in self._post.patiently():
            while self._handle_message(heeds_failures=False):
                pass
            self._post.are_added()
            if self._reports == self.builders or waited > _ACCOUNT_SECONDS:
                break
        if self._own is not None:
            self.tallies[self.index] = self._own.tally()
        return self._reports == self.builders

    def _handle_message(self, heeds_failures: bool = True) -> bool:
        message = self._post.receive()
        if message is None:
            return False
        rank, kind, task, content = message
        self._reports += task == self._task
        if kind == "failure" and heeds_failures:
            raise content
        if kind == "signal":
            signals.received.append(content)
        elif kind == "tally" and content is not None:
            self.tallies[rank - 1] = content
        elif kind == "report" and task == self._task and self._on_report(content):
            raise Interrupted
        return True


def _perform(worker: Performer, task: Any, numbers: Floats, index: int) -> None:
    start = time.monotonic()
    try:
        worker.perform(task)
    finally:
        numbers[_EFFORT], numbers[_SECONDS + index] = worker.effort, time.monotonic() - start


class _Link:
    def __init__(self, post: Post, is_helped: bool = False) -> None:
        self.index, self.builders = post.rank - 1, post.size - 1
        self.workers, self.sums, self.mail = self.builders + is_helped, np.zeros(0), None
        self._post, self._task, self._reports, self._told = post, 0, 0, False
        self._worker: Performer | None = None
        self._tallied = time.monotonic()

    def emit(self, report: Any) -> None:
        _flush(self._post)
        self._send("report", report)
        self.poll()

    def poll(self) -> None:
        if self._has_news():
            raise Interrupted

    def _send(self, kind: str, content: Any) -> None:
        self._post.send(0, kind, self._task, content)
        self._reports += 1

    def _has_news(self) -> bool:
        if signals.received and not self._told:
            self._told = True
            self._post.send(0, "signal", 0, signals.received[0])
        self._post.are_added()
        return self._post.is_announced()

    def serve(self, hire: Callable[[Link], Performer] | None) -> Any:
        """Perform tasks until the end, and return the job's outcome."""
        post = self._post
        while True:
            for _ in post.patiently():
                if self._has_news() or self._fill_the_time():
                    break
            if not self._has_news():
                continue
            kind, *content = post.announcement()
            if kind == "end":
                for _ in post.patiently():
                    if post.are_added():
                        break
                post.send(0, "left", 0, None)
                _flush(post)
                return content[0]
            if kind == "account":
                self._task = content[0]
                self._send("tally", self._worker and self._worker.tally())
            elif kind == "task" and hire is not None:
                self._take_on(hire, *content)

    def _take_on(
        self, hire: Callable[[Link], Performer], number: int, task: Any, addressed: set[int]
    ) -> None:
        numbers, self.mail = np.zeros(_SECONDS + self.workers + sums_of(task)), None
        self._task, self._reports, self.sums = number, 0, numbers[_SECONDS + self.workers :]
        for _ in self._post.patiently() if self.index in addressed else ():
            if message := self._post.receive():
                self.mail = message[1]
                break
        try:
            self._worker = worker = self._worker or hire(self)
            try:
                _perform(worker, task, numbers, self.index)
            except Interrupted:
                pass
            if time.monotonic() > self._tallied + _TALLY_SECONDS:
                self._tallied = time.monotonic()
                self._send("tally", worker.tally())
        except BaseException as error:
            self._send("failure", _portable(error, self._post.rank))
        numbers[_REPORTS] = self._reports
        self._post.add_up(numbers)

    def _fill_the_time(self) -> bool:
        try:
            return self._worker is not None and self._worker.idle()
        except Interrupted:
            return True
        except BaseException as error:
            self._post.send(0, "failure", 0, _portable(error, self._post.rank))
            return False


class ParallelWorld(World):
    def __init__(self, post: Post) -> None:
        self._post, self.size, self.leads = post, post.size, post.rank == 0

    def together(self, work: Callable[[], T]) -> T:
        results: list[T] = []

        class Errand(Performer):
            def perform(self, _task: None) -> None:
                results.append(work())

        def work_first() -> None:
            if not results:
                _flush(self._post, _ACCOUNT_SECONDS)
                results.append(work())

        def coordinate(team: Team) -> None:
            # Rank 0 works before it listens, so bad input is reported once and without a rank.
            team.tick = work_first
            team.run(None, lambda _: None)

        self.lead(coordinate, lambda _: Errand())
        return results[0]

    def once(self, work: Callable[[], T]) -> T:
        return self._settle(self._outcome(work) if self.leads else _Link(self._post).serve(None))

    def lead(
        self,
        coordinate: Callable[[Team], T],
        hire: Callable[[Link], Performer],
        may_help: bool = False,
    ) -> T:
        helps = may_help and self.size == 2
        if not self.leads:
            # Only rank 0 knows whether a solve has something to save, and it ends a stuck worker.
            with signals.patience() if may_help else nullcontext():
                return self._settle(_Link(self._post, helps).serve(hire))
        own = hire if helps else None
        return self._settle(self._outcome(lambda: coordinate(ParallelTeam(self._post, own))))

    def abandon(self) -> None:
        if not self.leads:
            time.sleep(_ACCOUNT_SECONDS)  # if rank 0 has the signal too, it alone says so
        self._post.abort(_FORCED, 3)

    def close(self) -> None:
        self._post.close()

    def _outcome(self, work: Callable[[], Any]) -> Any:
        try:
            outcome = work()
        except (InputError, SolveError, Stop) as error:
            outcome = type(error)(str(error))
        except BaseException as error:
            outcome = _portable(error, 0)
        try:
            length = self._post.announce("end", outcome)
        except MemoryError:
            outcome = SolveError("rank 0 has no memory to send the result; store it with `out`")
            length = self._post.announce("end", outcome)
        self._dismiss(outcome, _GRACE + length / _SLOWEST)
        return outcome

    def _dismiss(self, outcome: Any, grace: float) -> None:
        """Wait until all workers have the outcome. One that is stuck must not hold up a failure."""
        post, staying = self._post, self.size - 1
        urgent = isinstance(outcome, Exception) or getattr(outcome, "_stopped", False)
        heard = time.monotonic()
        for _ in post.patiently():
            while staying and (message := post.receive()):
                heard = time.monotonic()
                staying -= message[1] == "left"
                if message[1] == "signal":
                    signals.received.append(message[3])
            if post.are_added() and not staying:
                break
            if urgent and time.monotonic() - heard > grace:
                if isinstance(outcome, InputError | SolveError):
                    post.abort(f"error: {outcome}", 2 if isinstance(outcome, InputError) else 1)
                post.abort(_FORCED, 3)
        _flush(post)

    def _settle(self, outcome: Any) -> Any:
        if isinstance(outcome, Exception):
            raise outcome
        return outcome
