"""Names the flag, when a run is resumed with another measure of risk."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from ..errors import InputError
from ..storage.checkpoint import FORMAT
from ..storage.folder import CHECKPOINT
from ..storage.hdf5 import get_record, open_hdf5
from ..storage.result import Result
from ..uncertainty.risk import Risk

_FLAGS = {"weight": "--cvar-weight", "alpha": "--cvar-alpha", "mean_weight": "--cvar-mean-weight"}


def require_same_risk(folder: Path, risk: Risk | None) -> None:
    """Where the stored one is not known, the fingerprint still refuses another."""
    changes = []
    with suppress(Exception), open_hdf5(folder / CHECKPOINT, FORMAT) as root:
        options = get_record(root, "options")
        then = options["risk"] if "risk" in options else _of_summary(folder)
        if then is None or risk is None:
            changes = [] if then is risk else ["no --cvar" if risk else "--cvar"]
        else:
            changes = [f"{f} {then[n]:g}" for n, f in _FLAGS.items() if then[n] != getattr(risk, n)]
    if changes:
        raise InputError(
            f"cannot resume: the run in {folder} had {' '.join(changes)}; give the same, or start "
            "again with --overwrite or another --out"
        )


def _of_summary(folder: Path) -> dict[str, float] | None:
    result = Result.read(folder)
    if result.objective is None:
        raise LookupError("a summary without an incumbent has no figures of risk")
    return result.risk
