"""The stochastics file, as independent factors that each set some of the core's numbers."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...base.arrays import Floats
from ...errors import InputError
from ...spreadsheets.remarks import remark
from ...uncertainty.distributions import Distribution, LogNormal, Normal, Uniform
from .core import VALUED_BOUNDS, Core, Key, put, respelt
from .lines import File, Line, is_number

_READ = {"STOCH", "NAME", "SCENARIOS", "INDEP", "BLOCKS"}
_REFUSED = {"CHANCE", "ICC", "SIMPLE", "ROBUST", "PLINQUAD", "NODES", "DISTRIB"}
_SIDE = re.compile(r"(RHS|RIGHT)\d*", re.I)  # names for a vector that the core leaves unnamed
_MODES = ("REPLACE", "ADD", "MULTIPLY")
# Files give probabilities such as 1/3 to a few digits.
_ROUNDED = 2e-3


@dataclass
class Factor:
    """Either outcomes with their probabilities; or a law, for one key's value before its mode.

    An outcome holds only the numbers that differ from those of its parent, or else of the core.
    """

    line: Line
    outcomes: list[dict[Key, float]] = field(default_factory=list)
    parents: list[int | None] = field(default_factory=list)
    probabilities: list[float] = field(default_factory=list)
    names: list[str] = field(default_factory=list)  # of scenarios
    law: tuple[Distribution, list[Key], str] | None = None

    def table(self, core: Core, keys: list[Key]) -> Floats:
        """A row for each outcome, and a column for each key."""
        place, base = {key: at for at, key in enumerate(keys)}, [*map(core.value, keys)]
        table = np.tile(np.array(base, dtype=float), (len(self.outcomes), 1))
        for row, outcome, parent in zip(table, self.outcomes, self.parents, strict=True):
            if parent is not None:
                row[:] = table[parent]
            row[[place[key] for key in outcome]] = [*outcome.values()]
        return table


def combined(mode: str, base: float, value: Any) -> Any:
    return base + value if mode == "ADD" else base * value if mode == "MULTIPLY" else value


def read_factors(core: Core, periods: Sequence[str], file: File) -> list[Factor]:
    reader, spaced = _Reader(core), [name.upper().split() for name in periods if " " in name]
    for line in file.lines(_READ | _REFUSED):
        for period in spaced:
            _join_period(line.fields, period)
        if line.section in _REFUSED:
            raise line.refuse(f"the section {line.section} is not supported")
        if line.is_header:
            reader.begin(line)
        elif line.section == "INDEP":
            reader.read_independent(line)
        elif line.section in ("SCENARIOS", "BLOCKS"):
            reader.read_joint(line)
        else:
            raise line.refuse(f"expected SCENARIOS, INDEP or BLOCKS, not {line.fields[0]!r}")
    if not reader.factors:
        remark(f"{file.path} has no random numbers, so the core is the only scenario")
    for factor in (factor for factor in reader.factors.values() if factor.law is None):
        if abs((total := math.fsum(factor.probabilities)) - 1) > _ROUNDED:
            raise factor.line.refuse(f"the probabilities from here on sum to {total:.9g}, not 1")
        factor.probabilities = [chance / total for chance in factor.probabilities]
    return list(reader.factors.values())


def _join_period(fields: list[str], period: list[str]) -> None:
    """Makes one field of the words of a period's name, which is never first or second."""
    for at in range(2, len(fields)):
        if [word.upper() for word in fields[at : at + len(period)]] == period:
            fields[at : at + len(period)] = [" ".join(fields[at : at + len(period)])]


