"""HiGHS and SCIP on merged scenarios, reporting as they go."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np
import pyscipopt

from ...base.arrays import Floats
from ...compiler.structure import SUM
from ...errors import SolveError
from ...kernel.bounding import open_box
from ...kernel.model import load_member
from ...kernel.workspace import Workspace
from .. import highs, scip
from ..local_solve import LocalSolve
from ..scaling import lagrangian
from ..typical import scaled_model
from .merged import merge
from .messages import Claim, Found, Request

_SECONDS_BETWEEN_LOGS = 0.1
_MENDING_SECONDS = 1.0


class ExtensiveForm:
    """On a problem that does not suit the solvers' tolerances, they only supply points."""

    def __init__(
        self, request: Request, post: Callable[[Claim | Found], None], seconds: float = 1e20
    ) -> None:
        self.merged = merge(request.families, request.weights, request.stage)
        self.gap, self._post, self._seconds = request.gap, post, seconds
        self.model = model = scaled_model(self.merged.family)
        load_member(model, 0)
        if not open_box(model):
            load_member(model, 0)
        self.subproblem = scip.Subproblem(model, request.gap)
        self.scaled, self._claimed = self.subproblem.scaled, -math.inf
        # Every claim is lowered by the margin, so it needs no room in the gap.
        self._is_trusted = self.subproblem.doubt in ("", scip.COSTS_TOO_LARGE)
        # The best design leaves some scenario no room, so a point that misses must move as a whole.
        is_tight = request.stage.has_continuous and (model.kind != SUM).any()
        self._work = Workspace([model]) if is_tight else None

    def claim(self, bound: float) -> None:
        """Of the scaled program. A solver's own infinity is not yet its "infeasible"."""
        if self._is_trusted and (abs(bound) < 1e19 or bound == math.inf) and bound > self._claimed:
            self._claimed = bound
            self._post(Claim(float(self.scaled.bound(bound)) + self.subproblem.constant))

    def report(self, scaled_point: Floats) -> None:
        point = self.scaled.point(scaled_point)
        if self._work is not None:
            local = LocalSolve(self.model, self._work, self.gap, _MENDING_SECONDS, lambda: None)
            point = local.mend(point)
        value = float(self.model.cost @ point) + self.subproblem.constant
        recourse = {scenario: point[at] for scenario, at in self.merged.places.items()}
        self._post(Found(value, self.merged.design_of(point), recourse))

    def run(self, use_highs: bool) -> None:
        """As for one scenario, "infeasible" takes three attempts that agree."""
        for attempt in range(3):
            if not (self._run_highs if use_highs else self._run_scip)(attempt):
                return
            # If the next one disagrees, this one's bounds were false.
            self._claimed = -math.inf
            self._post(Claim(-math.inf))
        self.claim(math.inf)

    def _run_highs(self, attempt: int) -> bool:
        """Returns whether HiGHS calls the problem infeasible."""
        solver, known = highs.load(self.scaled.program), highspy.HighsModelStatus
        settings = {name: v for name, v in highs.ATTEMPTS[attempt].items() if name != "solver"}
        settings |= {"mip_rel_gap": 0.0, "mip_abs_gap": self.gap / self.scaled.cost_unit}
        # Its log is where HiGHS vouches for a bound.
        settings |= {"log_to_console": False, "output_flag": True, "time_limit": self._seconds}
        for name, value in (settings | {"mip_min_logging_interval": _SECONDS_BETWEEN_LOGS}).items():
            solver.setOptionValue(name, value)

        def on_log(event: Any) -> None:
            if event.data_out.mip_dual_bound < math.inf:
                self.claim(event.data_out.mip_dual_bound)

        solver.cbMipLogging.subscribe(on_log)
        solver.cbMipImprovingSolution.subscribe(
            lambda event: self.report(np.array(event.data_out.mip_solution))
        )
        failed = solver.run() == highspy.HighsStatus.kError
        if failed or solver.getModelStatus() not in (known.kOptimal, known.kInfeasible):
            raise SolveError(f"HiGHS ended with {solver.getModelStatus()}")
        if solver.getModelStatus() == known.kOptimal:
            self.report(np.array(solver.getSolution().col_value))
            if self.model.integer.any():
                self.claim(solver.getInfo().mip_dual_bound)
            else:
                self.claim(lagrangian(self.scaled.program, np.array(solver.getSolution().row_dual)))
        return bool(solver.getModelStatus() == known.kInfeasible)

    def _run_scip(self, attempt: int) -> bool:
        """Returns whether SCIP calls the problem infeasible."""
        solver, columns = scip.prepared(self.subproblem, self.gap, attempt)
        solver.setParam("limits/time", self._seconds)
        events = pyscipopt.SCIP_EVENTTYPE

        def report_best(*_: Any) -> None:
            best = solver.getBestSol()
            self.report(np.array([solver.getSolVal(best, column) for column in columns]))

        solver.attachEventHandlerCallback(report_best, [events.BESTSOLFOUND])
        solver.attachEventHandlerCallback(
            lambda *_: self.claim(solver.getDualbound()), [events.DUALBOUNDIMPROVED]
        )
        solver.optimizeNogil()
        if solver.getStatus() not in ("optimal", "gaplimit", "infeasible"):
            raise SolveError(f"SCIP ended with {solver.getStatus()}")
        if solver.getNSols():
            report_best()
            self.claim(solver.getDualbound())
        return bool(solver.getStatus() == "infeasible")
