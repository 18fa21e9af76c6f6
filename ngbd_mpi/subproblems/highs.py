"""The adapter to HiGHS: linear and mixed-integer programs given as arrays."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

import highspy
import numpy as np

from ..base.arrays import Floats
from ..base.interrupts import Poll
from .scaling import Program, Scaled, scale
from .solver_thread import run_interruptibly

# Each attempt starts cold; the later ones take other paths through HiGHS.
ATTEMPTS: tuple[dict[str, Any], ...] = (
    {},
    {"presolve": "off", "simplex_strategy": 4, "random_seed": 1},
    {"solver": "ipm", "primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
)
_BRIEF_ENTRIES = 20_000  # an LP this small is over before it could be interrupted
_LARGEST = 1e18  # HiGHS rejects a lower bound that it reads as infinite


class Outcome(Enum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    FAILED = "failed"
    STOPPED = "stopped"  # an integer program at its time limit, with a bound and perhaps a point


@dataclass(frozen=True)
class Solution:
    outcome: Outcome
    bound: float = -math.inf
    point: Floats | None = None
    multipliers: Floats | None = None


def solve(
    program: Program, attempt: int, poll: Poll, gap: float = math.inf, seconds: float = math.inf
) -> Solution:
    """An error inside HiGHS is the outcome FAILED. `gap` is absolute, for integer programs."""
    scaled, settings = scale(program, gap), ATTEMPTS[attempt] | {"time_limit": seconds}
    return _unscaled(_run(scaled.program, settings, poll, gap / scaled.cost_unit), scaled)


def solve_inside(program: Program, poll: Poll) -> Solution:
    """By the interior-point method alone: the point is no vertex, and the multipliers are rough."""
    scaled, settings = scale(program), {"solver": "ipm", "run_crossover": "off"}
    return _unscaled(_run(scaled.program, settings, poll, 0.0), scaled)


def least_violation(program: Program, attempt: int, poll: Poll) -> Solution:
    """The slack problem: minimize the total violation of the scaled rows."""
    scaled = scale(program)
    rows, (count, columns) = scaled.program, map(len, (program.row_lower, program.cost))
    at = np.repeat(rows.start[1:], 2)
    elastic = replace(
        rows,
        cost=np.concatenate([np.zeros(columns), np.ones(2 * count)]),
        lower=np.concatenate([rows.lower, np.zeros(2 * count)]),
        upper=np.concatenate([rows.upper, np.full(2 * count, np.inf)]),
        start=rows.start + 2 * np.arange(count + 1),
        index=np.insert(rows.index, at, columns + np.arange(2 * count)),
        value=np.insert(rows.value, at, np.tile([1.0, -1.0], count)),
        integer=None,
    )
    solution = _run(elastic, ATTEMPTS[attempt], poll, 0.0)
    if solution.multipliers is None:
        return solution
    return Solution(solution.outcome, solution.bound, None, solution.multipliers / scaled.row_unit)


def write(program: Program, path: str) -> None:
    highs = load(scale(program).program)
    if highs is None or highs.writeModel(path) == highspy.HighsStatus.kError:
        raise OSError(f"HiGHS did not write {path}")


def _unscaled(solution: Solution, scaled: Scaled) -> Solution:
    if solution.point is None or solution.multipliers is None:
        return Solution(solution.outcome, scaled.bound(solution.bound))
    multipliers = solution.multipliers * scaled.cost_unit / scaled.row_unit
    return Solution(
        solution.outcome, scaled.bound(solution.bound), scaled.point(solution.point), multipliers
    )


def _run(program: Program, settings: dict[str, Any], poll: Poll, gap: float) -> Solution:
    if (highs := load(program)) is None:
        return Solution(Outcome.FAILED)
    try:
        return _run_loaded(highs, program, settings, poll, gap)
    finally:
        highs.clear()  # its callbacks tie it in a circle, which Python is slow to collect


def _run_loaded(
    highs: Any, program: Program, settings: dict[str, Any], poll: Poll, gap: float
) -> Solution:
    error, statuses = highspy.HighsStatus.kError, []
    settings = settings | {"mip_rel_gap": 0.0, "mip_abs_gap": min(gap, 1e19)}
    mixed = program.integer is not None and bool(program.integer.any())
    for name, value in settings.items():
        if not (mixed and name == "solver"):
            statuses.append(highs.setOptionValue(name, value))
    # HiGHS fixes its number of threads once for each thread that calls it. On a thread of our own,
    # our setting and that of the user's own solves never meet.
    highs.HandleUserInterrupt = mixed or len(program.value) > _BRIEF_ENTRIES
    run_interruptibly(lambda: statuses.append(highs.run()), highs.cancelSolve, poll)
    status, known = highs.getModelStatus(), highspy.HighsModelStatus
    if error in statuses:
        return Solution(Outcome.FAILED)
    if status == known.kInfeasible:
        return Solution(Outcome.INFEASIBLE)
    if status == known.kUnbounded:
        return Solution(Outcome.UNBOUNDED)
    if status == known.kModelEmpty and not len(program.cost):
        if ((program.row_lower > 0) | (program.row_upper < 0)).any():
            return Solution(Outcome.INFEASIBLE)
        return Solution(Outcome.OPTIMAL, 0.0, np.zeros(0), np.zeros(len(program.row_lower)))
    solution, info = highs.getSolution(), highs.getInfo()
    if status == known.kTimeLimit and mixed:
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        point, duals = np.array(solution.col_value), np.zeros(len(program.row_lower))
        return Solution(Outcome.STOPPED, info.mip_dual_bound, point if found else None, duals)
    if status != known.kOptimal or not (solution.value_valid and (mixed or solution.dual_valid)):
        return Solution(Outcome.FAILED)
    bound = info.mip_dual_bound if mixed else info.objective_function_value
    duals = np.zeros(len(program.row_lower)) if mixed else np.array(solution.row_dual)
    return Solution(Outcome.OPTIMAL, bound, np.array(solution.col_value), duals)


def load(program: Program) -> Any:
    """None if HiGHS rejects the program."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("small_matrix_value", 1e-12)
    columns = len(program.cost)
    integer = np.zeros(columns) if program.integer is None else program.integer
    status = highs.passModel(
        columns,
        len(program.row_lower),
        len(program.value),
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        program.cost,
        np.minimum(program.lower, _LARGEST),
        np.maximum(program.upper, -_LARGEST),
        np.minimum(program.row_lower, _LARGEST),
        np.maximum(program.row_upper, -_LARGEST),
        program.start[:-1].astype(np.int32),
        program.index.astype(np.int32),
        program.value,
        integer.astype(np.int32),
    )
    return None if status == highspy.HighsStatus.kError else highs
