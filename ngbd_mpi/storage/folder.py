"""A run's folder, and the claim that one job has on it.

The lock is one call of `flock`, which is all that a library such as filelock would replace: the
token that guards a file system without locks would still be needed.
"""

from __future__ import annotations

import contextlib
import errno
import fcntl
import os
import socket
import time
import uuid
from collections.abc import Collection
from pathlib import Path
from typing import Any

from ..base.files import write_json
from ..errors import InputError, SolveError

SUMMARY, SOLUTION, LIVE = "summary.json", "solution.h5", "live.json"
CHECKPOINT, PREVIOUS = "checkpoint.h5", "checkpoint.previous.h5"
CONFIDENCE = "confidence.json"
RECOURSE, PARTS = "recourse", "solution-parts"  # folders of files that the workers write
_RESULTS = (SUMMARY, SOLUTION, CHECKPOINT, PREVIOUS)
_LOCK = ".lock"


def new_folder(label: str) -> Path:
    """A new folder under `runs/`."""
    stem = f"{label}-{time.strftime('%Y%m%d-%H%M%S')}"
    for count in range(1, 10_000):
        path = Path("runs", stem if count == 1 else f"{stem}-{count}")
        try:
            path.parent.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make runs/: {error.strerror}; give --out DIR") from None
        with contextlib.suppress(FileExistsError), _writable(path):
            path.mkdir()
            break
    return path


@contextlib.contextmanager
def _writable(path: Path) -> Any:
    try:
        yield
    except FileExistsError:
        raise
    except OSError as error:
        raise InputError(
            f"cannot write to {path}: {error.strerror}; choose another --out"
        ) from None


class RunFolder:
    """The claim is a lock that the system drops when the job dies, so none is ever left behind.

    Where locks do not work across nodes, the job that came last owns the folder: the other sees
    that its token is gone before it writes, and stops.
    """

    def __init__(self, path: Path, resume: bool, overwrite: bool) -> None:
        self.path = path
        self._token = f"{socket.gethostname()} {os.getpid()} {uuid.uuid4().hex}"
        self.job = f"job-{self._token[-12:]}"
        with _writable(path):
            if path.exists() and not path.is_dir():
                raise InputError(f"{path} is a file; --out needs a folder")
            path.mkdir(parents=True, exist_ok=True)
            self._lock = os.open(path / _LOCK, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            self._claim()
            if self.holds_run() and not (resume or overwrite):
                raise InputError(
                    f"{path} already holds a run; go on with --resume, replace it with "
                    "--overwrite, or choose another --out"
                )
            with _writable(path):
                os.pwrite(self._lock, self._token.ljust(400).encode(), 0)
                with contextlib.suppress(OSError):
                    os.fsync(self._lock)
                for leftover in path.glob(".*.part"):
                    leftover.unlink(missing_ok=True)
                self._note({"activity": "starting"})
        except BaseException:
            os.close(self._lock)
            raise

    def holds_run(self) -> bool:
        return any((self.path / name).exists() for name in _RESULTS)

    def clear(self) -> None:
        for name in (*_RESULTS, CONFIDENCE):
            with _writable(self.path / name):
                (self.path / name).unlink(missing_ok=True)
        for name, suffix in ((RECOURSE, "rows"), (PARTS, "h5")):
            self.keep_only(name, suffix, ())

    def keep_only(self, folder: str, suffix: str, stems: Collection[str]) -> None:
        """Remove the workers' other files, which are named by a stem and a number."""
        with contextlib.suppress(OSError):
            for path in (self.path / folder).glob(f"job-*.{suffix}"):
                if path.name.rpartition("-")[0] not in stems:
                    path.unlink(missing_ok=True)
            if not stems:
                (self.path / folder).rmdir()

    @property
    def sign(self) -> tuple[str, str]:
        """A file and its text, by which another host can tell that it sees this very folder."""
        return str((self.path / _LOCK).resolve()), self._token

    def check_claim(self) -> None:
        if not self._owned():
            raise SolveError(f"another job has taken over {self.path}, or it was removed")

    def beat(self, record: dict[str, Any]) -> None:
        """Tell `status` how the run is doing."""
        self.check_claim()
        with contextlib.suppress(OSError):
            self._note(record)

    def _note(self, record: dict[str, Any]) -> None:
        header = {"time": time.time(), "host": socket.gethostname(), "process": os.getpid()}
        write_json(self.path / LIVE, header | record, sync=False)

    def release(self) -> None:
        if self._owned():
            with contextlib.suppress(OSError):
                (self.path / LIVE).unlink(missing_ok=True)
        os.close(self._lock)

    def _owned(self) -> bool:
        try:
            return (self.path / _LOCK).read_text().strip() == self._token
        except OSError as error:
            return error.errno != errno.ENOENT

    def _claim(self) -> None:
        # A job that was just killed may need a moment to go.
        deadline = time.monotonic() + 3.0
        while True:
            try:
                fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return
            except (BlockingIOError, PermissionError):
                if time.monotonic() > deadline:
                    owner = os.pread(self._lock, 400, 0).decode(errors="replace").split()
                    who = f" (process {owner[1]} on {owner[0]})" if len(owner) > 1 else ""
                    raise InputError(
                        f"another job{who} is running in {self.path}; wait for it, or choose "
                        "another --out"
                    ) from None
                time.sleep(0.1)
            except OSError:  # this file system has no locks
                return
