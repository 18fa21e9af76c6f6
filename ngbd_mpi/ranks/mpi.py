"""The one module that knows MPI.

All traffic is point to point and polled, since a blocking MPI call spins: a rank that waits here
sleeps, notices signals, and cannot be left in a collective that another rank never reaches.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

from ..base.interrupts import Interrupted
from ..errors import InputError, SolveError, describe_exception
from . import signals
from .team import Link, OnReport, Performer, Stop, T, Team, World, stop_on_signal

_SIZE_VARIABLES = ("SLURM_STEP_NUM_TASKS", "PMI_SIZE", "OMPI_COMM_WORLD_SIZE")
_RANK_VARIABLES = ("PMI_RANK", "OMPI_COMM_WORLD_RANK", "PMIX_RANK", "SLURM_PROCID")
_LAUNCHERS = ("PMIX_RANK", "PMI_ID", "PALS_RANKID", "ALPS_APP_PE", "MV2_COMM_WORLD_RANK")
# How long the ranks get to leave their work before the job is ended by force.
_GRACE = 5.0
# Before MPI 4, and so in Open MPI 5, the length of a message is a 32-bit integer.
_PIECE = 2**30
# Bytes a second that any network passes on. A rank that takes in a long message is not stuck.
_SLOWEST = 2e7


def connect(comm: Any = None) -> World:
    """The world of a communicator. By default, that of the launcher; without one, no MPI at all."""
    if comm is not None:
        return MpiWorld(comm.Dup(), owned=True) if comm.Get_size() > 1 else World()
    claims = {n: int(v) for n in _SIZE_VARIABLES if (v := os.environ.get(n, "")).isdigit()}
    name = max(claims, key=claims.__getitem__, default="")
    launched = claims.get(name, 1)
    if launched == 1 and (claims or not any(n in os.environ for n in _LAUNCHERS)):
        return World()
    fresh = "mpi4py.MPI" not in sys.modules
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"no MPI library could be loaded ({str(error).splitlines()[0]}); load the cluster's "
            "MPI module, or install the extra: pip install 'ngbd-mpi[mpich]'"
        ) from None
    if MPI.COMM_WORLD.Get_size() > 1:
        # Where the caller uses MPI too, its messages must not meet ours.
        return MpiWorld(MPI.COMM_WORLD, owned=False) if fresh else connect(MPI.COMM_WORLD)
    if launched > 1:
        raise InputError(
            f"{name} says that {launched} ranks were started, but MPI sees each alone: the "
            "launcher does not match the MPI library. Use that library's own mpirun, or give srun "
            "--mpi=pmi2 (MPICH) or --mpi=pmix (Open MPI)"
        )
    return World()


def launched_first() -> bool:
    """Whether this process should speak for a job whose MPI did not start."""
    return next((os.environ[n] for n in _RANK_VARIABLES if n in os.environ), "0") == "0"


def _patiently() -> Iterator[float]:
    """Yields the time waited, sleeping for a small share of it between turns."""
    start = time.monotonic()
    while True:
        waited = time.monotonic() - start
        yield waited
        time.sleep(min(waited / 3 + 5e-5, 0.002 + waited / 32, 0.02))


def _portable(error: BaseException, rank: int) -> InputError | SolveError:
    where = f" (on rank {rank})" if rank else ""
    if isinstance(error, InputError):
        return InputError(f"{error}{where}")
    text = str(error) if isinstance(error, SolveError) else describe_exception(error)
    return SolveError(f"{text} (on rank {rank})")


class _Post:
    """Messages of any size between rank 0 and the others, in order and without blocking."""

    def __init__(self, comm: Any) -> None:
        from mpi4py import MPI

        self.comm, self.rank, self.size = comm, comm.Get_rank(), comm.Get_size()
        self._status, self._test_all = MPI.Status(), MPI.Request.Testall
        self._anyone = MPI.ANY_SOURCE
        self._requests: list[Any] = []
        self._buffers: list[Any] = []

    def send(self, *message: Any) -> int:
        """From rank 0 to all others, and from any other to rank 0. Returns the bytes in all.

        A long message goes as its length and then its pieces, which MPI keeps in order.
        """
        data = memoryview(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
        parts = [data] if len(data) <= _PIECE else [pickle.dumps(len(data)), *_pieces(data)]
        self._buffers += parts
        ranks = [0] if self.rank else range(1, self.size)
        self._requests += [self.comm.Isend(part, rank) for rank in ranks for part in parts]
        return len(data) * len(ranks)

    def sent(self) -> bool:
        if self._requests and self._test_all(self._requests):
            self._requests, self._buffers = [], []
        return not self._requests

    def flush(self) -> None:
        for _ in _patiently():
            if self.sent():
                return

    def waiting(self) -> bool:
        # The first probe may only make progress, and see nothing yet.
        return any(self.comm.Iprobe(self._anyone, 0, self._status) for _ in range(2))

    def receive(self) -> tuple[Any, ...] | None:
        """The sender's rank and its message, if one has come."""
        self.sent()
        if not self.waiting():
            return None
        source = self._status.Get_source()
        try:
            content = self._take(source, self._status.Get_count())
            return source, *(self._take(source, content) if isinstance(content, int) else content)
        except MemoryError:  # the sender would wait for ever
            self.abort(f"error: rank {self.rank} has no memory for a message; ask for more", 1)

    def _take(self, source: int, length: int) -> Any:
        data = memoryview(bytearray(length))
        requests = [self.comm.Irecv(piece, source, 0) for piece in _pieces(data)]
        for _ in _patiently():
            if self._test_all(requests):
                break
        return pickle.loads(data)

    def abort(self, text: str, code: int) -> NoReturn:
        """End all ranks by force."""
        print(text, file=sys.stderr)
        sys.stdout.flush()
        sys.stderr.flush()
        time.sleep(0.2)  # lets the launcher pass the message on
        self.comm.Abort(code)
        raise SystemExit(code)


