"""The coordinator's side of a sweep over the scenarios: it folds each report into the state."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.log import Log
from ..ranks.team import Team
from ..subproblems.features import Features
from . import schedule
from .crew import Crew
from .gaps import Tolerance
from .state import FEASIBILITY, Box, Cut, State
from .workers.assembly import Outline
from .workers.messages import Bound, Bounded, Deepen, Infeasible, Optimize, Optimized, Probe, Probed
from .workers.sums import Several


class Job(NamedTuple):
    task: Bound
    on_bounded: Callable[[Bounded], None]
    on_end: Callable[[], None]  # unless the design is infeasible


class _Sums:
    """Of a sweep's reports, by group."""

    def __init__(self, state: State) -> None:
        self.value = np.zeros(state.groups)
        self.gradient, self.bulk = np.zeros((2, state.groups, state.linking))

    def add(self, report: Bounded) -> None:
        np.add.at(self.value, report.shards % len(self.value), report.value)
        self.gradient += report.gradient
        self.bulk += 0.0 if report.bulk is None else report.bulk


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
        # Neighbours have like solutions, so shards go in turn. Where they differ much in weight,
        # primal problems take the likeliest first, which raises a bound fastest.
        self.order = self._in_turn = np.arange(state.partition.shards)
        if state.partition.scenarios <= schedule.LIKELIEST_FIRST_UP_TO * state.partition.shards:
            self.order = np.argsort(-outline.shard_weights, kind="stable")
        # In two bytes each, all shards fit in the first part of a broadcast.
        self.order, self._in_turn = self.order.astype(np.int16), self._in_turn.astype(np.int16)
        self._probabilities, self.crew = outline.probabilities, Crew(team, outline)
        self._may_aggregate = (
            features.aggregation
            and not state.has_continuous
            and outline.bulk.fits_the_kernel
            and state.partition.scenarios
            >= max(schedule.AGGREGATES_FROM, 4 * schedule.AGGREGATE * team.workers)
        )
        self._coarse_designs = self._fine_designs = 0
        # The coordinator's own work during a sweep, and the start of new files for large recourse.
        self.meanwhile: Callable[[], bool] | None = None
        self.new_stem: Callable[[], str] = lambda: ""

    @property
    def pivots(self) -> int:
        """The workers' effort so far, in a unit that repeats from run to run."""
        return self.team.effort

    @cached_property
    def _sample(self) -> tuple[Ints, Ints]:
        """Scenarios by probability, and how often each was drawn. Every design meets the same."""
        reach = np.cumsum(self._probabilities)
        size = np.clip(int(schedule.SAMPLE_SHARE * len(reach)), *schedule.SAMPLE_LIMITS)
        places = (np.arange(size) + np.random.default_rng(0).random(size)) / size
        return np.unique(np.searchsorted(reach, places * reach[-1]), return_counts=True)

    @property
    def has_aggregates(self) -> bool:
        """They are given up if most designs need their own scenarios after all."""
        coarse, fine = self._coarse_designs, self._fine_designs
        return self._may_aggregate and not fine > max(schedule.AGGREGATES_ON_TRIAL, coarse / 2)

    def bound(self, indices: list[int], epsilon: float) -> None:
        """Solve some designs' bounding problems, or those still missing, and add their cuts."""
        state, jobs = self.state, [self._bounding(index, epsilon) for index in indices]
        for index, infeasible in zip(indices, self._sweep(jobs), strict=True):
            if infeasible is not None:
                state.evaluations[index].bounded[:] = True
                state.rule_out(index, infeasible)

    def _bounding(self, index: int, epsilon: float) -> Job:
        state = self.state
        work, design = state.evaluation(index), state.designs[index]
        shards = self._in_turn[~work.bounded[self._in_turn]]
        task = Bound(design, shards, len(work.bounded), state.groups, epsilon, work.nodes)
        if self.has_aggregates and not (work.is_coarsely_bounded or work.bounded.any()):
            self._coarse_designs, task.is_coarse = self._coarse_designs + 1, True
            sums = _Sums(state)

            def on_end() -> None:
                self._add_cuts(design, sums.value, sums.gradient)
                state.bounds[index] = max(state.bounds[index], sums.value.sum())
                work.is_coarsely_bounded = self._may_aggregate = bool(sums.value.sum() > -math.inf)

            return Job(task, sums.add, on_end)
        self._fine_designs += work.nodes == 1
        coarse, was_fresh = state.bounds[index], work.is_fresh and not work.bounded.any()

        def on_bounded(report: Bounded) -> None:
            shards = report.shards
            work.lower[shards] = np.maximum(work.lower[shards], report.value)
            work.bounded[shards] = True
            np.add.at(work.cut_value, shards % state.groups, report.value)
            work.cut_gradient += report.gradient
            if work.bounded.all():
                self._add_cuts(design, work.cut_value, work.cut_gradient)
                state.settle(index)
                work.estimate += (
                    (state.bounds[index] - coarse) if was_fresh and coarse > -math.inf else 0.0
                )
            self._show("bounding problems", work.bounded.sum(), len(work.bounded))

        return Job(task, on_bounded, lambda: None)

    def cut_at(self, point: Floats, epsilon: float, box: Box | None = None) -> float:
        """Add the cuts at a fractional design, and return the relaxation's value there.

        With a box, they hold only in it, and go to it.
        """
        state, sums, shards = self.state, _Sums(self.state), self._in_turn

        def on_end() -> None:
            if box is not None:  # as in the kernel, for slopes that cancel between scenarios
                is_noise = np.abs(sums.gradient) <= 1e-12 * sums.bulk
                sums.gradient[np.isinf(box.high - box.low) & is_noise] = 0.0
            self._add_cuts(point, sums.value, sums.gradient)
            self._may_aggregate &= bool(sums.value.sum() > -math.inf)

        ends = None if box is None else (box.low, box.high)
        task = Bound(
            point, shards, len(shards), state.groups, epsilon, 1, ends, self.has_aggregates
        )
        (infeasible,) = self._sweep([Job(task, sums.add, on_end)])
        if box is not None:
            box.cuts, state.cuts = [*box.cuts, *state.cuts], []
        return float(sums.value.sum()) if infeasible is None else math.inf

    def probe(self, index: int, epsilon: float) -> None:
        """Estimate a design's value from a sample. It proves nothing, except infeasibility."""
        state, (sample, draws) = self.state, self._sample
        rise = np.zeros(len(sample))

        def on_report(report: Probed | Infeasible) -> bool:
            if isinstance(report, Infeasible):
                self._fail(index, report)
                return True
            rise[np.searchsorted(sample, report.scenarios)] = report.rise
            return False

        self.team.run(Probe(state.designs[index], sample, epsilon), on_report)
        mean = max(float(rise @ draws / draws.sum()), 0.0)
        state.evaluations[index].estimate = state.bounds[index] + mean

    def deepen(self, index: int, share: float, tolerance: float) -> None:
        """Raise a likely loser's bound by the primal problems of its likeliest scenarios."""
        state = self.state

        def on_report(report: tuple[float, bool] | Infeasible) -> bool:
            if isinstance(report, Infeasible):
                self._fail(index, report)
                return True
            state.bounds[index] = max(state.bounds[index], report[0])
            state.trusted.update(["SCIP"] * report[1])
            return False

        self.team.run(Deepen(state.designs[index], share, tolerance), on_report)

    def optimize(self, index: int, task: Optimize, seconds: float) -> None:
        """Solve some of a design's primal problems, unless it loses or they would take too long."""
        state, shards, finished, start = self.state, task.shards, 0, time.monotonic()
        work, partition = state.evaluations[index], state.partition
        task.of_shards, shape = partition.shards, (partition.scenarios, 1 + state.width)
        task.filed_as = self.new_stem()
        if self.team.workers > schedule.FEW_WORKERS and math.prod(shape) <= schedule.MOST_SUMMED:
            task.summed_rows = shape

        def on_report(report: Optimized | Infeasible) -> bool:
            nonlocal finished
            if isinstance(report, Infeasible):
                self._fail(index, report)
                # If the claim was not believed, asking again would only repeat it.
                work.tried[report.scenario % partition.shards] = 0.0
                return True
            state.trusted.update(["SCIP"] * report.trusted)
            done, sizes = report.shards, partition.sizes(report.shards)
            ends = np.cumsum(sizes)
            better = np.flatnonzero(report.upper < work.upper[done])
            if report.places is not None:
                work.recourse.refer(done[better], task.filed_as, report.places[better])
            for k in better.tolist() if report.places is None else ():
                work.recourse.put(int(done[k]), report.rows[ends[k] - sizes[k] : ends[k]])
            work.upper[done] = np.minimum(work.upper[done], report.upper)
            work.lower[done] = np.maximum(work.lower[done], report.lower)
            if not task.nodes:
                work.tried[done] = np.minimum(work.tried[done], task.tolerance)
            state.settle(index)
            finished += len(done)
            self._show("primal problems", finished, len(shards))
            # Each worker's first chunks are small, and say little of the pace.
            spent = time.monotonic() - start
            if spent > schedule.PACE_KNOWN * seconds and spent * len(shards) > seconds * finished:
                return True
            lost = state.bounds[index] >= self.tolerance.cutoff(state.objective)
            return lost and not task.offered and self.features.abandon and finished < len(shards)

        with self.crew.timed():
            self.team.run(task, on_report)

    def _sweep(self, jobs: list[Job]) -> list[int | None]:
        """Returns each job's infeasible scenario, if any, after adding its feasibility cut."""
        failures, first = [list[Infeasible]() for _ in jobs], jobs[0].task

        def on_report(reports: Any) -> bool:
            for k, report in reports if len(jobs) > 1 else [(0, reports)]:
                if isinstance(report, Infeasible):
                    failures[k].append(report)
                else:
                    jobs[k].on_bounded(report)
            return self.features.abandon and all(failures)

        before, start = self.pivots, time.monotonic()
        task = Several([job.task for job in jobs]) if len(jobs) > 1 else first
        with self.crew.timed():
            self.team.run(task, on_report, meanwhile=self.meanwhile)
        if len(jobs) == first.nodes == 1 and not failures[0]:
            self._note_pace(self.pivots - before, time.monotonic() - start, first.is_coarse)
        return [self._end(job, failed) for job, failed in zip(jobs, failures, strict=True)]

    def _note_pace(self, pivots: int, seconds: float, is_coarse: bool) -> None:
        self.usual_pivots += schedule.PACE_WEIGHT * (pivots - self.usual_pivots)
        if is_coarse and self._coarse_designs <= 1:
            return  # it has made the aggregates too
        seconds *= schedule.AGGREGATE if is_coarse else 1
        weight = schedule.PACE_WEIGHT if self._sweeps else 1.0
        self.usual_seconds += weight * (seconds - self.usual_seconds)
        self._sweeps += 1

    def _end(self, job: Job, failures: list[Infeasible]) -> int | None:
        if not failures:
            job.on_end()
            return None
        gradient = np.sum([f.gradient for f in failures if f.gradient is not None], axis=0)
        constant = sum(f.excess for f in failures) - gradient @ job.task.design
        if math.isfinite(constant):
            self.state.cuts.append(Cut(FEASIBILITY, constant, gradient))
            self.state.counts["feasibility_cuts"] += 1
        self._suspect(failures[0].scenario)
        self.state.last_failure = failures[0].scenario, job.task.design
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
        self.state.counts["designs_infeasible_in_truth"] += self.state.infeasible_in[index] >= 0
        self._suspect(scenario)

    def _suspect(self, scenario: int) -> None:
        """A scenario that sank one design is tried first on the next."""
        shard = scenario % self.state.partition.shards
        self.order, self._in_turn = (
            np.insert(order[order != shard], 0, int(shard)) for order in (self.order, self._in_turn)
        )

    def _show(self, what: str, done: int, shards: int) -> None:
        size = self.state.partition.scenarios / self.state.partition.shards
        self.log.progress(what, round(done * size), round(shards * size))
