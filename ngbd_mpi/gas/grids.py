"""A case's scenarios on a grid, and whether any scenarios fit it."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..spreadsheets.mistakes import Mistakes
from .case import Case
from .checks import check_numbers
from .scenarios import Folded, Scenarios


def grid(case: Case, points: int | None = None, *, extremes: bool = False) -> Scenarios:
    """Every combination of `points` values of each parameter; the last one varies fastest."""
    draws = case.uncertainty.grid(case.points if points is None else points)
    draws = draws.with_extremes(case.uncertainty.ranges()) if extremes else draws
    scenarios = Scenarios(draws.values, draws.probabilities, draws.names, draws.axes)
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
    check_numbers(case, Folded.like(scenarios), mistakes := Mistakes())
    if mistakes:  # again, to name the right scenarios
        check_numbers(case, scenarios, mistakes := Mistakes())
        mistakes.raise_any()
