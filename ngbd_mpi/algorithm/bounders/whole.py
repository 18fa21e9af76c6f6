"""HiGHS and SCIP with the scenarios kept in the master: the deterministic equivalent.

Each runs in a process of its own. One runs all the time if it has the best bound or a core is idle,
and the others in this part's turns.
 If the scenarios are too many, a sample is kept, which only finds designs; each
scenario that sinks a design joins the next sample.
"""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats, Ints
from ...compiler.structure import Family
from ...subproblems.whole.messages import HIGHS, NEIGHBOURS, SCIP, Claim, Found, Request
from ...subproblems.whole.process import SolverProcess
from .. import schedule
from ..parts import Bounder
from ..search import Search
from ..workers.messages import Share

_SECONDS_BETWEEN_LOOKS = 0.01


@dataclass(eq=False)
class _Solver:
    name: str
    process: SolverProcess | None = None
    bound: float = -math.inf
    started: float = 0.0
    spent: float = 0.0  # in turns
    useful: float = 0.0  # up to its last better design
    debt: float = 0.0  # its turns, each over its weight then
    is_done: bool = False


class Whole(Bounder):
    def __init__(self, search: Search) -> None:
        super().__init__(search)
        bulk, self._scenarios = search.outline.bulk, search.outline.partition.scenarios
        most = schedule.WHOLE_ENTRIES if bulk.is_linear else schedule.WHOLE_NONLINEAR_ENTRIES
        self._is_sample = bulk.entries > most and self._scenarios > 1
        names = [HIGHS, NEIGHBOURS, SCIP] if bulk.is_linear else [SCIP]
        wanted = search.features.whole and (self.state.bits or self._scenarios > 1)
        self._solvers = [_Solver(n) for n in names[: 1 if self._is_sample else 3]] if wanted else []
        self._found: tuple[_Solver, Found] | None = None
        self._offered = self._told = math.inf
        self._families: list[Family] = []
        self._sample = np.zeros(0, np.int64)
        self._in_turn: _Solver | None = None
        self._has_a_core = bool(self._solvers) and search.sweeps.team.has_idle_core(self._scenarios)
        if not self._is_sample and (bulk.is_linear or not bulk.fits_the_kernel):
            self.after_sweeps = schedule.WHOLE_AFTER_SWEEPS * bulk.fits_the_kernel
        search.watchers.append(self._watch)
        # Where the kernel cannot help, the first step of the search may take long.
        if self._solvers and not self._is_sample and not bulk.fits_the_kernel:
            self._start(self._solvers[0])

    @property
    def weight(self) -> float:
        is_ahead = self._leader is not None and self.state.claim_leads(self.state.own_bound)
        if is_ahead or (self._has_a_core and not self._families):
            return 1.0
        waiting = [s for s in self._solvers if not self._runs_freely(s)]
        return max(map(self._weight_of, waiting), default=0.0) or float(self.is_urgent)

    @property
    def is_urgent(self) -> bool:
        return self._found is not None

    def take_turn(self, seconds: float) -> Iterator[Floats]:
        search, state = self.search, self.state
        if self._is_sample and not self.is_urgent:
            self._renew_sample()
        others = [s for s in self._solvers if not self._runs_freely(s) and self._weight_of(s) > 0]
        solver = min(others, key=lambda s: s.debt, default=None)
        start = time.monotonic()
        if not self.is_urgent:
            if solver is not None and solver.process is None:
                self._start(solver)
            self._in_turn = solver
            try:
                with search.phase("master"):
                    while time.monotonic() < start + seconds and not self._has_news(solver):
                        search.sweeps.team.poll()
                        time.sleep(_SECONDS_BETWEEN_LOOKS)
            finally:
                self._in_turn = None
                self._set_running()
            if solver is not None:
                solver.debt += (time.monotonic() - start) / (self._weight_of(solver) or 1.0)
                solver.spent += time.monotonic() - start
        if self._found is not None:
            (finder, found), before, self._found = self._found, state.objective, None
            search.offered[found.design.tobytes()] = found.recourse
            yield found.design
            if state.objective < before - search.epsilon:
                finder.useful = finder.spent

    def close(self) -> None:
        for solver in self._solvers:
            if solver.process is not None:
                solver.process.close()

    def _has_news(self, solver: _Solver | None) -> bool:
        is_over = solver is not None and solver.is_done
        return self.is_urgent or is_over or self.state.bound >= self.search.cutoff

    @property
    def _leader(self) -> _Solver | None:
        """The solver that is never paused."""
        state = self.state
        live = [s for s in self._solvers if s.process and not s.is_done and s.name != NEIGHBOURS]
        best = max(live, key=lambda s: s.bound, default=None)
        if best is None or self._is_sample:
            return None
        bulk = self.search.outline.bulk
        # A linear solver's root takes long, and then it often leads.
        root = schedule.ROOT_SECONDS[best.bound == -math.inf]
        is_young = self.search.pace.seconds < best.started + root
        is_hopeful = is_young and (bulk.is_linear or not bulk.fits_the_kernel)
        return best if is_hopeful or best.bound > max(state.own_bound, state.floor) else None

    def _runs_freely(self, solver: _Solver) -> bool:
        leader = self._leader
        first = self._has_a_core and solver is self._solvers[0] and solver.process is not None
        return solver is leader if leader else first

    def _weight_of(self, solver: _Solver) -> float:
        if solver.is_done and not (self._is_sample and solver.process):
            return 0.0
        leads = self.state.claim_leads(self.state.own_bound)
        patient = solver.spent < schedule.FINDER_PATIENCE + 2 * solver.useful
        if solver.name == NEIGHBOURS:
            if self.state.incumbent < 0 or not leads:
                return 0.0
            return schedule.FINDER_WEIGHT if patient else 1.0
        if self._is_sample:
            return 1.0 if patient or self.state.incumbent < 0 else schedule.TRAILING_WEIGHT
        if solver is not self._solvers[0] and not leads:
            return 0.0
        if self.state.incumbent < 0:
            return 1.0
        is_linear = self.search.outline.bulk.is_linear
        if solver.spent < schedule.TRIAL_SECONDS:
            return 1.0 if is_linear else schedule.NONLINEAR_TRIAL_WEIGHT
        return self.search.weight_of(solver.bound)

    def _start(self, solver: _Solver) -> None:
        search, state, outline = self.search, self.state, self.search.outline
        if not self._families:
            self._sample = self._choose_sample()
            families: list[Family] = []
            search.sweeps.team.run(Share(self._sample), families.extend)
            self._families = families
        weights = outline.probabilities[self._sample]
        weights = weights / (weights.sum() or 1.0) if self._is_sample else weights
        ends = state.objective, state.bound
        least = min(map(abs, ends)) if ends[0] * ends[1] > 0 else 0.0
        gap = schedule.WHOLE_GAP * search.sweeps.tolerance.at(least)
        by_scenario = dict(zip(self._sample.tolist(), weights.tolist(), strict=True))
        request = Request(solver.name, self._families, by_scenario, outline.first_stage, gap)
        solver.is_done, solver.started, self._told = True, search.pace.seconds, math.inf
        with contextlib.suppress(OSError):
            solver.process, solver.is_done = SolverProcess(), False
            solver.process.send(request)
            state.counts["whole_solves"] += 1

    def _choose_sample(self) -> Ints:
        if not self._is_sample:
            return np.arange(self._scenarios)
        chances = self.search.outline.probabilities + 1e-300
        each = self.search.outline.bulk.entries / self._scenarios
        size = int(np.clip(schedule.SAMPLE_ENTRIES / each, 1, schedule.MOST_IN_A_SAMPLE))
        rng = np.random.default_rng(self.state.counts["whole_solves"])
        drawn = rng.choice(self._scenarios, size, p=chances / chances.sum())
        culprits = dict.fromkeys(s for s in reversed(self.state.culprits) if s >= 0)
        return np.union1d(drawn, np.array([*culprits][: 4 * size], dtype=np.int64))

    def _renew_sample(self) -> None:
        """Once the solver is done with one, or a scenario outside it has sunk a design."""
        (solver,), culprit = self._solvers, (self.state.culprits or [-1])[-1]
        sunk = self.state.incumbent < 0 and culprit >= 0 and culprit not in self._sample
        if solver.process is not None and (solver.is_done or (sunk and self._offered < math.inf)):
            solver.process.close()
            solver.process, solver.is_done = None, False
            self._families, self._offered = [], math.inf

    def _watch(self) -> bool:
        """Take in what the solvers have sent. Returns whether a design waits to be tried."""
        state = self.state
        for solver in self._solvers:
            if solver.process is None or solver.is_done:
                continue
            for message in solver.process.receive():
                if isinstance(message, Claim):
                    solver.bound = message.bound
                    if not self._is_sample and state.take_claim(solver.name, message.bound):
                        self.search.on_step(f"{solver.name} on all")
                elif isinstance(message, Found) and message.value < min(
                    self._offered, math.inf if self._is_sample else state.objective
                ):
                    self._found, self._offered = (solver, message), message.value
            solver.is_done = not solver.process.is_alive
            if solver.name == NEIGHBOURS and state.objective < self._told:
                self._told = state.objective
                solver.process.send(state.designs[state.incumbent])
        self._set_running()
        return self.is_urgent

    def _set_running(self) -> None:
        for solver in self._solvers:
            if solver.process is not None:
                solver.process.set_running(self._runs_freely(solver) or solver is self._in_turn)
