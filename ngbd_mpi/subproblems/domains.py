"""Makes sure that every nonlinear term has bounded arguments inside its domain, or refuses."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..kernel.bounding import open_box
from ..kernel.envelopes import build_envelopes
from ..kernel.model import Model, load_member
from ..kernel.sweeps import first_unsafe, unsafe_operation
from ..kernel.workspace import Workspace
from ..structure import LOG, POWER, QUOTIENT, SUM, Family, Structure
from .interrupts import Poll


def secure_domains(
    family: Family, m: Model, w: Workspace, name_of: Callable[[int], str], poll: Poll
) -> Family:
    """The family, with bounds from LPs wherever propagation finds none that will do."""
    structure, count = family.structure, len(family.scenarios)
    found: dict[int, dict[int, float]] = {}  # by position among the numbers, then by member
    member = first_unsafe(m, 0, count)
    while member < count:
        poll()
        load_member(m, member)
        tried: set[int] = set()
        while open_box(m) and (operation := unsafe_operation(m)) >= 0:
            arguments = set(_ancestors(structure, operation)) - tried
            if not arguments:
                scenario = name_of(family.scenarios[member])
                raise InputError(f"scenario {scenario}: {_complaint(structure, m, operation)}")
            tried |= arguments
            build_envelopes(m)
            for column in sorted(arguments):
                _tighten(m, w, column, poll)
                for name, bounds in (("lower", m.low), ("upper", m.high)):
                    position = structure.sections[name].start + column
                    found.setdefault(position, {})[member] = bounds[column]
        member = first_unsafe(m, member + 1, count)
    if not found:
        return family
    positions = np.array(list(found))
    values = np.tile(family.base[positions], (count, 1))
    for k, (position, by_member) in enumerate(found.items()):
        for at in np.flatnonzero(family.varying == position):
            values[:, k] = family.values[:, at]
        values[list(by_member), k] = list(by_member.values())
    return family.replace(positions, values)


def _tighten(m: Model, w: Workspace, column: int, poll: Poll) -> None:
    from . import highs
    from .linear import certified, program_of

    bits = m.bits
    for sign in (1.0, -1.0):
        cost = np.zeros(m.columns)
        cost[column] = sign
        program = replace(program_of(m, None), cost=cost)
        solution = highs.solve(program, 1, poll)
        m.bits = 0  # certify over the bits' whole range, as for any other column
        if solution.multipliers is not None:
            bound = certified(m, w.lp, solution.multipliers, cost, 1.0)
        else:
            slack = highs.solve(program.elastic(np.arange(m.rows)), 1, poll).multipliers
            empty = slack is not None and certified(m, w.lp, slack, cost, 0.0) > 1e-7
            bound = np.inf if empty else -np.inf
        m.bits = bits
        if bound == np.inf:
            m.low[column], m.high[column] = 1.0, 0.0
            return
        if sign > 0:
            m.low[column] = max(m.low[column], bound)
        else:
            m.high[column] = min(m.high[column], -bound)


def _arguments(structure: Structure, operation: int) -> list[int]:
    left, right = int(structure.left[operation]), int(structure.right[operation])
    if structure.kind[operation] != SUM:
        return [left] if right < 0 else [left, right]
    entries = structure.index[structure.start[left] : structure.start[left + 1]]
    return [column for column in entries.tolist() if column != structure.result[operation]]


def _ancestors(structure: Structure, operation: int) -> list[int]:
    """The recourse and auxiliary columns that an operation depends on, nearest first."""
    columns = _arguments(structure, operation)
    for column in columns:
        for maker in np.flatnonzero(structure.result == column).tolist():
            columns += [c for c in _arguments(structure, maker) if c not in columns]
    return [column for column in columns if column >= structure.bits]


def _complaint(structure: Structure, m: Model, operation: int) -> str:
    names, kind = structure.column_names, structure.kind[operation]
    place, term = structure.operation_places[operation], names[structure.result[operation]]
    for column in _ancestors(structure, operation):
        sides = [s for s, b in (("lower", m.low), ("upper", m.high)) if np.isinf(b[column])]
        if sides and column < structure.variables:
            return (
                f"{place}: variable {names[column]} stands in the nonlinear term {term}, but has "
                f"no {' or '.join(sides)} bound and the constraints imply none; give it bounds"
            )
    column = (structure.right if kind == QUOTIENT else structure.left)[operation]
    span = f"{names[column]} ranges from {m.low[column] + 0:.6g} to {m.high[column] + 0:.6g}"
    if not np.isfinite(m.high[column] - m.low[column]) or kind not in (LOG, POWER, QUOTIENT):
        return f"{place}: an argument of {term} has no finite bounds; bound it through a variable"
    if kind == LOG:
        return f"{place}: {term} needs a positive argument, but {span}; bound it above zero"
    return f"{place}: {term} divides by zero, as {span}; bound the divisor away from zero"
