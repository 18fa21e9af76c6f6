"""Turns SIGINT, SIGTERM and SIGUSR1 into a request that the run can honour at a safe point.

A command that reaches no such point in time is ended where it stands, unless it has work to save.
"""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGUSR1") if hasattr(signal, n)]
_GRACE = 2.0  # seconds

# The names of the signals that this rank has received or been told of.
received: list[str] = []
_exits: list[Callable[[], None]] = []
_savers: list[object] = []


def _note(number: int, _frame: object) -> None:
    received.append(signal.Signals(number).name)
    if received.count("SIGINT") > 3:  # the way out of a user's model that never returns
        raise KeyboardInterrupt
    if not _is_counting():
        _count_down()


def _is_counting() -> bool:
    return signal.getsignal(signal.SIGALRM) is _force


def _count_down() -> None:
    """It repeats, since the code that it breaks into may swallow an exception."""
    if received and _exits:
        signal.signal(signal.SIGALRM, _force)
        signal.setitimer(signal.ITIMER_REAL, _GRACE, _GRACE)


def _force(_number: int, _frame: object) -> None:
    if _exits and not _savers:
        _exits[-1]()


@contextmanager
def enforced(leave: Callable[[], None]) -> Iterator[None]:
    """Meanwhile, a signal that nothing heeds in time calls `leave`, which does not return."""
    before = signal.getsignal(signal.SIGALRM)
    _exits.append(leave)
    try:
        yield
    finally:
        _exits.pop()
        if _is_counting():
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, before or signal.SIG_DFL)


@contextmanager
def patience() -> Iterator[None]:
    """For work that saves itself at its next safe point, however long that takes."""
    _savers.append(None)
    try:
        yield
    finally:
        _count_down()
        _savers.pop()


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
