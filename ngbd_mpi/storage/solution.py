"""The incumbent in every scenario, in HDF5. docs/files.md has the schema."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints
from ..errors import InputError
from ..ranks.partition import Partition
from .folder import SOLUTION
from .hdf5 import get_texts, open_hdf5, put, put_record, put_rows, put_texts, writing_hdf5
from .parts import Described, Joined, join_parts

FORMAT, FORMAT_OF_ONE_FILE = 2, 1
_MOST_PARAMETERS = 1_000_000  # values. More would outweigh the rest of what rank 0 writes
PHASES = ("build", "master", "bounding", "primal", "checkpoint")
WAITS = ("waiting for rank 0", "waiting for workers")

# From some scenarios and their recourse by name, to further tables: their labels and rows.
Tables = Callable[[slice | Ints, Mapping[str, Floats]], Mapping[str, tuple[list[str], Floats]]]


@dataclass(frozen=True)
class Solution:
    """All but the recourse, in the user's sense."""

    source: dict[str, Any]  # how to load the model again
    scenario_names: Sequence[Any]
    probabilities: Floats
    first_stage: dict[str, float]
    recourse_names: tuple[str, ...]
    history: Floats
    rank_seconds: Floats  # a row for each rank, a column for each of PHASES and WAITS
    parameters: Mapping[str, Floats]


def write_solution(
    folder: Path, solution: Solution, chunks: Iterable[tuple[slice, Floats]], tables: Tables | None
) -> None:
    """Each chunk has a row for each scenario: its objective, then its recourse."""
    count, names = len(solution.probabilities), solution.recourse_names
    with writing_hdf5(folder / SOLUTION, FORMAT_OF_ONE_FILE) as root:
        _put_head(root, solution)
        put_texts(root, "scenario_names", solution.scenario_names)
        put(root, "probabilities", solution.probabilities)
        objective = np.empty(count)
        for rows, chunk in chunks:
            objective[rows] = chunk[:, 0]
            for name, (labels, values) in tables_of(rows, names, chunk[:, 1:], tables).items():
                if f"{name}/values" not in root:
                    put_texts(root, f"{name}/labels", labels)
                    put_rows(root, f"{name}/values", count, len(labels))
                if values.size:
                    root[f"{name}/values"][rows] = values
        put(root, "objective", objective)


def write_joined(folder: Path, solution: Solution, files: list[str], described: Described) -> None:
    with writing_hdf5(folder / SOLUTION, FORMAT) as root:
        _put_head(root, solution)
        put(root, "probabilities", solution.probabilities)
        join_parts(root, Partition(len(solution.probabilities)), files, described)


def tables_of(
    rows: slice | Ints, names: Sequence[str], recourse: Floats, tables: Tables | None
) -> dict[str, tuple[list[str], Floats]]:
    made = {} if tables is None else tables(rows, dict(zip(names, recourse.T, strict=True)))
    return {"recourse": (list(names), recourse)} | {f"tables/{n}": t for n, t in made.items()}


def _put_head(root: Any, solution: Solution) -> None:
    put_record(root, "source", solution.source)
    put_texts(root, "first_stage/labels", solution.first_stage)
    is_whole = [isinstance(value, int) for value in solution.first_stage.values()]
    kind = np.int64 if all(is_whole) else float
    put(root, "first_stage/values", list(solution.first_stage.values()), kind)
    if not all(is_whole):
        put(root, "first_stage/whole", is_whole)
    put(root, "history", solution.history)
    put_texts(root, "rank_seconds/labels", (*PHASES, *WAITS))
    put(root, "rank_seconds/values", solution.rank_seconds)
    if columns := list(solution.parameters.values()):
        put_texts(root, "parameters/labels", solution.parameters)
        if len(columns) * len(columns[0]) <= _MOST_PARAMETERS:
            put(root, "parameters/values", np.column_stack(columns))


@contextmanager
def reading_solution(folder: Path) -> Iterator[Any]:
    path = folder / SOLUTION
    opened = False
    try:
        with open_hdf5(path, FORMAT) as root, ExitStack() as stack:
            opened = True
            yield Joined(root, folder, stack) if "parts" in root else root
    except (OSError, KeyError, RuntimeError) as error:
        if isinstance(error, FileNotFoundError) and not opened:
            raise InputError(
                f"{folder} holds no solution: a run writes {SOLUTION} when it ends or stops with "
                "an incumbent; if it was killed, go on with --resume"
            ) from None
        # HDF5's complaints have exactly these types, and no number from the system.
        if type(error) not in (OSError, KeyError, RuntimeError) or getattr(error, "errno", None):
            raise
        raise InputError(
            f"{path} is damaged ({error}); run again with --resume to write it from the checkpoint"
        ) from None


def stored_design(root: Any) -> dict[str, float]:
    values = root["first_stage/values"][()].tolist()
    for k in np.flatnonzero(root["first_stage"].get("whole", np.zeros(0))[()]).tolist():
        values[k] = int(values[k])
    return dict(zip(get_texts(root, "first_stage/labels"), values, strict=True))


def stored_parameters(root: Any, scenario: int) -> dict[str, float]:
    """NaN where there were too many to store."""
    names = get_texts(root, "parameters/labels") if "parameters" in root else []
    if "parameters/values" not in root:
        return dict.fromkeys(names, np.nan)
    return dict(zip(names, root["parameters/values"][scenario].tolist(), strict=True))