def _pieces(data: memoryview) -> list[memoryview]:
    return [data[at : at + _PIECE] for at in range(0, len(data), _PIECE)]


class MpiTeam(Team):
    def __init__(self, post: _Post) -> None:
        self.tick, self.tallies = stop_on_signal, {}
        self.workers = post.size - 1
        self._post, self._task, self._busy = post, 0, 0

    def run(self, task: Any, on_report: OnReport) -> None:
        self._task += 1
        self._busy, self._on_report = self.workers, on_report
        self._post.send("task", self._task, task)
        try:
            while self._busy:
                for _ in _patiently():
                    self.tick()
                    if self._handle_message():
                        break
        except Interrupted as error:
            # Any message makes a worker drop its task; what it still sends is stale.
            self._task += 1
            self._post.send("rest")
            if type(error) is not Interrupted:
                raise

    def has_idle_core(self, scenarios: int) -> bool:
        cores = shared = os.cpu_count() or 1
        with contextlib.suppress(AttributeError, OSError):
            cores, shared = (len(os.sched_getaffinity(pid)) for pid in (0, os.getppid()))
        # A rank that the launcher has bound has its cores to itself.
        return cores < shared or cores > min(self.workers, scenarios)

    def poll(self) -> None:
        while self._handle_message():
            pass
        self.tick()

    def _handle_message(self) -> bool:
        message = self._post.receive()
        if message is None:
            return False
        rank, kind, task, content = message
        if kind == "failure":
            raise content
        if kind == "signal":
            signals.received.append(content)
        elif kind == "done":
            self.tallies[rank - 1] = content
            self._busy -= task == self._task
        elif task == self._task and self._on_report(content):
            raise Interrupted
        return True


