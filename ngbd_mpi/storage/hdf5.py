"""Writes HDF5 files with checksums, and reads them so that damage is told from other errors."""

from __future__ import annotations

import contextlib
import errno
import io
import json
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..base.files import replacing
from ..errors import InputError

_REMEDIES: dict[int | None, str] = {
    errno.EACCES: "get the right to read it",
    errno.EISDIR: "move that folder away",
    errno.ENOTDIR: "name a run's folder",
    errno.EMFILE: "close some files, or raise `ulimit -n`",
}


@contextlib.contextmanager
def writing_hdf5(path: Path, version: int, keep_as: Path | None = None) -> Iterator[Any]:
    import h5py

    # From 1.10 on, HDF5 keeps checksums of its own records.
    with replacing(path, keep_as) as file, h5py.File(file, "w", libver=("v110", "v110")) as root:
        root.attrs["format"] = version
        yield root


class Unreadable(InputError, OSError):
    """The system keeps a file from being read, which says nothing against its content."""


class _Watched(io.BufferedReader):
    """HDF5 reports a failed read as it does damage, so the system's own error is kept."""

    error: OSError | None = None

    def readinto(self, buffer: Any, /) -> int:
        try:
            return super().readinto(buffer)
        except OSError as error:
            self.error = OSError(*error.args)  # without the frames, which lead back to this file
            raise


@contextlib.contextmanager
def open_hdf5(path: Path, newest: int) -> Iterator[Any]:
    """Raises `Unreadable` or `FileNotFoundError` if the system is the cause; all else is damage.

    HDF5 is given a Python file. So it takes no lock, which would disturb a run or fail on NFS or
    Lustre, and shares nothing with the caller's own h5py, whose mode it would have to match.
    """
    try:
        import h5py

        file = _Watched(io.FileIO(path))
    except FileNotFoundError:
        raise
    except (OSError, ImportError, ValueError) as error:
        raise _unreadable(path, error) from None
    try:
        with file, h5py.File(file, "r") as root:
            check_version(path, int(root.attrs["format"]), newest)
            yield root
    except Exception as error:
        # If h5py's frames outlive Python, HDF5 calls back to free the file, and crashes at exit.
        traceback.clear_frames(error.__traceback__)
        if file.error is None:
            raise
        raise _unreadable(path, file.error) from None


def _unreadable(path: Path, error: Exception) -> Unreadable:
    if not isinstance(error, OSError):
        return Unreadable(f"cannot read {path}: h5py does not load ({error})")
    return Unreadable(
        f"cannot read {path}: {error.strerror}; {_REMEDIES.get(error.errno, 'try again')}"
    )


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
