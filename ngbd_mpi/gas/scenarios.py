"""Scenarios: a value of every uncertain parameter in each, held as arrays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .case import Case, Number, Parameter
from .checks import check_numbers
from .limits import MAX_SCENARIOS
from .mistakes import Mistakes
from .network import Value


@dataclass(frozen=True, eq=False)
class Scenarios:
    """`values` has a row for each scenario and a column for each of the case's parameters."""

    values: NDArray[np.float64]
    probabilities: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.probabilities)

    def of(self, number: Number) -> Value:
        """A number of the case: itself if it is certain, else its value in each scenario."""
        return self.values[:, number.index] if isinstance(number, Parameter) else number

    def expected(self, number: Number) -> float:
        value = self.of(number)
        return float(self.probabilities @ value) if isinstance(value, np.ndarray) else value


def means(case: Case) -> Scenarios:
    """The one scenario in which every parameter takes its mean."""
    values = [[parameter.distribution.mean for parameter in case.parameters]]
    return Scenarios(np.array(values, dtype=float), np.ones(1))


def grid(case: Case, points: int | None = None) -> Scenarios:
    """Every combination of `points` values of each parameter; the last one varies fastest."""
    points = case.points if points is None else points
    if isinstance(points, bool) or not isinstance(points, int | np.integer) or points < 1:
        raise InputError(f"points must be a whole number of at least 1, not {points!r}")
    points, width = int(points), len(case.parameters)
    count = points**width
    if count > MAX_SCENARIOS:
        most = int(MAX_SCENARIOS ** (1 / width) + 1e-9)
        raise InputError(
            f"{case.files[0]}: {points} points for each of {width} uncertain parameters pass the "
            f"limit of {MAX_SCENARIOS:,} scenarios; use at most {most}"
        )
    values, probabilities = np.empty((count, width), order="F"), np.ones(count)
    for parameter in case.parameters:
        levels, masses = parameter.distribution.points(points)
        level = np.arange(count) // points ** (width - 1 - parameter.index) % points
        values[:, parameter.index] = levels[level]
        probabilities *= masses[level]
    scenarios = Scenarios(values, probabilities)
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
