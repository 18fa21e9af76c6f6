"""Runs a solver's blocking call so that the rank still notices a request to stop."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache

from ..base.interrupts import Poll
from ..kernel.basis import Simplex


def run_interruptibly(
    work: Callable[[], object], cancel: Callable[[], object], poll: Poll, every: float = 0.05
) -> None:
    """`work` must release the GIL. This thread stays the only one that handles signals and MPI."""
    future = _solver_thread(os.getpid()).submit(work)
    try:
        while wait([future], every).not_done:
            poll()
    finally:
        while not future.done():
            cancel()  # again and again: a solver forgets a request made before it has started
            wait([future], 0.02)
    future.result()


def run_kernel_aside(work: Callable[[], int], lp: Simplex, poll: Poll, every: float = 0.05) -> int:
    """One search in the kernel can take long too. Returns what `work` does."""
    status: list[int] = []
    try:
        run_interruptibly(
            lambda: status.append(work()), lambda: setattr(lp, "cancelled", 1), poll, every
        )
    finally:
        lp.cancelled = 0
    return status[0]


@cache
def _solver_thread(process: int) -> ThreadPoolExecutor:
    """One for the life of a process: SCIP crashes once some dozens of threads have used it."""
    return ThreadPoolExecutor(1)
