"""A recipe in Pyomo, and each way to make a `Problem` of it."""

import itertools
import operator
from functools import reduce
from types import SimpleNamespace

import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements

import ngbd_mpi
from ngbd_mpi import Problem

BUILT, TEMPLATES = ("numbers", "params", "mpi-sppy"), ("parameters", "distributions")
OPERATORS = {"+": operator.add, "*": operator.mul, "/": operator.truediv, "**": operator.pow}
FUNCTIONS = {"abs": abs, "not": pyo.lnot, "and": pyo.land, "or": pyo.lor}
FUNCTIONS |= {"max": lambda *a: MaxExpression(a), "min": lambda *a: MinExpression(a)}


class Sheet:
    """Without `has_params`, the scenario's numbers stand in the model, where Pyomo lets them."""

    def __init__(self, recipe, params, has_params=True):
        self.recipe, self.has_params, self.params = recipe, has_params, params
        self.model = m = pyo.ConcreteModel()
        self._count, self._named, self.booleans = itertools.count(), {}, {}
        for name, value in params.items():
            m.add_component(name, pyo.Param(initialize=value, mutable=True))
        for name, variable in recipe.variables.items():
            bounds = self.expression(variable.lower), self.expression(variable.upper)
            m.add_component(name, pyo.Var(domain=self._domain(variable), bounds=bounds))
        for name in recipe.booleans:
            if name.startswith("b"):
                m.add_component(name, pyo.BooleanVar())
                self.booleans[name] = m.component(name)
        self._declare(m, recipe.rules)
        for name, binary in recipe.associated.items():
            self.booleans[name].associate_binary_var(m.component(binary))
        for name, value in recipe.fixed.items():
            self.variable(name).fix(value)
        self._write(m, recipe.rules)
        cost = sum(map(self.expression, recipe.costs))
        sense = pyo.maximize if recipe.maximize else pyo.minimize
        m.goal = pyo.Objective(expr=-cost if recipe.maximize else cost, sense=sense)
        if recipe.has_hints:
            m.dual, m.BigM = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT), pyo.Suffix()
            m.BigM[None], m.dual[m.goal] = 0.5, 1.0

    def variable(self, name):
        return self.booleans[name] if name in self.booleans else self.model.component(name)

    def _add(self, block, component):
        block.add_component(f"c{next(self._count)}", component)
        return component

    def _domain(self, variable):
        kind, values = variable.kind, variable.grid
        if kind == "set":
            return self._add(self.model, pyo.Set(initialize=values[::-1]))
        if kind in ("steps", "long steps"):
            step = int(values[1] - values[0])
            last = values[-1] if kind == "steps" else None
            return self._add(self.model, pyo.RangeSet(values[0], last, step))
        return {"real": pyo.Reals, "binary": pyo.Binary, "integer": pyo.Integers}[kind]

    def _declare(self, block, rules):
        """Some inner disjuncts are declared on the model itself, and not where they are chosen."""
        for disjunct in (d for rule in rules if rule[0] == "either" for d in rule[2]):
            home = self.model if disjunct.name in ("d2", "d3") else block
            home.add_component(disjunct.name, own := Disjunct())
            self.booleans[disjunct.name] = own.indicator_var
            self._declare(own, disjunct.rules)

    def _write(self, block, rules):
        for kind, *parts in rules:
            getattr(self, f"_{kind}")(block, *parts)

    def _row(self, block, body, lower, upper):
        body, ends = self.expression(body), [self.expression(end) for end in (lower, upper)]
        if not getattr(body, "is_potentially_variable", lambda: False)():
            body = body + self.expression(("fixed", 0))  # Pyomo takes no row without a variable
        inner = self._add(block, pyo.Block()) if next(self._count) % 5 == 0 else block
        if lower is upper:
            return [self._add(inner, pyo.Constraint(expr=body == ends[0]))]
        sides = [(operator.ge, ends[0]), (operator.le, ends[1])]
        rows = [pyo.Constraint(expr=sense(body, end)) for sense, end in sides if end is not None]
        return [self._add(inner, row) for row in rows]

    def _idle(self, block, rule):
        for row in self._row(block, *rule[1:]):
            row.deactivate()

    def _either(self, block, is_exclusive, disjuncts):
        own = [self.booleans[disjunct.name].parent_block() for disjunct in disjuncts]
        self._add(block, Disjunction(expr=own, xor=is_exclusive))
        for disjunct, written in zip(disjuncts, own, strict=True):
            self._write(written, disjunct.rules)
            if disjunct.is_deactivated:
                written.deactivate()

    def _logic(self, block, proposition):
        self._add(block, pyo.LogicalConstraint(expr=self.expression(proposition)))

    def _sos(self, block, level, weights, how):
        members, m = [self.variable(name) for name in weights], self.model
        if how == "component":
            rule = lambda _: (members, list(weights.values()))  # noqa: E731
            return self._add(block, pyo.SOSConstraint(rule=rule, sos=level))
        m.sosno, m.ref = (pyo.Suffix(direction=pyo.Suffix.EXPORT) for _ in range(2))
        for member, weight in zip(members, weights.values(), strict=True):
            m.sosno[member], m.ref[member] = 3 if level == 1 else -3, weight

    def _piecewise(self, block, curve, representation):
        how = {"pw_pts": curve[2], "f_rule": curve[3], "pw_repn": representation}
        variables = self.model.level, self.expression(curve[1])
        self._add(block, pyo.Piecewise(*variables, **how, pw_constr_type="EQ", warning_tol=-1.0))

    def _complements(self, block, *pair):
        sides = [self.expression(part) + self.expression(("fixed", 0)) >= 0 for part in pair]
        self._add(block, Complementarity(expr=complements(*sides)))

    def _mixed(self, block, body, lower, upper, push):
        between = pyo.inequality(self.expression(lower), self.expression(body), upper)
        self._add(block, Complementarity(expr=complements(between, self.expression(push))))

    def expression(self, node):
        if not isinstance(node, tuple):
            return node
        kind, first, *rest = node
        if kind in ("var", "truth"):
            return self.variable(first)
        if kind == "flag":
            return self.booleans[first].get_associated_binary()
        if kind == "par":
            return self.model.component(first) if self.has_params else self.params[first]
        if kind == "certain":
            return self._add(self.model, pyo.Param(initialize=first, mutable=True))
        if kind == "fixed":
            (variable := self._add(self.model, pyo.Var())).fix(first)
            return variable
        if kind == "named":
            if first not in self._named:
                inner = self.expression(rest[0])
                self._named[first] = self._add(self.model, pyo.Expression(expr=inner))
            return self._named[first]
        if kind == "if":
            return pyo.Expr_if(
                self.model.component(first) >= rest[0], *map(self.expression, rest[1:])
            )
        parts = [self.expression(part) for part in node[1:]]
        at = int(kind == "/")
        if kind in ("sqrt", "log", "log10", "**", "/") and isinstance(parts[at], int | float):
            parts[at] = self.expression(("fixed", parts[at]))  # or Python would work it out
        if kind in OPERATORS:
            return reduce(OPERATORS[kind], parts)
        return (FUNCTIONS.get(kind) or getattr(pyo, kind))(*parts)


