"""Runs a command of ngbd_mpi on real ranks, by the clocks that they would have with a core each.

    mpirun -n 64 python benchmarks/critical_path.py FILE run MODEL ...

A rank's clock is its CPU time, less that of waiting. A message carries its sender's clock, and sets
the receiver's forward to when it would arrive. So rank 0's clock at the end is the length of the
critical path, which goes to FILE. The solver's turns go by these clocks too. They start after the
imports, and leave out any wait for a disk.
"""

from __future__ import annotations

import importlib
import json
import math
import os
import pkgutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from ngbd_mpi.commands.cli import main
from ngbd_mpi.ranks import mpi

# Of each hop of a message or a collective: the network's, and half of a waiting rank's sleep.
DELAY, BYTES_A_SECOND = 150e-6, 1e9
_LONGEST_LOOK = 1e-3  # a turn of a waiting loop that takes longer has done real work
_sleep, _wall = time.sleep, time.monotonic


class Clock:
    ahead, crowding = 0.0, 1.0

    @classmethod
    def now(cls) -> float:
        return time.process_time() + cls.ahead

    @classmethod
    def reach(cls, moment: float) -> None:
        cls.ahead += max(moment - cls.now(), 0.0)

    @classmethod
    def sleep(cls, seconds: float) -> None:
        cls.ahead += seconds
        _sleep(seconds * cls.crowding)


class StampedPost(mpi.MpiPost):
    def __init__(self, comm: Any, owned: bool) -> None:
        super().__init__(comm, owned)
        self._stamps, self._hops = comm.Dup(), math.ceil(math.log2(self.size))
        self._latest: list[tuple[Any, np.ndarray, float]] = []
        self._length, self._is_awaited = 0, False
        self.own_cores, self.host_cores = 1, self.size
        Clock.ahead = -time.process_time()
        Clock.crowding = max(self.size / len(os.sched_getaffinity(0)), 1.0)

    def patiently(self) -> Iterator[float]:
        start = _wall()
        while True:
            before = time.process_time()
            yield 0.0
            _sleep(min((_wall() - start) / 3 + 5e-5, 0.002 + self.size / 1e4, 0.02))
            spent = time.process_time() - before
            Clock.ahead -= spent if spent < _LONGEST_LOOK else 0.0

    def announce(self, *message: Any) -> int:
        self._is_awaited = False
        return super().announce(Clock.now(), *message)

    def announcement(self) -> tuple[Any, ...]:
        self._length = 0
        stamp, *message = super().announcement()
        Clock.reach(stamp + self._hops * self._flight(max(self._length, mpi._HEADER)))
        return tuple(message)

    def add_up(self, numbers: np.ndarray) -> None:
        from mpi4py import MPI

        super().add_up(numbers)
        stamp, self._is_awaited = np.array([Clock.now(), 0.0]), self.rank == 0
        request = self._stamps.Ireduce(stamp[:1], stamp[1:], MPI.MAX, 0)
        self._latest.append((request, stamp, self._hops * self._flight(numbers.nbytes)))

    def are_added(self) -> bool:
        last = self._latest[-1:]
        self._latest = [entry for entry in self._latest if not entry[0].Test()]
        for request, stamp, flight in last:
            if self._is_awaited and not request:
                Clock.reach(stamp[1] + flight)
        return super().are_added() and not self._latest

    def send(self, rank: int, *message: Any) -> None:
        super().send(rank, Clock.now(), *message)

    def receive(self) -> tuple[Any, ...] | None:
        if (found := super().receive()) is None:
            return None
        # Rank 0 has one line, so messages that come together wait for each other.
        Clock.reach(found[1] + DELAY)
        Clock.ahead += self._length / BYTES_A_SECOND
        return found[0], *found[2:]

    def _take(self, length: int, start: Any) -> Any:
        self._length = length
        return super()._take(length, start)

    def _flight(self, length: int) -> float:
        return DELAY + length / BYTES_A_SECOND


def _start_up() -> None:
    import h5py  # noqa: F401

    import ngbd_mpi
    from ngbd_mpi.kernel.machinery import native

    for module in pkgutil.walk_packages(ngbd_mpi.__path__, "ngbd_mpi."):
        folder = module.name.split(".")[1]
        is_run = folder in ("algorithm", "compiler", "gas", "identity", "running", "sources")
        if is_run and not module.name.endswith("sppy"):
            importlib.import_module(module.name)
    native.load()


if __name__ == "__main__":
    _start_up()
    mpi.MpiPost = StampedPost
    time.monotonic = time.perf_counter = Clock.now
    time.sleep, Clock.ahead = Clock.sleep, -time.process_time()
    began = time.process_time()
    code = main(sys.argv[2:])
    if mpi.launched_first():
        figures = {"path": Clock.now(), "rank_0_cpu": time.process_time() - began}
        Path(sys.argv[1]).write_text(json.dumps(figures))
    sys.exit(code)
