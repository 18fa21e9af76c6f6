"""Where only the design costs anything, the scenarios that sink designs decide the answer.

The optimum on any few scenarios is then a bound. If its design fails in others, the hardest of
those joins. The rest leave, unless they have left before, which keeps the problem small.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...base.arrays import Floats
from ...subproblems.extensive.messages import HIGHS, SCIP, Claim, Found
from ...subproblems.extensive.process import SolverProcess
from .. import schedule, together
from ..parts import Relaxator
from ..search import Search
from ..workers.messages import Suspect


class ScenarioGeneration(Relaxator):
    after_sweeps = 0

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._solver = HIGHS if search.outline.bulk.is_linear else SCIP
        self._can_run = search.is_robust
        self._process: SolverProcess | None = None
        self._design: Floats | None = None
        self._tried: Floats | None = None
        self._kept: list[int] = []
        self._met: set[int] = set()
        self._staying: list[int] = []
        self._spent, self._bound = 0.0, -math.inf
        self._awaited: int | None = None  # the design whose fate says which scenario joins

    @property
    def weight(self) -> float:
        is_ready = self._process is not None or self._failed() is not None
        if not (self._can_run and is_ready and self.search.may_add):
            return 0.0
        is_on_trial = self._spent < schedule.TRIAL_SECONDS
        return schedule.GENERATION_WEIGHT * (
            1.0 if is_on_trial else self.search.weight_of(self._bound)
        )

    def take_turn(self, seconds: float) -> Iterator[Floats]:
        search = self.search
        if self._process is None and (failed := self._failed()) is not None:
            if (scenario := self._hardest_at(failed)) < 0:
                self._can_run = False
                return
            self._staying += [scenario] * (scenario in self._met)
            self._met.add(scenario)
            self._kept = [*{*self._staying, scenario}]
            chances = search.outline.probabilities
            if not chances[self._kept].any():  # they would carry none of the cost
                self._kept.append(int(chances.argmax()))
            self._process = together.start(search, self._solver, np.sort(self._kept))
        if (process := self._process) is None:
            self._can_run = False
            return
        process.set_running(True)
        self._spent += seconds
        try:
            together.wait(search, seconds, lambda: not self._listen(process))
        finally:
            process.set_running(False)
        if self._design is not None and self._design is not self._tried:
            self._tried = self._design
            yield self._design
        if not process.is_alive:
            design, self._design = self._design, None
            self.close()
            self._awaited = None if design is None else self.state.index_of(design)
            self._can_run = self._awaited is not None

    def close(self) -> None:
        if self._process is not None:
            self._process.close()
        self._process = None

    def _failed(self) -> int | None:
        """The last problem's design if it does not win, or at first any that has been sunk."""
        state, infeasible_in = self.state, self.state.infeasible_in
        if self._awaited is None:
            return next(
                (k for k in reversed(range(len(infeasible_in))) if infeasible_in[k] >= 0), None
            )
        is_sunk = infeasible_in[self._awaited] >= 0 or self.search.outline.bulk.fits_the_kernel
        return self._awaited if is_sunk and self._awaited != state.incumbent else None

    def _hardest_at(self, index: int) -> int:
        search, infeasible = self.search, self.state.infeasible_in[index]
        suspects = [(-math.inf, -1 if infeasible in self._kept else infeasible)]
        if search.outline.bulk.fits_the_kernel:
            with search.phase("primal"):
                task = Suspect(self.state.designs[index], self._kept)
                search.sweeps.team.run(task, suspects.append)
        return max(suspects)[1]

    def _listen(self, process: SolverProcess) -> bool:
        """Returns whether the solver is still at work."""
        whole = float(self.search.outline.probabilities.sum())
        for message in process.receive():
            if isinstance(message, Found):
                self._design = message.design
            elif isinstance(message, Claim):
                self._bound = max(self._bound, whole * message.bound)
                if self.state.take_claim(self._solver, whole * message.bound):
                    self.search.on_step(f"{self._solver} on a subset")
        return process.is_alive
