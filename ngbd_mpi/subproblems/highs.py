"""The adapter to HiGHS: linear and mixed-integer programs given as arrays."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

import highspy
import numpy as np

from ..structure import Floats, Ints
from .interrupts import Poll, run_interruptibly

# Each attempt starts cold; the later ones take other paths through HiGHS.
ATTEMPTS: tuple[dict[str, Any], ...] = (
    {},
    {"presolve": "off", "simplex_strategy": 4, "random_seed": 1},
    {"solver": "ipm", "primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
)
_BRIEF_ENTRIES = 20_000


class Outcome(Enum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    FAILED = "failed"


@dataclass(frozen=True)
class Program:
    """Minimize `cost @ x` with `row_lower <= A x <= row_upper`; A is stored by rows."""

    cost: Floats
    lower: Floats
    upper: Floats
    start: Ints
    index: Ints
    value: Floats
    row_lower: Floats
    row_upper: Floats
    integer: Ints | None = None

    def elastic(self, rows: Ints) -> Program:
        """The slack problem: minimize the total violation of these rows."""
        count, columns = len(rows), len(self.cost)
        at = np.repeat(self.start[rows + 1], 2)
        added = np.zeros(len(self.start), dtype=np.int64)
        added[rows + 1] = 2
        return replace(
            self,
            cost=np.concatenate([np.zeros(columns), np.ones(2 * count)]),
            lower=np.concatenate([self.lower, np.zeros(2 * count)]),
            upper=np.concatenate([self.upper, np.full(2 * count, np.inf)]),
            start=self.start + np.cumsum(added),
            index=np.insert(self.index, at, columns + np.arange(2 * count)),
            value=np.insert(self.value, at, np.tile([1.0, -1.0], count)),
            integer=None,
        )


@dataclass(frozen=True)
class Solution:
    outcome: Outcome
    bound: float = -math.inf
    point: Floats | None = None
    multipliers: Floats | None = None


def solve(program: Program, attempt: int, poll: Poll, gap: float = 0.0) -> Solution:
    """An error inside HiGHS is the outcome FAILED. `gap` is absolute, for integer programs."""
    highs = _load(program)
    settings = ATTEMPTS[attempt] | {"mip_rel_gap": 0.0, "mip_abs_gap": gap}
    mixed = program.integer is not None and bool(program.integer.any())
    for name, value in settings.items():
        if not (mixed and name == "solver"):
            highs.setOptionValue(name, value)
    if not mixed and len(program.value) < _BRIEF_ENTRIES:
        highs.run()
    else:
        highs.HandleUserInterrupt = True
        run_interruptibly(highs.run, highs.cancelSolve, poll)
    status, known = highs.getModelStatus(), highspy.HighsModelStatus
    if status == known.kInfeasible:
        return Solution(Outcome.INFEASIBLE)
    if status == known.kUnbounded:
        return Solution(Outcome.UNBOUNDED)
    if status == known.kModelEmpty:
        return Solution(Outcome.OPTIMAL, 0.0, np.zeros(0), np.zeros(len(program.row_lower)))
    if status != known.kOptimal:
        return Solution(Outcome.FAILED)
    solution, info = highs.getSolution(), highs.getInfo()
    bound = info.mip_dual_bound if mixed else info.objective_function_value
    return Solution(
        Outcome.OPTIMAL, bound, np.array(solution.col_value), np.array(solution.row_dual)
    )


def write(program: Program, path: str) -> None:
    _load(program).writeModel(path)


def _load(program: Program) -> Any:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("small_matrix_value", 1e-12)
    columns = len(program.cost)
    integer = np.zeros(columns) if program.integer is None else program.integer
    highs.passModel(
        columns,
        len(program.row_lower),
        len(program.value),
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        program.cost,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        program.start[:-1].astype(np.int32),
        program.index.astype(np.int32),
        program.value,
        integer.astype(np.int32),
    )
    return highs
