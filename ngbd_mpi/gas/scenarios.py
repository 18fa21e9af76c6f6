"""Scenarios: a value of every uncertain parameter in each, held as arrays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..spreadsheets.mistakes import Mistakes
from ..uncertainty.joint import Draws
from .case import Case, Number, Parameter
from .checks import check_numbers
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


def grid(case: Case, points: int | None = None) -> Scenarios:
    """Every combination of `points` values of each parameter; the last one varies fastest."""
    draws = case.uncertainty.grid(case.points if points is None else points)
    scenarios = Scenarios(draws.values, draws.probabilities)
    check_scenarios(case, scenarios)
    return scenarios


def check_scenarios(case: Case, scenarios: Scenarios) -> None:
    """Refuse scenarios that do not fit the case, or that give it an impossible number."""
    shape = (len(scenarios), len(case.parameters))
    if not len(scenarios) or scenarios.values.shape != shape:
        raise InputError(
            f"the scenarios' values have the shape {scenarios.values.shape}; expected a row for "
            f"each of {shape[0]} probabilities and a column for each of {shape[1]} parameters"
        )
    if not np.isfinite(scenarios.values).all():
        row, column = np.argwhere(~np.isfinite(scenarios.values))[0]
        raise InputError(f"scenario {row}: {case.parameters[column].name!r} is not finite")
    mistakes = Mistakes()
    check_numbers(case, scenarios, mistakes)
    mistakes.raise_any()
