"""Finds the three files of an SMPS problem, from one of them or from their folder."""

from __future__ import annotations

from pathlib import Path

from ...errors import InputError

_KINDS = {"core": (".cor", ".core", ".mps"), "time": (".tim", ".time")}
_SUFFIXES: dict[str, tuple[str, ...]] = {**_KINDS, "stochastics": (".sto", ".stoch", ".stoc")}


def _parts(path: Path) -> tuple[str, str]:
    """The stem and the suffix, in small letters and without `.gz`."""
    plain = Path(path.name.lower().removesuffix(".gz"))
    return plain.stem, plain.suffix


def is_smps(path: Path) -> bool:
    """By the name of a file, or of any file in a folder."""
    names = _beside(path) if path.is_dir() else [path]
    return any(_parts(name)[1] in suffixes for name in names for suffixes in _SUFFIXES.values())


def files_of(path: Path) -> tuple[Path, Path, Path]:
    """Of each kind, the file that was named, or that of the same stem, or else the only one."""
    folder, found = path if path.is_dir() else path.parent, []
    for kind, suffixes in _SUFFIXES.items():
        files = [file for file in _beside(folder) if _parts(file)[1] in suffixes]
        if not path.is_dir():
            same = [file for file in files if _parts(file)[0] == _parts(path)[0]]
            files = [path] if _parts(path)[1] in suffixes else same or files
        if len({_parts(file)[0] for file in files}) == 1:  # a .mps may be the whole problem
            files = [min(files, key=lambda file: suffixes.index(_parts(file)[1]))]
        if not files:
            raise InputError(f"{folder} has no {kind} file ({suffixes[0]}); SMPS needs three files")
        if len(files) > 1:
            raise InputError(
                f"{folder} has several {kind} files ({files[0].name}, {files[1].name}); name one "
                "file of the problem, and give its three files the same stem"
            )
        found.append(files[0])
    return found[0], found[1], found[2]


def _beside(folder: Path) -> list[Path]:
    try:
        return sorted(f for f in folder.iterdir() if f.is_file() and not f.name.startswith("."))
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from None
