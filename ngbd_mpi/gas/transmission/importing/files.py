"""Finds a network's files, and reads them by their format."""

from __future__ import annotations

from pathlib import Path

from ....base.phrases import listing
from ....errors import InputError
from ....spreadsheets.mistakes import Mistakes
from ....spreadsheets.text import decode, read_bytes
from .draft import Draft

_MOST_BYTES = 50_000_000


def import_network(path: Path) -> Draft:
    """From a matgas file, a GasLib network, or one of its nominations."""
    suffix = path.suffix.lower()
    if suffix not in (".m", ".net", ".scn"):
        raise InputError(f"{path} is neither a matgas file (.m) nor a GasLib network (.net)")
    raw = _read(path)
    if suffix == ".m":
        from .matgas import read_matgas

        if (text := decode(raw, path, None, mistakes := Mistakes())) is None:
            raise mistakes.error()
        return read_matgas(text, str(path), path.name)
    from .gaslib import GasLib, parse

    net, scn = (path if suffix == wanted else _beside(path, wanted) for wanted in (".net", ".scn"))
    trees = parse(_read(net), str(net), "network"), parse(_read(scn), str(scn), "boundaryValue")
    return GasLib(*trees, (str(net), str(scn)), f"{net.name} and {scn.name}").draft


def _read(path: Path) -> bytes:
    if (raw := read_bytes(path, mistakes := Mistakes(), _MOST_BYTES)) is None:
        raise mistakes.error()
    return raw


def _beside(path: Path, suffix: str) -> Path:
    found = sorted(other for other in path.parent.iterdir() if other.suffix.lower() == suffix)
    found = [other for other in found if other.stem.lower() == path.stem.lower()] or found
    if not found:
        raise InputError(f"{path} needs a {suffix} file beside it")
    if len(found) > 1:
        names = listing([other.name for other in found], 5)
        way_out = "name the one that you want instead" if suffix == ".scn" else "keep one there"
        raise InputError(f"{path} has several {suffix} files beside it ({names}); {way_out}")
    return found[0]
