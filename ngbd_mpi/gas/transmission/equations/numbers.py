"""A network's numbers as the equations need them, each for all scenarios."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...case import PIPE, Record
from ...equations.writer import annuity
from ...network import Value
from ...scenarios import Scenarios
from ..case import Link, Node, Transmission

DEMAND = "demand"


class Range(NamedTuple):
    low: Value
    high: Value


def pressure_scale(case: Transmission) -> float:
    """The model's pressures count in this, so that their squares are near 1 in any unit."""
    limits = [node.numbers["max_pressure"] for node in case.units]
    certain = [limit for limit in limits if isinstance(limit, float)]
    return 10.0 ** round(math.log10(max(certain, default=10.0)) - 1)


class Numbers:
    """`waived` is a kind of obligation that need not be met. With demands, supplies go too."""

    def __init__(self, case: Transmission, scenarios: Scenarios, waived: str = "") -> None:
        self.case, self.scenarios, self.waived = case, scenarios, waived
        self.scale = pressure_scale(case)
        self.pressure = {
            node.name: Range(self.squared(node, "min_pressure"), self.squared(node, "max_pressure"))
            for node in case.units
        }

    def of(self, record: Record, column: str, blank: float = 0.0) -> Value:
        return self.scenarios.of(record.numbers.get(column, blank))

    def squared(self, record: Record, column: str, blank: float = 0.0) -> Value:
        return (self.of(record, column, blank) / self.scale) ** 2

    def supply(self, node: Node) -> Range:
        return Range(
            0.0 if self.waived else self.of(node, "min_supply"), self.of(node, "max_supply")
        )

    def delivery(self, node: Node) -> Range:
        return Range(0.0 if self.waived == DEMAND else self.owed(node), self.of(node, "demand"))

    def owed(self, node: Node) -> Value:
        """The part of its demand that a node must get."""
        is_firm = self.case.is_least_cost and "unserved_price" not in node.numbers
        return self.of(
            node, "demand" if is_firm and "min_demand" not in node.numbers else "min_demand"
        )

    def present_days(self) -> Value:
        """What a day's running cost of 1 is worth today, over the network's life."""
        rate, years, days = (
            self.of(self.case.economics, key) for key in ("discount_rate", "years", "days_per_year")
        )
        return annuity(rate, years) * days

    def friction(self, pipe: Link) -> Value:
        """Darcy's factor; from a roughness, by Nikuradse's law for rough pipes."""
        if "friction" in pipe.numbers:
            return self.of(pipe, "friction")
        return (2 * np.log10(self.of(pipe, "diameter") / self.of(pipe, "roughness")) + 1.138) ** -2

    def conductance(self, pipe: Link) -> Value:
        """Its flow at a fall of 1 in the model's squared pressure."""
        assert pipe.kind == PIPE
        shape = self.friction(pipe) * self.of(pipe, "length") / self.of(pipe, "diameter") ** 5
        return self.scale / np.sqrt(self.case.physics.resistance * shape)

    def work(self, compressor: Link) -> Value:
        return self.case.physics.work / self.of(compressor, "efficiency")

    def fuel_rate(self, compressor: Link) -> Value:
        """The flow that it burns for a unit of power."""
        if "driver_efficiency" not in compressor.numbers:
            return 0.0
        return self.case.physics.fuel / self.of(compressor, "driver_efficiency")
