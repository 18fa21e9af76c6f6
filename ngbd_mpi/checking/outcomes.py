"""How an objective is distributed over the scenarios that have a value and a probability."""

from __future__ import annotations

import math

import numpy as np

from ..base.arrays import Floats


class Outcomes:
    """The objective over the scenarios. Only what lies below `zero` is a loss, and not noise."""

    zero = -1e-6

    def __init__(self, values: Floats, probabilities: Floats) -> None:
        counted = np.flatnonzero((probabilities > 0) & np.isfinite(values))
        counted = counted[np.argsort(values[counted])]
        self.values, self.weights = values[counted], probabilities[counted]
        self.least, self.greatest = float(self.values[0]), float(self.values[-1])
        self.mean = float(self.weights @ self.values)
        self.deviation = math.sqrt(self.weights @ (self.values - self.mean) ** 2)
        self.below_zero = float(self.weights[self.values < self.zero].sum())

    @property
    def is_constant(self) -> bool:
        return self.greatest - self.least <= 1e-9 * max(abs(self.mean), 1.0)

    def percentile(self, percent: float) -> float:
        """The least value that is not exceeded with this chance."""
        at = int(np.searchsorted(np.cumsum(self.weights), percent / 100 - 1e-12))
        return float(self.values[min(at, len(self.values) - 1)])
