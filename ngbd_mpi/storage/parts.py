"""A large solution in parts that the workers write. `solution.h5` joins them as virtual datasets.

Part k of n holds the scenarios of the k-th of n runs of shards, in their order.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays import Ints
from ..ranks.partition import Partition
from .folder import PARTS
from .hdf5 import get_texts, open_hdf5, put, put_texts, writing_hdf5

FORMAT = 1
# For each dataset: the shape of one scenario's entry, its type, and a table's labels.
Described = dict[str, tuple[tuple[int, ...], np.dtype, list[str] | None]]


def shards_of(partition: Partition, part: int, parts: int) -> Ints:
    return np.arange(part * partition.shards // parts, (part + 1) * partition.shards // parts)


def write_part(path: Path, names: list[str], datasets: Mapping[str, tuple[Any, Any]]) -> Described:
    """Each dataset comes with its labels, or None."""
    with writing_hdf5(path, FORMAT) as root:
        put_texts(root, "scenario_names", names)
        for name, (_, values) in datasets.items():
            put(root, name, values)
        labels = {"scenario_names": None} | {name: pair[0] for name, pair in datasets.items()}
        return {n: (root[n].shape[1:], root[n].dtype, texts) for n, texts in labels.items()}


def join_parts(root: Any, partition: Partition, files: list[str], described: Described) -> None:
    from h5py import h5d, h5p, h5s, h5t

    put_texts(root, "parts/files", files)
    put_texts(root, "parts/datasets", described)
    root["parts"].attrs["scenarios"] = count = partition.scenarios
    depth, rest = divmod(count, partition.shards)
    for name, (shape, dtype, labels) in described.items():
        folder, _, leaf = name.rpartition("/")
        if labels is not None:
            put_texts(root, f"{folder}/labels", labels)
        plan, zeros, ones = h5p.create(h5p.DATASET_CREATE), (0,) * len(shape), (1,) * len(shape)
        for k, file in enumerate(files if all(shape) else ()):
            shards = shards_of(partition, k, len(files))
            first, length = int(shards[0]), len(shards)
            tail, whole = int(np.clip(rest - first, 0, length)), h5s.create_simple((count, *shape))
            strides = partition.shards, *ones
            whole.select_hyperslab((first, *zeros), (depth, *ones), strides, (length, *shape))
            if tail:
                start = depth * partition.shards + first, *zeros
                whole.select_hyperslab(start, (1, *ones), None, (tail, *shape), h5s.SELECT_OR)
            own = h5s.create_simple((depth * length + tail, *shape))
            plan.set_virtual(
                whole, f"{PARTS}/{file}".encode(), name.replace("%", "%%").encode(), own
            )
        kind, space = h5t.py_create(dtype, logical=True), h5s.create_simple((count, *shape))
        h5d.create((root[folder] if folder else root).id, leaf.encode(), kind, space, dcpl=plan)


class Joined:
    """Stands for an open `solution.h5`. HDF5 itself would read a missing part as zeros."""

    def __init__(self, root: Any, folder: Path, stack: ExitStack) -> None:
        self._root, self._datasets = root, get_texts(root, "parts/datasets")
        self.partition = Partition(int(root["parts"].attrs["scenarios"]))
        paths = [folder / PARTS / Path(name).name for name in get_texts(root, "parts/files")]
        self._paths, self._stack, self._open = paths, stack, list[Any]()

    @property
    def parts(self) -> list[Any]:
        for path in self._paths[len(self._open) :]:
            if not path.exists():
                raise OSError(f"its part {path} is missing")
            self._open.append(self._stack.enter_context(open_hdf5(path, FORMAT)))
        return self._open

    def __contains__(self, name: str) -> bool:
        return name in self._root

    def __getitem__(self, name: str) -> Any:
        return _Dataset(self, name) if name in self._datasets else self._root[name]


class _Dataset:
    def __init__(self, joined: Joined, name: str) -> None:
        self._joined, self._name = joined, name

    def __getitem__(self, rows: slice | int | tuple[()]) -> Any:
        if isinstance(rows, int):
            return self[rows : rows + 1][0]
        partition, parts = self._joined.partition, self._joined.parts
        first, last, _ = (rows if isinstance(rows, slice) else slice(None)).indices(
            partition.scenarios
        )
        of_shard, pieces = np.arange(first, last) % partition.shards, []
        for k, part in enumerate(parts):
            shards = shards_of(partition, k, len(parts))
            start, stop = (
                end // partition.shards * len(shards)
                + np.count_nonzero(shards < end % partition.shards)
                for end in (first, last)
            )
            if stop > start or not k:
                is_own = (shards[0] <= of_shard) & (of_shard <= shards[-1])
                pieces.append((is_own, part[self._name][start:stop]))
        kind = np.result_type(*(values for _, values in pieces))
        found = np.empty((last - first, *pieces[0][1].shape[1:]), kind)
        for is_own, values in pieces:
            found[is_own] = values
        return found
