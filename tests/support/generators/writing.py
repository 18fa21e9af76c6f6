"""A scenario's Pyomo model under a change, and the maps between its points and the plain ones."""

from types import SimpleNamespace

import pyomo.environ as pyo

from .changes import PLAIN


class Sheet:
    """One scenario. A family writes on it in its own variables, and never sees the change."""

    def __init__(self, model, scenario, change=PLAIN):
        self.model, self.change, self.big_ms = model, change, 0
        self.pyomo = pyo.ConcreteModel(f"{model.family} {model.seed} {scenario}")
        data = dict(model.scenarios[scenario])
        if model.from_parameters:
            for name, value in data.items():
                data[name] = pyo.Param(initialize=value, mutable=True)
                self.pyomo.add_component(f"{name}_factor", data[name])
        variables = {name: self._declare(name, span) for name, span in model.variables.items()}
        terms = model.write(self, SimpleNamespace(**variables), SimpleNamespace(**data))
        self.terms = [model.money * term for term in terms]
        factor = model.sign * change.objective_unit()
        self.pyomo.objective = pyo.Objective(
            expr=sum(factor * model.money * term for term in terms),
            sense=pyo.minimize if model.sign > 0 else pyo.maximize,
        )

    def equal(self, name, left, right):
        unit = self.change.row_unit(name)
        self.pyomo.add_component(name, pyo.Constraint(expr=unit * left == unit * right))

    def at_most(self, name, left, right):
        unit = self.change.row_unit(name)
        self.pyomo.add_component(name, pyo.Constraint(expr=unit * left <= unit * right))

    def big(self, needed):
        """A big M, where any from `needed` up gives the same problem."""
        self.big_ms += 1
        return needed * self.change.big_m(self.big_ms)

    def load(self, values):
        """Set the Pyomo variables from the plain model's values."""
        for name, span in self.model.variables.items():
            unit, shift = self.change.variable_unit(name, span), self.change.shift(name, span)
            self.pyomo.component(name).set_value(unit * values[name] + shift, skip_validation=True)

    def _declare(self, name, span):
        unit, shift = self.change.variable_unit(name, span), self.change.shift(name, span)
        room = (self.change.looseness(name) - 1) * span.width
        low = unit * (span.low - room * (span.loose == "both")) + shift
        high = unit * (span.high + room * bool(span.loose)) + shift
        if span.unbounded:
            low, high = None if span.loose == "both" else low, None
        whole = pyo.Binary if (low, high) == (0, 1) else pyo.Integers
        variable = pyo.Var(domain=whole if span.integer else pyo.Reals, bounds=(low, high))
        self.pyomo.add_component(name, variable)
        return (variable - shift) / unit


def plain_values(model, change, values):
    """A changed model's values, in the plain one's variables."""
    return {
        name: (values[name] - change.shift(name, span)) / change.variable_unit(name, span)
        for name, span in model.variables.items()
    }


def applies(kind, model):
    """Whether this kind of change finds anything to change."""
    if kind == "order":
        return len(model.scenarios) > 1
    if kind == "loose_bounds":
        return any(span.loose and not span.unbounded for span in model.variables.values())
    return kind != "big_m" or Sheet(model, "s0").big_ms > 0
