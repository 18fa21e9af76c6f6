"""A point's cost and worst violation in the plain Pyomo model, by measures that have no unit."""

import math
import random
import statistics
from dataclasses import dataclass

import pyomo.environ as pyo

from .writing import Sheet

SAMPLES, STEP = 7, 0.01


@dataclass(frozen=True)
class Checked:
    """`size` adds up the cost's terms without their signs, and `swing` is its play in the box."""

    cost: float
    size: float
    swing: float
    violation: float
    where: str


def check(model, point):
    """`point` has each scenario's values by name.

    A bound's violation is a share of the variable's range, and a row's a share of how much the row
    moves in the box. Rows are evaluated with integers rounded and bounds enforced, so that nothing
    leaks through a big M.
    """
    figures, violations = [], [(0.0, "")]
    for scenario, values in point.items():
        if not all(map(math.isfinite, values.values())):
            return Checked(math.nan, math.nan, math.nan, math.inf, f"a value in {scenario}")
        sheet, inside = Sheet(model, scenario), {}
        for name, span in model.variables.items():
            low, high = span.binding
            inside[name] = min(
                max(round(values[name]) if span.integer else values[name], low), high
            )
            error = abs(values[name] - inside[name]) / (1 if span.integer else span.width)
            violations.append((error, f"{name} in {scenario}"))
        sheet.load(inside)
        for row in sheet.pyomo.component_data_objects(pyo.Constraint):
            if (excess := -row.slack()) > 0:
                swing = _swing(sheet, row.body)
                share = excess / swing if swing else math.inf
                violations.append((share, f"{row.name} in {scenario}"))
        terms = [pyo.value(term) for term in sheet.terms]
        figures.append((sum(terms), sum(map(abs, terms)), _swing(sheet, sheet.pyomo.objective)))
    return Checked(*map(float, model.overall(figures)), *max(violations))


def _swing(sheet, expression):
    """How far the continuous variables move an expression: from here, or typically in the box."""
    spans = sheet.model.variables.items()
    free = [(sheet.pyomo.component(name), span) for name, span in spans if not span.integer]
    start, here, rng = [v.value for v, _ in free], pyo.value(expression), random.Random(0)

    def moved(values):
        for (variable, _), value in zip(free, values, strict=True):
            variable.set_value(value, skip_validation=True)
        return abs(pyo.value(expression) - here)

    slopes = []
    for k, (_, span) in enumerate(free):
        step = STEP * span.width * (1 if start[k] < span.low + span.width / 2 else -1)
        slopes.append(moved([*start[:k], start[k] + step, *start[k + 1 :]]) / STEP)
    far = [moved([rng.uniform(s.low, s.high) for _, s in free]) for _ in range(SAMPLES)]
    moved(start)
    return max(*slopes, statistics.median(far))
