"""Runs a solver's blocking call so that the rank still notices a request to stop."""

from __future__ import annotations

import threading
from collections.abc import Callable

# Called often during long work. It raises `Interrupted` when the work is no longer wanted.
Poll = Callable[[], None]


class Interrupted(Exception):
    """The work in hand was dropped, and says nothing about its subproblem."""


def run_interruptibly(work: Callable[[], object], cancel: Callable[[], object], poll: Poll) -> None:
    """`work` must release the GIL. This thread stays the only one that handles signals and MPI."""
    failures: list[BaseException] = []

    def guarded() -> None:
        try:
            work()
        except BaseException as error:
            failures.append(error)

    thread = threading.Thread(target=guarded, daemon=True)
    thread.start()
    try:
        thread.join(0.05)
        while thread.is_alive():
            poll()
            thread.join(0.05)
    finally:
        while thread.is_alive():
            cancel()  # again and again: a solver forgets a request made before it has started
            thread.join(0.02)
    if failures:
        raise failures[0]
