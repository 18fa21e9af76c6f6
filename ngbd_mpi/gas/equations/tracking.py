"""Where a quality has to be followed through the network, and in what scale."""

from __future__ import annotations

import numpy as np

from ..case import SOURCE, TERMINAL, Number, Part, Quality
from ..network import Network, Value, greatest, least
from ..scenarios import Scenarios


class Tracking:
    """One quality, as a level from 0 at the lowest source to 1 at the highest.

    Blending is linear, so the change of scale is exact; it gives a solver's tolerance the same
    meaning for parts per million as for octane numbers.

    What is tracked follows from the case alone, with any uncertain number taken as able to bind,
    so the model has the same variables for all sets of scenarios.

    Attributes:
        limits: each terminal and column whose limit some blend could break.
        pools: the pools that feed those terminals.
    """

    def __init__(self, quality: Quality, network: Network, scenarios: Scenarios) -> None:
        self.quality, self._network, self._scenarios = quality, network, scenarios
        self._bounds: dict[str, tuple[Value, Value]] = {}
        self.limits = [
            (unit, column)
            for unit in network.units.values()
            for column in (quality.minimum, quality.maximum)
            if unit.kind == TERMINAL and self._can_bind(unit, column)
        ]
        feeding = {name for unit, _ in self.limits for name in network.upstream[unit.name]}
        self.pools = [pool for pool in network.pools if pool.name in feeding]
        numbers = dict.fromkeys(
            unit.numbers[quality.name]
            for unit in network.units.values()
            if unit.kind == SOURCE and unit.name in feeding
        )
        values = [scenarios.of(number) for number in numbers] or [0.0]
        self._lowest = min(float(np.min(value)) for value in values)
        span = max(float(np.max(value)) for value in values) - self._lowest
        self._span = span or abs(self._lowest) or 1.0

    def _arriving(self, name: str) -> list[Number]:
        """The distinct qualities of the sources that can reach a unit."""
        sources = self._network.sources_of(name)
        return list(dict.fromkeys(source.numbers[self.quality.name] for source in sources))

    def _can_bind(self, terminal: Part, column: str) -> bool:
        limit = terminal.numbers[column]
        if isinstance(limit, float) and np.isinf(limit):
            return False
        sign = 1 if column == self.quality.maximum else -1
        return any(
            not (isinstance(limit, float) and isinstance(own, float)) or sign * (own - limit) > 0
            for own in self._arriving(terminal.name)
        )

    def level(self, number: Number) -> Value:
        # No blend leaves 0..1, so a limit far outside it can be drawn in with the same effect.
        return np.clip((self._scenarios.of(number) - self._lowest) / self._span, -1.0, 2.0)

    def is_uniform(self, name: str) -> bool:
        """Whether all gas that can reach the unit is of one quality."""
        return len(self._arriving(name)) <= 1

    def bounds(self, name: str) -> tuple[Value, Value]:
        """The lowest and the highest level that can reach the unit."""
        if name not in self._bounds:
            levels = [self.level(number) for number in self._arriving(name)] or [0.0]
            self._bounds[name] = least(levels), greatest(levels)
        return self._bounds[name]
