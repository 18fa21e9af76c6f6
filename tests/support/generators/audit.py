"""Checks of the generators themselves, which need no solver."""

import math

import numpy as np
import pyomo.environ as pyo

from . import grid
from .checking import check_scenario, swing
from .writing import Sheet, plain_values


def samples(model, count):
    """Random points, often on a bound, that obey the formulas: scenario, values and cost."""
    rng = np.random.default_rng(model.seed)
    for _ in range(count):
        scenario, chosen = str(rng.choice(list(model.scenarios))), {}
        for name, span in (model.design | model.controls).items():
            value = np.clip(span.low + span.width * rng.uniform(-0.2, 1.2), span.low, span.high)
            chosen[name] = np.round(value) if span.integer else value
        values, cost = grid.evaluate(model, scenario, chosen)
        values = {name: float(values[name]) for name in model.variables}
        if all(map(math.isfinite, values.values())):
            yield scenario, values, float(cost)


def audit_formulas(model, count):
    """NumPy and Pyomo agree on what is feasible and what it costs, and no loose bound binds."""
    for scenario, values, cost in samples(model, count):
        checked = check_scenario(model, scenario, values)
        assert (checked.violation < 1e-9) == math.isfinite(cost), (checked, values)
        if math.isfinite(cost):
            assert abs(checked.cost - cost) <= 1e-9 * checked.size, (checked, cost)
            for name, span in model.variables.items():
                room = 1e-12 * span.width
                assert span.low - room <= values[name] <= span.high + room, (name, values)


def audit_change(model, change, count):
    """Under the change, the same points are feasible, at the same cost."""
    for scenario, values, cost in samples(model, count):
        plain, changed = Sheet(model, scenario), Sheet(model, scenario, change)
        plain.load(values)
        changed.load(values)
        written = {name: changed.pyomo.component(name) for name in model.variables}
        back = plain_values(model, change, {name: v.value for name, v in written.items()})
        broken = []
        for name, span in model.variables.items():
            assert abs(back[name] - values[name]) <= 1e-9 * max(span.width, abs(values[name])), name
            variable, room = written[name], 1e-9 * span.width * change.variable_unit(name, span)
            below = variable.has_lb() and variable.value < variable.lb - room
            if below or (variable.has_ub() and variable.value > variable.ub + room):
                broken.append(name)
        for row in changed.pyomo.component_data_objects(pyo.Constraint):
            room = 1e-7 * swing(plain, plain.pyomo.component(row.name).body)
            if row.slack() < -room * change.row_unit(row.name):
                broken.append(row.name)
        assert bool(broken) == math.isinf(cost), (broken, values)
        if not broken:
            stated = model.sign * pyo.value(changed.pyomo.objective) / change.objective_unit()
            assert abs(stated - cost) <= 1e-8 * swing(plain, plain.pyomo.objective), (stated, cost)
