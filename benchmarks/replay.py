"""Projects a run to many ranks, from what each block of scenarios took in a run on one rank.

Each sweep lasts as long as its busiest worker, plus the coordinator's handling of each worker's
messages. All else (start-up, the master, the files) takes what it took on one rank. It assumes a
core for each rank, and no network delay or contention.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from unittest.mock import patch

import measure
import numpy as np

from ngbd_mpi import Options, solve
from ngbd_mpi.algorithm.workers.worker import Worker
from ngbd_mpi.ranks.partition import Partition
from ngbd_mpi.ranks.team import Team
from ngbd_mpi.sources.loading import load_target
from ngbd_mpi.subproblems import solver

# A task, a report and a tally for each worker and sweep, each costed as one report.
_MESSAGES = 3
# A sleeping rank oversleeps by a third of its wait, and by 2 ms and a 32nd of it at most.
_OVERSLEEP = 0.5


@dataclass(frozen=True)
class Trace:
    sweeps: list[tuple[np.ndarray, np.ndarray]]  # the block and the seconds of each subproblem
    report: float  # the coordinator's seconds for one report
    rest: float
    master: float

    def seconds(self, ranks: int) -> tuple[float, float]:
        """For the whole process, and for its search alone."""
        workers, search = max(ranks - 1, 1), self.master
        for blocks, seconds in self.sweeps:
            longest = np.bincount(blocks % workers, seconds).max()
            late = _OVERSLEEP * min(longest / 3, 0.002 + longest / 32)
            search += longest + (ranks > 1) * (late + _MESSAGES * workers * self.report)
        return self.rest + search, search


def record(arguments: list[str], whole: measure.Record) -> Trace:
    """`whole` is an ordinary run on one rank, to whose phases the recorded times are scaled."""
    problem = load_target(arguments[0], arguments[1:]).problem
    blocks = Partition(len(problem)).blocks
    sweeps: list[list[tuple[int, float]]] = []
    reports: list[float] = []
    perform, run, emit = Worker.perform, solver.Subproblems._run, Team.emit

    def begin(worker: Worker, task: Any) -> None:
        sweeps.append([])
        perform(worker, task)

    def one_by_one(self: Any, loop: Any, m: Any, sweep: Any) -> Iterator[tuple[int, int]]:
        def step(*given: Any) -> int:
            sweep.pause_after = self.workspace.lp.pivots + 1
            block, start = int(sweep.members[sweep.at]) % blocks, time.perf_counter()
            status: int = loop(*given)
            sweeps[-1].append((block, time.perf_counter() - start))
            return status

        return run(self, step, m, sweep)

    def timed(team: Team, report: Any) -> None:
        start = time.perf_counter()
        emit(team, report)
        reports.append(time.perf_counter() - start)

    with (
        patch.object(Worker, "perform", begin),
        patch.object(solver.Subproblems, "_run", one_by_one),
        patch.object(solver, "run_kernel_aside", lambda work, *_: work()),
        patch.object(Team, "emit", timed),
    ):
        solve(problem, Options(quiet=True))
    tables = [np.array(sweep) for sweep in sweeps if sweep]
    phases = whole["seconds"]
    busy = phases["bounding"] + phases["primal"]
    scale = busy / sum(table[:, 1].sum() for table in tables)
    return Trace(
        [(table[:, 0].astype(int), scale * table[:, 1]) for table in tables],
        float(np.median(reports)),
        whole["wall"] - busy - phases["master"],
        phases["master"],
    )
