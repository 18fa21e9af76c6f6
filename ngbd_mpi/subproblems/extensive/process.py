"""A handle on a solver's process.

Unlike a thread, a process can be paused and ended at any moment, whatever the solver is doing,
and if it crashes the run goes on.
"""

from __future__ import annotations

import contextlib
import signal
import subprocess
import sys
import threading
from multiprocessing.connection import Pipe
from pathlib import Path
from queue import SimpleQueue

from .messages import Claim


class SolverProcess:
    """Raises OSError if the process cannot be started."""

    def __init__(self) -> None:
        self._line, other = Pipe()
        with other:
            # The folder makes it this very package, and its own group keeps signals away from it.
            self._process = subprocess.Popen(
                [sys.executable, "-m", f"{__package__}.serve", str(other.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[other.fileno()],
                cwd=Path(__file__).parents[3],
                process_group=0,
            )
        self.is_alive, self._is_running = True, True
        self._outgoing: SimpleQueue[object] = SimpleQueue()
        self._incoming: SimpleQueue[object] = SimpleQueue()
        # A paused process may stop in the middle of a message, so neither end may block the run.
        self._threads = [threading.Thread(target=f, daemon=True) for f in (self._write, self._read)]
        for thread in self._threads:
            thread.start()

    def send(self, message: object) -> None:
        self._outgoing.put(message)

    def receive(self) -> list[object]:
        """What has come since the last call. A process that has failed withdraws its claims."""
        messages: list[object] = []
        while self.is_alive and not self._incoming.empty():
            if (message := self._incoming.get()) is not None:
                messages.append(message)
            else:
                messages += [Claim(-float("inf"))] * (self._process.wait() not in _UNBLAMED)
                self.close()
        return messages

    def set_running(self, running: bool) -> None:
        if self.is_alive and running != self._is_running:
            self._is_running = running
            self._process.send_signal(signal.SIGCONT if running else signal.SIGSTOP)

    def close(self) -> None:
        self.is_alive = False
        self._process.kill()
        self._process.wait()
        self._outgoing.put(None)
        for thread in self._threads:
            thread.join()
        self._line.close()

    def _write(self) -> None:
        with contextlib.suppress(OSError):
            while (message := self._outgoing.get()) is not None:
                self._line.send(message)

    def _read(self) -> None:
        with contextlib.suppress(OSError, EOFError):
            while True:
                self._incoming.put(self._line.recv())
        self._incoming.put(None)


# A process that was killed from outside, as for its memory, has not shown itself wrong.
_UNBLAMED = (0, -signal.SIGKILL)