class _Reader:
    def __init__(self, core: Core) -> None:
        self.core, self.mode, self.kind = core, "REPLACE", "DISCRETE"
        self.factors: dict[object, Factor] = {}
        self._owners: dict[Key, Factor] = {}
        self._open: Factor | None = None
        self._scenarios: dict[str, int] = {}

    def begin(self, line: Line) -> None:
        words = [word.upper() for word in line.fields] * (line.section not in ("STOCH", "NAME"))
        self.mode = next((word for word in words if word in _MODES), "REPLACE")
        self.kind, self._open = next((w for w in words if w not in _MODES), "DISCRETE"), None
        laws = ["DISCRETE", *["UNIFORM", "NORMAL", "LOGNORM"] * (line.section == "INDEP")]
        if self.kind not in laws:
            raise line.refuse(f"{line.section} {self.kind} is not supported; use {', '.join(laws)}")

    def read_independent(self, line: Line) -> None:
        first = self._is_bound(line)
        line.expect("a column, a row, a value, a period and a number", 4 + first, 5 + first)
        keys = self._keys(line, line.fields[first + 1])
        value, second = line.number(first + 2), line.number(-1)
        factor = self.factors.setdefault(tuple(keys), Factor(line))
        if factor.law is not None or (self.kind != "DISCRETE" and factor.outcomes):
            raise line.refuse("this number has a distribution already")
        if self.kind == "DISCRETE":
            self._add_outcome(factor, line, second, None)
            self._set(factor, line, keys, value)
            return
        try:
            factor.law = _law(self.kind, value, second), keys, self.mode
        except (InputError, ValueError, OverflowError) as error:
            raise line.refuse(f"no {self.kind} distribution has these numbers: {error}") from None
        self._own(factor, line, keys)

    def read_joint(self, line: Line) -> None:
        fields, code = line.fields, {"SCENARIOS": "SC", "BLOCKS": "BL"}[line.section]
        if fields[0].upper() == code and fields[0] not in self.core.columns:
            (self._begin_scenario if code == "SC" else self._begin_block)(line)
            return
        if self._open is None:
            raise line.refuse(f"expected a line that starts with {code}, not {fields[0]!r}")
        first = self._is_bound(line)
        line.expect("a column, and one or two rows with their values", 3 + first, 5 + first)
        for at in range(first + 1, len(fields), 2):
            self._set(self._open, line, self._keys(line, fields[at]), line.number(at + 1))

    def _begin_scenario(self, line: Line) -> None:
        """A scenario starts from its parent's numbers."""
        line.expect("SC, a name, a parent, a probability and a period", 4, 5)
        name, parent = line.fields[1:3]
        if name in self._scenarios:
            raise line.refuse(f"there is a scenario {name!r} already")
        if parent.upper() != "ROOT" and parent not in self._scenarios:
            raise line.refuse(f"the parent {parent!r} is neither ROOT nor an earlier scenario")
        self._open = self.factors.setdefault("scenarios", Factor(line))
        self._add_outcome(self._open, line, line.number(3), self._scenarios.get(parent))
        self._open.names.append(name)
        self._scenarios[name] = len(self._open.outcomes) - 1

    def _begin_block(self, line: Line) -> None:
        """A block's later outcomes list only what differs from its first."""
        line.expect("BL, a name, a period and a probability", 3, 4)
        self._open = self.factors.setdefault(("block", line.fields[1]), Factor(line))
        self._add_outcome(self._open, line, line.number(-1), 0 if self._open.outcomes else None)

    def _add_outcome(self, factor: Factor, line: Line, chance: float, parent: int | None) -> None:
        if not 0 <= chance <= 1:
            raise line.refuse(f"a probability lies from 0 to 1, and {chance:g} does not")
        factor.outcomes.append({})
        factor.parents.append(parent)
        factor.probabilities.append(chance)

    def _set(self, factor: Factor, line: Line, keys: list[Key], value: float) -> None:
        self._own(factor, line, keys)
        for key in keys:
            put(factor.outcomes[-1], line, key, combined(self.mode, self.core.value(key), value))

    def _own(self, factor: Factor, line: Line, keys: list[Key]) -> None:
        for key in keys:
            if (owner := self._owners.setdefault(key, factor)) is not factor:
                raise line.refuse(f"this number is random already, from line {owner.line.row}")

    def _is_bound(self, line: Line) -> bool:
        fields = line.fields
        return fields[0].upper() in VALUED_BOUNDS and len(fields) > 3 and not is_number(fields[2])

    def _keys(self, line: Line, name: str) -> list[Key]:
        """What a line sets, for the row or column of this name."""
        core, first = self.core, line.fields[0]
        if self._is_bound(line):
            return [(end, "", core.column(line, name)) for end in VALUED_BOUNDS[first.upper()]]
        if first in core.columns:
            return [("entry", core.row(line, name), first)]
        if first == core.vectors.get("RANGES"):
            if (key := ("range", core.row(line, name), "")) not in core.numbers:
                raise line.refuse(f"the core gives row {name!r} no range; add one there")
            return [key]
        if not (first.upper() == core.vectors.get("RHS", "").upper() or _SIDE.fullmatch(first)):
            hint = respelt(first, core.columns)
            raise line.refuse(f"{first!r} is neither a column nor a vector of the core{hint}")
        return [("rhs", core.row(line, name), "")]


def _law(kind: str, first: float, second: float) -> Distribution:
    """The numbers are the two ends; or the mean and variance, for LOGNORM of the logarithm."""
    if kind == "UNIFORM":
        return Uniform(first, second)
    if kind == "NORMAL":
        return Normal(first, math.sqrt(second))
    mean = math.exp(first + second / 2)
    return LogNormal(mean, mean * math.sqrt(math.expm1(second)))
