"""Turns a finished builder into arrays, refusing numbers that are no numbers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints
from ..errors import InputError
from .builder import Builder
from .forms import Number, Varying
from .structure import SUM, Family, Structure

# Solvers and their users give a variable "no bound" as one of these, or as one beyond all physics.
# Any other is taken at its word: 3e22 is an ordinary count of molecules.
_NO_BOUND, _BEYOND_PHYSICS = (1e20, 1e30), 1e90


def means_no_bound(bound: Any, sign: float) -> Any:
    """`sign` is 1 for a variable's upper bound, and -1 for its lower."""
    outward = sign * bound
    return (outward == _NO_BOUND[0]) | (outward == _NO_BOUND[1]) | means_no_side(bound, sign)


def means_no_side(side: Any, sign: float) -> Any:
    return sign * side >= _BEYOND_PHYSICS


def to_family(builder: Builder, scenarios: Ints) -> Family:
    kept = (c for c in range(len(builder.columns)) if c not in builder.dropped)
    order = sorted(kept, key=lambda c: builder.columns[c].auxiliary)
    place = {old: new for new, old in enumerate(order)} | {-1: -1}
    columns = [builder.columns[old] for old in order]
    rows = [*builder.constraints, *builder.derived]
    operations = builder.operations
    constraints = len(builder.constraints)

    def ints(values: list[int] | list[bool]) -> Ints:
        return np.array(values, dtype=np.int64)

    structure = Structure(
        linking=builder.linking,
        variables=sum(not column.auxiliary for column in columns),
        constraints=constraints,
        integer=ints([column.integer for column in columns]),
        start=np.cumsum([0, *(len(row.terms) for row in rows)]),
        index=ints([place[column] for row in rows for column in row.terms]),
        kind=ints([o.kind for o in operations]),
        result=ints([place[o.result] for o in operations]),
        left=ints([constraints + o.left if o.kind == SUM else place[o.left] for o in operations]),
        right=ints([place[o.right] for o in operations]),
        difference=ints([place[o.difference] for o in operations]),
        column_names=tuple(column.name for column in columns),
        row_names=tuple(row.name for row in rows),
        operation_places=tuple(o.place for o in operations),
    )
    numbers: list[Number] = [
        *(a for row in rows for a in row.terms.values()),
        *(row.lower for row in rows),
        *(row.upper for row in rows),
        *(column.lower for column in columns),
        *(column.upper for column in columns),
        *(builder.objective.terms.get(old, 0.0) for old in order),
        *(o.exponent for o in operations),
        builder.objective.constant,
    ]
    varying = {at: n.values for at, n in enumerate(numbers) if isinstance(n, Varying)}
    base = np.array([n.values[0] if isinstance(n, Varying) else n for n in numbers], dtype=float)
    values = np.empty((len(scenarios), len(varying)))
    for k, column_values in enumerate(varying.values()):
        values[:, k] = column_values
    return Family(structure, scenarios, base, ints(list(varying)), values)


def check_numbers(family: Family, name_of: Callable[[int], str]) -> None:
    """Refuse NaN and misplaced infinities, and read huge bounds as none."""
    sections = family.structure.sections
    open_end = np.zeros(len(family.base))  # the infinity that each position may hold
    for name, sign in (("row_lower", -1), ("lower", -1), ("row_upper", 1), ("upper", 1)):
        open_end[sections[name]] = sign

    def check(numbers: Floats, positions: Ints) -> None:
        signs = open_end[positions]
        with np.errstate(invalid="ignore"):
            outward = numbers * signs
            conventional = np.isin(outward, _NO_BOUND) & (positions >= sections["lower"].start)
            absent = (outward >= _BEYOND_PHYSICS) | conventional
            np.copyto(numbers, signs * np.inf, where=absent)
        wrong = ~(np.isfinite(numbers) | absent)
        if wrong.any():
            member, k = np.argwhere(wrong)[0]
            raise InputError(
                f"scenario {name_of(family.scenarios[member])}: "
                f"{describe_position(family.structure, positions[k])} holds a number that is "
                f"{'NaN' if np.isnan(numbers[member, k]) else 'infinite'}; check its data for "
                "gaps, divisions by zero, and logarithms or roots of negative values"
            )

    check(family.base[None, :], np.arange(len(family.base)))
    check(family.values, family.varying)


def describe_position(structure: Structure, position: int) -> str:
    """The part of the user's model that a position in the vector of numbers belongs to."""
    name, where = next((n, s) for n, s in structure.sections.items() if position < s.stop)
    at = position - where.start
    if name == "value":
        return structure.row_names[structure.entry_rows[at]]
    if name in ("row_lower", "row_upper"):
        return structure.row_names[at]
    if name in ("lower", "upper"):
        return f"variable {structure.column_names[at]}"
    return structure.operation_places[at] if name == "exponent" else "the objective"
