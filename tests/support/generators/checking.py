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
    """`point` has each scenario's values by name."""
    parts = [check_scenario(model, scenario, point[scenario]) for scenario in model.scenarios]
    figures = model.overall([(part.cost, part.size, part.swing) for part in parts])
    return Checked(*map(float, figures), *max((part.violation, part.where) for part in parts))


def check_scenario(model, scenario, values):
    """A bound's violation is a share of the variable's range, and a row's a share of its swing.

    Rows are evaluated with integers rounded and bounds enforced, so nothing leaks through a big M.
    """
    sheet, inside, violations = Sheet(model, scenario), {}, []
    for name, span in model.variables.items():
        value, (low, high) = values[name], span.binding
        if not math.isfinite(value):
            return Checked(math.nan, math.nan, math.nan, math.inf, f"{name} in {scenario}")
        inside[name] = min(max(round(value) if span.integer else value, low), high)
        violations.append((abs(value - inside[name]) / (1 if span.integer else span.width), name))
    sheet.load(inside)
    for row in sheet.pyomo.component_data_objects(pyo.Constraint):
        if (excess := -row.slack()) > 0:
            scale = swing(sheet, row.body)
            violations.append((excess / scale if scale else math.inf, row.name))
    terms, (violation, name) = [pyo.value(term) for term in sheet.terms], max(violations)
    figures = sum(terms), sum(map(abs, terms)), swing(sheet, sheet.pyomo.objective)
    return Checked(*figures, violation, f"{name} in {scenario}")


def swing(sheet, expression):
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
