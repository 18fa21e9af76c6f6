"""What the ranks need of a network. No call waits for another rank to arrive."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NoReturn, Protocol

from ..base.arrays import Floats


class Post(Protocol):
    rank: int
    size: int
    neighbours: int  # the ranks on this host
    own_cores: int
    host_cores: int  # those that the launcher may use

    def patiently(self) -> Iterator[float]:
        """Yields the time waited, sleeping for a small share of it between turns."""

    def announce(self, *message: Any) -> int:
        """From rank 0 to all others. Returns the bytes that they get in all."""

    def is_announced(self) -> bool:
        """A worker that has asked this must go on until it has taken the announcement."""

    def announcement(self) -> tuple[Any, ...]: ...

    def add_up(self, numbers: Floats) -> None:
        """Every rank gives as many. Once they `are_added`, rank 0's hold the sums."""

    def are_added(self) -> bool: ...

    def send(self, rank: int, *message: Any) -> None:
        """Between rank 0 and one other, in order."""

    def is_sent(self) -> bool: ...

    def receive(self) -> tuple[Any, ...] | None:
        """The sender's rank and its message, if one has come."""

    def abort(self, text: str, code: int) -> NoReturn:
        """End all ranks by force."""

    def close(self) -> None: ...
