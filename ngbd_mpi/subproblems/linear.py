"""The loaded scenario's relaxation in HiGHS, for what the kernel leaves open."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..base.arrays import Floats
from ..base.interrupts import Poll
from ..errors import InputError
from ..kernel.basis import Simplex
from ..kernel.duals import certify
from ..kernel.envelopes import add_tangents, build_envelopes
from ..kernel.model import Model
from ..kernel.relaxation import MOST_REACH
from ..kernel.simplex import FAILED, INFEASIBLE, OPTIMAL
from . import highs
from .highs import Outcome
from .scaling import Program, scales_of

_MOST_FOR_A_SIMPLEX = 3000


class Unbounded(InputError):
    """The objective improves without limit along a ray of the linear variables."""


def program_of(model: Model, design: Floats | None) -> Program:
    """The model's rows and box as they stand. Without a design the linking columns are free."""
    lower, upper = model.low.copy(), model.high.copy()
    if design is not None:
        lower[: model.linking] = upper[: model.linking] = model.design[: model.linking] = design
    matrix = model.row_start, model.column, model.coefficient
    return Program(
        model.cost, lower, upper, *matrix, model.row_lower, model.row_upper, scales_of(model)
    )


def certified(model: Model, lp: Simplex, multipliers: Floats, cost: Floats, weight: float) -> float:
    """HiGHS's own objective value is never used: the bound is taken from its multipliers."""
    lp.multiplier[: model.rows] = multipliers
    lp.low_link[:] = lp.high_link[:] = -1
    return certify(model, lp, cost, weight)


def relaxation_cut(
    model: Model, lp: Simplex, design: Floats, progress: float, poll: Poll
) -> tuple[int, float]:
    """As the kernel's function of this name, with the gradient in `lp.reduced`.

    After FAILED the value and the gradient are those of the box alone, and may be -inf.
    """
    build_envelopes(model)
    _reach_out(model, design, poll)
    # A simplex crawls through thousands of envelopes. Rough multipliers do where all is bounded.
    envelopes, is_boxed = (
        model.rows - model.objective_row,
        np.isfinite(model.high - model.low).all(),
    )
    is_degenerate, unbounded = is_boxed and envelopes > _MOST_FOR_A_SIMPLEX, 0
    for attempt in range(len(highs.ATTEMPTS)):
        before = -math.inf
        for rounds_left in reversed(range(12)):
            program = program_of(model, design)
            inside = is_degenerate and not attempt
            solution = (
                highs.solve_inside(program, poll) if inside else highs.solve(program, attempt, poll)
            )
            if solution.point is None or solution.multipliers is None:
                break
            value = certified(model, lp, solution.multipliers, model.cost, 1.0) + model.offset[0]
            if value == -math.inf:
                break
            settled = not rounds_left or value - before <= progress
            if settled or not add_tangents(model, solution.point, solution.multipliers):
                lp.point[: model.columns] = solution.point
                return OPTIMAL, value
            before = value
        unbounded += solution.outcome is Outcome.UNBOUNDED
        # After presolve HiGHS has no dual ray, but the slack problem always has multipliers.
        slack = highs.least_violation(program, attempt, poll)
        if slack.multipliers is not None and slack.bound > 1e-9:
            excess = certified(model, lp, slack.multipliers, model.cost, 0.0)
            if excess > 0.0:
                return INFEASIBLE, excess
    if unbounded > 1:
        raise Unbounded
    return FAILED, certified(model, lp, np.zeros(model.rows), model.cost, 1.0) + model.offset[0]


def _reach_out(model: Model, design: Floats, poll: Poll) -> None:
    """Move the tangents that stand in for missing bounds, until they bound the LP."""
    reach = model.reach
    while model.has_open_ends:
        if highs.solve(program_of(model, design), 1, poll).outcome is not Outcome.UNBOUNDED:
            return
        is_lost = model.reach >= MOST_REACH
        model.reach = reach if is_lost else 100.0 * model.reach
        build_envelopes(model)
        if is_lost:
            return


def improving_ray(model: Model, poll: Poll) -> Floats | None:
    """A direction in which all rows stay met, no nonlinear term moves, and the cost falls."""

    size = np.where(model.curved, 0.0, scales_of(model))

    def cone(sides: Floats, limit: float | Floats) -> Floats:
        return np.where(np.isfinite(sides), 0.0, limit)

    program = replace(
        program_of(model, None),
        lower=cone(model.low, -size),
        upper=cone(model.high, size),
        row_lower=cone(model.row_lower, -np.inf),
        row_upper=cone(model.row_upper, np.inf),
    )
    solution = highs.solve(program, 1, poll)
    ray = solution.point
    return (
        ray
        if ray is not None and model.cost @ ray < -1e-9 * np.abs(model.cost) @ np.abs(ray)
        else None
    )
