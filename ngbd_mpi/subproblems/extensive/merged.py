"""The deterministic equivalent of compiled scenarios, as one compiled scenario with no design."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.arrays import Floats, Ints
from ...compiler.structure import SUM, Family, FirstStage, Structure


@dataclass(frozen=True)
class Merged:
    family: Family
    stage: FirstStage
    places: dict[int, Ints]  # of each scenario's recourse variables
    gathered: list[range]  # the binaries of each integer that its lowest bit stands for

    def design_of(self, point: Floats) -> Floats:
        design, numbers = point[: self.stage.linking], self.family.numbers(0)
        design = np.where(self.stage.is_whole, np.round(design), design)
        design = (
            np.clip(design, numbers["lower"][: len(design)], numbers["upper"][: len(design)]) + 0.0
        )
        for linking in self.gathered:
            design[linking] = int(design[linking[0]]) >> np.arange(len(linking)) & 1
        return design

    def values_of(self, design: Floats) -> Floats:
        """The inverse of `design_of`."""
        values = design.copy()
        for linking in self.gathered:
            values[linking] = 0.0
            values[linking[0]] = design[linking] @ 2.0 ** np.arange(len(linking))
        return values


def merge(families: list[Family], weights: Mapping[int, float], stage: FirstStage) -> Merged:
    """The columns are the design, each scenario's variables, and each one's auxiliary columns."""
    linking, members = stage.linking, [(f, k) for f in families for k in range(len(f.scenarios))]
    shapes = [family.structure for family, _ in members]
    variables = linking + sum(s.variables - linking for s in shapes)
    constraints = sum(s.constraints for s in shapes)
    columns, rows = linking + sum(s.columns - linking for s in shapes), sum(s.rows for s in shapes)
    lower, upper, cost = np.zeros(columns), np.ones(columns), np.zeros(columns)
    integer, sides, offset = np.ones(columns, np.int64), np.zeros((2, rows)), 0.0
    parts: dict[str, list[np.ndarray]] = defaultdict(list)
    places, next_of = {}, np.array([linking, variables, 0, constraints])
    for (family, k), s in zip(members, shapes, strict=True):
        numbers, scenario = family.numbers(k), int(family.scenarios[k])
        counts = [s.variables - linking, s.columns - s.variables, s.constraints]
        counts.append(s.rows - s.constraints)
        runs = [first + np.arange(count) for first, count in zip(next_of, counts, strict=True)]
        column, row = np.concatenate([np.arange(linking), *runs[:2]]), np.concatenate(runs[2:])
        places[scenario] = runs[0]
        next_of += counts
        lower[column], upper[column] = numbers["lower"], numbers["upper"]
        integer[column], sides[:, row] = s.integer, (numbers["row_lower"], numbers["row_upper"])
        cost[column] += weights[scenario] * numbers["cost"]
        offset += weights[scenario] * numbers["offset"][0]
        left, absent = s.left.copy(), np.append(column, -1)
        left[s.kind == SUM], left[s.kind != SUM] = (
            row[left[s.kind == SUM]],
            column[left[s.kind != SUM]],
        )
        for name, values in {
            "row": row[s.entry_rows],
            "index": column[s.index],
            "value": numbers["value"],
            "kind": s.kind,
            "result": column[s.result],
            "left": left,
            "right": absent[s.right],
            "difference": absent[s.difference],
            "exponent": numbers["exponent"],
        }.items():
            parts[name].append(values)
    form = {name: np.concatenate(values) for name, values in parts.items()}
    gathered = _gatherable(form, cost, stage)
    for run in gathered:
        upper[run], upper[run[0]], cost[run[1:]] = 0.0, 2.0 ** len(run) - 1, 0.0
    kept = np.flatnonzero(~np.isin(form["index"], [j for run in gathered for j in run[1:]]))
    kept = kept[np.argsort(form["row"][kept], kind="stable")]
    start = np.concatenate([[0], np.cumsum(np.bincount(form["row"][kept], minlength=rows))])
    fields: dict[str, Any] = {n: form[n] for n in ("kind", "result", "left", "right", "difference")}
    fields |= dict.fromkeys(("column_names", "row_names", "operation_places"), ())
    structure = Structure(0, variables, constraints, integer, start, form["index"][kept], **fields)
    sections = [form["value"][kept], *sides, lower, upper, cost, form["exponent"], [offset]]
    family = Family.stack(structure, np.zeros(1, np.int64), np.concatenate(sections)[None, :])
    return Merged(family, stage, places, gathered)


def _gatherable(form: dict[str, np.ndarray], cost: Floats, stage: FirstStage) -> list[range]:
    """The integers whose binaries stand only as their sum. Solvers do far better with that sum."""
    curved = form["kind"] != SUM
    alone = {*form["left"][curved].tolist(), *form["right"][curved].tolist()}
    alone.update(form["difference"].tolist())
    order = np.argsort(form["index"], kind="stable")
    ends = np.searchsorted(form["index"][order], np.arange(stage.linking + 1))

    def entries(j: int, unit: float) -> tuple[bytes, bytes, float]:
        at = order[ends[j] : ends[j + 1]]
        return form["row"][at].tobytes(), (form["value"][at] / unit).tobytes(), cost[j] / unit

    runs, first = [], 0
    for variable in stage.variables:
        run, first = range(first, first + variable.linking), first + variable.linking
        if len(run) > 1 and not variable.values and alone.isdisjoint(run):
            if len({entries(j, 2.0**place) for place, j in enumerate(run)}) == 1:
                runs.append(run)
    return runs
