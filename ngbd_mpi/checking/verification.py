"""Checks a stored solution against the user's own Pyomo models, without the compiler."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays import Floats
from ..base.log import Log
from ..errors import InputError, scenario_errors
from ..ranks.team import Link, Performer, Team, World
from ..sources.target import Target
from ..storage.hdf5 import get_texts
from ..storage.result import Result
from ..storage.solution import reading_solution, stored_design
from ..uncertainty.risk import Risk
from .binding import Binding

TOLERANCE = 1e-6
_AT_ONCE = 4096  # scenarios that share a model


@dataclass(frozen=True, order=True)
class Violation:
    """`share` is the amount over the size of the largest continuous term, or over 1."""

    share: float = 0.0
    amount: float = 0.0
    scenario: str = ""
    what: str = ""


@dataclass(frozen=True)
class Finding:
    scenarios: int
    worst: Violation
    objective: float  # recomputed
    mismatches: list[str]  # between what is stored and what is recomputed

    @property
    def passed(self) -> bool:
        return self.worst.share <= TOLERANCE and not self.mismatches


def verify(world: World, target: Target, folder: Path, log: Log) -> Finding:
    def coordinate(team: Team) -> Finding:
        summary, parts, done = Result.read(folder), [], 0
        mismatches = _compare_records(target, folder, summary)

        def on_report(part: Finding) -> None:
            nonlocal done
            parts.append(part)
            done += part.scenarios
            log.progress("checking scenarios", done, len(target.problem))

        team.run(None, on_report)
        objective = math.fsum(part.objective for part in parts)
        mismatches += [text for part in parts for text in part.mismatches][:3]
        if summary.risk is not None:
            figures = _risk_figures(folder, summary.risk, summary.sense == "maximize")
            objective = figures["objective"]
            wrong = [n for n in ("mean", "tail") if not _close(figures[n], summary.risk[n])]
            mismatches += [f"the summary's {name} is {summary.risk[name]}" for name in wrong]
        if not _close(objective, summary.objective):
            mismatches.append(f"the summary's objective is {summary.objective}")
        sign = -1 if summary.sense == "maximize" else 1
        if summary.bound is not None and sign * (summary.bound - objective) > 0:
            if not _close(objective, summary.bound):
                mismatches.append(f"the solution is better than the bound, {summary.bound}")
        return Finding(done, max(part.worst for part in parts), objective, mismatches)

    return world.lead(coordinate, lambda link: _Checker(target, folder, link))


def _risk_figures(folder: Path, stored: dict[str, float], maximize: bool) -> dict[str, float]:
    """From the scenarios' stored objectives, each of which is checked against the model."""
    risk = Risk(stored["weight"], stored["alpha"], stored["mean_weight"])
    with reading_solution(folder) as root:
        return risk.figures(root["objective"][()], root["probabilities"][()], maximize)


def _compare_records(target: Target, folder: Path, summary: Result) -> list[str]:
    with reading_solution(folder) as root:
        stored, names = get_texts(root, "scenario_names"), target.problem.scenarios
        if stored != [str(name) for name in names]:
            raise InputError(
                f"the model's {len(names)} scenarios are not the {len(stored)} in {folder}; give "
                "the model and the flags of that run"
            )
        same = stored_design(root) == summary.first_stage
    return [] if same else ["the summary and the solution hold different designs"]


def _close(computed: Any, stored: Any, size: Any = 1.0) -> Any:
    scale = np.maximum(np.maximum(size, 1.0), abs(computed))
    return abs(computed - (math.nan if stored is None else stored)) <= TOLERANCE * scale


class _Checker(Performer):
    """Each worker reads and checks its own run of scenarios."""

    def __init__(self, target: Target, folder: Path, link: Link) -> None:
        self.target, self.problem, self.folder, self.link = target, target.problem, folder, link

    def perform(self, _task: None) -> None:
        count, link = len(self.problem), self.link
        first, last = (count * (link.index + k) // link.workers for k in (0, 1))
        step = 1 if self.problem._template is None else _AT_ONCE
        with reading_solution(self.folder) as root, np.errstate(all="ignore"):
            self.design, self.labels = stored_design(root), get_texts(root, "recourse/labels")
            for start in range(first, last, step):
                link.emit(self._check(root, slice(start, min(start + step, last))))

    def _check(self, root: Any, rows: slice) -> Finding:
        problem, names = self.problem, self.problem.scenarios[rows]
        indices = range(rows.start, rows.stop)
        stored = dict(zip(self.labels, root["recourse/values"][rows].T, strict=True))
        weights, claimed = root["probabilities"][rows], root["objective"][rows]
        with scenario_errors(str(names[0])):
            model = problem._template
            model = problem._model_at(rows.start) if model is None else model
            shared = {v.name for v in problem._first_stage_of(model) if not v.fixed}
            binding, worst = Binding(problem, model, rows, self.design, stored), Violation()
            for what, amount, size in binding.violations():
                amount = np.broadcast_to(np.where(np.isnan(amount), np.inf, amount), len(names))
                share = np.nan_to_num(amount / np.fmax(size, 1.0), nan=np.inf, posinf=np.inf)
                if share[k := int(share.argmax())] > worst.share:
                    worst = Violation(float(share[k]), float(amount[k]), str(names[k]), what)
            value, size = binding.objective()
            truth = np.array([problem._probability_at(k, model) for k in indices])
        wrong = {
            "probability": abs(weights - truth) > 1e-12,
            "objective": ~_close(value, claimed, size) & (truth > 0),
            "first stage": np.array([not shared <= self.design.keys()]),
        } | dict(self._compare_tables(root, rows, stored))
        mismatches = [
            f"scenario {names[int(where.argmax())]}: the stored {what} differs from the model's"
            for what, where in wrong.items()
            if where.any()
        ]
        return Finding(len(names), worst, np.where(truth > 0, truth * value, 0).sum(), mismatches)

    def _compare_tables(
        self, root: Any, rows: slice, stored: dict[str, Floats]
    ) -> Iterator[tuple[str, Any]]:
        if self.target.tables is not None and "tables" in root:
            for name, (_, values) in self.target.tables(rows, stored).items():
                same = np.isclose(root[f"tables/{name}/values"][rows], values, equal_nan=True)
                yield f"{name} table", ~same.all(axis=1)
