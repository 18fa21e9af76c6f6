"""Tidy models of three to six variables, with every number near 1 and a row that switches off."""

import numpy as np
import pyomo.environ as pyo

from .model import BINARY, HIGHEST_LOAD, Model, Range, least, whole

LOW, HIGH = 0.5, 3.0
# Each takes a library of functions and two variables, and is below its number in size on the box.
LINEAR = [(lambda f, a, b: a, 3), (lambda f, a, b: a - b, 3)]
CURVED = [
    (lambda f, a, b: a * b, 9),
    (lambda f, a, b: a / (b + 1), 2),
    (lambda f, a, b: f.sqrt(a + b), 3),
    (lambda f, a, b: f.exp(0.5 * a - b), 3),
    (lambda f, a, b: f.log(a + 2 * b), 3),
    (lambda f, a, b: abs(a - 0.7 * b - 0.4), 3),
    (lambda f, a, b: (a - 1.5) ** 2, 3),
    (lambda f, a, b: (a - 1.5) ** 3 - b, 5),
    (lambda f, a, b: a**0.6 * b, 6),
]
LINEAR_SPELLINGS = ("M*y", "M*(1-y)", "M*(y-1)", "M*(2-y1-y2)")
SPELLINGS = (*LINEAR_SPELLINGS, "M*(1-y)*w", "min(a,M*y)")


class Sum:
    """A random sum of terms in the continuous controls."""

    def __init__(self, rng, shapes, names):
        self.terms, self.size = [], 0
        for shape, size in [rng.choice(LINEAR), *rng.sample(shapes, min(2, len(shapes)))]:
            weight = rng.choice([-1, 1]) * rng.uniform(0.3, 1.5)
            self.terms.append((weight, shape, *rng.sample(names, 2)))
            self.size += abs(weight) * size

    def __call__(self, library, values):
        return sum(w * shape(library, values[a], values[b]) for w, shape, a, b in self.terms)


class Nonlinear(Model):
    """Two controls, a row that always holds, one behind a big M, and a variable that follows."""

    firm, money_units = False, {"1": 1.0}
    shapes, spellings, unbounded = CURVED, SPELLINGS, False

    def draw(self):
        rng, names = self.random, ["a", "b"]
        self.spelling = rng.choice(self.spellings)
        self.design = {"y": BINARY}
        self.controls = dict.fromkeys(names, Range(LOW, HIGH))
        # The switch is a first-stage or a recourse binary.
        self.switch = rng.choice(["y", "u"])
        if self.switch == "u" or self.spelling == "M*(2-y1-y2)":
            rng.choice([self.controls, self.controls, self.design])["u"] = BINARY
        if rng.random() < 0.6:
            rng.choice([self.controls, self.design])["n"] = whole(-1, 2)
        self.always, self.switched, self.law, self.goal = (
            Sum(rng, self.shapes, names) for _ in range(4)
        )
        inside = {name: rng.uniform(LOW, HIGH) for name in names}
        self.sides = [
            float(f(np, inside)) + rng.uniform(0, 0.6) for f in (self.always, self.switched)
        ]
        self.whole = [name for name, span in (self.design | self.controls).items() if span.integer]
        self.loads = {name: rng.uniform(-0.5, 0.5) for name in self.whole}
        self.costs = {name: rng.uniform(-1, 1) for name in self.whole}
        self.weight, self.constant = rng.uniform(0.3, 1.5), rng.uniform(-3, 3)
        reach = self.law.size + HIGHEST_LOAD
        if self.unbounded or self.spelling == "min(a,M*y)":
            self.states = {"z": Range(0, 2 * reach, loose="high", unbounded=self.unbounded)}
        else:
            self.states = {"z": Range(-reach, reach, loose="both")}

    def write(self, sheet, v, s):
        values = vars(v)
        taken = sum(self.loads[name] * values[name] for name in self.whole)
        sheet.at_most("always", self.always(pyo, values) + taken, self.sides[0] + 1 - s.load)
        law, y, weight = self.law(pyo, values) + s.load, values[self.switch], self.weight
        if self.spelling == "min(a,M*y)":
            cap = sheet.big(self.states["z"].high) * y
            sheet.at_most("law", v.z, least(law + self.law.size, cap))
            weight = -weight
        else:
            (sheet.at_most if self.unbounded else sheet.equal)("law", law, v.z)
            self._write_switched(sheet, v, y)
        fixed = [self.costs[name] * values[name] for name in self.whole]
        return [*fixed, s.price * self.goal(pyo, values), weight * v.z, self.constant]

    def _write_switched(self, sheet, v, y):
        body, side = self.switched(pyo, vars(v)), self.sides[1]
        big = sheet.big((self.switched.size + abs(side)) / LOW)
        match self.spelling:
            case "M*y":
                side += big * y
            case "M*(1-y)":
                side += big * (1 - y)
            case "M*(y-1)":
                body += big * (y - 1)
            case "M*(2-y1-y2)":
                side += big * (2 - v.y - v.u)
            case "M*(1-y)*w":
                side += big * (1 - y) * v.b
        sheet.at_most("switched", body, side)

    def follow(self, v, s):
        values = vars(v)
        taken = sum(self.loads[name] * values[name] for name in self.whole)
        conditions = [self.always(np, values) + taken + s.load <= self.sides[0] + 1]
        law, y, weight = self.law(np, values) + s.load, values[self.switch], self.weight
        if self.spelling == "min(a,M*y)":
            v.z, weight = (law + self.law.size) * y, -weight
        else:
            v.z = np.maximum(law, 0) if self.unbounded else law
            both = self.spelling == "M*(2-y1-y2)"
            off = v.y * v.u == 0 if both else y == (self.spelling == "M*y")
            conditions.append(off | (self.switched(np, values) <= self.sides[1]))
        fixed = sum(self.costs[name] * values[name] for name in self.whole)
        return conditions, fixed + s.price * self.goal(np, values) + weight * v.z + self.constant


class Linear(Nonlinear):
    shapes, spellings = LINEAR, LINEAR_SPELLINGS


class NonlinearUnbounded(Nonlinear):
    """The variable that follows is a penalized excess, without an upper bound."""

    unbounded = True


class LinearUnbounded(Linear):
    unbounded = True


FAMILIES = (Nonlinear, Linear, NonlinearUnbounded, LinearUnbounded)
