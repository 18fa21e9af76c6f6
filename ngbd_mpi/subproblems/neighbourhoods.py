"""Random sets of columns that lie close together in a model's rows."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Floats, Ints

_HOPS = 12


class Neighbourhoods:
    def __init__(self, start: Ints, index: Ints, columns: int, rng: np.random.Generator) -> None:
        lengths = np.diff(start)
        self._rng, self._columns, self._index = rng, columns, index[: start[-1]]
        self._starts, self._lengths = start[:-1][lengths > 0], lengths[lengths > 0]

    def distances(self, seeds: Ints) -> Floats:
        """From the nearest seed, through rows of random lengths. A long row says little."""
        rng, index = self._rng, self._index
        distance = np.full(self._columns, np.inf)
        distance[seeds] = 0.0
        steps = rng.exponential(size=len(self._starts)) * np.sqrt(self._lengths)
        for _ in range(_HOPS if len(index) else 0):
            through = np.minimum.reduceat(distance[index], self._starts) + steps
            np.minimum.at(distance, index, np.repeat(through, self._lengths))
        far = distance[distance < np.inf].max(initial=1.0)
        return np.minimum(distance, 2 * far) + 1e-3 * far * rng.random(self._columns)
