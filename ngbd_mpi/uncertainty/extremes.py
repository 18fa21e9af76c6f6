"""The extremes: scenarios in which each parameter is at one end of its range."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Floats

MOST_COMBINED = 12  # ranges. Past this, not every combination of their ends is an extreme
_MOST_NUMBERS = 10_000_000


@dataclass(frozen=True, eq=False)
class Ranges:
    """`ends` has a row for each parameter. Those whose correlation is 1 or -1 move as one."""

    ends: Floats
    correlations: Floats | None = None

    @property
    def is_partial(self) -> bool:
        """Whether the extremes are only some of the corners."""
        return self._axes()[0] > MOST_COMBINED

    def beyond(self, values: Floats) -> Floats:
        """The extremes that are not among these scenarios. All high comes first, then all low."""
        corners, (low, high) = self._corners() + 0.0, self.ends.T
        at_ends = values[((values == low) | (values == high)).all(axis=1)] + 0.0
        known = {row.tobytes() for row in at_ends}
        return corners[[row.tobytes() not in known for row in corners]]

    def _axes(self) -> tuple[int, list[tuple[int, int, bool]]]:
        """Their count; and each parameter that varies, with its axis and whether it runs back."""
        axes: dict[int, int] = {}
        varied, ties = [], self.correlations
        for k in np.flatnonzero(self.ends[:, 0] < self.ends[:, 1]).tolist():
            first = k if ties is None else int((abs(ties[k]) > 1 - 1e-9).argmax())
            is_turned = ties is not None and bool(ties[k, first] < 0)
            varied.append((k, axes.setdefault(first, len(axes)), is_turned))
        return len(axes), varied

    def _corners(self) -> Floats:
        count, varied = self._axes()
        # Each set of axes in turn stands against the others, the smallest sets first.
        sizes = range(2 if count > MOST_COMBINED else count // 2 + 1)
        odd = itertools.chain.from_iterable(itertools.combinations(range(count), n) for n in sizes)
        rows: dict[bytes, NDArray[np.bool_]] = {}
        for axes in itertools.islice(odd, max(_MOST_NUMBERS // (2 * len(self.ends) + 1), 1)):
            is_odd = np.isin(np.arange(count), axes)
            rows |= {row.tobytes(): row for row in (~is_odd, is_odd)}
        is_high, corners = np.array([*rows.values()]), np.tile(self.ends[:, 0], (len(rows), 1))
        for k, axis, is_turned in varied:
            corners[is_high[:, axis] != is_turned, k] = self.ends[k, 1]
        return corners
