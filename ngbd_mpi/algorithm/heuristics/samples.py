"""HiGHS or SCIP on a few of many scenarios. A scenario that sinks a design joins the next few."""

from __future__ import annotations

import time
from collections.abc import Iterator

import numpy as np

from ...base.arrays import Floats, Ints
from ...subproblems.extensive.messages import HIGHS, SCIP, Found
from ...subproblems.extensive.process import SolverProcess
from .. import schedule, together
from ..parts import Heuristic
from ..search import Search


class Samples(Heuristic):
    takes_continuous = True

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        bulk, scenarios = search.outline.bulk, search.outline.partition.scenarios
        affordable = schedule.SAMPLE_ENTRIES * scenarios / max(bulk.entries, 1)
        self._size = int(np.clip(affordable, 1, schedule.MOST_IN_A_SAMPLE))
        is_few = bulk.entries <= schedule.SAMPLE_ENTRIES or scenarios <= 3 * self._size
        self._can_run = search.features.extensive_form and bool(self.state.linking) and not is_few
        self._can_run &= not search.is_robust
        # On small nonlinear scenarios, the kernel's neighbourhoods do better than SCIP.
        self._is_outdone = bulk.fits_the_kernel and not bulk.is_linear
        self._solver = HIGHS if bulk.is_linear else SCIP
        if bulk.is_linear:
            self.after_sweeps = schedule.SAMPLES_AFTER_SWEEPS
        self._process: SolverProcess | None = None
        self._design: Floats | None = None
        self._left = self._allowed = schedule.SAMPLE_SECONDS
        self._spent = self._useful = 0.0

    @property
    def weight(self) -> float:
        if not (self._can_run and self.search.may_add):
            return 0.0
        is_patient = self._spent < schedule.SAMPLES_PATIENCE + 2 * self._useful
        is_hopeful = self.state.incumbent < 0 or (is_patient and not self._is_outdone)
        return 1.0 if is_hopeful else schedule.TRAILING_WEIGHT

    def take_turn(self, seconds: float) -> Iterator[Floats]:
        search, state, start = self.search, self.state, time.monotonic()
        self._process = self._process or together.start(search, self._solver, self._choose())
        if (process := self._process) is None:
            self._can_run = False
            return
        process.set_running(True)
        try:
            together.wait(search, seconds, lambda: not self._listen(process))
        finally:
            process.set_running(False)
        self._left -= time.monotonic() - start
        if not process.is_alive or (self._left < 0 and self._design is not None):
            self._allowed *= schedule.RETRY_GROWTH if process.is_alive else 1.0
            design, before = self._design, state.objective
            self.close()
            if design is not None:
                yield design
            if state.objective < before - search.epsilon:
                self._useful = self._spent
        self._spent += time.monotonic() - start

    def close(self) -> None:
        if self._process is not None:
            self._process.close()
        self._process, self._design, self._left = None, None, self._allowed

    def _listen(self, process: SolverProcess) -> bool:
        """Returns whether the solver is still at work. Its bounds mean nothing here."""
        for message in process.receive():
            if isinstance(message, Found):
                self._design = message.design
        return process.is_alive

    def _choose(self) -> Ints:
        chances = self.search.outline.probabilities + 1e-300
        rng = np.random.default_rng(self.state.counts["whole_solves"])
        drawn = rng.choice(len(chances), self._size, p=chances / chances.sum())
        infeasible_in = dict.fromkeys(s for s in reversed(self.state.infeasible_in) if s >= 0)
        recent = [*infeasible_in][: schedule.INFEASIBLE_IN_A_SAMPLE * self._size]
        return np.union1d(drawn, np.array(recent, dtype=np.int64))
