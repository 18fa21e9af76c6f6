"""The one module that knows MPI.

All calls are nonblocking and polled, the collectives too, since a blocking one spins: a rank that
waits here sleeps, notices signals, and is not held by a rank that never arrives.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import sys
import time
from collections.abc import Iterator
from typing import Any, NoReturn

from ..base.arrays import Floats
from ..base.log import say
from ..errors import InputError
from .parallel import ParallelWorld
from .team import World

_SIZE_VARIABLES = ("SLURM_STEP_NUM_TASKS", "PMI_SIZE", "OMPI_COMM_WORLD_SIZE")
_RANK_VARIABLES = ("PMI_RANK", "OMPI_COMM_WORLD_RANK", "PMIX_RANK", "SLURM_PROCID")
_LAUNCHERS = ("PMIX_RANK", "PMI_ID", "PALS_RANKID", "ALPS_APP_PE", "MV2_COMM_WORLD_RANK")
_MPIRUNS = ("OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS", *_LAUNCHERS[1:])  # never set by Slurm
# Before MPI 4, and so in Open MPI 5, the length of a message is a 32-bit integer.
_PIECE = 2**30
# Of a broadcast, with its length in the first 8 bytes. Most tasks fit, and a longer one follows it.
_HEADER = 8000
_REPORT, _MAIL = range(2)
# The longest sleep of a rank with a core of its own, in its first second of waiting.
_NAP = 2e-4


def connect(comm: Any = None) -> World:
    """The world of a communicator. By default, that of the launcher; without one, no MPI at all."""
    if comm is not None:
        return ParallelWorld(MpiPost(comm.Dup(), owned=True)) if comm.Get_size() > 1 else World()
    if _is_typed_in_a_step():
        return World()
    claims = {n: int(v) for n in _SIZE_VARIABLES if (v := os.environ.get(n, "")).isdigit()}
    if "SLURM_PTY_PORT" in os.environ and _descends_from_first_task():
        claims.pop("SLURM_STEP_NUM_TASKS", None)  # the shell's, whose other tasks have left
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
        return (
            ParallelWorld(MpiPost(MPI.COMM_WORLD, owned=False))
            if fresh
            else connect(MPI.COMM_WORLD)
        )
    if launched > 1:
        raise InputError(
            f"{name} says that {launched} ranks were started, but MPI sees each alone: the "
            "launcher does not match the MPI library. Use that library's own mpirun, or give srun "
            "--mpi=pmi2 (MPICH) or --mpi=pmix (Open MPI)"
        )
    return World()


def _descends_from_first_task() -> bool:
    is_task = os.environ.get("SLURM_TASK_PID") == str(os.getpid())
    return os.environ.get("SLURM_PROCID", "0") == "0" and not is_task


def _is_typed_in_a_step() -> bool:
    """Whether the shell of `srun --pty bash` started this process, with no `mpirun` between them.

    Where a site sets a default for `--mpi`, that shell has all of a rank's variables, and MPI would
    wait for the others for ever. Only an interactive shell gives a command a process group of its
    own on a terminal.
    """
    if "SLURM_STEP_NUM_TASKS" not in os.environ or any(n in os.environ for n in _MPIRUNS):
        return False
    with contextlib.suppress(OSError), open("/dev/tty", "rb", buffering=0):
        return _descends_from_first_task() and os.getpgrp() != os.getsid(0)
    return False


def launched_first() -> bool:
    """Whether this process should speak for a job whose MPI did not start."""
    return next((os.environ[n] for n in _RANK_VARIABLES if n in os.environ), "0") == "0"


class MpiPost:
    """The `Post` of a communicator."""

    def __init__(self, comm: Any, owned: bool) -> None:
        from mpi4py import MPI

        self.rank, self.size = comm.Get_rank(), comm.Get_size()
        # A worker awaits the next broadcast before it adds to a sum, so the two need an order each.
        self._comm, self._sums, self._owned = comm, comm.Dup(), owned
        self._status, self._test_all = MPI.Status(), MPI.Request.Testall
        self._anyone, self._in_place = MPI.ANY_SOURCE, MPI.IN_PLACE
        self._requests: list[Any] = []
        self._buffers: list[Any] = []
        self._adding: list[tuple[Any, Floats]] = []
        self._header, self._awaited = bytearray(_HEADER), list[Any]()
        host = comm.Split_type(MPI.COMM_TYPE_SHARED)
        self.neighbours = host.Get_size()
        host.Free()
        self.own_cores = self.host_cores = os.cpu_count() or 1
        with contextlib.suppress(AttributeError, OSError):
            self.own_cores, self.host_cores = (
                len(os.sched_getaffinity(pid)) for pid in (0, os.getppid())
            )

    def patiently(self) -> Iterator[float]:
        start, is_crowded = time.monotonic(), self.neighbours > self.host_cores
        while True:
            yield (waited := time.monotonic() - start)
            longest = min(0.002 + waited / 32, 0.02) if is_crowded or waited > 1 else _NAP
            time.sleep(min(waited / 3 + 5e-5, longest))

    def announce(self, *message: Any) -> int:
        data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        header, fits = bytearray(_HEADER), len(data) <= _HEADER - 8
        header[: 8 + fits * len(data)] = len(data).to_bytes(8, "little") + data * fits
        parts = [header, *([] if fits else _pieces(memoryview(data)))]
        self._buffers += parts
        self._requests += [self._comm.Ibcast(part, 0) for part in parts]
        return len(data) * (self.size - 1)

    def is_announced(self) -> bool:
        self._awaited = self._awaited or [self._comm.Ibcast(self._header, 0)]
        self.is_sent()
        # The first test may only make progress, and see nothing yet.
        return bool(self._awaited[0].Test() or self._awaited[0].Test())

    def announcement(self) -> tuple[Any, ...]:
        self._awaited, length = [], int.from_bytes(self._header[:8], "little")
        if length <= _HEADER - 8:
            return tuple(pickle.loads(self._header[8 : 8 + length]))
        return tuple(self._take(length, lambda piece: self._comm.Ibcast(piece, 0)))

    def add_up(self, numbers: Floats) -> None:
        ends = (numbers, None) if self.rank else (self._in_place, numbers)
        self._adding.append((self._sums.Ireduce(*ends, root=0), numbers))

    def are_added(self) -> bool:
        self._adding = [pair for pair in self._adding if not pair[0].Test()]
        return not self._adding

    def send(self, rank: int, *message: Any) -> None:
        """A long message goes as its length and then its pieces, which MPI keeps in order."""
        data = memoryview(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
        parts = [data] if len(data) <= _PIECE else [pickle.dumps(len(data)), *_pieces(data)]
        self._buffers += parts
        self._requests += [self._comm.Isend(p, rank, _MAIL if rank else _REPORT) for p in parts]

    def is_sent(self) -> bool:
        if self._requests and self._test_all(self._requests):
            self._requests, self._buffers = [], []
        return not self._requests

    def receive(self) -> tuple[Any, ...] | None:
        self.is_sent()
        tag = _MAIL if self.rank else _REPORT
        if not any(self._comm.Iprobe(self._anyone, tag, self._status) for _ in range(2)):
            return None
        source = self._status.Get_source()

        def start(piece: memoryview) -> Any:
            return self._comm.Irecv(piece, source, tag)

        content = self._take(self._status.Get_count(), start)
        return source, *(self._take(content, start) if isinstance(content, int) else content)

    def _take(self, length: int, start: Any) -> Any:
        try:
            data = memoryview(bytearray(length))
            requests = [start(piece) for piece in _pieces(data)]
            for _ in self.patiently():
                if self._test_all(requests):
                    break
            return pickle.loads(data)
        except MemoryError:  # the sender would wait for ever
            self.abort(f"error: rank {self.rank} has no memory for a message; ask for more", 1)

    def abort(self, text: str, code: int) -> NoReturn:
        say(text, sys.stderr)
        sys.stdout.flush()
        sys.stderr.flush()
        time.sleep(0.2)  # lets the launcher pass the message on
        self._comm.Abort(code)
        raise SystemExit(code)

    def close(self) -> None:
        for comm in [self._sums, *[self._comm] * self._owned]:
            comm.Free()


def _pieces(data: memoryview) -> list[memoryview]:
    return [data[at : at + _PIECE] for at in range(0, len(data), _PIECE)]
