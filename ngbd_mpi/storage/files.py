"""Writing a file so that a kill or a full disk leaves the old one whole; reading HDF5 safely."""

from __future__ import annotations

import contextlib
import io
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, SolveError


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


@contextlib.contextmanager
def writing_hdf5(path: Path, version: int, keep_as: Path | None = None) -> Iterator[Any]:
    import h5py

    # From 1.10 on, HDF5 keeps checksums of its own records.
    with replacing(path, keep_as) as file, h5py.File(file, "w", libver=("v110", "v110")) as root:
        root.attrs["format"] = version
        yield root


def open_hdf5(path: Path, newest: int) -> Any:
    """Readers take no lock, so they neither disturb a run nor fail on NFS or Lustre."""
    import h5py

    root = h5py.File(path, "r", locking=False)
    try:
        check_version(path, int(root.attrs["format"]), newest)
    except BaseException:
        root.close()
        raise
    return root


def check_version(path: Path, version: int, newest: int) -> None:
    if version > newest:
        raise InputError(
            f"{path} has format {version}, and this release reads up to {newest}; upgrade ngbd-mpi"
        )


def put(group: Any, name: str, values: Any, dtype: Any = None) -> None:
    """A dataset with a checksum, so that damage shows when it is read."""
    array = np.asarray(values, dtype=dtype)
    group.create_dataset(name, data=array, fletcher32=bool(array.size))


def put_rows(group: Any, name: str, count: int, width: int) -> Any:
    """An empty table, to be filled a few rows at a time."""
    if not count * width:
        return group.create_dataset(name, (count, width), float)
    chunk = (max(min(count, 2**15 // width), 1), width)
    return group.create_dataset(name, (count, width), float, chunks=chunk, fletcher32=True)


def put_texts(group: Any, name: str, texts: Any) -> None:
    import h5py

    array = np.array([str(text).encode(errors="backslashreplace") for text in texts], dtype="S")
    put(group, name, array.astype(h5py.string_dtype("utf-8", max(array.itemsize, 1))))


def get_texts(group: Any, name: str) -> list[str]:
    return [text.decode() for text in group[name][()].tolist()]


def put_record(group: Any, name: str, record: Any) -> None:
    put_texts(group, name, [json.dumps(record)])


def get_record(group: Any, name: str) -> Any:
    return json.loads(get_texts(group, name)[0])
