"""A seeded model as plain data.

An expression is a number, or a tuple that opens with its kind. A rule is a tuple too.
"""

import itertools
import random
from dataclasses import dataclass, field

import numpy as np

from .meaning import Meaning

DOMAINS = {
    "integer": [(0, 1, 2), (-1, 0, 1, 2)],
    "set": [(0, 1, 3), (-2, 0.5, 1.5), (0.5, 2, 2.5, 3), (-3, -1, 2)],
    "steps": [(0, 2, 4), (-1.5, -0.5, 0.5), (-3, 0, 3)],
    "long steps": [(-2, 0, 2), (0, 3)],  # of an endless domain, which bounds cut down
}


@dataclass
class Variable:
    kind: str  # "real", "binary", or one of DOMAINS
    grid: tuple = ()  # the values that the judge tries
    lower: object = None
    upper: object = None
    best: object = None  # in place of a grid, its best value given the others


@dataclass
class Disjunct:
    name: str
    rules: list = field(default_factory=list)
    is_deactivated: bool = False


class Recipe:
    def __init__(self, seed):
        self.rng = rng = random.Random(f"constructs {seed}")
        self.variables, self.booleans, self.fixed, self.associated = {}, [], {}, {}
        self.params = {
            "p": rng.choice([(1, 2), (0.5, 2), (2, 3)]),
            "q": rng.choice([(0, 1), (-1, 1)]),
        }
        self.weights = {"p": (0.25, 0.75), "q": (0.5, 0.5)}
        self.rules, self.costs, self._shared = [], [], []
        self.maximize, self.has_hints = rng.random() < 0.3, rng.random() < 0.3
        self._add_variables()
        self.plain = list(self.variables)
        for add, chance in (
            (self._add_disjunction, 0.85),
            (self._add_disjunction, 0.25),
            (self._add_logic, 0.5),
            (self._add_sos, 0.2),
            (self._add_piecewise, 0.2),
            (self._add_complementarity, 0.15),
            (self._add_multipliers, 0.15),
            (self._add_free_term, 0.15),
            (lambda rules: rules.append(self._row(self._expression(), 0.85)), 0.5),
            (lambda rules: rules.append(("idle", self._row(self._expression(), 0.0))), 0.1),
        ):
            if rng.random() < chance:
                add(self.rules)
        self.costs += [("*", self._factor(), ("var", name)) for name in self.plain]
        self.costs += [("*", self._factor(), ("flag", name)) for name in self._flags()]
        if rng.random() < 0.3:
            self.costs.append(self._expression())
        chosen = [name for name in self.booleans if name not in self.associated]
        self.design += [name for name in chosen if rng.random() < 0.15]

    @property
    def scenarios(self):
        """Each has the Params' values, and a probability."""
        return [
            (
                {n: self.params[n][k] for n, k in zip("pq", ks, strict=True)},
                self.weights["p"][ks[0]] * self.weights["q"][ks[1]],
            )
            for ks in itertools.product(range(2), repeat=2)
        ]

    def _add_variables(self):
        rng = self.rng
        self.variables["y"], self.design = Variable("binary", (0, 1)), ["y"]
        for name, chance in (("size", 0.35), ("k", 0.5)):
            if rng.random() < chance:
                values = rng.choice(DOMAINS[kind := rng.choice(list(DOMAINS))])
                self.variables[name] = variable = Variable(kind, values)
                if kind in ("integer", "long steps"):
                    variable.lower, variable.upper = values[0], values[-1] + rng.choice([0, 0.5])
                elif rng.random() < 0.3:
                    variable.upper = ("+", values[-1], ("par", "q"))
        for name in ["u"] * (rng.random() < 0.25) + ["x", "z"]:
            low, high = rng.choice([(-3, 3), (0, 4), (-2, 2), (0, 3)])
            step = 1.0 if name == "u" else 0.5 if len(self.variables) > 3 else 0.25
            ends = [self._number(low), self._number(high)]
            if rng.random() < 0.25:
                ends[1], high = ("+", high, ("par", "q")), high + 1
            self.variables[name] = variable = Variable("real", np.arange(low, high + 0.1, step))
            if rng.random() < 0.2:
                self.rules += [
                    ("row", ("var", name), ends[0], None),
                    ("row", ("var", name), None, ends[1]),
                ]
            else:
                variable.lower, variable.upper = (
                    end[1] if isinstance(end, tuple) and end[0] == "fixed" else end for end in ends
                )
        self.design += [name for name in ("size", "u") if name in self.variables]
        if rng.random() < 0.1:
            name = rng.choice(list(self.variables))
            self.fixed[name] = float(rng.choice(self.variables[name].grid[:2]))

    def _number(self, value):
        """As itself, a mutable Param or a fixed variable."""
        return self.rng.choice([value, value, ("certain", value), ("fixed", value)])

    def _factor(self):
        number = self._number(self.rng.choice([-3, -2, -1, -0.5, 0.5, 1, 2]))
        return ("*", number, ("par", self.rng.choice("pq"))) if self.rng.random() < 0.3 else number

    def _linear(self):
        names = self.rng.sample(self.plain, self.rng.choice([1, 1, 2]))
        terms = [("*", self._factor(), ("var", name)) for name in names]
        return ("+", *terms, *[self._factor()] * (self.rng.random() < 0.4))

    def _expression(self, guards=None):
        """With a list for `guards`, it may have a pole, and adds a row that keeps clear of that."""
        # A function's argument never is a mere number, whose logarithm or root could be refused.
        rng, name = self.rng, self.rng.choice([name for name in "xz" if name not in self.fixed])
        slope = rng.choice([self._number(rng.choice([-2, -1, 0.5])), ("par", "p")])
        other = ("*", self._factor(), ("var", rng.choice([n for n in self.plain if n != name])))
        inner = ("+", ("*", slope, ("var", name)), rng.choice([other, self._factor()]))
        inner = rng.choice([inner, ("var", name)])
        if self._shared and rng.random() < 0.15:
            return rng.choice(self._shared)
        kinds = ["linear"] * 4 + ["product", "power", "function", "if", "extreme", "root"]
        kind = rng.choice(kinds + ["power", "root", "pole", "pole"] * (guards is not None))
        if kind == "pole":
            sign, pole = rng.choice([1, 1, -1]), rng.choice(["log", "log10", "/", "**", "base"])
            inner = ("*", sign, inner)
            guards.append(("row", inner, self._number(0.5), None))
            if pole in ("log", "log10"):
                return (pole, inner)
            power = (
                ("var", rng.choice("xz"))
                if pole == "base"
                else self._number(rng.choice([-1, -2, -0.5]))
            )
            return ("/", self._linear(), inner) if pole == "/" else ("**", inner, power)
        root = rng.choice([("sqrt", inner), ("**", inner, self._number(1.5))])
        made = {
            "linear": self._linear(),
            "product": ("*", inner, self._linear()),
            "power": ("**", inner, rng.choice([self._number(2), self._number(3), ("par", "p")])),
            "function": (rng.choice(["abs", "tanh", "sin", "cos", "exp"]), ("*", 0.5, inner)),
            "if": (
                "if",
                rng.choice("pq"),
                rng.choice([0.75, -5, 9]),
                inner,
                rng.choice([root, self._linear()]),
            ),
            "extreme": (rng.choice(["max", "min"]), inner, self._linear()),
            "root": root,
        }[kind]
        if rng.random() < 0.25:
            self._shared.append(made := ("named", len(self._shared), made))
        return made

    def _row(self, body, share):
        """It holds at about this share of the points."""
        rng = self.rng
        values = np.ravel(Meaning(self, self.scenarios[0][0]).value(body))
        values = np.append(values[np.isfinite(values)], 0.0)
        is_upper = rng.random() < 0.5
        side = round(2 * float(np.quantile(values, share if is_upper else 1 - share))) / 2
        side = self._number(side) if rng.random() < 0.8 else ("+", side, ("par", "q"))
        if share < 0.6 and rng.random() < 0.2:
            return ("row", body, side, rng.choice([side, ("+", side, 1)]))
        return ("row", body, None, side) if is_upper else ("row", body, side, None)

    def _add_disjunction(self, rules, depth=0):
        rng, disjuncts = self.rng, []
        for _ in range(rng.choice([2, 2, 3]) if len(self.booleans) < 4 else 2):
            disjuncts.append(disjunct := Disjunct(f"d{len(self.booleans)}"))
            self.booleans.append(disjunct.name)
            own = disjunct.rules
            for _ in range(rng.choice([1, 1, 2])):
                own.append(self._row(self._expression(own), 0.5))
            rng.shuffle(own)
            if depth < 2 and len(self.booleans) < 5 and rng.random() < 0.2:
                self._add_disjunction(own, depth + 1)
            for add in (self._add_logic, self._add_sos, self._add_complementarity):
                if rng.random() < 0.05:
                    add(own)
            if rng.random() < 0.06:
                self.fixed[disjunct.name] = is_on = rng.random() < 0.4
                disjunct.is_deactivated = not is_on and rng.random() < 0.5
        rules.append(("either", rng.random() < 0.8, disjuncts))

    def _flags(self):
        return [name for name in self.booleans if name.startswith("d")]

    def _add_logic(self, rules):
        rng = self.rng
        while len(self.booleans) < 2 or (rng.random() < 0.4 and len(self.booleans) < 8):
            self.booleans.append(name := f"b{len(self.booleans)}")
            if not self.associated and rng.random() < 0.5:
                self.associated[name] = "y"
            if rng.random() < 0.1:
                self.fixed[name] = rng.random() < 0.5
        rules += [("logic", self._proposition(2)) for _ in range(rng.choice([1, 1, 2]))]

    def _proposition(self, depth):
        rng = self.rng
        if depth == 0 or (depth == 1 and rng.random() < 0.6):
            leaf = ("truth", rng.choice(self.booleans))
            return ("not", leaf) if rng.random() < 0.3 else leaf
        kind = rng.choice(["or", "or", "implies", "implies", "and", "xor", "equivalent", "count"])
        parts = [self._proposition(depth - 1) for _ in range(3 if kind == "count" else 2)]
        if kind == "count":
            number = rng.choice([1, 2, ("certain", 2), ("fixed", 1), ("par", "p"), ("var", "y")])
            parts, kind = [number, *parts], rng.choice(["atleast", "atmost", "exactly"])
        return ("not", (kind, *parts)) if rng.random() < 0.15 else (kind, *parts)

    def _add_sos(self, rules):
        names = self.rng.sample(self.plain, min(len(self.plain), self.rng.choice([2, 3, 4])))
        weights = self.rng.sample(range(1, 9), len(names))
        has_suffixes = any(rule[0] == "sos" for rule in self.rules) or rules is not self.rules
        how = "component" if has_suffixes else self.rng.choice(["component", "suffixes"])
        rules.append(("sos", self.rng.choice([1, 2]), dict(zip(names, weights, strict=True)), how))

    def _add_piecewise(self, rules):
        names = [n for n in "xz" if isinstance(self.variables[n].upper, int)]
        for name in [n for n in names if n not in self.fixed][:1]:
            points = [-3, -1, 0.5, 2, 4]
            curve = ("curve", ("var", name), points, [self.rng.randint(-4, 4) for _ in points])
            self.variables["level"] = Variable("real", best=curve)
            rules.append(
                ("piecewise", curve, self.rng.choice(["SOS2", "CC", "DCC", "INC", "MC", "LOG"]))
            )
            self.costs.append(("*", self._factor(), ("var", "level")))

    def _add_complementarity(self, rules):
        if self.rng.random() < 0.5:
            rules.append(("complements", self._linear(), self._linear()))
        else:
            rules.append(
                ("mixed", ("var", self.rng.choice("xz")), self._number(0), 2, self._linear())
            )

    def _add_multipliers(self, rules):
        """Of a buyer who takes the target, or what is nearest to it from 0 to 2."""
        excess, x = ("+", self._linear(), ("*", -1, ("var", "x"))), ("var", "x")
        self.variables["above"] = Variable("real", lower=0, best=("max", excess, 0))
        self.variables["below"] = Variable("real", lower=0, best=("max", ("*", -1, excess), 0))
        above, below = ("var", "above"), ("var", "below")
        rules.append(("row", ("+", excess, below, ("*", -1, above)), 0, 0))
        rules.append(("row", ("*", above, ("+", 2, ("*", -1, x))), 0, 0))
        rules += [("row", ("*", below, x), 0, 0), ("row", x, 0, 2)]
        self.costs.append(("*", self._factor(), above))

    def _add_free_term(self, _rules):
        """A variable without bounds, which a convex cost holds near the others."""
        centre, free = self._linear(), ("var", "free")
        miss = ("+", free, ("*", -1, centre))
        cost, best = self.rng.choice(
            [
                (("+", ("**", miss, self._number(2)), free), ("+", centre, -0.5)),
                (("+", ("abs", miss), ("*", 0.5, free)), centre),
                (("+", ("exp", miss), ("*", -1, free)), centre),
            ]
        )
        self.variables["free"] = Variable("real", best=best)
        self.costs.append(cost)
