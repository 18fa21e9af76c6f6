"""Distributions of uncertain parameters, and their points on a grid."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Normal:
    mean: float
    sd: float

    def points(self, count: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Midpoints and masses of equal cells over mean ± 3 sd; the outer cells take the tails."""
        midpoints = 3 * (2 * np.arange(count) + 1 - count) / count
        inner_edges = 3 * (2 * np.arange(1, count) - count) / count
        below = 0.5 * np.vectorize(math.erfc, otypes=[float])(-inner_edges / math.sqrt(2))
        return self.mean + self.sd * midpoints, np.diff(below, prepend=0.0, append=1.0)