def problem(recipe, way):
    """Its scenarios are in the recipe's order."""
    scenarios, weights = zip(*recipe.scenarios, strict=True)
    sheet = Sheet(recipe, scenarios[1])
    design = [sheet.variable(name) for name in recipe.design]
    if way == "distributions":
        laws = {n: ngbd_mpi.Discrete(v, recipe.weights[n]) for n, v in recipe.params.items()}
        return Problem.from_distributions(sheet.model, laws, lambda _: design)
    if way == "parameters":
        columns = {name: [params[name] for params in scenarios] for name in recipe.params}
        return Problem.from_parameters(sheet.model, columns, design, weights)
    if way == "mpi-sppy":
        return _from_module(recipe)

    def build(k):
        return Sheet(recipe, scenarios[k], way == "params").model

    return Problem(build, len(scenarios), [variable.name for variable in design], weights)


def _from_module(recipe):
    from mpisppy.utils.sputils import attach_root_node

    from ngbd_mpi.sources.parser import Parser
    from ngbd_mpi.sources.sppy import problem_of

    def create(name):
        params, weight = recipe.scenarios[int(name)]
        sheet = Sheet(recipe, params)
        first, *others = map(sheet.variable, recipe.design)
        attach_root_node(sheet.model, 0, [first], others or None)
        sheet.model._mpisppy_probability = weight
        return sheet.model

    module = SimpleNamespace(
        scenario_creator=create,
        scenario_names_creator=lambda _: [str(k) for k in range(len(recipe.scenarios))],
        inparser_adder=lambda _: None,
        kw_creator=lambda _: {},
    )
    return problem_of(module, [], Parser("run"))[0]
