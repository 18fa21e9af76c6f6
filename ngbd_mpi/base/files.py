"""Writes a file so that a kill or a full disk leaves the old one whole."""

from __future__ import annotations

import contextlib
import io
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..errors import SolveError


class _Patient(io.FileIO):
    """HDF5 does not survive a failed write, so the error is kept from it until it is done."""

    error: OSError | None = None

    def write(self, data: Any, /) -> int:
        view = memoryview(data).cast("B")
        size = len(view)
        try:
            while len(view) and self.error is None:
                view = view[super().write(view) :]
        except OSError as error:
            self.error = error
        return size

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return size or 0


@contextlib.contextmanager
def replacing(path: Path, keep_as: Path | None = None, sync: bool = True) -> Iterator[io.FileIO]:
    """Write aside, sync, and rename. The file that was there moves to `keep_as`."""
    aside = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with _Patient(aside, "w+") as file:
            try:
                yield file
            finally:
                if file.error is not None:
                    raise file.error
            if sync:
                os.fsync(file.fileno())
        if keep_as is not None and path.exists():
            os.replace(path, keep_as)
        os.replace(aside, path)
    finally:
        aside.unlink(missing_ok=True)
    if sync:
        with contextlib.suppress(OSError):  # not every file system can sync a folder
            folder = os.open(path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turns the system's refusal to write this file into a message."""
    try:
        yield
    except OSError as error:
        if error.errno is None:  # not the system's, so it came from whatever makes the content
            raise
        raise SolveError(f"cannot write {path}: {error.strerror}") from None


def write_json(path: Path, content: Any, sync: bool = True) -> None:
    with replacing(path, sync=sync) as file:
        file.write(json.dumps(content, indent=2, allow_nan=False).encode() + b"\n")
