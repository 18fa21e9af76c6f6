"""One solve on the leading rank: from the build to the result, with its limits and checkpoints."""

from __future__ import annotations

import dataclasses
import math
import os
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from ..algorithm.diagnosis import explain
from ..algorithm.gaps import Tolerance, relative_gap
from ..algorithm.state import State
from ..algorithm.workers.assembly import Outline, assemble
from ..algorithm.workers.messages import Build
from ..base.files import write_json
from ..base.log import Log, Row
from ..errors import InputError, SolveError
from ..options import Options
from ..problem import Problem
from ..ranks import signals
from ..ranks.team import Stop, Team, stop_on_signal
from ..sources.target import Target
from ..storage.checkpoint import Loaded, formats_in, read_checkpoint, write_checkpoint
from ..storage.folder import CHECKPOINT, PARTS, SOLUTION, SUMMARY, RunFolder
from ..storage.result import Result, _Recourse
from ..storage.solution import PHASES, Solution, write_joined, write_solution
from ..subproblems.features import Features
from ..uncertainty.risk import Risk
from .announcements import REFUTED, banner, closing, migration_line
from .incumbent import Incumbent, own_design
from .migration import IncumbentAudit, keep_originals, migrate
from .rank_times import seconds_by_rank
from .resuming import require_same_risk
from .spread_files import SpreadFiles

_BEAT = 2.0  # seconds between the notes that `status` reads
_SILENCE = 30.0  # the longest that the log says nothing


