"""A worker: it builds its own scenarios, and solves their subproblems on request.

It keeps nothing that the proof depends on, so a run can go on with any number of workers.
"""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.interrupts import Interrupted
from ...compiler.structure import DesignRows, Family
from ...errors import InputError, SolveError, describe_exception
from ...identity.fingerprint import Fingerprint, Ledger
from ...problem import Problem
from ...ranks.partition import Partition
from ...ranks.team import Link, T
from ...subproblems.features import ANY_GAP, Features
from .. import schedule
from . import messages
from .agreement import rebuild_sample

if TYPE_CHECKING:
    from ...subproblems.solver import Optima, Subproblems
    from .joint_tasks import JointTasks

_PHASES = dict.fromkeys(
    (messages.Identify, messages.Build, messages.Rebuild, messages.Prepare), "build"
) | dict.fromkeys((messages.Bound, messages.Explore, messages.Price, messages.Widen), "bounding")


class Worker:
    subproblems: Subproblems

    def __init__(self, problem: Problem, features: Features, link: Link) -> None:
        self.problem, self.features, self.link = problem, features, link
        self.partition = Partition(len(problem))
        self.scenarios = self.partition.owned(link.index, link.workers)
        self.weights = np.zeros(len(problem) if len(self.scenarios) else 0)
        self._families: list[Family] = []
        self._stand_in: list[Family] = []
        self._folder: Path | None = None
        self._seconds: dict[str, float] = defaultdict(float)
        self._solving = 0.0  # seconds in the solvers, without the wait for the coordinator
        self._pace: dict[type, float] = {}  # seconds for each block, as last seen
        interval = schedule.REPORT_SECONDS_EACH * link.workers
        self._report_every = float(np.clip(interval, *schedule.REPORT_SECONDS))

    def perform(self, task: Any) -> None:
        start = time.perf_counter()
        try:
            if len(self.scenarios) or isinstance(task, messages.Identify):
                getattr(self, "_" + type(task).__name__.lower())(task)
        finally:
            self._seconds[_PHASES.get(type(task), "primal")] += time.perf_counter() - start

    def tally(self) -> messages.Tally:
        if not hasattr(self, "subproblems"):
            return messages.Tally(dict(self._seconds), {}, ())
        solver = self.subproblems
        pivots = solver.workspace.lp.pivots
        return messages.Tally(
            dict(self._seconds), dict(solver.counts), tuple(solver.warnings), pivots
        )

    def _identify(self, _task: messages.Identify) -> None:
        fingerprint = Fingerprint.of_unbuilt(self.problem)
        self.link.emit(messages.Identified(self.link.index, len(self.problem), fingerprint))

    def _rebuild(self, _task: messages.Rebuild) -> None:
        self.link.emit(rebuild_sample(self.problem, self.link, self._seconds["build"]))

    def _build(self, task: messages.Build) -> None:
        from ...compiler.slices import compile_slice

        unreported, reported_at = 0, time.monotonic()

        def on_progress(count: int) -> None:
            nonlocal unreported, reported_at
            unreported += count
            if time.monotonic() - reported_at > self._report_every:
                self.link.emit(unreported)
                unreported, reported_at = 0, time.monotonic()

        def on_model(model: Any, members: Ints) -> None:
            if problem._template is None:
                ledger.add(int(members[0]), model)
            if task.audit is not None:
                audited.append(task.audit(problem, model, members, self.link.poll))

        problem, scenarios, product_rows = self.problem, self.scenarios, self.features.product_rows
        ledger, audited = Ledger(problem), list[Floats]()
        compiled = compile_slice(problem, scenarios, product_rows, on_progress, on_model)
        families, first = compiled.families, compiled.families[0].structure
        self.weights[scenarios] = compiled.probabilities
        self._families = [_without_idle_costs(family, self.weights) for family in families]
        if self.features.stand_in and problem._stand_in is not None:
            other = compile_slice(
                problem._stand_in.build(), scenarios, product_rows, lambda _: None
            )
            compiled.signature.require_same(other.signature)
            self._stand_in = [_without_idle_costs(f, self.weights) for f in other.families]
        self._folder = None if task.folder is None else Path(task.folder)
        self.link.emit(
            messages.Built(
                scenarios,
                compiled.probabilities,
                compiled.signature,
                [(int(f.scenarios[0]), f.structure.recourse_names) for f in families],
                DesignRows.of(families[0], 0),
                (first.constraints, int(np.count_nonzero(first.kind))),
                ledger.fingerprint(),
                ledger.hashes,
                np.vstack(audited) if audited else None,
                messages.Bulk.of(self._stand_in or families),
            )
        )

    def _prepare(self, task: messages.Prepare) -> None:
        from ...kernel.machinery import native
        from ...subproblems.solver import Subproblems
        from ...subproblems.stand_in import StandInSubproblems

        native.load(self.link.poll)
        native.warn_once(self.link.emit)
        self.features = self.features.available()
        total, poll = len(self.problem), self.link.poll
        self.subproblems = Subproblems(
            self._families, total, self.features, self._name_of, self._folder, poll
        )
        if self._stand_in and (stand_in := self.problem._stand_in):
            self.subproblems = StandInSubproblems(self.subproblems, self._stand_in, stand_in)
        self.subproblems.lay_out(task.recourse_names)

    def _bound(self, task: messages.Bound) -> None:
        for blocks in self._in_chunks(task, self._own(task.blocks)):
            scenarios = self.partition.members(blocks)
            progress = schedule.TANGENT_PROGRESS * self._tolerances(scenarios, task.tolerance)
            with self.subproblems.within(task.box):
                cuts = self._solve(
                    self.subproblems.bound, scenarios, task.design, progress, task.nodes
                )
            for at in cuts.infeasible:
                self.link.emit(
                    messages.Infeasible(int(scenarios[at]), cuts.value[at], cuts.gradient[at])
                )
            if not cuts.infeasible:
                member = scenarios % self.partition.blocks % task.groups
                mix = (member == np.arange(task.groups)[:, None]) * self.weights[scenarios]
                value = self._by_block(blocks, scenarios, cuts.value, 0.0)
                bulk = None if task.box is None else mix @ np.abs(cuts.gradient)
                self.link.emit(messages.Bounded(blocks, value, mix @ cuts.gradient, bulk))

    def _optimize(self, task: messages.Optimize) -> None:
        for scenario in self._own(np.array([*task.offered], dtype=np.int64)).tolist():
            self.subproblems.hint(scenario, np.concatenate([task.design, task.offered[scenario]]))
        for blocks in self._in_chunks(task, self._own(task.blocks)):
            scenarios = self.partition.members(blocks)
            tolerances = self._tolerances(scenarios, task.tolerance)
            solve = self.subproblems.optimize
            optima = self._solve(solve, scenarios, task.design, tolerances, task.nodes)
            if optima.infeasible:
                self.link.emit(_failure(scenarios, optima))
                return
            lower = self._by_block(blocks, scenarios, optima.lower, 0.0)
            # A scenario of probability zero counts for nothing, but only once it is feasible.
            idle = np.where(optima.upper < np.inf, 0.0, np.inf)
            upper = self._by_block(blocks, scenarios, optima.upper, idle)
            objective = np.where(self.weights[scenarios] > 0, optima.upper, np.nan)
            rows = np.column_stack([objective, optima.recourse])
            self.link.emit(messages.Optimized(blocks, lower, upper, rows, optima.trusted))

    def _probe(self, task: messages.Probe) -> None:
        scenarios = self._own(task.scenarios)
        if len(scenarios):
            tolerances = np.full(len(scenarios), task.tolerance)
            optima = self._solve(self.subproblems.optimize, scenarios, task.design, tolerances)
            if optima.infeasible:
                self.link.emit(_failure(scenarios, optima))
                return
            cuts = self._solve(
                self.subproblems.bound,
                scenarios,
                task.design,
                schedule.TANGENT_PROGRESS * tolerances,
                1,
            )
            with np.errstate(invalid="ignore"):
                rise = optima.upper - cuts.value
            self.link.emit(messages.Probed(scenarios, np.where(np.isfinite(rise), rise, 0.0)))

    def _appraise(self, task: messages.Appraise) -> None:
        for scenarios in self._in_chunks(task, self._own(task.scenarios)):
            count, recourse = len(scenarios), None
            lower, upper = np.full(count, -np.inf), np.full(count, np.inf)
            # The first pass finds the size of each value, which a relative gap depends on.
            tolerances, tried = np.full(count, ANY_GAP), np.full(count, np.inf)
            while len(left := np.flatnonzero(tolerances < tried)):
                asked = scenarios[left], task.design, tolerances[left]
                part = self._solve(self.subproblems.optimize, *asked)
                while part.infeasible and self.subproblems.has_sizes:
                    if not self._joint.hint_from_nearby(int(asked[0][part.infeasible[0]]), task):
                        break
                    part = self._solve(self.subproblems.optimize, *asked)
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
                    allowed = (
                        max(
                            max(task.relative, schedule.FINEST_SHARE) * abs(upper[k]), task.absolute
                        )
                        or schedule.FINEST_SHARE
                    )
                    if upper[k] - lower[k] > allowed and tried[k] > allowed:
                        tolerances[k] = schedule.FINAL_GAP * allowed
            assert recourse is not None
            self.link.emit(messages.Appraised(scenarios, lower, upper, recourse))

    def _explore(self, task: messages.Explore) -> None:
        self._joint.explore(task, self._tolerances)

    def _range(self, _task: messages.Range) -> None:
        some = self.scenarios[:: -(-len(self.scenarios) // schedule.RANGED_SCENARIOS)]
        self.link.emit(messages.Ranged(*self.subproblems.design_range(some)))

    def _price(self, task: messages.Price) -> None:
        self._joint.price(task, self._tolerances)

    def _improve(self, task: messages.Improve) -> None:
        self._joint.improve(task)

    def _widen(self, task: messages.Widen) -> None:
        self._joint.widen(task)

    def _share(self, task: messages.Share) -> None:
        self.link.emit(self.subproblems.share(task.scenarios))

    @cached_property
    def _joint(self) -> JointTasks:
        from .joint_tasks import JointTasks

        return JointTasks(self.subproblems, self.link, self.partition, self.weights)

    def _explain(self, task: messages.Explain) -> None:
        from ...subproblems.conflicts import find_conflict

        if len(self._own(np.array([task.scenario]))):
            family, member = self.subproblems.own.locate(task.scenario)
            workspace = self.subproblems.own.workspace
            if names := find_conflict(family, member, task.design, workspace, self.link.poll):
                self.link.emit(names)

    def _own(self, items: Ints) -> Ints:
        """Of blocks or of scenarios."""
        mine = items % self.partition.blocks % self.link.workers == self.link.index
        return items[mine].astype(np.int64)

    def _in_chunks(self, task: Any, items: Ints) -> Iterator[Ints]:
        """Pieces that each take about the time between two reports."""
        # Primal problems differ too much between designs for an old pace to hold.
        steady = isinstance(task, messages.Bound) and task.nodes == 1
        pace = self._pace.get(type(task), np.inf) if steady else np.inf
        at, size = 0, max(int(self._report_every / pace), 1)
        while at < len(items):
            before, chunk = self._solving, items[at : at + size]
            yield chunk
            self._pace[type(task)] = pace = max(self._solving - before, 1e-6) / len(chunk)
            at, size = (
                at + size,
                max(min(int(self._report_every / pace), schedule.CHUNK_GROWTH * size), 1),
            )

    def _tolerances(self, scenarios: Ints, total: float) -> Floats:
        """Unweighted tolerances whose weighted sum over all scenarios is `total`."""
        weights = self.weights[scenarios]
        shares = self.partition.share(weights, 1)
        return np.minimum(total * shares / np.maximum(weights, 1e-200), ANY_GAP)

    def _by_block(self, blocks: Ints, scenarios: Ints, values: Floats, idle: Any) -> Floats:
        weights = self.weights[scenarios]
        weighted = np.where(weights > 0, np.where(weights > 0, weights, 1.0) * values, idle)
        sizes = self.partition.sizes(blocks)
        return np.add.reduceat(weighted, np.cumsum(sizes) - sizes)

    def _solve(
        self, solve: Callable[..., T], scenarios: Ints, design: Floats, each: Floats, *more: int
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
                f"scenario {self._name_of(scenarios[0])}{which}: {describe_exception(error)}"
            ) from error
        finally:
            self._solving += time.perf_counter() - start

    def _name_of(self, scenario: int) -> str:
        return str(self.problem.scenarios[scenario])


def _failure(scenarios: Ints, optima: Optima) -> messages.Infeasible:
    return messages.Infeasible(int(scenarios[optima.infeasible[0]]), trusted=optima.trusted)


def _without_idle_costs(family: Family, weights: Floats) -> Family:
    """A scenario of probability zero must be feasible, but its objective may be unbounded."""
    counts = weights[family.scenarios] > 0
    if counts.all():
        return family
    section = family.structure.sections["cost"]
    positions = np.arange(section.start, section.stop)
    positions = positions[(family.base[section] != 0) | np.isin(positions, family.varying)]
    costs = np.tile(family.base[positions], (len(counts), 1))
    for k in np.flatnonzero(np.isin(family.varying, positions)):
        costs[:, np.searchsorted(positions, family.varying[k])] = family.values[:, k]
    return family.replace(positions, costs * counts[:, None])
