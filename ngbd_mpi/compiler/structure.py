"""A compiled scenario: its structure, and the numbers that fill it.

Every scenario is a minimization over columns in three runs: the design's linking ones, the user's
recourse variables, and auxiliary columns. Each auxiliary column is the result of one operation on
earlier columns. All rows are linear.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Floats, Ints
from ..uncertainty.risk import DEFINED

# The kinds of operation. A SUM's `left` is the row that defines it, where its result has the
# coefficient -1. An EXTREME is the larger of its arguments if its exponent is 1, and the smaller if
# that is -1. The kinds from POWER on have one argument. ENTROPY is x log x, and SIGNED x |x|. An
# ABS whose exponent is 1 marks an argument that has to be shown not to be negative.
SUM, PRODUCT, QUOTIENT, EXTREME, POWER, EXP, LOG, ABS, ENTROPY, SIGNED, SIN, COS, TANH = range(13)

SECTIONS = ("value", "row_lower", "row_upper", "lower", "upper", "cost", "exponent", "offset")


@dataclass(frozen=True, eq=False)
class Structure:
    """What scenarios that differ only in numbers have in common."""

    linking: int  # the columns of the design
    variables: int  # columns before this one are those or the user's recourse variables
    constraints: int  # rows before this one are the user's; the others follow from them
    integer: Ints
    start: Ints  # the rows, in compressed sparse form
    index: Ints
    kind: Ints  # the operations, each after those that it depends on
    result: Ints
    left: Ints
    right: Ints
    difference: Ints  # of an EXTREME, the column that holds left - right; else -1
    column_names: tuple[str, ...]
    row_names: tuple[str, ...]
    operation_places: tuple[str, ...]  # the constraint where each operation first stands

    @property
    def columns(self) -> int:
        return len(self.integer)

    @property
    def rows(self) -> int:
        return len(self.start) - 1

    @property
    def recourse_names(self) -> tuple[str, ...]:
        return self.column_names[self.linking : self.variables]

    @cached_property
    def entry_rows(self) -> Ints:
        return np.repeat(np.arange(self.rows), np.diff(self.start))

    @cached_property
    def sections(self) -> dict[str, slice]:
        """Where each kind of number lies in a scenario's vector of numbers."""
        sizes = [len(self.index), *[self.rows] * 2, *[self.columns] * 3, len(self.kind), 1]
        ends = np.cumsum(sizes).tolist()
        return {n: slice(e - s, e) for n, s, e in zip(SECTIONS, sizes, ends, strict=True)}

    def arguments(self, operation: int) -> list[int]:
        left, right = int(self.left[operation]), int(self.right[operation])
        if self.kind[operation] != SUM:
            return [left] if right < 0 else [left, right]
        entries = self.index[self.start[left] : self.start[left + 1]]
        return [column for column in entries.tolist() if column != self.result[operation]]

    @cached_property
    def discrete(self) -> Ints:
        """Whether each column depends on integers alone, so that no tolerance applies to it."""
        flags = self.integer.tolist()
        for operation, result in enumerate(self.result.tolist()):
            flags[result] = all(flags[column] for column in self.arguments(operation))
        return np.array(flags, dtype=np.int64)

    @cached_property
    def curved(self) -> Ints:
        """Whether each column stands in a nonlinear term, at any depth, or is the result of one."""
        flags = [False] * self.columns
        for operation in reversed(range(len(self.kind))):
            result = int(self.result[operation])
            if flags[result] or self.kind[operation] != SUM:
                for column in (result, *self.arguments(operation)):
                    flags[column] = True
            if self.kind[operation] == EXTREME:
                flags[self.difference[operation]] = True
        return np.array(flags, dtype=np.int64)

    @cached_property
    def defining(self) -> Ints:
        """The entries of the variables that CVaR adds, in the rows that give their values."""
        entries = []
        for variable, constraint in DEFINED.items():
            if variable in self.column_names:
                found = np.flatnonzero(self.index == self.column_names.index(variable)).tolist()
                own = [e for e in found if self.entry_rows[e] < self.constraints]
                entries += [
                    e for e in own if self.row_names[self.entry_rows[e]].endswith(constraint)
                ]
        return np.array(entries, dtype=np.int64)

    def key(self) -> tuple[object, ...]:
        """Equal for two structures that can stand for one another."""
        arrays = [self.integer, self.start, self.index, self.kind, self.left, self.right]
        arrays.append(self.difference)
        names = (self.column_names[: self.variables], self.row_names)
        return (self.linking, self.constraints, names, *(array.tobytes() for array in arrays))


