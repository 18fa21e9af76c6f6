"""One row of numbers for each scenario, in memory, a temporary file or the workers' files."""

from __future__ import annotations

import io
import tempfile
from collections.abc import Iterator
from typing import IO

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Floats, Ints
from ..ranks.partition import Partition
from .workers.filing import file_of, read_rows

_BYTES_IN_MEMORY = 2**22


class Spool:
    """Rows come in and are stored by shard. They go out by shard, or in the scenarios' order."""

    def __init__(self, partition: Partition, width: int) -> None:
        self.partition, self.width = partition, width
        self._depth = -(-partition.scenarios // partition.shards)
        self._file: IO[bytes] | None = None
        # For a shard in a worker's file: its stem, counted from 1, the worker, offset and checksum.
        self.stems: list[str] = []
        self.places = np.zeros((0, 4), np.int64)

    def refer(self, shards: Ints, stem: str, places: Ints) -> None:
        if not len(self.places):
            self.places = np.zeros((self.partition.shards, 4), np.int64)
        self.stems += [stem] * (stem not in self.stems)
        self.places[shards, 0], self.places[shards, 1:] = 1 + self.stems.index(stem), places

    @property
    def stems_in_use(self) -> set[str]:
        return {self.stems[k - 1] for k in np.unique(self.places[:, 0]).tolist() if k}

    def is_filed(self, shards: Ints) -> NDArray[np.bool_]:
        return self.places[shards, 0] > 0 if len(self.places) else np.zeros(len(shards), bool)

    def put(self, shard: int, rows: Floats) -> None:
        data, self.places[shard : shard + 1] = rows.tobytes(), 0
        try:
            if self._file is None:
                small = 8 * self.width * self.partition.scenarios <= _BYTES_IN_MEMORY
                self._file = io.BytesIO() if small else tempfile.TemporaryFile(buffering=0)
            self._file.seek(self._offset(shard, 0))
            if self._file.write(data) != len(data):
                raise OSError
        except OSError:  # the temporary folder is full: memory is better than a lost run
            memory = io.BytesIO()
            if self._file is not None:
                self._file.seek(0)
                memory.write(self._file.read())
                self._file.close()
            self._file = memory
            self.put(shard, rows)

    def get(self, shard: int, first: int = 0, count: int | None = None) -> Floats:
        left = (self.partition.scenarios - 1 - shard) // self.partition.shards + 1 - first
        count = left if count is None else min(count, left)
        if len(self.places) and self.places[shard, 0]:
            stem, worker, offset, check = self.places[shard].tolist()
            path, row = file_of(self.stems[stem - 1], worker), 8 * self.width
            is_whole = first == 0 and count == left
            data = read_rows(path, offset + row * first, row * count, check if is_whole else None)
        else:
            assert self._file is not None
            self._file.seek(self._offset(shard, first))
            data = self._file.read(8 * self.width * count)
        return np.frombuffer(data).reshape(count, self.width)

    def in_order(self) -> Iterator[tuple[slice, Floats]]:
        shards, total = self.partition.shards, self.partition.scenarios
        step = max(_BYTES_IN_MEMORY // (8 * self.width * shards), 1)
        for first in range(0, self._depth, step):
            rows = slice(first * shards, min((first + step) * shards, total))
            chunk = np.empty((rows.stop - rows.start, self.width))
            for shard in range(shards):
                chunk[shard::shards] = self.get(shard, first, step)
            yield rows, chunk

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def _offset(self, shard: int, row: int) -> int:
        return 8 * self.width * (shard * self._depth + row)
