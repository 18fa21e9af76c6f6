"""Large recourse goes to files that the workers write themselves, and never through rank 0."""

from __future__ import annotations

import errno
import os
import zlib
from pathlib import Path

import numpy as np

from ...base.arrays import Floats, Ints
from ...errors import SolveError


def file_of(stem: str, worker: int) -> str:
    return f"{stem}-{worker}.rows"


def read_rows(path: str, offset: int, length: int, check: int | None) -> bytes:
    with open(path, "rb", buffering=0) as file:
        data = os.pread(file.fileno(), length, offset)
    if len(data) != length or check not in (None, zlib.crc32(data)):
        raise OSError(errno.EIO, f"{path} is damaged")
    return data


class Filer:
    """Appends shards of rows to a worker's file of one sweep."""

    def __init__(self, stem: str, worker: int) -> None:
        self._path, self._worker, self._end = Path(file_of(stem, worker)), worker, 0
        self._waiting: list[bytes] = []

    def add(self, rows: Floats, sizes: Ints) -> Ints:
        """Returns the places of the shards, which hold once they are saved."""
        self._waiting.append(rows.tobytes())
        data, lengths = memoryview(self._waiting[-1]), 8 * rows.shape[1] * sizes
        starts = np.cumsum(lengths) - lengths
        checks = [zlib.crc32(data[at : at + n]) for at, n in zip(starts, lengths, strict=True)]
        places = np.column_stack([np.full(len(sizes), self._worker), self._end + starts, checks])
        self._end += len(data)
        return places

    def save(self) -> None:
        if not self._waiting:
            return
        try:
            with self._path.open("ab") as file:
                file.writelines(self._waiting)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise SolveError(
                f"cannot write {self._path}: {error.strerror}; make room, and add --resume"
            ) from None
        self._waiting = []
