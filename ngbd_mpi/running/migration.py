"""Resumes from a checkpoint whose bounds, cuts and even incumbent may be false.

That is any of format 1, and one of format 2 whose model may have been misread or whose incumbent
breaks it. Its best designs are a start, and its incumbent stands if the user's model accepts it.
"""

from __future__ import annotations

import math
import os
import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..algorithm.state import State
from ..algorithm.workers.assembly import Outline
from ..base.arrays import Floats, Ints
from ..base.phrases import listing
from ..errors import SolveError
from ..identity.hashing import scramble_all
from ..problem import Problem
from ..ranks.partition import Partition
from ..storage.checkpoint import (
    FORMAT,
    read_totals,
    recourse_order,
    refusal,
    stored_fingerprint,
    stored_first_stage,
)
from ..storage.folder import CHECKPOINT, PARTS, PREVIOUS, RECOURSE, SOLUTION, SUMMARY
from ..storage.hdf5 import get_record, get_texts, open_hdf5
from ..uncertainty.risk import is_own

# Each costs a sweep. The master proposes any other design again if it can win.
_MOST_DESIGNS = 16
# Of the objective's size. A stored value carries the rounding of the rows that it came from.
_SAME_OBJECTIVE = 1e-5
_SHARDS_AT_ONCE = 64


@dataclass(frozen=True)
class IncumbentAudit:
    """Checks a stored incumbent in each model as it is built: a second build might differ."""

    path: Path

    @classmethod
    def wanted(cls, folder: Path, problem: Problem) -> IncumbentAudit | None:
        """For the newest checkpoint that opens, if it is older and holds an incumbent itself."""
        for path in (folder / CHECKPOINT, folder / PREVIOUS):
            with suppress(Exception), open_hdf5(path, FORMAT) as root:  # the reader reports it
                fits = get_record(root, "model")["scenarios"] == len(problem)
                due = root.attrs["format"] <= 2 and root.attrs["incumbent"] >= 0
                due = due and "places" not in root["evaluations"]
                return cls(path.resolve()) if fits and due else None
        return None

    def __call__(
        self, problem: Problem, model: Any, scenarios: Ints, poll: Callable[[], None]
    ) -> Floats:
        """A row for each scenario: the objective to minimize, its size, and 1 if it is feasible."""
        found = np.full((len(scenarios), 3), np.nan)
        shards = scenarios % Partition(len(problem)).shards
        batches = np.unique(shards, return_inverse=True)[1] // _SHARDS_AT_ONCE
        for batch in range(batches.max() + 1):
            # Whatever keeps the point from being read or evaluated leaves it unconfirmed.
            with suppress(Exception), np.errstate(all="ignore"):
                found[batches == batch] = self._check(problem, model, scenarios[batches == batch])
            poll()
        return found

    def _check(self, problem: Problem, model: Any, scenarios: Ints) -> Floats:
        from ..checking.binding import Binding
        from ..checking.verification import TOLERANCE

        with open_hdf5(self.path, FORMAT) as root:
            rows = _incumbent_rows(root, Partition(len(problem)), scenarios)
            recourse = dict(zip(get_texts(root, "recourse_names"), rows[:, 1:].T, strict=True))
            columns = root["designs/bits"][int(root.attrs["incumbent"])]
            design = stored_first_stage(root).decode(columns.astype(float))
        binding = Binding(problem, model, scenarios, design, recourse)
        feasible = np.ones(len(scenarios), bool)
        for _, amount, size in binding.violations():
            feasible &= amount <= TOLERANCE * np.fmax(size, 1.0)
        value, size = binding.objective()
        sign = 1.0 if binding.minimizes else -1.0
        return np.column_stack(np.broadcast_arrays(sign * value, size, feasible))


def migrate(
    root: Any, path: Path, outline: Outline, audit: IncumbentAudit | None, state: State
) -> State:
    """Fills a new state, which then has proved nothing. Its first design is the incumbent's."""
    if root.attrs["format"] == 1:
        if change := _other_names(root, outline) or _other_probabilities(root, outline):
            raise refusal(path, change)
    then, incumbent = stored_first_stage(root), int(root.attrs["incumbent"])
    designs, bounds = root["designs/bits"][()].astype(float), root["designs/bound"][()]
    ranked = [k for k in np.argsort(bounds, kind="stable").tolist() if bounds[k] < math.inf]
    kept = list(dict.fromkeys([incumbent] * (incumbent >= 0) + ranked))[:_MOST_DESIGNS]
    for index in (
        [] if state.has_continuous else kept
    ):  # boxes value only the designs that they propose
        design = outline.first_stage.encode(then.decode(designs[index]))
        if state.index_of(design) is None:
            state.add_design(design, -math.inf)
    state.earlier_iterations = int(root.attrs.get("iterations", len(designs))) - len(state.designs)
    state.counts, state.seconds = read_totals(root)
    state.counts["designs_inherited"] = len(state.designs)
    history = root["history"][()].tolist()
    is_audited = audit is not None and audit.path == path.resolve()
    if (
        outline.audited is not None
        and is_audited
        and not (state.has_continuous or then.has_continuous)
    ):
        _take_incumbent(root, path, outline, outline.audited, state)
    for iteration, seconds, objective, _ in history:
        known = state.history[-1][2] if state.history else math.inf
        if state.objective <= objective < known:
            state.history.append((int(iteration), seconds, objective, -math.inf))
    return state


