"""A run's solution as the report reads it: the small arrays whole, and the tables in pieces."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays import Floats
from ..errors import InputError
from ..storage.folder import CHECKPOINT, CONFIDENCE
from ..storage.hdf5 import check_version, get_record, get_texts, open_hdf5
from ..storage.solution import Tables, stored_design

_CELLS_AT_ONCE = 2**20
_CONFIDENCE_KEYS = (
    *("replications", "confidence", "infeasible_share"),
    *("gap_at_most", "value_estimate", "value_margin"),
)


class Stored:
    """An open `solution.h5`. `derive` makes a gas case's tables where the run stored none."""

    def __init__(self, root: Any, derive: Tables | None = None) -> None:
        self._root = root
        self.probabilities: Floats = root["probabilities"][()]
        self.objective: Floats = root["objective"][()]
        self.history: Floats = root["history"][()]
        self.phases = get_texts(root, "rank_seconds/labels")
        self.rank_seconds: Floats = root["rank_seconds/values"][()]
        self.first_stage = stored_design(root)
        self.labels = {"recourse": get_texts(root, "recourse/labels")}
        self._derive = None if "tables" in root else derive
        if "tables" in root:
            paths: list[str] = []
            root["tables"].visit(paths.append)
            for name in (p for p in paths if f"tables/{p}/values" in root):
                self.labels[name] = get_texts(root, f"tables/{name}/labels")

    def __len__(self) -> int:
        return len(self.probabilities)

    def derive_labels(self) -> None:
        """Learn the derived tables' labels. The model must be known to match by now."""
        if self._derive is not None:
            made = self._derive(slice(0, 1), self.recourse(slice(0, 1)))
            self.labels |= {name: labels for name, (labels, _) in made.items()}

    def pieces(self) -> Iterator[slice]:
        step = max(_CELLS_AT_ONCE // max(*map(len, self.labels.values()), 1), 1)
        return (slice(at, min(at + step, len(self))) for at in range(0, len(self), step))

    def values(self, table: str, rows: slice) -> Floats:
        if table != "recourse" and self._derive is not None:
            return self._derive(rows, self.recourse(rows))[table][1]
        path = table if table == "recourse" else f"tables/{table}"
        return np.asarray(self._root[f"{path}/values"][rows])

    def recourse(self, rows: slice) -> dict[str, Floats]:
        return dict(zip(self.labels["recourse"], self.values("recourse", rows).T, strict=True))

    def scenario_names(self, rows: slice) -> list[str]:
        return [name.decode() for name in self._root["scenario_names"][rows].tolist()]


def read_confidence(folder: Path) -> dict[str, Any] | None:
    path = folder / CONFIDENCE
    if not path.exists():
        return None
    try:
        record = json.loads(path.read_text(encoding="utf-8-sig"))
        version, found = int(record["format"]), {key: record[key] for key in _CONFIDENCE_KEYS}
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged; remove it, or run saa again with --resume") from None
    check_version(path, version, 1)
    return found


def checkpoint_labels(folder: Path) -> tuple[str, str]:
    """The model's title and its objective's unit, if the checkpoint has them."""
    from ..storage.checkpoint import FORMAT

    with suppress(OSError, KeyError, RuntimeError), open_hdf5(folder / CHECKPOINT, FORMAT) as root:
        options = get_record(root, "options")
        return options["title"], options["unit"]
    return "", ""


def checkpoint_history(folder: Path, sense: str | None) -> Floats:
    """The bounds against time of a run that has no solution, in the user's sense."""
    from ..storage.checkpoint import FORMAT

    sign = -1.0 if sense == "maximize" else 1.0
    with suppress(OSError, KeyError, RuntimeError), open_hdf5(folder / CHECKPOINT, FORMAT) as root:
        return np.asarray(root["history"][()] * [1.0, 1.0, sign, sign])
    return np.empty((0, 4))
