"""How values spread over the scenarios. A scenario whose probability is zero does not count."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats
from ...gas.network import Value
from ..stored import Stored

# A value this close to a limit, as a share of the limit, is at it.
_CLOSE = 1e-4
_CLOSE_TO_ZERO = 1e-6


@dataclass
class Spread:
    """One column of a table. `weight` is the chance that it has a value at all."""

    least: float = math.inf
    greatest: float = -math.inf
    weight: float = 0.0
    total: float = 0.0
    at_limit: float = 0.0
    beyond_limit: float = 0.0

    @property
    def expected(self) -> float:
        return min(max(self.total / self.weight, self.least), self.greatest)


def spreads(
    stored: Stored, table: str, limits: Mapping[str, tuple[Value, Value]] | None = None
) -> dict[str, Spread]:
    """Every column, or those in `limits`, each held against its limits scenario by scenario."""
    labels = stored.labels[table]
    found = {name: Spread() for name in (labels if limits is None else limits)}
    for rows in stored.pieces():
        probabilities = stored.probabilities[rows]
        for name, column in zip(labels, stored.values(table, rows).T, strict=True):
            if name not in found or not (counted := (probabilities > 0) & ~np.isnan(column)).any():
                continue
            spread, values, weights = found[name], column[counted], probabilities[counted]
            spread.least = min(spread.least, float(values.min()))
            spread.greatest = max(spread.greatest, float(values.max()))
            spread.weight += float(weights.sum())
            spread.total += float(weights @ values)
            if limits is not None:
                lower, upper = (
                    np.broadcast_to(limit, len(stored))[rows][counted] for limit in limits[name]
                )
                excess = np.maximum(_excess(values, upper), _excess(-values, -lower))
                spread.at_limit += float(weights @ (abs(excess) <= 1))
                spread.beyond_limit += float(weights @ (excess > 1))
    return found


def _excess(values: Floats, upper: Floats) -> Floats:
    """How far values lie above their limit, in tolerances."""
    tolerance = _CLOSE * np.where(np.isfinite(upper), abs(upper), 0.0) + _CLOSE_TO_ZERO
    return np.asarray((values - upper) / tolerance)
