"""The loaded scenario's relaxation in HiGHS, for what the kernel leaves open."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..kernel.duals import certify
from ..kernel.envelopes import add_tangents, build_envelopes
from ..kernel.model import Model
from ..kernel.simplex import FAILED, INFEASIBLE, OPTIMAL, Simplex
from ..structure import Floats
from . import highs
from .highs import Outcome
from .interrupts import Poll
from .scaling import Program, sizes_of


class Unbounded(InputError):
    """The objective improves without limit along a ray of the linear variables."""


def program_of(m: Model, design: Floats | None) -> Program:
    """The model's rows and box as they stand. Without a design the bits are free."""
    lower, upper = m.low.copy(), m.high.copy()
    if design is not None:
        lower[: m.bits] = upper[: m.bits] = m.design[: m.bits] = design
    matrix = m.start, m.index, m.value
    return Program(m.cost, lower, upper, *matrix, m.row_lower, m.row_upper, sizes_of(m))


def certified(m: Model, lp: Simplex, multipliers: Floats, cost: Floats, weight: float) -> float:
    """HiGHS's own objective value is never used: the bound is taken from its multipliers."""
    lp.multiplier[: m.rows] = multipliers
    lp.low_link[:] = lp.high_link[:] = -1
    return certify(m, lp, cost, weight)


def relaxation_cut(
    m: Model, lp: Simplex, design: Floats, progress: float, poll: Poll
) -> tuple[int, float]:
    """As the kernel's function of this name, with the gradient in `lp.reduced`.

    After FAILED the value and the gradient are those of the box alone, and may be -inf.
    """
    build_envelopes(m)
    unbounded = 0
    for attempt in range(len(highs.ATTEMPTS)):
        before = -math.inf
        for rounds_left in reversed(range(12)):
            program = program_of(m, design)
            solution = highs.solve(program, attempt, poll)
            if solution.point is None or solution.multipliers is None:
                break
            value = certified(m, lp, solution.multipliers, m.cost, 1.0) + m.offset[0]
            if value == -math.inf:
                break
            settled = not rounds_left or value - before <= progress
            if settled or not add_tangents(m, solution.point, solution.multipliers):
                lp.point[: m.columns] = solution.point
                return OPTIMAL, value
            before = value
        unbounded += solution.outcome is Outcome.UNBOUNDED
        # After presolve HiGHS has no dual ray, but the slack problem always has multipliers.
        slack = highs.least_violation(program, attempt, poll)
        if slack.multipliers is not None and slack.bound > 1e-9:
            excess = certified(m, lp, slack.multipliers, m.cost, 0.0)
            if excess > 0.0:
                return INFEASIBLE, excess
    if unbounded > 1:
        raise Unbounded
    return FAILED, certified(m, lp, np.zeros(m.rows), m.cost, 1.0) + m.offset[0]


def improving_ray(m: Model, poll: Poll) -> Floats | None:
    """A direction in which all rows stay met and the cost falls."""

    size = sizes_of(m)

    def cone(sides: Floats, limit: float | Floats) -> Floats:
        return np.where(np.isfinite(sides), 0.0, limit)

    program = replace(
        program_of(m, None),
        lower=cone(m.low, -size),
        upper=cone(m.high, size),
        row_lower=cone(m.row_lower, -np.inf),
        row_upper=cone(m.row_upper, np.inf),
    )
    solution = highs.solve(program, 1, poll)
    ray = solution.point
    return ray if ray is not None and m.cost @ ray < -1e-9 * np.abs(m.cost) @ np.abs(ray) else None
