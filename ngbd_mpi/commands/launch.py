"""For the job scripts: `python -m ngbd_mpi.commands.launch FOLDER LAUNCHER...` runs the launcher.

MPI now and then fails to start, so it tries again if no solver has got as far as the run's folder.
"""

from __future__ import annotations

import contextlib
import signal
import subprocess
import sys
from pathlib import Path

_LAUNCHES, _LAST_OWN_CODE = 3, 4


def _claim(folder: str) -> bytes:
    with contextlib.suppress(OSError):
        return Path(folder, ".lock").read_bytes()
    return b""


def launch(folder: str, command: list[str]) -> int:
    received: list[int] = []
    running: list[subprocess.Popen[bytes]] = []

    def note(number: int, _frame: object) -> None:
        """Slurm sends SIGTERM to the launcher itself, and SIGUSR1 to the script alone."""
        received.append(number)
        if running and number == signal.SIGUSR1:
            running[-1].send_signal(number)

    for number in (signal.SIGUSR1, signal.SIGTERM):
        signal.signal(number, note)
    before = _claim(folder)
    while True:
        try:
            running.append(subprocess.Popen(command))
        except OSError as error:
            print(f"error: cannot run {command[0]}: {error.strerror}", file=sys.stderr)
            return 2
        code = running[-1].wait()
        code = code if code >= 0 else 128 - code
        has_started = code <= _LAST_OWN_CODE or _claim(folder) != before
        if has_started or received or len(running) == _LAUNCHES:
            return code
        print("The ranks did not start; trying again.", flush=True)


if __name__ == "__main__":
    sys.exit(launch(sys.argv[1], sys.argv[2:]))
