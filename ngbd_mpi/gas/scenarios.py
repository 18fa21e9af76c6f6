"""Scenarios: a value of every uncertain parameter in each, held as arrays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..uncertainty.joint import Draws
from .case import Case, Number, Parameter
from .network import Value


@dataclass(frozen=True, eq=False)
class Scenarios(Draws):
    """`values` has a row for each scenario and a column for each of the case's parameters."""

    def of(self, number: Number) -> Value:
        """A number of the case: itself if it is certain, else its value in each scenario."""
        return self.values[:, number.index] if isinstance(number, Parameter) else number

    def expected(self, number: Number) -> float:
        value = self.of(number)
        return float(self.probabilities @ value) if isinstance(value, np.ndarray) else value


def means(case: Case) -> Scenarios:
    """The one scenario in which every parameter takes its mean."""
    values = [[parameter.distribution.expected for parameter in case.parameters]]
    return Scenarios(np.array(values, dtype=float), np.ones(1))
