"""Turns SIGINT, SIGTERM and SIGUSR1 into a request that the run can honour at a safe point."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGUSR1") if hasattr(signal, n)]

# The names of the signals that this rank has received or been told of.
received: list[str] = []


def _note(number: int, _frame: object) -> None:
    received.append(signal.Signals(number).name)
    if received.count("SIGINT") > 3:  # the way out of a user's model that never returns
        raise KeyboardInterrupt


def listen() -> None:
    """Call it again after MPI has started: some MPI libraries take SIGUSR1 for themselves."""
    if threading.current_thread() is threading.main_thread():
        for number in _SIGNALS:
            signal.signal(number, _note)


@contextmanager
def kept() -> Iterator[None]:
    """If this process listens, it still does after code that may start MPI."""
    was_listening = signal.getsignal(signal.SIGTERM) is _note
    try:
        yield
    finally:
        if was_listening:
            listen()


@contextmanager
def listening() -> Iterator[None]:
    """Listen for a while, and then give the caller's handlers back."""
    before = {number: signal.getsignal(number) for number in _SIGNALS}
    listen()
    try:
        yield
    finally:
        if _note not in before.values():
            received.clear()
            if threading.current_thread() is threading.main_thread():
                for number, handler in before.items():
                    signal.signal(number, signal.SIG_DFL if handler is None else handler)
