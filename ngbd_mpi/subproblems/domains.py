"""Makes sure that each term of the user's rows is bounded or needs no bounds, or refuses."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..base.interrupts import Poll
from ..compiler.structure import ABS, LOG, POWER, PRODUCT, QUOTIENT, Family, Structure
from ..errors import InputError
from ..kernel.bounding import open_box
from ..kernel.envelopes import build_envelopes
from ..kernel.model import NO_BOUNDS, NO_POLE, Model, load_member
from ..kernel.singularities import first_unsafe, unsafe_operation
from ..kernel.sweeps import Sweep, primal_sweep
from ..kernel.workspace import MOST_COLUMNS, Workspace
from .open_ends import needs_no_bounds
from .typical import scaled_model

_NODES = 5000  # of a search for a divisor's least size
_PLAIN_BOUND = 1e15
_PATIENCE = (
    3  # terms that need no bounds, for which LPs have found none, before the rest are let be
)


def secure_domains(
    family: Family, model: Model, work: Workspace, name_of: Callable[[int], str], poll: Poll
) -> Family:
    """The family, with bounds from LPs and searches where propagation finds none that will do."""
    structure, count = family.structure, len(family.scenarios)
    if _is_plainly_safe(family):
        return family
    found: dict[int, dict[int, float]] = {}  # by position among the numbers, then by member
    member, in_vain = first_unsafe(model, 0, count), 0
    while member < count:
        poll()
        load_member(model, member)
        tried: set[int] = set()
        while open_box(model) and (operation := unsafe_operation(model)) >= 0:
            if columns := sorted(set(_ancestors(structure, operation)) - tried):
                tried.update(columns)
                build_envelopes(model)
                for column in columns:
                    _tighten(model, work, column, poll)
            elif _avoids_pole(family, member, model, work, operation):
                model.excused[operation] |= NO_POLE
                columns = structure.arguments(operation)[-1:]
            elif (
                not model.excused[operation] & NO_BOUNDS
                and (free := needs_no_bounds(family, model))[operation]
            ):
                in_vain += 1
                model.excused[operation if in_vain < _PATIENCE else np.array(free)] |= NO_BOUNDS
            else:
                scenario = name_of(family.scenarios[member])
                raise InputError(f"scenario {scenario}: {_complaint(structure, model, operation)}")
            for column in columns:
                for name, bounds in (("lower", model.low), ("upper", model.high)):
                    position = structure.sections[name].start + column
                    found.setdefault(position, {})[member] = bounds[column]
        model.excused[:] &= NO_BOUNDS
        member = first_unsafe(model, member + 1, count)
    if not found:
        return family
    positions = np.array(list(found))
    values = np.tile(family.base[positions], (count, 1))
    for k, (position, by_member) in enumerate(found.items()):
        for at in np.flatnonzero(family.varying == position):
            values[:, k] = family.values[:, at]
        values[list(by_member), k] = list(by_member.values())
    return family.replace(positions, values)


def _is_plainly_safe(family: Family) -> bool:
    """Whether it has only sums and products of variables that are declared with bounds."""
    shape, largest = family.structure, np.abs(family.base)
    largest[family.varying] = np.abs(family.values).max(axis=0, initial=0.0)
    ends = np.maximum(largest[shape.sections["lower"]], largest[shape.sections["upper"]])
    is_bounded = (ends < _PLAIN_BOUND) | (shape.curved == 0)
    return bool((shape.kind <= PRODUCT).all() and is_bounded[: shape.variables].all())


def _tighten(model: Model, work: Workspace, column: int, poll: Poll) -> None:
    from . import highs
    from .linear import certified, program_of

    linking = model.linking
    for sign in (1.0, -1.0):
        cost = np.zeros(model.columns)
        cost[column] = sign
        program = replace(program_of(model, None), cost=cost)
        solution = highs.solve(program, 1, poll)
        model.linking = 0  # certify over the design's whole range, as for any other column
        if solution.multipliers is not None:
            bound = certified(model, work.lp, solution.multipliers, cost, 1.0)
        else:
            slack = highs.least_violation(program, 1, poll).multipliers
            empty = slack is not None and certified(model, work.lp, slack, cost, 0.0) > 1e-7
            bound = np.inf if empty else -np.inf
        model.linking = linking
        if bound == np.inf:
            model.low[column], model.high[column] = 1.0, -1.0
            return
        if sign > 0:
            model.low[column] = max(model.low[column], bound)
        else:
            model.high[column] = min(model.high[column], -bound)


def _avoids_pole(
    family: Family, member: int, model: Model, work: Workspace, operation: int
) -> bool:
    """Whether a search proves that a divisor is never zero, as in `1 / (x * x - x + 1)`.

    If it keeps to one side of zero, the box of `model` is narrowed to that side.
    """
    structure, numbers = family.structure, family.numbers(member)
    column = structure.arguments(operation)[-1]
    if (
        model.excused[operation] & NO_POLE
        or model.columns > MOST_COLUMNS
        or not _is_singular(model, operation)
        or not model.low[column] <= 0 <= model.high[column]
    ):
        return False
    if any(model.high[j] - model.low[j] == np.inf for j in _ancestors(structure, operation)):
        return False
    # Without the operation and those after it, their results are free: a relaxation.
    arrays = ("kind", "result", "left", "right", "difference")
    before = replace(structure, linking=0, **{n: getattr(structure, n)[:operation] for n in arrays})
    numbers["exponent"], numbers["cost"][:], numbers["offset"][:] = model.exponent[:operation], 0, 0
    numbers["cost"][column] = 1.0
    vector = np.concatenate(list(numbers.values()))
    part = scaled_model(Family.stack(before, family.scenarios[:1], vector[None, :]))
    known = [*range(structure.variables), *structure.result[:operation]]
    part.lower[known], part.upper[known] = model.low[known], model.high[known]

    def least(sign: float, tolerance: float) -> tuple[float, float]:
        part.cost[column] = sign
        sweep = Sweep(np.zeros(1, np.int64), np.full(1, tolerance), np.zeros(0), model.columns)
        sweep.most_nodes, sweep.pause_after = _NODES, work.lp.pivots + 1
        primal_sweep(part, work, sweep)
        return float(sweep.lower[0]), float(sweep.upper[0])

    for sign in (1.0, -1.0):
        lower, upper = least(sign, 1e300)
        for _ in range(12):
            if lower <= 0 < upper < np.inf:
                lower, upper = least(sign, 0.5 * upper)
        if 0 < lower < np.inf:
            (model.low if sign > 0 else model.high)[column] = sign * lower
            return True
    part.lower[column] = part.upper[column] = 0.0
    return least(0.0, 1e300)[0] == np.inf


def _is_singular(model: Model, operation: int) -> bool:
    kind = model.kind[operation]
    return bool(kind in (LOG, QUOTIENT) or (kind == POWER and model.exponent[operation] < 0))


def _ancestors(structure: Structure, operation: int, first: int = -1) -> list[int]:
    """The columns that an operation depends on, nearest first; by default, less the design's."""
    makers = {result: k for k, result in enumerate(structure.result.tolist())}
    columns = structure.arguments(operation)
    seen = set(columns)
    for column in columns:
        if column in makers:
            columns += [c for c in structure.arguments(makers[column]) if c not in seen]
            seen.update(columns)
    return [column for column in columns if column >= (structure.linking if first < 0 else first)]