@dataclass(frozen=True, eq=False)
class Family:
    """Scenarios that share a structure. Each stores only the numbers that differ among them."""

    structure: Structure
    scenarios: Ints
    base: Floats
    varying: Ints  # positions in `base`
    values: Floats  # one row for each scenario, one column for each varying position

    @classmethod
    def stack(cls, structure: Structure, scenarios: Ints, numbers: Floats) -> Family:
        varying = np.flatnonzero((numbers != numbers[0]).any(axis=0))
        values = np.ascontiguousarray(numbers[:, varying])
        return cls(structure, scenarios, numbers[0].copy(), varying, values)

    def numbers(self, member: int) -> dict[str, Floats]:
        """One member's numbers, by section."""
        vector = self.base.copy()
        vector[self.varying] = self.values[member]
        return {name: vector[where] for name, where in self.structure.sections.items()}

    def with_design_free(self) -> Family:
        """The same scenarios, with the linking columns as recourse."""
        return replace(self, structure=replace(self.structure, linking=0))

    def within(self, stage: FirstStage) -> Family:
        """With the bounds that the continuous variables have in `stage`."""
        base, places, first = self.base.copy(), [], 0
        for variable in stage.variables:
            for name in ("lower", "upper") if variable.is_continuous else ():
                places.append(self.structure.sections[name].start + first)
                base[places[-1]] = getattr(variable, name)
            first += variable.linking
        kept = ~np.isin(self.varying, places)
        values = self.values if kept.all() else np.ascontiguousarray(self.values[:, kept])
        return Family(self.structure, self.scenarios, base, self.varying[kept], values)

    def with_rows(self, columns: Ints, values: Floats, upper: Floats) -> Family:
        """With more rows, all equally long. Their values and upper sides are by member."""
        old, (count, length) = self.structure, columns.shape
        start = np.append(old.start, old.start[-1] + length * np.arange(1, count + 1))
        new = replace(old, start=start, index=np.append(old.index, columns))
        moved = np.concatenate(
            [new.sections[n].start + np.arange(s.stop - s.start) for n, s in old.sections.items()]
        )
        base = np.full(new.sections["offset"].stop, -np.inf)
        base[moved] = self.base
        added = np.hstack([values.reshape(len(upper), -1), upper])
        ends = new.sections["value"].stop, new.sections["row_upper"].stop
        places = np.r_[ends[0] - count * length : ends[0], ends[1] - count : ends[1]]
        base[places], varies = added[0], (added != added[0]).any(axis=0)
        wider = Family(new, self.scenarios, base, moved[self.varying], self.values)
        return wider.replace(places[varies], added[:, varies])

    def replace(self, positions: Ints, values: Floats) -> Family:
        """The family with other numbers, one row for each member, at these positions."""
        kept = ~np.isin(self.varying, positions)
        varying = np.concatenate([self.varying[kept], positions])
        merged = np.ascontiguousarray(np.hstack([self.values[:, kept], values]))
        return Family(self.structure, self.scenarios, self.base, varying, merged)


def nearest_to_zero(values: Sequence[float]) -> int:
    return int(np.abs(values).argmin())


@dataclass(frozen=True)
class FirstStageVariable:
    """A number of steps above `lower`, written in binary; one of some `values`; or continuous.

    Each value but the one nearest to zero has a binary, which is 1 if the variable reaches that
    far. An integer that is too wide for binaries counts as continuous, and has a column too.
    """

    name: str
    lower: float
    upper: float
    is_continuous: bool = False
    is_whole: bool = True
    step: float = 1
    values: tuple[float, ...] = ()

    @property
    def linking(self) -> int:
        """Its number of columns."""
        if self.values:
            return len(self.values) - 1
        return (
            1 if self.is_continuous else round((self.upper - self.lower) / self.step).bit_length()
        )

    def decode(self, columns: list[float]) -> float:
        """The value of an integer is an int."""
        if self.is_continuous:
            return round(columns[0]) if self.is_whole else columns[0]
        if self.values:
            start = nearest_to_zero(self.values)
            return self.values[start + round(sum(columns[start:]) - sum(columns[:start]))]
        return self.lower + self.step * sum(round(bit) << p for p, bit in enumerate(columns))

    def encode(self, value: float) -> list[float]:
        """Of the nearest value that it can have."""
        if self.is_continuous:
            return [value]
        if self.values:
            rank = int(np.abs(np.subtract(self.values, value)).argmin())
            start = nearest_to_zero(self.values)
            return [float((place < rank) != (place < start)) for place in range(self.linking)]
        steps = round((value - self.lower) / self.step)
        return [steps >> place & 1 for place in range(self.linking)]


@dataclass(frozen=True)
class FirstStage:
    """The map between the user's first-stage variables and the columns of a design."""

    variables: tuple[FirstStageVariable, ...]

    @property
    def linking(self) -> int:
        """The number of linking columns."""
        return sum(variable.linking for variable in self.variables)

    @cached_property
    def has_continuous(self) -> bool:
        return any(variable.is_continuous for variable in self.variables)

    @cached_property
    def names(self) -> list[str]:
        """By column, as are the next two."""
        return [v.name for v in self.variables for _ in range(v.linking)]

    @cached_property
    def is_binary(self) -> NDArray[np.bool_]:
        return np.array(
            [not v.is_continuous for v in self.variables for _ in range(v.linking)], dtype=bool
        )

    @cached_property
    def is_whole(self) -> NDArray[np.bool_]:
        kinds = [
            v.is_whole or not v.is_continuous for v in self.variables for _ in range(v.linking)
        ]
        return np.array(kinds, dtype=bool)

    def decode(self, design: Floats) -> dict[str, float]:
        columns = iter(design.tolist())
        return {v.name: v.decode([next(columns) for _ in range(v.linking)]) for v in self.variables}

    def encode(self, values: Mapping[str, float]) -> Floats:
        return np.array([c for v in self.variables for c in v.encode(values[v.name])], dtype=float)


@dataclass(frozen=True, eq=False)
class DesignRows:
    """Constraints on the design alone, in compressed sparse form."""

    start: Ints
    index: Ints
    value: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, family: Family, member: int) -> DesignRows:
        structure, numbers = family.structure, family.numbers(member)
        rows, on_design = structure.entry_rows, structure.index < structure.linking
        chosen = np.setdiff1d(rows[on_design], rows[~on_design])
        entries = np.isin(rows, chosen)
        start = np.concatenate([[0], np.cumsum(np.diff(structure.start)[chosen])])
        sides = numbers["row_lower"][chosen], numbers["row_upper"][chosen]
        return cls(start, structure.index[entries], numbers["value"][entries], *sides)

    def activities(self, design: Floats) -> Floats:
        rows = np.repeat(np.arange(len(self.lower)), np.diff(self.start))
        return np.bincount(rows, self.value * design[self.index], len(self.lower)).astype(float)
