"""Tells the user what a reader left out or had to assume, without stopping it."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_LISTENER: ContextVar[tuple[Callable[[str], None], set[str]]] = ContextVar("listener")


class Caution(str):
    """A remark on something that is likely to make the answer wrong."""


@contextmanager
def remarks_to(say: Callable[[str], None]) -> Iterator[None]:
    """Meanwhile each remark goes to `say`, once, however often its file is read."""
    token = _LISTENER.set((say, set()))
    try:
        yield
    finally:
        _LISTENER.reset(token)


def remark(text: str) -> None:
    """With no listener, as when a script reads a case, it is a warning in the package's log."""
    say, said = _LISTENER.get((logging.getLogger("ngbd_mpi").warning, set()))
    if text not in said:
        said.add(text)
        say(text)
