"""HiGHS and SCIP with all scenarios kept in the master: the deterministic equivalent.

Each runs in a process of its own. One runs all the time if it has the best bound or a core is idle,
and the others in this part's turns.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats
from ...subproblems.extensive.messages import HIGHS, NEIGHBOURS, SCIP, Claim, Found
from ...subproblems.extensive.process import SolverProcess
from .. import schedule, together
from ..parts import Relaxator
from ..search import Search


@dataclass(eq=False)
class _Solver:
    name: str
    process: SolverProcess | None = None
    is_done: bool = False
    bound: float = -math.inf
    started: float = 0.0
    spent: float = 0.0  # in turns
    useful: float = 0.0  # up to its last better design
    debt: float = 0.0  # its turns, each over its weight then


class ExtensiveForm(Relaxator):
    takes_continuous = True

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        bulk, scenarios = search.outline.bulk, search.outline.partition.scenarios
        is_wanted = search.features.extensive_form and (self.state.linking or scenarios > 1)
        is_wanted = is_wanted and (not search.is_robust or bulk.entries <= schedule.SAMPLE_ENTRIES)
        names = [HIGHS, NEIGHBOURS] * (
            bulk.is_linear and bulk.entries <= schedule.EXTENSIVE_ENTRIES
        )
        names += [SCIP] * (bulk.entries <= schedule.SCIP_ENTRIES)
        self._solvers = [_Solver(name) for name in names if is_wanted]
        self._found: tuple[_Solver, Found] | None = None
        self._offered = self._told = math.inf
        self._in_turn: _Solver | None = None
        self._has_a_core = search.sweeps.team.has_idle_core(scenarios)
        # The kernel has no edge here, so the first solver is given time to get past its root.
        self._is_favoured = bulk.is_linear or not bulk.fits_the_kernel
        # Nor have cuts, where each costs a large LP from scratch and few scenarios share the work.
        self._is_champion = (
            bulk.is_linear and not bulk.fits_the_kernel and scenarios <= schedule.GROUPS
        )
        if self._is_favoured:
            self.after_sweeps = schedule.EXTENSIVE_AFTER_SWEEPS * bulk.fits_the_kernel
        # Otherwise, the workers need not stand idle in its turns.
        self._runs_aside, self._turn_ends = (
            search.sweeps.team.workers > 1 and not self._is_favoured,
            0.0,
        )
        search.watchers += [self._watch] * bool(self._solvers)
        if self._solvers and not bulk.fits_the_kernel:  # the search's first step may take long
            self._start(self._solvers[0])

    @property
    def weight(self) -> float:
        if self._leads and self._leader is not None:
            return 1.0
        if self._is_champion and self._leader is not None:
            return schedule.CHAMPION_WEIGHT
        waiting = [solver for solver in self._solvers if not self._runs_freely(solver)]
        return max(map(self._weight_of, waiting), default=0.0)

    @property
    def is_urgent(self) -> bool:
        return self._found is not None

    def take_turn(self, seconds: float) -> Iterator[Floats]:
        search, state = self.search, self.state
        if not self.is_urgent:
            waiting = [s for s in self._solvers if not self._runs_freely(s) and self._weight_of(s)]
            self._run(min(waiting, key=lambda solver: solver.debt, default=None), seconds)
        if self._found is not None:
            (heuristic, found), before, self._found = self._found, state.objective, None
            search.offered[found.design.tobytes()] = found.recourse
            yield found.design
            if state.objective < before - search.epsilon:
                heuristic.useful = heuristic.spent

    def close(self) -> None:
        for solver in self._solvers:
            if solver.process is not None:
                solver.process.close()

    def _run(self, solver: _Solver | None, seconds: float) -> None:
        """Without a solver, the turn only leaves the cores to the one that runs freely."""
        start = time.monotonic()
        if solver is not None and solver.process is None:
            self._start(solver)
        self._in_turn = solver
        if solver is not None and self._runs_aside:
            self._turn_ends = max(start, self._turn_ends) + seconds
            self.overdrawn, solver.spent = seconds, solver.spent + seconds
            return self._set_running()
        try:
            together.wait(
                self.search, seconds, lambda: self.is_urgent or bool(solver and solver.is_done)
            )
        finally:
            self._in_turn = None
            self._set_running()
        if solver is not None:
            solver.debt += (time.monotonic() - start) / (self._weight_of(solver) or 1.0)
            solver.spent += time.monotonic() - start

    @property
    def _leads(self) -> bool:
        return self.state.claim_leads(self.state.own_bound)

    @property
    def _leader(self) -> _Solver | None:
        live = [s for s in self._solvers if s.process and not s.is_done and s.name != NEIGHBOURS]
        if (best := max(live, key=lambda solver: solver.bound, default=None)) is None:
            return None
        root = schedule.ROOT_SECONDS[best.bound == -math.inf]
        is_young = self.search.pace.seconds < best.started + root
        is_hopeful = self._is_champion or (self._is_favoured and is_young)
        is_ahead = best.bound > max(self.state.own_bound, self.state.floor)
        return best if is_hopeful or is_ahead else None

    def _runs_freely(self, solver: _Solver) -> bool:
        if (leader := self._leader) is not None:
            return solver is leader
        return self._has_a_core and solver is self._solvers[0] and solver.process is not None

    def _weight_of(self, solver: _Solver) -> float:
        if solver.is_done or not (solver is self._solvers[0] or self._leads):
            return 0.0
        if solver.name == NEIGHBOURS:
            is_patient = solver.spent < schedule.HEURISTIC_PATIENCE + 2 * solver.useful
            return (schedule.HEURISTIC_WEIGHT if is_patient else 1.0) * (self.state.incumbent >= 0)
        if self.state.incumbent < 0:
            return 1.0
        if solver.spent < schedule.TRIAL_SECONDS:
            return 1.0 if self._is_favoured or self._has_a_core else schedule.NONLINEAR_TRIAL_WEIGHT
        return self.search.weight_of(solver.bound)

    def _start(self, solver: _Solver) -> None:
        scenarios = np.arange(self.search.outline.partition.scenarios)
        solver.process = together.start(self.search, solver.name, scenarios)
        solver.is_done, solver.started = solver.process is None, self.search.pace.seconds

    def _watch(self) -> bool:
        """Take in what the solvers have sent. Returns whether a design waits to be tried."""
        state = self.state
        for solver in self._solvers:
            if solver.process is None or solver.is_done:
                continue
            for message in solver.process.receive():
                if isinstance(message, Claim):
                    solver.bound = message.bound
                    if state.take_claim(solver.name, message.bound):
                        self.search.on_step(f"{solver.name} on all")
                elif isinstance(message, Found) and message.value < min(
                    self._offered, state.objective
                ):
                    self._found, self._offered = (solver, message), message.value
            solver.is_done = not solver.process.is_alive
            if solver.name == NEIGHBOURS and state.objective < self._told:
                self._told = state.objective
                solver.process.send(state.designs[state.incumbent])
        self._set_running()
        return self.is_urgent

    def _set_running(self) -> None:
        if self._runs_aside and time.monotonic() > self._turn_ends:
            self._in_turn = None
        for solver in self._solvers:
            if solver.process is not None:
                solver.process.set_running(self._runs_freely(solver) or solver is self._in_turn)