class _MpiLink:
    def __init__(self, post: _Post) -> None:
        self.index, self.workers = post.rank - 1, post.size - 1
        self._post, self._task, self._told = post, 0, False

    def emit(self, report: Any) -> None:
        self._post.flush()
        self._post.send("report", self._task, report)
        self.poll()

    def poll(self) -> None:
        self._pass_on_signal()
        self._post.sent()
        if self._post.waiting():
            raise Interrupted

    def _pass_on_signal(self) -> None:
        if signals.received and not self._told:
            self._told = True
            self._post.send("signal", 0, signals.received[0])

    def serve(self, hire: Callable[[Link], Performer] | None) -> Any:
        """Perform tasks until the end, and return the job's outcome."""
        post, worker = self._post, None
        while True:
            for _ in _patiently():
                self._pass_on_signal()
                if message := post.receive():
                    break
            assert message is not None
            if message[1] == "end":
                post.send("left", 0, None)
                post.flush()
                return message[2]
            if message[1] == "task" and hire is not None:
                self._task = message[2]
                try:
                    worker = worker or hire(self)
                    try:
                        worker.perform(message[3])
                    except Interrupted:
                        pass
                    post.send("done", self._task, worker.tally())
                except BaseException as error:
                    post.send("failure", self._task, _portable(error, post.rank))


class MpiWorld(World):
    def __init__(self, comm: Any, owned: bool) -> None:
        self._post, self._owned = _Post(comm), owned
        self.size, self.leads = self._post.size, self._post.rank == 0

    def together(self, work: Callable[[], T]) -> T:
        results: list[T] = []

        class Errand:
            def perform(self, _task: None) -> None:
                results.append(work())

            def tally(self) -> None:
                return None

        def coordinate(team: Team) -> None:
            # Rank 0 works before it listens, so bad input is reported once and without a rank.
            team.tick = lambda: None if results else results.append(work())
            team.run(None, lambda _: None)

        self.lead(coordinate, lambda _: Errand())
        return results[0]

    def once(self, work: Callable[[], T]) -> T:
        return self._settle(self._outcome(work) if self.leads else _MpiLink(self._post).serve(None))

    def lead(self, coordinate: Callable[[Team], T], hire: Callable[[Link], Performer]) -> T:
        if self.leads:
            return self._settle(self._outcome(lambda: coordinate(MpiTeam(self._post))))
        return self._settle(_MpiLink(self._post).serve(hire))

    def close(self) -> None:
        if self._owned:
            self._post.comm.Free()

    def _outcome(self, work: Callable[[], Any]) -> Any:
        try:
            outcome = work()
        except (InputError, SolveError, Stop) as error:
            outcome = type(error)(str(error))
        except BaseException as error:
            outcome = _portable(error, 0)
        try:
            length = self._post.send("end", outcome)
        except MemoryError:
            outcome = SolveError("rank 0 has no memory to send the result; store it with `out`")
            length = self._post.send("end", outcome)
        self._dismiss(outcome, _GRACE + length / _SLOWEST)
        return outcome

    def _dismiss(self, outcome: Any, grace: float) -> None:
        """Wait until all workers have the outcome. One that is stuck must not hold up a failure."""
        post, staying = self._post, self.size - 1
        urgent = isinstance(outcome, Exception) or getattr(outcome, "_stopped", False)
        heard = time.monotonic()
        for _ in _patiently():
            while staying and (message := post.receive()):
                heard = time.monotonic()
                staying -= message[1] == "left"
                if message[1] == "signal":
                    signals.received.append(message[3])
            if not staying:
                break
            if urgent and time.monotonic() - heard > grace:
                if isinstance(outcome, InputError | SolveError):
                    post.abort(f"error: {outcome}", 2 if isinstance(outcome, InputError) else 1)
                post.abort("Stopped by force: a rank did not leave its work in time.", 3)
        post.flush()

    def _settle(self, outcome: Any) -> Any:
        if isinstance(outcome, Exception):
            raise outcome
        return outcome