def keep_originals(checkpoint: Path, version: int) -> Path:
    """Give the run's files a second name in a folder of their own, before any is replaced."""
    folder = checkpoint.parent
    kept, aside = folder / f"format-{version}", folder / f".format-{version}"
    if kept.exists():
        return kept
    sources = {CHECKPOINT: checkpoint} | {name: folder / name for name in (SOLUTION, SUMMARY)}
    for path in (*folder.glob(f"{PARTS}/*"), *folder.glob(f"{RECOURSE}/*")):
        sources[str(path.relative_to(folder))] = path
    try:
        shutil.rmtree(aside, ignore_errors=True)
        aside.mkdir()
        for name, source in sources.items():
            if source.exists():
                (aside / name).parent.mkdir(exist_ok=True)
                try:
                    os.link(source, aside / name)
                except OSError:  # not every file system has links
                    shutil.copy2(source, aside / name)
        aside.rename(kept)
    except OSError as error:
        raise SolveError(
            f"cannot keep the run's files in {kept}: {error.strerror}; make room, and run again "
            "with --resume"
        ) from None
    return kept


def _take_incumbent(root: Any, path: Path, outline: Outline, found: Floats, state: State) -> None:
    partition, weights = outline.partition, outline.probabilities
    values, sizes, feasible = found.T
    counted = weights > 0
    values = np.where(counted, values, np.nan)
    stands = bool((feasible == 1).all() and np.isfinite(values[counted]).all())
    order = recourse_order(root, outline)
    for first in range(0, partition.shards, _SHARDS_AT_ONCE):
        shards = np.arange(first, min(first + _SHARDS_AT_ONCE, partition.shards))
        members = partition.members(shards)
        rows, now = _incumbent_rows(root, partition, members), values[members]
        allowed = _SAME_OBJECTIVE * np.fmax(np.fmax(sizes[members], abs(now)), 1.0)
        # Format 2 has a fingerprint, which has shown that the model is the same.
        for k in np.flatnonzero((abs(now - rows[:, 0]) > allowed) & (root.attrs["format"] == 1)):
            then = outline.sign * rows[k, 0]
            raise refusal(
                path,
                f"at the stored solution, a scenario's objective was {then:.9g} and now is "
                f"{outline.sign * now[k]:.9g}",
            )
        if stands:
            rows[:, 0] = now
            pieces = np.split(order(rows), np.cumsum(partition.sizes(shards))[:-1])
            for shard, piece in zip(shards.tolist(), pieces, strict=True):
                state.evaluation(0).recourse.put(shard, piece)
    if stands:
        shard_of = np.arange(partition.scenarios) % partition.shards
        state.evaluation(0).upper[:] = np.bincount(shard_of, np.where(counted, weights * values, 0))
        state.settle(0)


def _incumbent_rows(root: Any, partition: Partition, scenarios: Ints) -> Floats:
    """Each scenario's objective and recourse. They are stored by design, and then by shard."""
    sizes = partition.sizes(np.arange(partition.shards))
    place = root["evaluations/design"][()].tolist().index(int(root.attrs["incumbent"]))
    before = int(((root["evaluations/upper"][:place] < math.inf) @ sizes).sum())
    starts, table = before + np.cumsum(sizes) - sizes, root["evaluations/recourse"]
    depths, shards = np.divmod(scenarios, partition.shards)
    rows = np.empty((len(scenarios), table.shape[1]))
    for shard in np.unique(shards).tolist():
        stored = table[starts[shard] : starts[shard] + sizes[shard]]
        rows[shards == shard] = stored[depths[shards == shard]]
    return rows


def _other_names(root: Any, outline: Outline) -> str:
    now = outline.fingerprint.parts
    then = [part for part in stored_fingerprint(root).parts if part.startswith("constraint ")]
    then += [f"variable {name}" for name in get_texts(root, "recourse_names")]
    used = [part for part in now if part.startswith("constraint ")]
    used += [f"variable {name}" for name in filter(is_own, outline.recourse_names)]
    known = set(then)
    odd = {"new": [p for p in used if p not in known], "gone": [p for p in then if p not in now]}
    return "; ".join(f"{kind}: {listing(parts, 5)}" for kind, parts in odd.items() if parts)


def _other_probabilities(root: Any, outline: Outline) -> str:
    """Theirs is the one hash of format 1 that does not rest on compiled rows."""
    weights = outline.probabilities + 0.0
    stamps = scramble_all(np.arange(len(weights), dtype=np.uint64)) | np.uint64(1)
    rounded = (weights.view(np.uint64) + np.uint64(0x55)) >> np.uint64(8)
    hashes = scramble_all(scramble_all(np.zeros(1, np.uint64)) ^ rounded)
    same = int(stamps @ hashes) == stored_fingerprint(root).parts["the probabilities"]
    return "" if same else "changed: the probabilities"
