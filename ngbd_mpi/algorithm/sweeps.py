"""The coordinator's side of a sweep over the scenarios: it folds each report into the state."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

import numpy as np

from ..base.arrays import Floats
from ..base.log import Log
from ..ranks.team import Team
from ..subproblems.features import Features
from . import schedule
from .gaps import Tolerance
from .state import FEASIBILITY, Box, Cut, State
from .workers.assembly import Outline
from .workers.messages import Bound, Bounded, Infeasible, Optimize, Optimized, Probe, Probed


class Sweeps:
    def __init__(
        self,
        state: State,
        outline: Outline,
        tolerance: Tolerance,
        features: Features,
        team: Team,
        log: Log,
    ) -> None:
        self.state, self.tolerance, self.features = state, tolerance, features
        self.team, self.log = team, log
        self.usual_pivots = float(state.partition.scenarios)  # of a bounding sweep
        self.usual_seconds, self._sweeps = schedule.SECONDS_OF_A_SCENARIO * self.usual_pivots, 0
        # Neighbours have like solutions, so blocks go in turn. Where they differ much in weight,
        # primal problems take the likeliest first, which raises a bound fastest.
        self.order = self._in_turn = np.arange(state.partition.blocks)
        if state.partition.scenarios <= schedule.LIKELIEST_FIRST_UP_TO * state.partition.blocks:
            self.order = np.argsort(-outline.block_weights, kind="stable")
        # A systematic sample by probability. Every design meets the same one.
        shuffled = np.random.default_rng(0).permutation(len(outline.probabilities))
        reach = np.cumsum(outline.probabilities[shuffled])
        size = np.clip(int(schedule.SAMPLE_SHARE * len(reach)), *schedule.SAMPLE_LIMITS)
        drawn = np.searchsorted(reach, (np.arange(size) + 0.5) / size * reach[-1])
        self._sample, self._draws = np.unique(shuffled[drawn], return_counts=True)

    @property
    def pivots(self) -> int:
        """The workers' effort so far, in a unit that repeats from run to run."""
        return sum(tally.pivots for tally in self.team.tallies.values())

    def bound(self, index: int, epsilon: float) -> None:
        """Solve a design's bounding problems, or those still missing, and add their cuts."""
        state = self.state
        work = state.evaluation(index)

        def on_bounded(report: Bounded) -> None:
            blocks = report.blocks
            work.lower[blocks] = np.maximum(work.lower[blocks], report.value)
            work.bounded[blocks] = True
            np.add.at(work.cut_value, blocks % state.groups, report.value)
            work.cut_gradient += report.gradient
            if work.bounded.all():
                self._add_cuts(state.designs[index], work.cut_value, work.cut_gradient)
                state.settle(index)
            self._show("bounding problems", work.bounded.sum(), len(work.bounded))

        blocks = self._in_turn[~work.bounded[self._in_turn]]
        task = Bound(state.designs[index], blocks, state.groups, epsilon, work.nodes)
        culprit = self._sweep(task, on_bounded)
        if culprit is not None:
            work.bounded[:] = True
            state.rule_out(index, culprit)

    def cut_at(self, point: Floats, epsilon: float, box: Box | None = None) -> float:
        """Add the cuts at a fractional design, and return the relaxation's value there.

        With a box, they hold only in it, and go to it.
        """
        state = self.state
        value, (gradient, bulk) = np.zeros(state.groups), np.zeros((2, state.groups, state.bits))

        def on_bounded(report: Bounded) -> None:
            np.add.at(value, report.blocks % state.groups, report.value)
            np.add(gradient, report.gradient, out=gradient)
            np.add(bulk, 0.0 if report.bulk is None else report.bulk, out=bulk)

        ends = None if box is None else (box.low, box.high)
        culprit = self._sweep(
            Bound(point, self._in_turn, state.groups, epsilon, 1, ends), on_bounded
        )
        if box is not None:  # as in the kernel, for slopes that cancel between scenarios
            gradient[np.isinf(box.high - box.low) & (np.abs(gradient) <= 1e-12 * bulk)] = 0.0
        if culprit is None:
            self._add_cuts(point, value, gradient)
        if box is not None:
            box.cuts, state.cuts = [*box.cuts, *state.cuts], []
        return float(value.sum()) if culprit is None else math.inf

    def probe(self, index: int, epsilon: float) -> None:
        """Estimate a design's value from a sample. It proves nothing, except infeasibility."""
        state, rise = self.state, np.zeros(len(self._sample))

        def on_report(report: Probed | Infeasible) -> bool:
            if isinstance(report, Infeasible):
                self._fail(index, report)
                return True
            rise[np.searchsorted(self._sample, report.scenarios)] = report.rise
            return False

        self.team.run(Probe(state.designs[index], self._sample, epsilon), on_report)
        mean = max(float(rise @ self._draws / self._draws.sum()), 0.0)
        state.evaluations[index].estimate = state.bounds[index] + mean

    def optimize(self, index: int, task: Optimize, seconds: float) -> None:
        """Solve some of a design's primal problems, unless it loses or they would take too long."""
        state, blocks, finished, start = self.state, task.blocks, 0, time.monotonic()
        work, partition = state.evaluations[index], state.partition

        def on_report(report: Optimized | Infeasible) -> bool:
            nonlocal finished
            if isinstance(report, Infeasible):
                self._fail(index, report)
                # If the claim was not believed, asking again would only repeat it.
                work.tried[report.scenario % partition.blocks] = 0.0
                return True
            state.trusted.update(["SCIP"] * report.trusted)
            done, sizes = report.blocks, partition.sizes(report.blocks)
            ends = np.cumsum(sizes)
            for k in np.flatnonzero(report.upper < work.upper[done]).tolist():
                work.recourse.put(int(done[k]), report.rows[ends[k] - sizes[k] : ends[k]])
            work.upper[done] = np.minimum(work.upper[done], report.upper)
            work.lower[done] = np.maximum(work.lower[done], report.lower)
            if not task.nodes:
                work.tried[done] = np.minimum(work.tried[done], task.tolerance)
            state.settle(index)
            finished += len(done)
            self._show("primal problems", finished, len(blocks))
            # Each worker's first chunks are small, and say little of the pace.
            spent = time.monotonic() - start
            if spent > schedule.PACE_KNOWN * seconds and spent * len(blocks) > seconds * finished:
                return True
            lost = state.bounds[index] >= self.tolerance.cutoff(state.objective)
            return lost and not task.offered and self.features.abandon and finished < len(blocks)

        self.team.run(task, on_report)

    def _sweep(self, task: Bound, on_bounded: Callable[[Bounded], None]) -> int | None:
        """Returns an infeasible scenario, if there is one, after adding its feasibility cut."""
        failures: list[Infeasible] = []

        def on_report(report: Bounded | Infeasible) -> bool:
            if isinstance(report, Infeasible):
                failures.append(report)
                return self.features.abandon
            on_bounded(report)
            return False

        before, start = self.pivots, time.monotonic()
        self.team.run(task, on_report)
        if task.nodes == 1 and not failures:
            self.usual_pivots += schedule.PACE_WEIGHT * (self.pivots - before - self.usual_pivots)
            seconds, weight = (
                time.monotonic() - start,
                schedule.PACE_WEIGHT if self._sweeps else 1.0,
            )
            self.usual_seconds += weight * (seconds - self.usual_seconds)
            self._sweeps += 1
        if not failures:
            return None
        gradient = np.sum([f.gradient for f in failures if f.gradient is not None], axis=0)
        constant = sum(f.excess for f in failures) - gradient @ task.design
        if math.isfinite(constant):
            self.state.cuts.append(Cut(FEASIBILITY, constant, gradient))
            self.state.counts["feasibility_cuts"] += 1
        self._suspect(failures[0].scenario)
        return failures[0].scenario

    def _add_cuts(self, design: Floats, value: Floats, gradient: Floats) -> None:
        for group, slopes in enumerate(gradient):
            constant = value[group] - slopes @ design
            if math.isfinite(constant):
                # Cancellation among steep slopes must not raise the cut.
                constant -= 4e-15 * (np.abs(slopes) @ np.abs(design))
                self.state.cuts.append(Cut(group, float(constant), slopes.copy()))
                self.state.counts["optimality_cuts"] += 1

    def _fail(self, index: int, report: Infeasible) -> None:
        scenario = report.scenario
        self.state.trusted.update(["SCIP"] * report.trusted)
        self.state.rule_out(index, scenario)
        self.state.counts["designs_infeasible_in_truth"] += self.state.culprits[index] >= 0
        self._suspect(scenario)

    def _suspect(self, scenario: int) -> None:
        """A scenario that sank one design is tried first on the next."""
        block = scenario % self.state.partition.blocks
        self.order, self._in_turn = (
            np.insert(order[order != block], 0, block) for order in (self.order, self._in_turn)
        )

    def _show(self, what: str, done: int, blocks: int) -> None:
        size = self.state.partition.scenarios / self.state.partition.blocks
        self.log.progress(what, round(done * size), round(blocks * size))
