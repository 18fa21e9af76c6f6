"""A primal problem that the kernel has left open: HiGHS, SCIP and a longer search try in turn."""

from __future__ import annotations

import contextlib
import math
from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np

from ..base.arrays import Floats
from ..base.interrupts import Poll
from ..compiler.structure import SUM
from ..kernel.feasibility import offer_trial
from ..kernel.model import Model
from ..kernel.simplex import FAILED, INFEASIBLE, OPTIMAL
from ..kernel.sweeps import Sweep, primal_sweep
from ..kernel.workspace import MOST_COLUMNS, Workspace
from . import linear, scip
from .extensive import apart
from .features import ANY_GAP
from .local_solve import LocalSolve
from .points import OUTSIDE_TOLERANCE, offer_point, open_at_design, refutes
from .solver_thread import run_kernel_aside

_PATIENCE = 5  # times the usual nodes, for a subproblem that SCIP cannot take over
_SECONDS_OF_A_NODE = 0.03  # turns the nodes of a heuristic evaluation into time for a local solve
_STEERED_SECONDS = 2.0
_GAP_SHARES = (0.9, 0.5, 0.1)  # of the tolerance, for each of SCIP's attempts

# Takes a file's suffix, a function that writes the subproblem there, and a reason.
GiveUp = Callable[[str, Callable[[str], None], str], None]


