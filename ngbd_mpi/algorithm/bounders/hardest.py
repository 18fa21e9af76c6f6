"""Where only the design costs anything, the scenarios that sink designs decide the answer.

The optimum on any few scenarios is then a bound. If its design fails in another, that one joins.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...base.arrays import Floats
from ...subproblems.whole.messages import HIGHS, SCIP, Claim, Found
from ...subproblems.whole.process import SolverProcess
from .. import schedule, together
from ..parts import Bounder
from ..search import Search


class Hardest(Bounder):
    after_sweeps = 0

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._solver = HIGHS if search.outline.bulk.is_linear else SCIP
        self._can_run = search.is_robust
        self._process: SolverProcess | None = None
        self._design: Floats | None = None
        self._kept: list[int] = []
        self._awaited: int | None = None  # the design whose fate says which scenario joins

    @property
    def weight(self) -> float:
        is_ready = self._process is not None or self._next() is not None
        return schedule.FINDER_WEIGHT * (self._can_run and is_ready and self.search.may_add)

    def take_turn(self, seconds: float) -> Iterator[Floats]:
        search = self.search
        if self._process is None and (scenario := self._next()) is not None:
            self._kept.append(scenario)
            self._process = together.start(search, self._solver, np.sort(self._kept))
        if (process := self._process) is None:
            self._can_run = False
            return
        process.set_running(True)
        try:
            together.wait(search, seconds, lambda: not self._listen(process))
        finally:
            process.set_running(False)
        if not process.is_alive:
            design, self._design = self._design, None
            self.close()
            if design is not None:
                yield design
            self._awaited = None if design is None else self.state.index_of(design)
            self._can_run = self._awaited is not None

    def close(self) -> None:
        if self._process is not None:
            self._process.close()
        self._process = None

    def _next(self) -> int | None:
        culprits = self.state.culprits
        suspects = reversed(culprits) if self._awaited is None else [culprits[self._awaited]]
        return next((s for s in suspects if s >= 0 and s not in self._kept), None)

    def _listen(self, process: SolverProcess) -> bool:
        """Returns whether the solver is still at work."""
        whole = float(self.search.outline.probabilities.sum())
        for message in process.receive():
            if isinstance(message, Found):
                self._design = message.design
            elif isinstance(message, Claim):
                if self.state.take_claim(self._solver, whole * message.bound):
                    self.search.on_step(f"{self._solver} on the hardest")
        return process.is_alive
