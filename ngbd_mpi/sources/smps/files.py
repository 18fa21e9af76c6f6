"""Finds the three files of an SMPS problem, from one of them or from their folder."""

from __future__ import annotations

from collections import Counter
from pathlib import Path

from ...base.phrases import listing
from ...errors import InputError
from ...spreadsheets.remarks import remark

_SUFFIXES: dict[str, tuple[str, ...]] = {
    "core": (".cor", ".core", ".mps"),
    "time": (".tim", ".time"),
    "stochastics": (".sto", ".stoch", ".stoc", ".sce"),
}


def _parts(path: Path) -> tuple[str, str]:
    """The stem and the suffix, in small letters and without `.gz`."""
    plain = Path(path.name.lower().removesuffix(".gz"))
    return plain.stem, plain.suffix


def is_smps(path: Path) -> bool:
    """By the name of a file, or of any file in a folder."""
    names = _beside(path) if path.is_dir() else [path]
    return any(_parts(name)[1] in suffixes for name in names for suffixes in _SUFFIXES.values())


def files_of(path: Path) -> tuple[Path, Path, Path]:
    """Of each kind, the file that was named, or that of its stem, or of the stem that most have."""
    folder, offered = path if path.is_dir() else path.parent, {}
    for kind, suffixes in _SUFFIXES.items():
        files = [file for file in _beside(folder) if _parts(file)[1] in suffixes]
        if not path.is_dir():
            same = [file for file in files if _parts(file)[0] == _parts(path)[0]]
            files = [path] if _parts(path)[1] in suffixes else same or files
        if not files:
            raise InputError(f"{folder} has no {kind} file ({suffixes[0]}); SMPS needs three files")
        # Of one stem, the first suffix counts: a .mps beside a .cor may be the whole problem.
        files.sort(key=lambda file: _SUFFIXES[kind].index(_parts(file)[1]))
        offered[kind] = {_parts(file)[0]: file for file in reversed(files)}
    kinds, found = Counter(stem for stems in offered.values() for stem in stems), []
    for kind, stems in offered.items():
        ranked = sorted(stems, key=lambda stem: (-kinds[stem], stem))
        names = [stems[stem].name for stem in ranked]
        if ranked[1:] and kinds[ranked[0]] == kinds[ranked[1]]:
            raise InputError(
                f"{folder} has several {kind} files ({names[0]}, {names[1]}); name one "
                "file of the problem, and give its three files the same stem"
            )
        if names[1:]:
            remark(f"{folder}: read {names[0]} as the {kind} file, and not {listing(names[1:])}")
        found.append(stems[ranked[0]])
    return found[0], found[1], found[2]


def _beside(folder: Path) -> list[Path]:
    try:
        return sorted(f for f in folder.iterdir() if f.is_file() and not f.name.startswith("."))
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from None