class OpenGap:
    """The subproblem at place `at` of a sweep, whose ends and point are improved in that sweep."""

    def __init__(
        self, model: Model, work: Workspace, sweep: Sweep, at: int, counts: Counter[str], poll: Poll
    ) -> None:
        self.model, self.work, self.sweep, self.at = model, work, sweep, at
        self.counts, self.poll, self.member = counts, poll, int(sweep.members[at])
        self.tolerance, self.small = float(sweep.tolerance[at]), model.columns <= MOST_COLUMNS
        self._scip = scip.solve if self.small or (model.kind == SUM).all() else apart.solve

    @property
    def lower(self) -> float:
        return float(self.sweep.lower[self.at])

    @lower.setter
    def lower(self, value: float) -> None:
        self.sweep.lower[self.at] = value

    @property
    def upper(self) -> float:
        return float(self.sweep.upper[self.at])

    @property
    def is_closed(self) -> bool:
        return self.lower >= self.upper - self.tolerance

    def offer(self, point: Floats) -> None:
        self.work.upper = self.upper
        offer_point(self.model, self.work, self.member, self.sweep.design, point)
        self._keep_point()

    def find_point(self) -> None:
        """Look for a good point in a scenario that is too large for the kernel."""
        seconds = _SECONDS_OF_A_NODE * self.sweep.most_nodes
        if self._solve_as_lp() and not self.is_closed:
            self.work.upper = self.upper
            LocalSolve(self.model, self.work, self.tolerance, seconds, self.poll).run()
            self._keep_point()
        if self.lower < self.upper == math.inf and (subproblem := self._posed()):
            self.counts["scip_solves"] += 1
            # SCIP's heuristics call Ipopt, from the start and from its LPs' solutions.
            settings = {"limits/time": seconds, "limits/solutions": 1}
            point = self._scip(subproblem, self.tolerance, 0, self.poll, settings).point
            if point is not None:
                self.offer(point)

    def follow(self, steer: Callable[[Floats], Floats]) -> None:
        """Look for a first point along steered ones. It then guides the kernel's next searches."""
        model, work = self.model, self.work
        if self._solve_as_lp() and not self.is_closed:
            work.upper = self.upper
            LocalSolve(model, work, self.tolerance, _STEERED_SECONDS, self.poll).follow(steer)
            if work.upper < self.upper:
                model.guide[:], model.has_guide = work.incumbent[: model.columns], 1
            self._keep_point()

    def close(self, use_kernel: bool, give_up: GiveUp) -> bool:
        """Returns whether the bound now rests on a claim of SCIP."""
        if use_kernel and not self.small:
            self._solve_as_lp()
            if self.is_closed:
                return False
        if (subproblem := self._posed()) is None:
            self.lower = self.upper
            return False
        if subproblem.doubt and self.small:
            self._search_again(self.tolerance, _PATIENCE if use_kernel else 1)
            if self.is_closed:
                return False
        return self._ask_scip(subproblem, use_kernel or not self.small, give_up)

    def _ask_scip(self, subproblem: scip.Subproblem, searched: bool, give_up: GiveUp) -> bool:
        """Without `searched`, the kernel looks for a point before an "infeasible" is believed."""
        claims, tolerance = [], self.tolerance
        for attempt, share in enumerate(_GAP_SHARES):
            if subproblem.doubt and self.upper < math.inf:
                subproblem = self._posed() or subproblem
            if subproblem.doubt and attempt and self.upper < math.inf:
                continue
            self.counts["scip_solves"] += 1
            answer = self._scip(subproblem, share * tolerance, attempt, self.poll)
            claims.append(answer.bound)
            if answer.point is not None:
                self.offer(answer.point)
            elif answer.bound == self.upper == math.inf and not searched:
                searched = True
                self._search_again(math.inf, 1)
            upper, proved = self.upper, self.lower
            if self.is_closed:
                return False
            if upper == min(claims) == math.inf and len(claims) == len(_GAP_SHARES):
                self.lower = math.inf
                return True
            lower = min(max(proved, _believed(claims, upper, tolerance)), upper)
            if upper < math.inf and lower >= upper - tolerance:
                break
        else:
            why = f" (SCIP cannot be trusted with it: {subproblem.doubt})" * bool(subproblem.doubt)
            give_up("cip", partial(scip.write, subproblem), why)
        self.lower = lower
        return bool(lower > proved)

    def _open(self, cutoff: float = math.inf) -> bool:
        return open_at_design(self.model, self.member, self.sweep.design, cutoff)

    def _posed(self) -> scip.Subproblem | None:
        """A known point rules out the dear parts of the box, which helps the scaling."""
        feasible = self._open(self.upper + self.tolerance)
        return scip.Subproblem(self.model, self.tolerance) if feasible else None

    def _solve_as_lp(self) -> bool:
        """The relaxation at the design, which settles a scenario if its solution is feasible.

        Returns whether it has a solution, which is then in the workspace's LP.
        """
        model, work, status = self.model, self.work, FAILED
        if not self._open():
            self.lower = self.upper
            return False
        self.counts["highs_solves"] += 1
        with contextlib.suppress(linear.Unbounded):
            status, value = linear.relaxation_cut(
                model, work.lp, self.sweep.design, 0.1 * self.tolerance, self.poll
            )
            self._prove(math.inf if status == INFEASIBLE else value)
            if status == OPTIMAL:
                work.upper, work.trial[: model.columns] = math.inf, work.lp.point[: model.columns]
                offer_trial(model, work, OUTSIDE_TOLERANCE)
                self._keep_point()
        return status == OPTIMAL

    def _search_again(self, tolerance: float, effort: int) -> None:
        """The kernel, where SCIP's word is not enough. An infinite tolerance asks for any point."""
        model, work, sweep = self.model, self.work, self.sweep
        aim = np.full(1, min(tolerance, ANY_GAP))
        again = Sweep(sweep.members[self.at : self.at + 1], aim, sweep.design, model.columns)
        again.most_nodes, again.pause_after = effort * sweep.most_nodes, work.lp.pivots + 1
        run_kernel_aside(lambda: primal_sweep(model, work, again), work.lp, self.poll)
        self._keep_point()
        if tolerance < math.inf or again.lower[0] == math.inf:
            self._prove(again.lower[0])

    def _prove(self, bound: float) -> None:
        """A bound that passes the best point's value by more than tolerances do is reported."""
        bound = max(self.lower, bound)
        if refutes(self.model, self.work.incumbent, self.upper, bound):
            self.counts["refuted_bounds"] += 1
        self.lower = min(bound, self.upper)

    def _keep_point(self) -> None:
        model, work, sweep, at = self.model, self.work, self.sweep, self.at
        if work.upper < self.upper:
            recourse = work.incumbent[model.linking : model.variables]
            sweep.upper[at] = work.upper
            sweep.vectors[at * len(recourse) : (at + 1) * len(recourse)] = recourse
            self._prove(-math.inf)


def _believed(claims: list[float], upper: float, tolerance: float) -> float:
    """The bound that SCIP's attempts support, given the value of the best checked point.

    A claim above that value is refuted. With no point to test them, only the weakest counts.
    """
    finite = [claim for claim in claims if math.isfinite(claim)]
    if upper == math.inf:
        return min(finite, default=-math.inf)
    ceiling = upper + max(1e-6 * abs(upper), 0.01 * min(tolerance, abs(upper)))
    return max((claim for claim in finite if claim <= ceiling), default=-math.inf)
