"""What a recipe means. It tries every case of the Booleans, and a grid of the variables."""

import itertools
import math
from functools import reduce

import numpy as np

FUNCTIONS = {
    name: getattr(np, name) for name in ("abs", "tanh", "sin", "cos", "exp", "log", "log10")
}
FUNCTIONS |= {"*": np.multiply, "/": np.divide, "max": np.maximum, "min": np.minimum}
FUNCTIONS["+"] = lambda *terms: sum(terms)
CONNECTIVES = {
    "not": lambda a: not a,
    "and": lambda a, b: a and b,
    "or": lambda a, b: a or b,
    "xor": lambda a, b: a != b,
    "equivalent": lambda a, b: a == b,
    "implies": lambda a, b: b or not a,
}
COUNTS = {"atleast": np.greater_equal, "atmost": np.less_equal, "exactly": np.equal}


class Meaning:
    """One scenario, with an axis for each variable. What `point` gives has only that value."""

    def __init__(self, recipe, params, point=None, tolerance=1e-12):
        self.recipe, self.params, self.tolerance = recipe, params, tolerance
        self.point, self._rows = point or {}, {}
        names = [name for name, variable in recipe.variables.items() if variable.best is None]
        grids = [self._tried(name, recipe.variables[name].grid) for name in names]
        axes = np.meshgrid(*map(np.array, grids), indexing="ij", sparse=True)
        self.values = {name: axis.astype(float) for name, axis in zip(names, axes, strict=True)}
        self.recourse_axes = tuple(k for k, name in enumerate(names) if name not in recipe.design)
        self.shape = np.broadcast_shapes(*(axis.shape for axis in axes))
        for name, variable in recipe.variables.items():
            if variable.best is not None:
                self.values[name] = self.point.get(name, self.value(variable.best))

    def _tried(self, name, grid):
        given = self.point.get(name, self.recipe.fixed.get(name))
        return grid if given is None else [given]

    def least_costs(self):
        """For each case of the design's Booleans, an array over the design's other variables."""
        recipe, found = self.recipe, {}
        allowed = reduce(np.logical_and, map(self._in_domain, recipe.variables))
        for values in itertools.product(*(self._tried(n, (0, 1)) for n in recipe.booleans)):
            self.case = dict(zip(recipe.booleans, values, strict=True))
            if any(recipe.fixed.get(name, value) != value for name, value in self.case.items()):
                continue
            holds = self._all(recipe.rules)
            for name, binary in recipe.associated.items():
                holds = holds & (self.values[binary] == self.case[name])
            if np.any(holds):
                cost = sum(map(self.value, recipe.costs))
                cost = np.where(holds & allowed & np.isfinite(cost), cost, math.inf)
                least = np.broadcast_to(cost, self.shape).min(axis=self.recourse_axes)
                key = tuple(self.case[name] for name in recipe.design if name in self.case)
                found[key] = np.minimum(found.get(key, math.inf), least)
        return found

    def value(self, node):
        if not isinstance(node, tuple):
            return np.float64(node)
        kind, first, *rest = node
        if kind in ("var", "par", "flag"):
            return {"var": self.values, "par": self.params}.get(kind, vars(self).get("case"))[first]
        if kind in ("certain", "fixed", "named"):
            return self.value(node[-1])
        if kind == "if":
            return self.value(rest[1] if self.params[first] >= rest[0] else rest[2])
        if kind == "curve":
            return np.interp(self.value(first), *rest)
        with np.errstate(all="ignore"):
            if kind in ("sqrt", "**"):
                base, power = self.value(first), self.value(rest[0]) if rest else 0.5
                is_speck = (base < 0) & (base > -1e-3 * self.tolerance)
                return np.power(np.where(is_speck, 0.0, base), power)
            return FUNCTIONS[kind](*map(self.value, node[1:]))

    def _between(self, lower, value, upper):
        room = self.tolerance * (1 + abs(value))
        above = True if lower is None else value >= self.value(lower) - room
        return (
            np.isfinite(value)
            & above
            & (True if upper is None else value <= self.value(upper) + room)
        )

    def _is_zero(self, value):
        return abs(value) <= self.tolerance

    def _in_domain(self, name):
        variable, value = self.recipe.variables[name], self.values[name]
        holds = self._between(variable.lower, value, variable.upper)
        if name in self.recipe.fixed:
            holds = holds & self._is_zero(value - self.recipe.fixed[name])
        if variable.kind == "real":
            return holds
        return holds & reduce(np.logical_or, (self._is_zero(value - v) for v in variable.grid))

    def _all(self, rules):
        holds = np.True_
        for rule in sorted(rules, key=lambda rule: rule[0] not in ("logic", "either")):
            if np.any(holds):
                holds = holds & self._holds(rule)
        return holds

    def _holds(self, rule):
        if rule[0] == "logic":
            return self._is_true(rule[1])
        if rule[0] == "either":
            chosen = [disjunct for disjunct in rule[2] if self.case[disjunct.name]]
            is_right = len(chosen) == 1 if rule[1] else len(chosen) > 0
            return is_right and self._all([own for d in chosen for own in d.rules])
        if id(rule) not in self._rows:
            with np.errstate(all="ignore"):
                self._rows[id(rule)] = getattr(self, f"_{rule[0]}")(*rule[1:])
        return self._rows[id(rule)]

    def _is_true(self, node):
        kind, *parts = node
        if kind == "truth":
            return np.bool_(self.case[parts[0]])
        if kind in COUNTS:
            return COUNTS[kind](sum(1 * self._is_true(p) for p in parts[1:]), self.value(parts[0]))
        return np.vectorize(CONNECTIVES[kind], [bool])(*map(self._is_true, parts))

    def _row(self, body, lower, upper):
        return self._between(lower, self.value(body), upper)

    def _idle(self, _rule):
        return True

    def _sos(self, level, weights, _how):
        zero = [self._is_zero(self.values[name]) for name in sorted(weights, key=weights.get)]
        runs = (zero[:k] + zero[k + level :] for k in range(len(zero)))
        return reduce(np.logical_or, (reduce(np.logical_and, rest, True) for rest in runs))

    def _piecewise(self, curve, _representation):
        return abs(self.values["level"] - self.value(curve)) <= 10 * self.tolerance

    def _complements(self, first, second):
        return self._is_zero(np.minimum(self.value(first), self.value(second)))

    def _mixed(self, body, lower, upper, push):
        x = self.value(body)
        return self._is_zero(x - np.clip(x - self.value(push), self.value(lower), upper))


def expected_cost(recipe, points=None, tolerance=1e-12):
    """The least on the grid; or that of `points`, one for each scenario. Infinite if none holds."""
    points = points or [None] * len(recipe.scenarios)
    each = [
        (weight, Meaning(recipe, params, point, tolerance).least_costs())
        for (params, weight), point in zip(recipe.scenarios, points, strict=True)
    ]
    shared = set.intersection(*(set(costs) for _, costs in each))
    return min(
        (float(np.min(sum(w * costs[k] for w, costs in each))) for k in shared), default=math.inf
    )
