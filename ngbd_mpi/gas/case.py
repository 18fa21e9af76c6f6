"""A gas network case as plain data, whatever files it came from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ..spreadsheets.text import tidy
from ..uncertainty.distributions import Distribution
from ..uncertainty.joint import Uncertainty

SOURCE, POOL, TERMINAL, LINE, ECONOMICS = "source", "pool", "terminal", "line", "economics"
UNIT_KINDS = (SOURCE, POOL, TERMINAL)
NODE, PIPE, SHORT_PIPE = "node", "pipe", "short pipe"
COMPRESSOR, VALVE, REGULATOR = "compressor", "valve", "regulator"
LINK_KINDS = (PIPE, SHORT_PIPE, COMPRESSOR, VALVE, REGULATOR)
ARROW = "->"


def part_name(text: str) -> str:
    """A unit's or a line's name in its one spelling: 'A -> B' is 'A->B'."""
    return ARROW.join(tidy(end) for end in text.split(ARROW))


@dataclass(frozen=True)
class Parameter:
    """An uncertain number; `index` is its column in the scenarios' values."""

    name: str
    index: int
    distribution: Distribution


@dataclass(frozen=True)
class Scaled:
    """`times` the product of some parameters, `plus` a constant."""

    times: float
    factors: tuple[Parameter, ...]
    plus: float = 0.0


Number = float | Parameter | Scaled


def parameters_of(number: Number | None) -> tuple[Parameter, ...]:
    if isinstance(number, Scaled):
        return number.factors
    return (number,) if isinstance(number, Parameter) else ()


@dataclass(frozen=True)
class Override:
    """A typed number that has no effect, since a parameter replaces it."""

    record: str
    column: str
    place: str
    text: str
    parameter: Parameter


@dataclass(frozen=True, eq=False)
class Record:
    """Numbers by column name, with the place that a message about them points to."""

    name: str
    kind: str
    place: str
    numbers: Mapping[str, Number]


@dataclass(frozen=True, eq=False)
class Part(Record):
    """A unit or a line: something that exists or may be built."""

    existing: bool

    @property
    def is_well(self) -> bool:
        return "reservoir_pressure" in self.numbers

    @property
    def is_sized(self) -> bool:
        """Whether its capacity is a decision."""
        return "size_cost" in self.numbers

    @property
    def size_range(self) -> tuple[float, float]:
        """Of a sized part that is built."""
        low, high = self.numbers.get("min_size", 0.0), self.numbers.get("max_size")
        high = self.numbers["max_flow"] if high is None else high
        assert isinstance(low, float) and isinstance(high, float)
        return low, high

    @property
    def is_compressor(self) -> bool:
        return "omega" in self.numbers


@dataclass(frozen=True, eq=False)
class Line(Part):
    """A one-way line between two units, named `origin->destination`."""

    origin: str
    destination: str


@dataclass(frozen=True)
class Quality:
    """A property that blends linearly. Mole fractions also lie in 0..1 and sum to at most 1."""

    name: str
    is_fraction: bool

    @property
    def minimum(self) -> str:
        """The column of the terminals' lower limits."""
        return f"min_{self.name}"

    @property
    def maximum(self) -> str:
        """The column of the terminals' upper limits."""
        return f"max_{self.name}"


@dataclass(frozen=True, eq=False)
class Case:
    """A checked case. `groups` are parts built together; `points` is the default grid size.

    A flow times `pressure_flow_scale` is in the unit of the pressure and power equations.
    `encoding` and `decimal` are as the case file declares them, for the tables read with it.
    `stated_units` has the unit of each kind of number, with the key or the column that states it.
    """

    title: str
    money_unit: str
    flow_unit: str
    pressure_flow_scale: float
    files: list[Path]
    economics: Record
    qualities: tuple[Quality, ...]
    units: tuple[Part, ...]
    lines: tuple[Line, ...]
    groups: tuple[tuple[str, ...], ...]
    parameters: tuple[Parameter, ...]
    uncertainty: Uncertainty
    points: int
    encoding: str | None
    decimal: str | None
    correlations: Mapping[tuple[str, str], float] = field(default_factory=dict)
    stated_units: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    overrides: tuple[Override, ...] = ()

    @property
    def parts(self) -> tuple[Part, ...]:
        return (*self.units, *self.lines)

    @property
    def candidates(self) -> list[Part]:
        return [part for part in self.parts if not part.existing]

    def is_factor(self, parameter: Parameter) -> bool:
        """Whether it scales cells, and does not replace them."""
        return False

    def unit_of(self, kind: str) -> str:
        """Of a kind of number, such as "pressure"; empty if the case does not say."""
        return self.stated_units.get(kind, ("", ""))[0]
