"""How an objective is distributed over the scenarios that have a value and a probability."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Floats

_NOISE = 1e-6  # a scenario that breaks even may be left this far from zero by a solver


def is_loss(values: Floats, maximize: bool = True) -> NDArray[np.bool_]:
    """Whether each objective is worse than zero, by more than noise."""
    return (values if maximize else -values) < -_NOISE


class Outcomes:
    """The objective over the scenarios, from the least value to the greatest."""

    def __init__(self, values: Floats, probabilities: Floats) -> None:
        counted = np.flatnonzero((probabilities > 0) & np.isfinite(values))
        counted = counted[np.argsort(values[counted])]
        self.values, self.weights = values[counted], probabilities[counted]
        self.least, self.greatest = float(self.values[0]), float(self.values[-1])
        self.mean = float(self.weights @ self.values)
        self.deviation = math.sqrt(self.weights @ (self.values - self.mean) ** 2)

    def chance_of_loss(self, maximize: bool = True) -> float:
        return float(self.weights[is_loss(self.values, maximize)].sum())

    @property
    def is_constant(self) -> bool:
        return self.greatest - self.least <= 1e-9 * max(abs(self.mean), 1.0)

    def percentile(self, percent: float) -> float:
        """The least value that is not exceeded with this chance."""
        at = int(np.searchsorted(np.cumsum(self.weights), percent / 100 - 1e-12))
        return float(self.values[min(at, len(self.values) - 1)])