class Coordinator:
    outline: Outline

    def __init__(
        self,
        target: Target,
        problem: Problem,
        risk: Risk | None,
        options: Options,
        features: Features,
        ranks: int,
        started: float,
    ) -> None:
        """`problem` is the target's, with the risk written into it."""
        self.problem, self.risk = problem, risk
        self.target, self.options, self.features, self.ranks = target, options, features, ranks
        self.tolerance = Tolerance(options.rel_gap, options.abs_gap)
        self.log = Log(options.quiet)
        self.folder: RunFolder | None = None
        self.state: State | None = None
        self._started = self._saved = self._beaten = self._since = started
        self._seconds = dict.fromkeys(PHASES, 0.0)
        self._phase: str | None = "build"
        self._earlier_seconds: dict[str, float] = {}
        self._counted: Counter[str] = Counter()
        self._warned: set[str] = set()
        self._keep_checkpoint = True
        self._files: SpreadFiles | None = None
        self._workers_answer = False

    def solve(self, team: Team) -> Result:
        self.team, options = team, self.options
        with ExitStack() as stack:
            stack.callback(self.log.clear)
            if options.out is not None:
                self.folder = RunFolder(Path(options.out), options.resume, options.overwrite)
                stack.callback(self.folder.release)
            team.tick = self._tick
            try:
                state = self._begin()
                stack.enter_context(signals.patience())
                stack.callback(state.close)
                reason = self._iterate(state)
            except Stop as stop:
                reason = str(stop)
            except InputError:
                if self.state is not None and self.state.boxes and self.state.incumbent >= 0:
                    self._checkpoint()  # a variable needs bounds, but the design so far is not lost
                raise
            except SolveError:
                self._checkpoint()  # a worker has failed, and the state is whole
                raise
            return self._end(reason)

    def _begin(self) -> State:
        problem, folder = self.problem, self.folder
        path = None if folder is None else str(folder.path.resolve())
        resuming = folder.path if folder is not None and self.options.resume else None
        audit = None if resuming is None else IncumbentAudit.wanted(resuming, problem)
        if resuming is not None:
            require_same_risk(resuming, self.risk)
        build = Build(audit, as_format_2=resuming is not None and 2 in formats_in(resuming))
        self.outline = outline = assemble(problem, self.team, self.log, path, build)
        self.features = self.features.available()
        from ..algorithm.search import new_state

        loaded = None
        if resuming is not None:
            loaded = read_checkpoint(
                resuming,
                outline,
                lambda index: str(problem.scenarios[index]),
                self.log.warn,
                lambda root, file: migrate(
                    root, file, outline, audit, new_state(outline, self.features)
                ),
            )
        for line in banner(self.target, outline, self.options, self.ranks):
            self.log.line(line)
        if loaded is not None:
            state, self._earlier_seconds = loaded.state, loaded.state.seconds
            self._keep_checkpoint = loaded.path.name == CHECKPOINT
            self._announce(loaded)
        else:
            state = new_state(outline, self.features)
            if folder is not None:
                folder.clear()
        self.state, self._saved = state, time.monotonic()
        self.log.line()
        return state

    def _announce(self, loaded: Loaded) -> None:
        self.log.line(f"Resuming from {loaded.path} after iteration {loaded.state.iterations}")
        if loaded.migrated:
            kept = keep_originals(loaded.path, loaded.migrated)
            self.log.line(migration_line(loaded.migrated, loaded.state.incumbent >= 0, kept))

    def _iterate(self, state: State) -> str:
        from ..algorithm.loop import solve
        from ..algorithm.search import Search
        from ..algorithm.sweeps import Sweeps

        sweeps = Sweeps(state, self.outline, self.tolerance, self.features, self.team, self.log)
        if self.folder is not None:
            self._files = SpreadFiles(self.folder, state, self.team)
            self._files.look()
            sweeps.new_stem = self._files.new_stem
        limit = math.inf if self.options.time_limit is None else self.options.time_limit
        deadline = self._started + limit
        search = Search(self.outline, sweeps, self._timed, self._step, deadline, self.risk)
        self._enter(None)
        try:
            return solve(search, self.options.max_iterations)
        finally:
            self.team.tick = self._tick

    def _tick(self) -> None:
        """Called between any two steps of work, when the state is whole."""
        now, limit = time.monotonic(), self.options.time_limit
        stop_on_signal()
        if limit is not None and now - self._started >= limit:
            raise Stop("time_limit")
        if now - self._saved >= self.options.checkpoint_every:
            self._checkpoint()
        if now - self._beaten >= _BEAT:
            self._beaten = now
            row = self._row(self._phase or "")
            if self.folder is not None:
                sizes = {"scenarios": len(self.target.problem), "ranks": self.ranks}
                self.folder.beat(row._asdict() | sizes | {"activity": self.log.activity})
            if self.log.silent_for() > _SILENCE and self.state is not None:
                self.log.row(row)

    def _step(self, step: str) -> None:
        assert self.state is not None
        state, row = self.state, self._row(step)
        if not state.history or state.history[-1][2:] != (state.objective, state.bound):
            state.history.append((row.iteration, row.seconds, state.objective, state.bound))
        self.log.row(row)
        for tally in self.team.tallies.values():
            for warning in tally.warnings:
                self._warn_once(warning)

    def _row(self, step: str) -> Row:
        state = self.state
        seconds = self._earlier_seconds.get("total", 0.0) + time.monotonic() - self._started
        if state is None:
            return Row(0, seconds, None, None, None, 0, step)
        objective, bound = (
            self.outline.sign * v + 0.0 if math.isfinite(v) else None
            for v in (state.objective, state.bound)
        )
        bounds = (
            np.array([box.bound for box in state.boxes]) if state.has_continuous else state.bounds
        )
        waiting = int((bounds < self.tolerance.cutoff(state.objective)).sum())
        gap = relative_gap(state.objective, state.bound)
        return Row(state.iterations, seconds, objective, bound, gap, waiting, step)

    @contextmanager
    def _timed(self, phase: str) -> Iterator[None]:
        outer = self._enter(phase)
        try:
            yield
        finally:
            self._enter(outer)

    def _enter(self, phase: str | None) -> str | None:
        now, before = time.monotonic(), self._phase
        if before is not None:
            self._seconds[before] += now - self._since
        self._phase, self._since = phase, now
        return before

    def _totals(self) -> dict[str, float]:
        """The times so far. The workers' counts go into the state."""
        self._enter(self._phase)
        if self.state is not None:
            counts = sum((Counter(t.counts) for t in self.team.tallies.values()), Counter[str]())
            self.state.counts.update(counts - self._counted)
            self._counted = counts
        seconds = {"total": time.monotonic() - self._started} | self._seconds
        return {k: round(v + self._earlier_seconds.get(k, 0.0), 4) for k, v in seconds.items()}

    def _checkpoint(self) -> None:
        if self.folder is not None and self.state is not None:
            with self._timed("checkpoint"):
                self.folder.check_claim()
                self.state.seconds = self._totals()
                options = dataclasses.asdict(self.options) | {"out": os.fspath(self.folder.path)}
                options |= {"title": self.target.title, "unit": self.target.unit}
                options["risk"] = self.risk and dataclasses.asdict(self.risk)
                try:
                    path, keep = self.folder.path, self._keep_checkpoint
                    write_checkpoint(path, self.state, self.outline, options, keep)
                    self._keep_checkpoint = True
                    if self._files is not None:
                        self._files.tidy()
                except OSError as error:
                    self._warn_once(
                        f"cannot write a checkpoint in {path}: {error.strerror}; the run goes on, "
                        "and the last good checkpoint stays"
                    )
        self._saved = time.monotonic()

    def _warn_once(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            self.log.warn(text)

    def _report_refutations(self, state: State) -> None:
        """The bound never passes the incumbent's value, and that must not hide a fault."""
        self._totals()
        is_refuted = self.tolerance.is_refuted
        designs = sum(is_refuted(state.bounds[k], value) for k, value in state.values.items())
        if designs or state.counts["refuted_bounds"]:
            state.counts["refuted_bounds"] = max(state.counts["refuted_bounds"], designs)
            self.log.warn(REFUTED)
        for solver in sorted(state.refuted):
            self.log.warn(
                f"a checked point refutes a bound of {solver}, so none of its bounds count"
            )

    def _end(self, reason: str) -> Result:
        state, folder, conflict = self.state, self.folder, None
        status, best, sense = "unknown", None, None
        self._workers_answer = self.team.account()
        if state is not None:
            sense = "maximize" if self.outline.maximize else "minimize"
            if state.bound >= self.tolerance.cutoff(state.objective):
                proved = ("optimal", "gap") if state.incumbent >= 0 else ("infeasible",) * 2
                status, reason = proved
            elif state.incumbent >= 0:
                status = "feasible"
            if state.incumbent >= 0:
                best = Incumbent(state, self.outline, self.risk)
            self._step(reason.replace("_", " ") if reason != "gap" else "done")
            self.log.flush()
            self._report_refutations(state)
            self._checkpoint()
            if status == "infeasible":
                conflict = explain(
                    state, self.outline, self.problem, self.team, self.target.names_constraints
                )
            if conflict is not None and conflict["design"] is not None:
                conflict["design"] = own_design(conflict["design"])
        row, seconds = self._row(""), self._totals()
        if risk := best and best.risk_figures():
            # The threshold was only found to within the gap, so the true value can be better.
            sign, value = self.outline.sign, risk.pop("objective")
            bound = None if row.bound is None else sign * min(sign * row.bound, sign * value)
            gap = None if bound is None else relative_gap(value, bound)
            row = row._replace(objective=value, bound=bound, rel_gap=gap)
        result = Result(
            status=status,
            stop_reason=reason,
            sense=sense,
            objective=row.objective,
            bound=row.bound,
            rel_gap=row.rel_gap,
            first_stage=None if best is None else best.design,
            scenarios=len(self.target.problem),
            ranks=self.ranks,
            iterations=row.iteration,
            seconds=seconds,
            counts=dict.fromkeys(_COUNTS, 0) | dict(state.counts if state else {}),
            conflict=conflict,
            trusted=state.all_trusted if state else [],
            risk=risk or None,
        )
        for line in closing(self.target, result, self.options):
            self.log.line(line)
        if folder is None:
            return dataclasses.replace(result, _recourse=self._recourse_in_memory(best))
        # A stop before the model was built knows nothing: what the folder holds is worth more.
        if state is not None or not folder.holds_run():
            result = self._store(folder, result, best)
        return dataclasses.replace(
            result, _recourse=_Recourse(folder.path.resolve(), parameters=self.problem._parameters)
        )

    def _recourse_in_memory(self, best: Incumbent | None) -> _Recourse | None:
        if best is None:
            return None
        values = np.vstack([chunk[:, 1:] for _, chunk in best.chunks()])
        names = [str(name) for name in self.target.problem.scenarios]
        return _Recourse(None, names, best.names, values, self.problem._parameters)

    def _store(self, folder: RunFolder, result: Result, best: Incumbent | None) -> Result:
        folder.check_claim()
        try:
            # Between the two files, a kill must not leave an old summary beside a new solution.
            (folder.path / SUMMARY).unlink(missing_ok=True)
            if self.state is not None and best is not None:
                self._store_solution(folder, self.state, best)
            else:
                (folder.path / SOLUTION).unlink(missing_ok=True)
            result = dataclasses.replace(result, seconds=self._totals())
            write_json(folder.path / SUMMARY, result._record())
        except OSError as error:
            raise SolveError(
                f"cannot write the results in {folder.path}: {error.strerror}; make room, and "
                "run again with --resume"
            ) from None
        return result

    def _store_solution(self, folder: RunFolder, state: State, best: Incumbent) -> None:
        outline, sign, parts = self.outline, self.outline.sign, None
        rank_seconds = seconds_by_rank(self.team, self.ranks, self._seconds, self._started)
        if self._files is not None and self._workers_answer:
            self.team.tick = lambda: None  # the run is over, whatever has stopped it
            parts = self._files.write_parts(best)
        history = np.reshape(state.history, (-1, 4)) * [1.0, 1.0, sign, sign]
        solution = Solution(
            self.target.source,
            self.target.problem.scenarios,
            outline.probabilities,
            best.design,
            best.names,
            history,
            rank_seconds,
            self.problem._parameters,
        )
        if parts is None:
            write_solution(folder.path, solution, best.chunks(), self.target.tables)
        else:
            write_joined(folder.path, solution, *parts)
        folder.keep_only(PARTS, "h5", [folder.job] * (parts is not None))


_COUNTS = (
    *("bounding_problems", "primal_problems", "highs_solves", "scip_solves"),
    *("unresolved_subproblems", "optimality_cuts", "feasibility_cuts"),
    *("designs_evaluated", "designs_infeasible_in_truth"),
)
