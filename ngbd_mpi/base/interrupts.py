"""How long work learns that it is no longer wanted."""

from __future__ import annotations

from collections.abc import Callable

# Called often during long work. It raises `Interrupted` when the work is no longer wanted.
Poll = Callable[[], None]


class Interrupted(Exception):
    """The work in hand was dropped, and says nothing about its subproblem."""
