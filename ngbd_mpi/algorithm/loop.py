"""The NGBD loop (the paper's Table 3), as a best-first choice between two kinds of step.

The master proposes a new design as long as its bound is below the most promising design seen.
Otherwise that design is worked on. Estimates steer the choice; only bounds close a design.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import AbstractContextManager

import numpy as np

from ..features import Features
from ..structure import Ints
from .assembly import Outline
from .gaps import Tolerance
from .master import Master
from .state import Evaluation, State
from .sweeps import Sweeps

_PROBE_FROM = 128  # scenarios
_LIFT_AFTER = 6  # designs that passed the relaxation and lost in truth
_LIFT_NODES = 60


def new_state(outline: Outline, features: Features) -> State:
    # Blocks are fair samples, so with many scenarios the groups' cuts would all be alike.
    scenarios = outline.partition.scenarios
    groups = min(scenarios, 16) if features.groups and scenarios <= 64 else 1
    return State(outline.partition, outline.first_stage.bits, groups, len(outline.recourse_names))


class Ngbd:
    def __init__(
        self,
        outline: Outline,
        sweeps: Sweeps,
        phase: Callable[[str], AbstractContextManager[None]],
        on_step: Callable[[str], None],
    ) -> None:
        self.sweeps, self.phase, self.on_step = sweeps, phase, on_step
        self.state, self.features = sweeps.state, sweeps.features
        self.tolerance: Tolerance = sweeps.tolerance
        use_tree, poll = self.features.master_tree, sweeps.team.poll
        self.master = Master(self.state, outline.design_rows, use_tree, poll)
        partition = outline.partition
        sizes = partition.sizes(np.arange(partition.blocks))
        self._shares = partition.share(outline.block_weights, sizes)
        self._stuck: set[int] = set()  # designs that no more work can close
        self._evaluate_at = 2 * len(self.state.designs) + 40
        self._warm = not self.features.warm_up

    def run(self, most_iterations: int | None) -> str:
        """Returns the reason for stopping."""
        state = self.state
        last = math.inf if most_iterations is None else len(state.designs) + most_iterations
        while True:
            cutoff = self.tolerance.cutoff(state.objective)
            state.forget_closed(cutoff)
            if state.bound >= cutoff:
                return "gap" if state.incumbent >= 0 else "infeasible"
            self.sweeps.team.poll()
            waiting, promise = self._most_promising(cutoff)
            overdue = self._overdue(waiting)
            proposal = None
            if not overdue:
                with self.phase("master"):
                    proposal = self.master.propose(cutoff, min(cutoff, promise), self._epsilon / 50)
            if proposal is not None:
                if len(state.designs) >= last:
                    return "iteration_limit"
                self._bound(state.add_design(*proposal))
                self._warm_up()
            elif waiting is not None:
                self._advance(waiting, cutoff, overdue)
            elif state.bound < cutoff:
                return "unresolved"

    @property
    def _epsilon(self) -> float:
        """The gap allowed at the best value known. Below a billionth, rounding takes over."""
        state = self.state
        value = state.objective if state.incumbent >= 0 else state.bound
        return max(
            self.tolerance.at(value), 1e-9 * abs(value) if abs(value) < math.inf else 0, 1e-9
        )

    def _most_promising(self, cutoff: float) -> tuple[int | None, float]:
        state, best, promise = self.state, None, math.inf
        for index in np.flatnonzero(state.bounds < cutoff).tolist():
            if index not in self._stuck:
                work = state.evaluation(index)
                if not work.bounded.all():
                    return index, -math.inf
                guess = (
                    work.estimate if work.estimate > state.bounds[index] else state.bounds[index]
                )
                if best is None or guess < promise:
                    best, promise = index, float(guess)
        return best, promise

    def _overdue(self, waiting: int | None) -> bool:
        """Now and then the best design is evaluated out of turn, so that a long run has one."""
        if waiting is None or not self.features.probe:
            return False
        if len(self.state.designs) < self._evaluate_at:
            return False
        self._evaluate_at *= 2
        return True

    def _bound(self, index: int) -> None:
        with self.phase("bounding"):
            self.sweeps.bound(index, self._epsilon)
        self.on_step("infeasible" if self.state.culprits[index] >= 0 else "bounded")

    def _warm_up(self) -> None:
        """Cuts between the master's LP solution and a centre that trails it (in-out separation).

        A search that is still going after a while needs a master with a good linear relaxation.
        """
        state = self.state
        if self._warm or len(state.designs) < 30:
            return
        centre, before, stalled = np.full(state.bits, 0.5), -math.inf, 0
        for _ in range(10 * state.bits):
            with self.phase("master"):
                relaxed = self.master.relax()
            if relaxed is None:
                return
            self._warm = True
            point, value = relaxed
            state.master_bound = max(state.master_bound, value)
            stalled = stalled + 1 if value - before <= 3 * self._epsilon else 0
            if stalled > 6:
                break
            before, centre = value, 0.5 * (centre + point)
            with self.phase("bounding"):
                self.sweeps.cut_at(point if stalled > 3 else 0.5 * (centre + point), self._epsilon)
        self.on_step("warmed up")

    def _advance(self, index: int, cutoff: float, overdue: bool) -> None:
        """Take the cheapest step that has not been taken on a design."""
        state, features = self.state, self.features
        work = state.evaluations[index]
        fresh = work.aim == math.inf and not overdue
        losers = state.counts["designs_evaluated"] + state.counts["designs_infeasible_in_truth"]
        if not work.bounded.all():
            self._bound(index)
        elif fresh and features.lift and work.nodes == 1 and losers >= _LIFT_AFTER:
            work.nodes, work.bounded[:] = _LIFT_NODES, False
            work.cut_value[:] = work.cut_gradient[:] = 0.0
            self._bound(index)
        elif fresh and self._probing and math.isnan(work.estimate):
            with self.phase("primal"):
                self.sweeps.probe(index, self._epsilon)
        elif len(blocks := self._aim(index, work, cutoff)):
            with self.phase("primal"):
                self.sweeps.optimize(index, blocks)
            if features.probe and (upper := work.upper.sum()) < math.inf:
                work.estimate = 0.5 * (upper + state.bounds[index])
            closed = "infeasible" if state.culprits[index] >= 0 else "rejected"
            lost = state.bounds[index] >= self.tolerance.cutoff(state.objective)
            self.on_step("incumbent" if index == state.incumbent else closed if lost else "refined")
        else:
            self._stuck.add(index)

    @property
    def _probing(self) -> bool:
        return self.features.probe and self.state.partition.scenarios >= _PROBE_FROM

    def _aim(self, index: int, work: Evaluation, cutoff: float) -> Ints:
        """Choose the tolerance of a design's next primal sweep, and return the blocks it needs."""
        epsilon = self._epsilon
        if work.aim == math.inf:
            self.state.counts["designs_evaluated"] += 1
            if not self.features.probe:
                loose = 0.0
            elif cutoff == math.inf:
                loose = 0.0 if self._probing else 10 * epsilon
            elif math.isnan(work.estimate):
                loose = 0.3 * (cutoff - self.state.bounds[index])
            else:
                loose = 0.7 * (work.estimate - cutoff)
            work.aim = min(max(loose, 0.9 * epsilon), 1e20)
        gaps, order = work.upper - work.lower, self.sweeps.order
        # A block that missed the tolerance it was given would only miss a tighter one.
        hopeful = gaps <= 1.001 * work.tried * self._shares
        while True:
            needed = hopeful & (gaps > work.aim * self._shares) & (work.tried > work.aim)
            if needed.any() or work.aim <= 0.2 * epsilon:
                return order[needed[order]]
            if work.aim <= 0.91 * epsilon:
                work.aim = 0.2 * epsilon
            else:
                margin = 0.7 * (work.estimate - cutoff) if work.estimate > cutoff else 0.0
                work.aim = max(min(margin, 0.25 * work.aim), 0.9 * epsilon)
