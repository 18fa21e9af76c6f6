"""Gap arithmetic, for minimization."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Tolerance:
    relative: float
    absolute: float

    def at(self, value: float) -> float:
        """The gap that is allowed around a value (the paper's epsilon)."""
        return max(self.absolute, self.relative * abs(value) if math.isfinite(value) else 0.0)

    def cutoff(self, objective: float) -> float:
        """A design whose bound reaches this needs no more work. It falls as the objective does."""
        cutoff = objective - self.at(objective)
        # Rounding must not leave the reported gap a hair above the one asked for.
        return min(cutoff + 4 * math.ulp(objective), objective) if cutoff < math.inf else cutoff

    def is_refuted(self, bound: float, value: float, scale: float = 0.0) -> bool:
        """Whether a checked value passes a bound by more than gaps and tolerances explain."""
        size = max(abs(value), scale)
        return bool(bound < math.inf and bound - value > max(self.at(size), 1e-4 * size, 1e-6))


def relative_gap(objective: float, bound: float) -> float | None:
    if not (math.isfinite(objective) and math.isfinite(bound)):
        return None
    if objective == 0:
        return 0.0 if bound == 0 else None
    return abs(bound - objective) / abs(objective)