def _complaint(structure: Structure, model: Model, operation: int) -> str:
    names, kind = structure.column_names, structure.kind[operation]
    place, term = structure.operation_places[operation], names[structure.result[operation]]
    column = structure.arguments(operation)[-1]
    span = (
        f"{names[column]} ranges from {model.low[column] + 0:.6g} to {model.high[column] + 0:.6g}"
    )
    if kind == ABS and model.exponent[operation] == 1:
        return f"{place}: a power with a variable exponent needs a base of 0 or more, but {span}"
    for column in _ancestors(structure, operation, first=0):
        sides = [s for s, b in (("lower", model.low), ("upper", model.high)) if np.isinf(b[column])]
        if sides and column < structure.variables and not model.excused[operation] & NO_BOUNDS:
            return (
                f"{place}: variable {names[column]} stands in the nonlinear term {term}, but has "
                f"no {' or '.join(sides)} bound and the constraints imply none; give it bounds"
            )
    if kind == LOG:
        return f"{place}: {term} needs a positive argument, but {span}; bound it above zero"
    return f"{place}: {term} divides by zero, as {span}; bound the divisor away from zero"


def open_variables(structure: Structure, model: Model) -> list[str]:
    """Those that stand in a nonlinear term, and lack a bound in the model's box."""
    is_open = np.isinf(model.high - model.low) & (structure.curved != 0)
    return [structure.column_names[j] for j in np.flatnonzero(is_open[: structure.variables])]
