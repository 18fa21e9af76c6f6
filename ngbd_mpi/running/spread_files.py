"""Large recourse stays in files that the workers write, if they all see the run's folder."""

from __future__ import annotations

import contextlib
import math
from pathlib import Path

import numpy as np

from ..algorithm import schedule
from ..algorithm.spool import Spool
from ..algorithm.state import State
from ..algorithm.workers.holdings import Holdings
from ..algorithm.workers.messages import Look, Write
from ..errors import SolveError
from ..ranks.team import Team
from ..sources.target import Target
from ..storage.checkpoint import stems_in_checkpoints
from ..storage.folder import PARTS, RECOURSE, RunFolder
from ..storage.parts import Described, shards_of, write_part
from ..storage.solution import tables_of
from .incumbent import Incumbent, own_rows

_NUMBERS_OF_A_PART = 2**21  # at most, which bounds a worker's memory


class SpreadFiles:
    def __init__(self, folder: RunFolder, state: State, team: Team) -> None:
        self.folder, self.state, self.team, self._sweeps = folder, state, team, 0
        self._numbers = state.partition.scenarios * (1 + state.width)
        self._is_used = team.workers > 1 and self._numbers >= schedule.LEAST_FILED

    def look(self) -> None:
        if self._is_used:
            blind: list[int] = []
            self.team.run(Look(*self.folder.sign), blind.append)
            self._is_used = not blind

    def new_stem(self) -> str:
        """The start of the paths for a sweep's recourse, or nothing if it goes to rank 0."""
        if not self._is_used:
            return ""
        self._sweeps += 1
        self.folder.check_claim()
        self.tidy()
        return f"{self._made(RECOURSE) / self.folder.job}-{self._sweeps}"

    def tidy(self) -> None:
        """Remove the files that no checkpoint, design or sweep needs."""
        if (self.folder.path / RECOURSE).exists():
            works = self.state.evaluations.values()
            kept = {Path(stem).name for work in works for stem in work.recourse.stems_in_use}
            kept.add(f"{self.folder.job}-{self._sweeps}")
            with contextlib.suppress(OSError, KeyError, RuntimeError):
                self.folder.keep_only(
                    RECOURSE, "rows", kept | stems_in_checkpoints(self.folder.path)
                )

    def write_parts(self, best: Incumbent) -> tuple[list[str], Described] | None:
        """None if rank 0 has to write the solution itself."""
        spool, workers, shards = best.recourse, self.team.workers, self.state.partition.shards
        if not (self._is_used and spool.is_filed(np.arange(shards)).all()):
            return None
        count = min(workers * math.ceil(self._numbers / _NUMBERS_OF_A_PART / workers), shards)
        paths = [f"{self._made(PARTS) / self.folder.job}-{k}.h5" for k in range(count)]
        task = Write(
            paths, spool.width, spool.stems, spool.places, best.columns, best.names, best.sign
        )
        reports: list[list[Described]] = []
        self.team.run(task, reports.append)
        parts = [part for report in reports for part in report]
        widest = max(parts, key=lambda part: part["scenario_names"][1].itemsize)
        return [Path(path).name for path in paths], widest

    def _made(self, name: str) -> Path:
        path = self.folder.path.resolve() / name
        with contextlib.suppress(OSError):  # a worker will say why it cannot write
            path.mkdir(exist_ok=True)
        return path


def write_own_parts(target: Target, task: Write, held: Holdings) -> list[Described]:
    """A worker's side of `write_parts`."""
    partition, spool, described = held.partition, Spool(held.partition, task.width), []
    spool.stems, spool.places, names = task.stems, task.places, target.problem.scenarios
    for k in range(held.link.index, len(task.paths), held.link.workers):
        shards = shards_of(partition, k, len(task.paths))
        order = np.argsort(members := partition.members(shards))
        try:
            stored, scenarios = np.vstack([spool.get(b) for b in shards.tolist()]), members[order]
            rows = own_rows(stored[order], task.columns, task.sign)
            tables = tables_of(scenarios, task.names, rows[:, 1:], target.tables)
            datasets = {f"{name}/values": table for name, table in tables.items()}
            whole = datasets | {"objective": (None, rows[:, 0])}
            texts = [str(names[scenario]) for scenario in scenarios.tolist()]
            described.append(write_part(Path(task.paths[k]), texts, whole))
        except OSError as error:
            raise SolveError(
                f"cannot write {task.paths[k]}: {error.strerror}; make room, and add --resume"
            ) from None
    return described
