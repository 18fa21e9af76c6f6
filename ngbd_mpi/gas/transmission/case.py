"""A transmission network as plain data. Its units are nodes, and its lines are links."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..case import COMPRESSOR, Case, Line, Parameter, Part

LEAST_COST, NPV = "least cost", "npv"


@dataclass(frozen=True, eq=False)
class Node(Part):
    groups: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Link(Line):
    """A flow is positive from `origin`. Of the candidates with one `choice`, one can be built."""

    one_way: bool = False
    bypass: bool = False
    can_close: bool = False
    choice: str = ""

    @property
    def is_compressor(self) -> bool:
        return self.kind == COMPRESSOR

    @property
    def counts_power(self) -> bool:
        """Whether its power bears on the answer."""
        return not self.numbers.keys().isdisjoint(["max_power", "energy_cost", "driver_efficiency"])


@dataclass(frozen=True)
class Physics:
    """The constants of the equations, for numbers in the case's units.

    Attributes:
        resistance: of a pipe of 1 km and 1 mm, at a friction factor of 1.
        exponent: (k - 1) / k, for the heat capacity ratio k.
        work: the power of a unit of flow at an efficiency of 1, over ratio^exponent - 1.
        fuel: the flow whose heat is a unit of power.
        price: the money for a day's unit of flow at a price of 1.
        energy: the money for a day's unit of power at an energy cost of 1.
    """

    resistance: float
    exponent: float
    work: float
    fuel: float
    price: float
    energy: float


@dataclass(frozen=True)
class Display:
    """A unit for readers. A number x in it is `times` x + `plus` in the case's own."""

    unit: str
    times: float = 1.0
    plus: float = 0.0

    def of(self, value: float) -> float:
        return (value - self.plus) / self.times


@dataclass(frozen=True, eq=False, kw_only=True)
class Transmission(Case):
    """`shown_in` has the unit of each kind of number, and `gas` its properties in words."""

    units: tuple[Node, ...]
    lines: tuple[Link, ...]
    study: str
    physics: Physics
    shown_in: Mapping[str, str] = field(default_factory=dict)
    displays: Mapping[str, Display] = field(default_factory=dict)
    gas: Mapping[str, str] = field(default_factory=dict)
    # Of each parameter that replaces a cell: its unit, and whether it is a fraction.
    parameter_units: Mapping[str, tuple[str, bool]] = field(default_factory=dict)

    @property
    def is_least_cost(self) -> bool:
        return self.study == LEAST_COST

    def is_factor(self, parameter: Parameter) -> bool:
        return parameter.name not in self.parameter_units

    def unit_of(self, kind: str) -> str:
        return self.shown_in.get(kind, "")
