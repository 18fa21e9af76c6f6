"""How values spread over the scenarios. A scenario whose probability is zero does not count."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...gas.network import Value
from ...gas.results.limits import against_limits
from ..stored import Stored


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
                standing = against_limits(values, lower, upper)
                spread.at_limit += float(weights @ standing.at_limit)
                spread.beyond_limit += float(weights @ standing.beyond_limit)
    return found
