"""The numbers of wells and compressors, for squared pressures and flows in the case's own unit."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from .case import Part
from .network import Value

if TYPE_CHECKING:
    from .scenarios import Scenarios


def _number(part: Part, scenarios: Scenarios, column: str, blank: float = 0.0) -> Value:
    return scenarios.of(part.numbers.get(column, blank))


def squared_limits(unit: Part, scenarios: Scenarios, what: str) -> tuple[Value, Value]:
    """The squares of a unit's own limits on its 'pressure' or its 'suction'."""
    number = partial(_number, unit, scenarios)
    return number(f"min_{what}") ** 2, number(f"max_{what}", math.inf) ** 2


class Well:
    """Equations 19 and 20 as one: head² = shut_in − linear · flow − quadratic · flow².

    The bottom-hole pressure that this leaves out is real wherever the head pressure is.
    """

    def __init__(self, unit: Part, scenarios: Scenarios, flow_scale: float) -> None:
        number = partial(_number, unit, scenarios)
        weight = number("lambda", 1.0)
        self.shut_in = number("reservoir_pressure") ** 2 / weight
        self.linear = number("alpha") * flow_scale / weight
        self.quadratic = (number("beta") + number("theta")) * flow_scale**2 / weight
        self.min_head, self.max_head = squared_limits(unit, scenarios, "pressure")

    def head_at(self, flow: Value) -> Value:
        return self.shut_in - (self.linear + self.quadratic * flow) * flow

    def flow_at(self, head: Value) -> Value:
        """The flow at a squared head pressure; 0 at any that the well cannot reach."""
        drop = np.maximum(self.shut_in - head, 0.0)
        divisor = self.linear + np.sqrt(self.linear**2 + 4 * self.quadratic * drop)
        flow: Value = 2 * drop / np.where(drop > 0, divisor, 1.0)
        return flow


class Compressor:
    """Equation 25: power = work · flow · lift, with lift = (discharge² / suction²)^exponent − 1."""

    def __init__(self, unit: Part, scenarios: Scenarios, flow_scale: float) -> None:
        number = partial(_number, unit, scenarios)
        self.work = number("omega") * flow_scale
        self.exponent = number("nu") / 2
        self.min_power, self.max_power = number("min_power"), number("max_power", math.inf)
        self.fuel_rate = number("fuel_rate") / flow_scale
        self.energy_cost = number("energy_cost")

    def lift_at(self, ratio: Value) -> Value:
        return np.expm1(self.exponent * np.log(ratio))

    def greatest_ratio(self, flow: Value) -> Value:
        """The ratio of squared pressures at full power; infinite at no flow."""
        lift = self.max_power / (self.work * np.where(flow > 0, flow, 1.0))
        with np.errstate(over="ignore"):
            return np.where(flow > 0, np.exp(np.log1p(lift) / self.exponent), np.inf)[()]
