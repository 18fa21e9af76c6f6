"""Scenarios: a value of every uncertain parameter in each, held as arrays."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Ints
from ..uncertainty.joint import Draws
from .case import Case, Number, Parameter, Scaled
from .network import Value


@dataclass(frozen=True, eq=False)
class Scenarios(Draws):
    """`values` has a row for each scenario and a column for each of the case's parameters."""

    def of(self, number: Number) -> Value:
        """A number of the case: itself if it is certain, else its value in each scenario."""
        if isinstance(number, Scaled):
            return number.times * math.prod(map(self.of, number.factors)) + number.plus
        return self.values[:, number.index] if isinstance(number, Parameter) else number

    def expected(self, number: Number) -> float:
        value = self.of(number)
        return float(self.probabilities @ value) if isinstance(value, np.ndarray) else value


class Folded(Scenarios):
    """On a grid, each parameter keeps to its own axis. So what depends on few of them is small."""

    @classmethod
    def like(cls, scenarios: Scenarios) -> Folded:
        """NumPy takes at most 32 axes."""
        axes = scenarios.axes if 1 < len(scenarios.axes) <= 32 else ()
        return cls(scenarios.values, scenarios.probabilities, scenarios.names, axes)

    def of(self, number: Number) -> Value:
        value = super().of(number)
        if not (self.axes and isinstance(number, Parameter) and isinstance(value, np.ndarray)):
            return value
        own = tuple(slice(None if k == number.index else 1) for k in range(len(self.axes)))
        return value.reshape(self.axes)[own]

    def at(self, value: Value, scenarios: Ints) -> Floats:
        shape = self.axes or (len(self),)
        return np.broadcast_to(value, shape)[np.unravel_index(scenarios, shape)]

    def unfold(self, value: Value) -> Floats:
        """The value in each scenario."""
        values = np.broadcast_to(value, self.axes or len(self)).flatten()
        values.flags.writeable = False  # so that no reader needs a copy
        return values


def means(case: Case) -> Scenarios:
    """The one scenario in which every parameter takes its mean."""
    values = [[parameter.distribution.expected for parameter in case.parameters]]
    return Scenarios(np.array(values, dtype=float), np.ones(1))
