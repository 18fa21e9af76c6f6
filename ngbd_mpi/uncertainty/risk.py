"""Conditional value at risk: the mean of the worst outcomes."""

from __future__ import annotations

from dataclasses import asdict, dataclass

import numpy as np

from ..base.arrays import Floats

ADDED = "_ngbd_"  # opens the name of whatever the solver adds to a model
BLOCK = f"{ADDED}cvar"
OUTCOME, THRESHOLD = f"{BLOCK}.outcome", f"{BLOCK}.threshold"
OWN, OBJECTIVE = f"{BLOCK}.own", "the objective"  # the constraint that holds it, and its row's name
# Its recourse variables in turn, each with the row that gives its value.
DEFINED = {OUTCOME: OBJECTIVE, f"{BLOCK}.excess": f"{BLOCK}.beyond"}


def is_own(name: str) -> bool:
    """Whether a variable is the user's."""
    return not name.startswith(ADDED)


@dataclass(frozen=True)
class Risk:
    """The objective `mean_weight * mean + weight * tail`, the tail being the worst `1 - alpha`."""

    weight: float
    alpha: float
    mean_weight: float

    def threshold(self, values: Floats, probabilities: Floats, maximize: bool) -> float:
        """The outcome at which the tail begins."""
        values, chances = values[probabilities > 0], probabilities[probabilities > 0]
        order = np.argsort(values if maximize else -values)
        last = np.searchsorted(np.cumsum(chances[order]), 1.0 - self.alpha)
        return float(values[order[min(int(last), len(order) - 1)]])

    def figures(self, values: Floats, probabilities: Floats, maximize: bool) -> dict[str, float]:
        """These numbers, with the `mean`, the `tail` and the `objective` of some outcomes."""
        values, chances = values[probabilities > 0], probabilities[probabilities > 0]
        order, share = np.argsort(values if maximize else -values), 1.0 - self.alpha
        taken = np.diff(np.minimum(np.cumsum(chances[order]), share), prepend=0.0)
        mean, tail = float(chances @ values), float(taken @ values[order] / taken.sum())
        objective = self.mean_weight * mean + self.weight * tail
        return asdict(self) | {"mean": mean, "tail": tail, "objective": objective}
