"""Large-neighbourhood search on a linear deterministic equivalent, with HiGHS for each step."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace

import highspy
import numpy as np

from ...base.arrays import Floats, Ints
from .. import highs
from ..neighbourhoods import Neighbourhoods
from .solves import ExtensiveForm

_FIRST_SHARE, _GROWTH = 0.15, 1.15  # of the integers that are free
_LEAST_SECONDS, _FIXED_SOLVES = 1.5, 8.0  # a step's time, or that of this many with none free


def search_neighbours(form: ExtensiveForm, incumbent: Callable[[], Floats | None]) -> None:
    """Runs for ever. It follows the run's incumbent whenever that is better than its own point."""
    program, linking, rng = form.scaled.program, form.merged.stage.linking, np.random.default_rng(0)
    integers = np.flatnonzero((form.model.integer != 0) & (program.lower < program.upper))
    graph = Neighbourhoods(program.start, program.index, len(program.cost), rng)
    point: Floats | None = None
    followed, share, seconds = b"", _FIRST_SHARE, _LEAST_SECONDS

    def solve(held: Ints, values: Floats, start: Floats | None) -> tuple[Floats | None, bool]:
        """The best point, and whether the search was finished."""
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[held] = upper[held] = np.where(form.model.integer[held], np.round(values), values)
        solver = highs.load(replace(program, lower=lower, upper=upper))
        settings = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.2 * form.gap / form.scaled.cost_unit}
        settings |= {"time_limit": seconds * (1 if start is not None else 10)}
        for name, value in (settings | {"mip_allow_restart": False}).items():
            solver.setOptionValue(name, value)
        if start is not None:
            solver.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        solver.run()
        found = solver.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
        finished = solver.getModelStatus() != highspy.HighsModelStatus.kTimeLimit
        return np.array(solver.getSolution().col_value) if found else None, finished

    def value(candidate: Floats | None) -> float:
        return math.inf if candidate is None else float(program.cost @ candidate)

    while len(integers):
        design = incumbent()
        if design is not None and design.tobytes() != followed:
            followed, before = design.tobytes(), time.process_time()
            values = (
                form.merged.values_of(design) - form.scaled.shift[:linking]
            ) / form.scaled.unit[:linking]
            there = solve(np.arange(linking), values, None)[0]
            seconds = max(_LEAST_SECONDS, _FIXED_SOLVES * min(time.process_time() - before, 1.0))
            point = there if value(there) < value(point) else point
        if point is None:
            time.sleep(0.05)
            continue
        # Around one place, or scattered over many.
        seeds = rng.choice(integers, rng.choice([1, 3, max(len(integers) // 50, 1)]))
        order = integers[np.argsort(graph.distances(seeds)[integers])]
        held = order[max(round(share * len(order)), 2) :]
        better, finished = solve(held, point[held], point)
        share = min(share * _GROWTH if finished else share / _GROWTH, 0.9)
        if better is not None and value(better) <= value(point):
            if value(better) < value(point):
                form.report(better)
                followed = form.merged.design_of(form.scaled.point(better)).tobytes()
            point = better
