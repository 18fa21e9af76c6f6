"""A transmission network's model under construction."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
from pyomo.core import Any as AnyKey
from pyomo.core import Binary, Var

from ...equations.writer import Key, Writer
from ...network import Value, total
from ...scenarios import Scenarios
from ..case import Transmission
from .edges import Edge, edges_of
from .numbers import Numbers, Range
from .ranges import Ranges

_ROUNDING = 1e-12  # of the firm flows, which are all that can cancel in a range


class Builder(Writer):
    """`flow[edge, way]` has the terms of what goes that way, and `fuel` those of a node's fuel."""

    case: Transmission

    def __init__(self, case: Transmission, scenarios: Scenarios, waived: str = "") -> None:
        super().__init__(case, scenarios)
        self.numbers = numbers = Numbers(case, self.scenarios, waived)
        self.edges = edges_of(case)
        self.ranges = Ranges(numbers, self.edges)
        firm = total(numbers.delivery(n).low + numbers.supply(n).low for n in case.units)
        self.speck = _ROUNDING * float(np.max(firm))
        self.pressure = {
            name: self.new("squared_pressure", name, own) for name, own in numbers.pressure.items()
        }
        self.flow: dict[tuple[Edge, int], list[Any]] = defaultdict(list)
        self.fuel: dict[str, list[Any]] = defaultdict(list)
        self.power: dict[str, Any] = {}

    def new(self, family: str, key: Key, within: Range) -> Any:
        variable = self._family(family)[key]
        variable.bounds = self.coefficient(within.low), self.coefficient(within.high)
        return variable

    def new_binary(self, family: str, key: Key) -> Any:
        variable = self._family(family)[key]
        variable.domain = Binary
        return variable

    def _family(self, name: str) -> Any:
        if self.model.component(name) is None:
            self.model.add_component(name, Var(AnyKey, dense=False))
        return self.model.component(name)

    def range_of(self, edge: Edge, way: int) -> Range:
        """Without what is only rounding."""
        low, high = (np.where(end > self.speck, end, 0.0)[()] for end in self.ranges.of(edge, way))
        return Range(low, high)

    def must_flow(self, edge: Edge, way: int) -> bool:
        return bool(np.all(self.range_of(edge, way).low > 0))

    def unless_off(self, family: str, key: Key, excess: Any, most: Value, on: Any) -> None:
        """`excess`, which is never above `most`, is at most 0 where `on` is 1."""
        if np.any(most > 0):
            self.require(family, key, excess <= self.coefficient(np.maximum(most, 0.0)) * (1 - on))
