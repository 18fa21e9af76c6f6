"""A worker's tasks at one design, each a sweep over some of its scenarios."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.interrupts import Interrupted
from ...errors import InputError, SolveError, describe_exception
from ...ranks.team import T
from ...subproblems.features import ANY_GAP
from .. import schedule
from . import messages
from .filing import Filer
from .holdings import Holdings
from .reporter import Reporter

if TYPE_CHECKING:
    from ...subproblems.aggregation import Aggregates
    from ...subproblems.solver import Cuts, Optima


class SweepTasks:
    def __init__(self, held: Holdings) -> None:
        self.held, self.link, self.partition = held, held.link, held.partition
        self._solving = 0.0  # seconds in the solvers, without the wait for the coordinator
        self._pace: dict[type, float] = {}  # seconds for each shard, as last seen

    def bound(self, task: messages.Bound, reporter: Reporter) -> None:
        if task.is_coarse:
            return self._bound_aggregates(task, reporter)
        held, parts = self.held, reporter.parts(task)
        for shards in self._in_chunks(task, held.among(task.shards)):
            reporter.pause(task)
            scenarios = self.partition.members(shards)
            progress = schedule.TANGENT_PROGRESS * held.tolerances(scenarios, task.tolerance)
            with held.solver.within(task.box):
                cuts = self._solve(held.solver.bound, scenarios, task.design, progress, task.nodes)
            if cuts.infeasible:
                _report_failures(scenarios, cuts, reporter)
                if held.features.abandon:
                    return
                continue
            sizes, weighted = self.partition.sizes(shards), held.weights[scenarios, None]
            starts, weighted = np.cumsum(sizes) - sizes, weighted * cuts.gradient
            parts["done"][shards] = 1.0
            parts["value"][shards] = self._by_shard(shards, scenarios, cuts.value, 0.0)
            np.add.at(parts["gradient"], shards % task.groups, np.add.reduceat(weighted, starts))
            if task.box is not None:
                bulk = np.add.reduceat(np.abs(weighted), starts)
                np.add.at(parts["bulk"], shards % task.groups, bulk)

    def _bound_aggregates(self, task: messages.Bound, reporter: Reporter) -> None:
        if not len(self.held.scenarios):
            return
        progress = schedule.TANGENT_PROGRESS * task.tolerance
        members, weights, cuts = self._aggregates.bound(task.design, progress)
        if cuts.infeasible:
            return _report_failures(np.concatenate(members), cuts, reporter)
        parts, shard = reporter.parts(task), int(self.held.is_own.argmax())
        parts["done"][shard], parts["value"][shard] = 1.0, weights @ cuts.value
        parts["gradient"][0] = weights @ cuts.gradient

    def deepen(self, task: messages.Deepen, reporter: Reporter) -> None:
        held, parts = self.held, reporter.parts(task)
        if not len(held.scenarios):
            return
        progress = schedule.TANGENT_PROGRESS * task.tolerance
        members, weights, cuts = self._aggregates.bound(task.design, progress)
        if cuts.infeasible:
            return _report_failures(np.concatenate(members), cuts, reporter)
        values, sizes = weights * cuts.value, np.array([len(aggregate) for aggregate in members])
        order = np.argsort(-weights / sizes)
        order = order[np.cumsum(weights[order]) <= task.share * weights.sum()]
        for aggregates in self._in_chunks(task, np.sort(order)):
            self.link.poll()
            scenarios = np.concatenate([members[k] for k in aggregates.tolist()])
            tolerances = np.full(len(scenarios), task.tolerance)
            optima = self._solve(held.solver.optimize, scenarios, task.design, tolerances)
            if optima.infeasible:
                return reporter.fail(_failure(scenarios, optima))
            starts = np.cumsum(sizes[aggregates]) - sizes[aggregates]
            lower = np.add.reduceat(held.weights[scenarios] * optima.lower, starts)
            values[aggregates] = np.maximum(values[aggregates], lower)
            parts["trusted"] += optima.trusted
        parts["done"][0], parts["value"][0] = 1.0, values.sum()

    @cached_property
    def _aggregates(self) -> Aggregates:
        from ...subproblems.aggregation import Aggregates

        return Aggregates(self.held.solver, self.held.weights, schedule.AGGREGATE)

    def optimize(self, task: messages.Optimize, reporter: Reporter) -> None:
        held, parts = self.held, reporter.parts(task)
        for scenario in held.among(np.array([*task.offered], dtype=np.int64)).tolist():
            held.solver.hint(scenario, np.concatenate([task.design, task.offered[scenario]]))
        filer = Filer(task.filed_as, self.link.index)
        for shards in self._in_chunks(task, held.among(task.shards)):
            reporter.pause(task, filer.save if task.filed_as else None)
            scenarios = self.partition.members(shards)
            asked = scenarios, task.design, held.tolerances(scenarios, task.tolerance)
            optima = self._solve(self._optimizer(task, shards, scenarios), *asked)
            if optima.infeasible:
                parts["done"][:] = 0.0
                return reporter.fail(_failure(scenarios, optima))
            lower = self._by_shard(shards, scenarios, optima.lower, 0.0)
            # A scenario of probability zero counts for nothing, but only once it is feasible.
            idle = np.where(optima.upper < np.inf, 0.0, np.inf)
            upper = self._by_shard(shards, scenarios, optima.upper, idle)
            objective = np.where(held.weights[scenarios] > 0, optima.upper, np.nan)
            rows = np.column_stack([objective, optima.recourse])
            if task.filed_as:
                parts["places"][shards] = filer.add(rows, self.partition.sizes(shards))
            elif len(parts["rows"]):
                parts["rows"][scenarios] = rows
            else:
                reporter.emit(messages.Optimized(shards, lower, upper, rows, optima.trusted))
                continue
            parts["done"][shards], parts["lower"][shards], parts["upper"][shards] = 1, lower, upper
            parts["trusted"] += optima.trusted
        filer.save()

    def _optimizer(
        self, task: messages.Optimize, shards: Ints, scenarios: Ints
    ) -> Callable[..., Optima]:
        """Most scenarios close exactly, and leave their share of a shard's gap to the others."""
        from ...subproblems.solver import Pools

        def optimize(some: Ints, design: Floats, tolerances: Floats) -> Optima:
            pools = None
            if len(shards) < len(scenarios) and not task.is_hasty:
                pools = Pools(some % self.partition.shards, self.held.weights[some])
            return self.held.solver.optimize(
                some, design, tolerances, task.nodes, task.is_hasty, pools
            )

        return optimize

    def probe(self, task: messages.Probe, _reporter: Reporter) -> None:
        scenarios = self.held.among(task.scenarios)
        if len(scenarios):
            tolerances = np.full(len(scenarios), task.tolerance)
            optima = self._solve(self.held.solver.optimize, scenarios, task.design, tolerances)
            if optima.infeasible:
                self.link.emit(_failure(scenarios, optima))
                return
            cuts = self._solve(
                self.held.solver.bound,
                scenarios,
                task.design,
                schedule.TANGENT_PROGRESS * tolerances,
                1,
            )
            with np.errstate(invalid="ignore"):
                rise = optima.upper - cuts.value
            self.link.emit(messages.Probed(scenarios, np.where(np.isfinite(rise), rise, 0.0)))

    def value_each(self, task: messages.Appraise, hint_from_nearby: Callable[[int], bool]) -> None:
        for scenarios in self._in_chunks(task, self.held.among(task.scenarios)):
            count, recourse = len(scenarios), None
            lower, upper = np.full(count, -np.inf), np.full(count, np.inf)
            # The first pass finds the size of each value, which a relative gap depends on.
            tolerances, tried = np.full(count, ANY_GAP), np.full(count, np.inf)
            if task.known is not None:
                for k in np.flatnonzero(task.known[scenarios] < np.inf):
                    allowed = _allowed(task, task.known[scenarios[k]])
                    tolerances[k] = min(schedule.FINAL_GAP * allowed, ANY_GAP)
            while len(left := np.flatnonzero(tolerances < tried)):
                asked = scenarios[left], task.design, tolerances[left]
                part = self._solve(self.held.solver.optimize, *asked)
                while part.infeasible and self.held.solver.has_continuous:
                    if not hint_from_nearby(int(asked[0][part.infeasible[0]])):
                        break
                    part = self._solve(self.held.solver.optimize, *asked)
                recourse = part.recourse if recourse is None else recourse
                better = part.upper < upper[left]
                upper[left[better]], recourse[left[better]] = (
                    part.upper[better],
                    part.recourse[better],
                )
                # A list ends at an infeasible scenario, and the rest is asked for again.
                done = left[part.lower > -np.inf] if part.infeasible else left
                tried[done] = tolerances[done]
                believed = (part.lower < np.inf) | (upper[left] == np.inf)
                lower[left] = np.maximum(lower[left], np.where(believed, part.lower, -np.inf))
                for k in done[upper[done] < np.inf]:
                    allowed = _allowed(task, upper[k])
                    if upper[k] - lower[k] > allowed and tried[k] > allowed:
                        tolerances[k] = schedule.FINAL_GAP * allowed
            assert recourse is not None
            self.link.emit(messages.Appraised(scenarios, lower, upper, recourse))

    def _in_chunks(self, task: Any, items: Ints) -> Iterator[Ints]:
        """Pieces that each take about the time between two looks at the coordinator."""
        # Primal problems differ too much between designs for an old pace to hold.
        steady = isinstance(task, messages.Bound) and task.nodes == 1
        pace = self._pace.get(type(task), np.inf) if steady else np.inf
        at, size = 0, max(int(schedule.CHUNK_SECONDS / pace), 1)
        while at < len(items):
            before, chunk = self._solving, items[at : at + size]
            yield chunk
            self._pace[type(task)] = pace = max(self._solving - before, 1e-6) / len(chunk)
            at += size
            size = max(min(int(schedule.CHUNK_SECONDS / pace), schedule.CHUNK_GROWTH * size), 1)

    def _by_shard(self, shards: Ints, scenarios: Ints, values: Floats, idle: Any) -> Floats:
        weights = self.held.weights[scenarios]
        weighted = np.where(weights > 0, np.where(weights > 0, weights, 1.0) * values, idle)
        sizes = self.partition.sizes(shards)
        return np.add.reduceat(weighted, np.cumsum(sizes) - sizes)

    def _solve(
        self, solve: Callable[..., T], scenarios: Ints, design: Floats, each: Floats, *more: Any
    ) -> T:
        """Call a solver. If it fails, find the scenario that it fails on."""
        start = time.perf_counter()
        try:
            return solve(scenarios, design, each, *more)
        except (Interrupted, InputError, SolveError):
            raise
        except Exception as error:
            for k in range(len(scenarios) if len(scenarios) > 1 else 0):
                self._solve(solve, scenarios[k : k + 1], design, each[k : k + 1], *more)
            which = "" if len(scenarios) == 1 else f" or one of the {len(scenarios) - 1} after it"
            raise SolveError(
                f"scenario {self.held.name_of(scenarios[0])}{which}: {describe_exception(error)}"
            ) from error
        finally:
            self._solving += time.perf_counter() - start


def _allowed(task: messages.Appraise, value: float) -> float:
    relative = max(task.relative, schedule.FINEST_SHARE)
    return max(relative * abs(value), task.absolute) or schedule.FINEST_SHARE


def _failure(scenarios: Ints, optima: Optima) -> messages.Infeasible:
    return messages.Infeasible(int(scenarios[optima.infeasible[0]]), trusted=optima.trusted)


def _report_failures(scenarios: Ints, cuts: Cuts, reporter: Reporter) -> None:
    for at in cuts.infeasible:
        reporter.fail(messages.Infeasible(int(scenarios[at]), cuts.value[at], cuts.gradient[at]))
