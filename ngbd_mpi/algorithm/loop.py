"""The NGBD loop (the paper's Table 3), as a best-first choice between two kinds of step.

The master proposes a new design as long as its bound is below the most promising design seen.
Otherwise that design is worked on. Estimates steer the choice; only bounds close a design.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import AbstractContextManager

import numpy as np
from numpy.typing import NDArray

from ..features import Features
from ..structure import Floats, Ints
from .assembly import Outline
from .gaps import Tolerance
from .master import Impatient, Master
from .state import Evaluation, State
from .strengthening import Strengthening
from .sweeps import Sweeps

_PROBE_FROM = 128  # scenarios
_LIFT_AFTER = 6  # designs that passed the relaxation and lost in truth
_LIFT_NODES = 60
_WARM_UP_AFTER = 60  # designs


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
        # Infinite for a design that is closed, or that no more work can close.
        self._promises = np.full(len(self.state.designs), math.inf)
        self._evaluate_at = 2 * len(self.state.designs) + 40
        self._lifts: list[int] = []  # the pivots that each took
        self._help = Strengthening(self.master, sweeps, phase, on_step, lambda: self._epsilon)

    def run(self, most_iterations: int | None) -> str:
        """Returns the reason for stopping."""
        state = self.state
        last = math.inf if most_iterations is None else len(state.designs) + most_iterations
        # A tighter gap than the last run's opens designs again.
        for index in np.flatnonzero(state.bounds < self.tolerance.cutoff(state.objective)).tolist():
            self._rank(index)
            work = state.evaluations[index]
            work.tried[~self._met(work)] = math.inf  # what failed before gets another chance
        if state.counts["designs_inherited"] and not state.cuts:
            self._revisit_first()
        while True:
            cutoff = self.tolerance.cutoff(state.objective)
            waiting, promise = self._most_promising(cutoff)
            if state.bound >= cutoff:
                return "gap" if state.incumbent >= 0 else "infeasible"
            self.sweeps.team.poll()
            overdue = self._overdue(waiting)
            proposal = None
            if not overdue:
                try:
                    with self.phase("master"):
                        ends = cutoff, min(cutoff, promise)
                        proposal = self.master.propose(
                            *ends, self._epsilon / 50, self._help.patience
                        )
                except Impatient:
                    self._try(self._help.strengthen(cutoff, len(state.designs) < last), cutoff)
                    continue
            if proposal is not None:
                if len(state.designs) >= last:
                    return "iteration_limit"
                self._take(*proposal)
                if len(state.designs) >= _WARM_UP_AFTER:
                    self._help.warm_up()
            elif waiting is not None:
                self._advance(waiting, cutoff, overdue)
            elif state.bound < cutoff:
                return "unresolved"

    @property
    def _epsilon(self) -> float:
        """The gap allowed at the best value known. Below a billionth, rounding takes over."""
        state = self.state
        value = state.objective if state.incumbent >= 0 else state.bound
        finest = 1e-9 * abs(value) if abs(value) < math.inf else 0.0
        return max(self.tolerance.at(value), finest) or 1e-9

    def _most_promising(self, cutoff: float) -> tuple[int | None, float]:
        state, promises = self.state, self._promises
        for index in np.flatnonzero((state.bounds >= cutoff) & (promises < math.inf)).tolist():
            promises[index] = math.inf
            state.forget(index)
        if promises.min(initial=math.inf) == math.inf:
            return None, math.inf
        return int(promises.argmin()), float(promises.min())

    def _rank(self, index: int) -> None:
        """Note what a design is likely to be worth. One that is half bounded comes first."""
        work, bound = self.state.evaluation(index), self.state.bounds[index]
        guess = work.estimate if work.estimate > bound else min(bound, 1e300)
        self._promises[index] = guess if work.bounded.all() else -math.inf

    def _overdue(self, waiting: int | None) -> bool:
        """Now and then the best design is evaluated out of turn, so that a long run has one."""
        if waiting is None or not self.features.probe:
            return False
        if len(self.state.designs) < self._evaluate_at:
            return False
        self._evaluate_at *= 2
        return True

    def _take(self, design: Floats, bound: float) -> int:
        index = self.state.add_design(design, bound)
        self._promises = np.append(self._promises, -math.inf)
        self._bound(index)
        self._rank(index)
        return index

    def _try(self, design: Floats | None, cutoff: float) -> None:
        """A design from a dive is evaluated at once, for the sake of an incumbent."""
        if design is not None:
            index = self._take(design, self.state.master_bound)
            if self.state.bounds[index] < cutoff:
                self._advance(index, cutoff, overdue=True)

    def _revisit_first(self) -> None:
        """The best design of a run whose proof was dropped is evaluated before any other."""
        if 0 in self.state.evaluations:
            if not self.state.evaluations[0].bounded.all():
                self._bound(0)
            if self.state.bounds[0] < (cutoff := self.tolerance.cutoff(self.state.objective)):
                self._advance(0, cutoff, overdue=True)

    def _bound(self, index: int) -> None:
        with self.phase("bounding"):
            self.sweeps.bound(index, self._epsilon)
        self.on_step("infeasible" if self.state.culprits[index] >= 0 else "bounded")

    def _advance(self, index: int, cutoff: float, overdue: bool) -> None:
        """Take the cheapest step that has not been taken on a design."""
        state, features = self.state, self.features
        work = state.evaluations[index]
        fresh = work.aim == math.inf and not overdue
        if not work.bounded.all():
            self._bound(index)
        elif fresh and work.nodes == 1 and self._lift_is_due():
            before = self.sweeps.pivots
            work.nodes, work.bounded[:] = _LIFT_NODES, False
            work.cut_value[:] = work.cut_gradient[:] = 0.0
            self._bound(index)
            self._lifts.append(self.sweeps.pivots - before)
        elif fresh and self._probing and math.isnan(work.estimate):
            with self.phase("primal"):
                self.sweeps.probe(index, self._epsilon)
        elif len(blocks := self._aim(index, work, cutoff, overdue)):
            with self.phase("primal"):
                self.sweeps.optimize(index, blocks)
            if features.probe and (upper := work.upper.sum()) < math.inf:
                work.estimate = 0.5 * (upper + state.bounds[index])
            closed = "infeasible" if state.culprits[index] >= 0 else "rejected"
            lost = state.bounds[index] >= self.tolerance.cutoff(state.objective)
            self.on_step("incumbent" if index == state.incumbent else closed if lost else "refined")
        else:
            self._promises[index] = math.inf
            return
        self._rank(index)

    def _lift_is_due(self) -> bool:
        """Lifted cuts can save an enumeration, or nothing. They get a third of the work at most."""
        counts, total = self.state.counts, self.sweeps.pivots
        losers = counts["designs_evaluated"] + counts["designs_infeasible_in_truth"]
        cost = self._lifts[-1] if self._lifts else _LIFT_NODES / 4 * self.sweeps.usual_pivots
        return (
            self.features.lift
            and losers >= _LIFT_AFTER
            and 3 * sum(self._lifts) + 2 * cost <= total
        )

    @property
    def _probing(self) -> bool:
        return self.features.probe and self.state.partition.scenarios >= _PROBE_FROM

    def _met(self, work: Evaluation) -> NDArray[np.bool_]:
        """Which blocks met the tolerance that they were last given."""
        return work.upper - work.lower <= 1.001 * work.tried * self._shares

    def _aim(self, index: int, work: Evaluation, cutoff: float, rough: bool) -> Ints:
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
            if rough:  # only an incumbent is wanted
                loose = max(loose, 0.05 * abs(self.state.bounds[index]))
            work.aim = min(max(loose, 0.9 * epsilon), 1e200)
        gaps, order = work.upper - work.lower, self.sweeps.order
        # A block that missed the tolerance it was given would only miss a tighter one.
        hopeful = self._met(work)
        while True:
            needed = hopeful & (gaps > work.aim * self._shares) & (work.tried > work.aim)
            if needed.any() or work.aim <= 0.2 * epsilon:
                return order[needed[order]]
            if work.aim <= 0.91 * epsilon:
                work.aim = 0.2 * epsilon
            else:
                margin = 0.7 * (work.estimate - cutoff) if work.estimate > cutoff else 0.0
                work.aim = max(min(margin, 0.25 * work.aim), 0.9 * epsilon)
