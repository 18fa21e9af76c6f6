"""A worker: it builds its own scenarios, and solves their subproblems on request.

It keeps nothing that the proof depends on, so a run can go on with any number of workers.
"""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...base.arrays import Floats, Ints
from ...compiler.structure import DesignRows, Family
from ...identity.fingerprint import Fingerprint, Ledger
from ...problem import Problem
from ...ranks.team import Link, Performer
from ...subproblems.features import Features
from .. import schedule
from . import messages
from .agreement import rebuild_sample
from .holdings import Holdings
from .reporter import Reporter
from .sums import Several
from .sweep_tasks import SweepTasks

if TYPE_CHECKING:
    from .lagrangian_tasks import LagrangianTasks

_BUILDING = messages.Identify, messages.Build, messages.Rebuild, messages.Prepare
_BOUNDING = messages.Bound, messages.Explore, messages.Price, messages.Strengthen, Several
_PHASES = dict.fromkeys((*_BUILDING, messages.Give, messages.Take), "build")
_PHASES |= dict.fromkeys(_BOUNDING, "bounding") | {messages.Write: "checkpoint"}
# A worker that holds no scenario does these too.
_FOR_ALL = messages.Identify, messages.Prepare, messages.Take, messages.Look, messages.Write


class Worker(Performer):
    """`write` does a `Write`, given the worker's holdings."""

    def __init__(
        self,
        problem: Problem,
        features: Features,
        link: Link,
        write: Callable[[messages.Write, Holdings], Any] | None = None,
    ) -> None:
        self.problem, self.link, self._write_part = problem, link, write
        self.held = Holdings(problem, features, link)
        self._sweeps = SweepTasks(self.held)
        self._seconds: dict[str, float] = defaultdict(float)
        self._filled = 0.0

    def perform(self, task: Any) -> None:
        start, held = time.monotonic(), self.held
        self._reporter = Reporter(self.link, self.link.sums, self.link.emit)
        try:
            if len(held.scenarios) or held.has_copies or isinstance(task, _FOR_ALL):
                self._dispatch(task)
        finally:
            self._seconds[_PHASES.get(type(task), "primal")] += time.monotonic() - start

    def idle(self) -> bool:
        if "_lagrangian" not in vars(self) or not self._lagrangian.has_spare_work:
            return False
        start = time.monotonic()
        try:
            self._lagrangian.explore_on(schedule.CHUNK_SECONDS)
        finally:
            self._seconds["bounding"] += (seconds := time.monotonic() - start)
            self._filled += seconds
        return True

    @property
    def effort(self) -> int:
        return self.held.solver.workspace.lp.pivots if self.held.has_solver else 0

    def tally(self) -> messages.Tally:
        if not self.held.has_solver:
            return messages.Tally(dict(self._seconds), {}, ())
        solver = self.held.solver
        counts, warnings = dict(solver.counts), tuple(solver.warnings)
        return messages.Tally(dict(self._seconds), counts, warnings, self._filled)

    def _dispatch(self, task: Any) -> None:
        name = type(task).__name__.lower()
        if sweep := getattr(self._sweeps, name, None):
            sweep(task, self._reporter)
        else:
            getattr(self, f"_{name}")(task)

    def _several(self, several: Several) -> None:
        """Each team has a worker for each scenario. Without copies, all are one team."""
        held, link, count = self.held, self.link, self.held.partition.shards
        teams, owners = link.workers // count if held.has_copies else 1, held.owners
        if held.has_copies:
            held.own(np.arange(count) + link.index // count * count)
        try:
            for k, numbers in enumerate(several.split(link.sums)):
                if not held.has_copies or k % teams == link.index // count:
                    self._reporter = Reporter(link, numbers, partial(self._emit_numbered, k))
                    self._dispatch(several.tasks[k])
        finally:
            if held.has_copies:
                held.own(owners)

    def _emit_numbered(self, number: int, report: Any) -> None:
        self.link.emit([(number, report)])

    def _identify(self, _task: messages.Identify) -> None:
        if self.link.index < self.link.builders:
            fingerprint = Fingerprint.of_unbuilt(self.problem)
            self.link.emit(messages.Identified(self.link.index, len(self.problem), fingerprint))

    def _rebuild(self, _task: messages.Rebuild) -> None:
        self.link.emit(rebuild_sample(self.problem, self.link, self._seconds["build"]))

    def _build(self, task: messages.Build) -> None:
        from ...compiler.slices import compile_slice

        unreported, reported_at, held = 0, time.monotonic(), self.held
        report_every = max(schedule.REPORT_SECONDS_EACH * self.link.workers, schedule.CHUNK_SECONDS)

        def on_progress(count: int) -> None:
            nonlocal unreported, reported_at
            unreported += count
            if time.monotonic() - reported_at > report_every:
                self.link.emit(unreported)
                unreported, reported_at = 0, time.monotonic()
            self.link.poll()

        def on_model(model: Any, members: Ints) -> None:
            if problem._template is None:
                for one in ledgers:
                    one.add(int(members[0]), model)
            if task.audit is not None:
                audited.append(task.audit(problem, model, members, self.link.poll))

        problem, scenarios, product_rows = self.problem, held.scenarios, held.features.product_rows
        ledger, audited = Ledger(problem), list[Floats]()
        ledgers = [ledger, *([Ledger(problem, as_format_2=True)] if task.as_format_2 else [])]
        compiled = compile_slice(problem, scenarios, product_rows, on_progress, on_model)
        families, first = compiled.families, compiled.families[0].structure
        held.weights[scenarios] = compiled.probabilities
        held.families = [_without_idle_costs(family, held.weights) for family in families]
        if held.features.reformulation and problem._reformulation is not None:
            other = compile_slice(
                problem._reformulation.build(), scenarios, product_rows, lambda _: None
            )
            compiled.signature.joined(other.signature)
            held.reformulation = [_without_idle_costs(f, held.weights) for f in other.families]
        self.link.emit(
            messages.Built(
                scenarios,
                compiled.probabilities,
                compiled.signature,
                [(int(f.scenarios[0]), f.structure.recourse_names) for f in families],
                DesignRows.of(families[0], 0),
                (first.constraints, int(np.count_nonzero(first.kind))),
                [one.fingerprint() for one in ledgers],
                ledger.hashes,
                np.vstack(audited) if audited else None,
                messages.Bulk.of(held.reformulation or families),
                compiled.unread,
            )
        )

    def _prepare(self, task: messages.Prepare) -> None:
        from ...kernel.machinery import native

        native.load(self.link.poll)
        native.warn_once(self.link.emit)
        self.held.prepare(task)

    def _give(self, task: messages.Give) -> None:
        held = self.held
        owners = np.full_like(held.owners, -1) if task.owners is None else task.owners
        takers = owners[held.scenarios % held.partition.shards]
        for taker in np.setdiff1d(takers, [self.link.index]).tolist():
            self.link.emit(held.parcel(taker, held.scenarios[takers == taker]))

    def _take(self, task: messages.Take) -> None:
        self.held.take(task, self.link.mail or [])
        self._sweeps = SweepTasks(self.held)
        vars(self).pop("_lagrangian", None)

    def _look(self, task: messages.Look) -> None:
        try:
            is_seen = Path(task.path).read_text().startswith(task.text)
        except OSError:
            is_seen = False
        if not is_seen:
            self.link.emit(self.link.index)

    def _write(self, task: messages.Write) -> None:
        assert self._write_part is not None
        self.link.emit(self._write_part(task, self.held))

    def _appraise(self, task: messages.Appraise) -> None:
        self._sweeps.value_each(task, lambda s: self._lagrangian.hint_from_nearby(s, task))

    def _explore(self, task: messages.Explore) -> None:
        self._lagrangian.explore(task)

    def _range(self, _task: messages.Range) -> None:
        if count := len(scenarios := self.held.scenarios):
            some = scenarios[:: -(-count // schedule.RANGED_SCENARIOS)]
            self.link.emit(messages.Ranged(*self.held.solver.design_range(some)))

    def _price(self, task: messages.Price) -> None:
        self._lagrangian.price(task, self._reporter)

    def _improve(self, task: messages.Improve) -> None:
        self._lagrangian.improve(task)

    def _strengthen(self, task: messages.Strengthen) -> None:
        self._lagrangian.strengthen(task)

    def _suspect(self, task: messages.Suspect) -> None:
        self._lagrangian.suspect(task)

    def _spread(self, task: messages.Spread) -> None:
        self._lagrangian.spread(task)

    def _share(self, task: messages.Share) -> None:
        if len(scenarios := self.held.among(task.scenarios)):
            self.link.emit(self.held.solver.share(scenarios))

    @cached_property
    def _lagrangian(self) -> LagrangianTasks:
        from .lagrangian_tasks import LagrangianTasks

        return LagrangianTasks(self.held)

    def _explain(self, task: messages.Explain) -> None:
        from ...subproblems.conflicts import find_conflict

        if len(self.held.among(np.array([task.scenario]))):
            own = self.held.solver.own
            family, member = own.locate(task.scenario)
            if names := find_conflict(family, member, task.design, own.workspace, self.link.poll):
                self.link.emit(names)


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
