"""What a family of models declares. Each states its equations twice: for Pyomo, and for NumPy."""

import math
import random
from dataclasses import dataclass, replace

import numpy as np
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

# How many of each unit make the SI one.
LENGTH = {"mm": 1e3, "m": 1.0, "km": 1e-3}
PRESSURE = {"Pa": 1.0, "kPa": 1e-3, "bar": 1e-5, "MPa": 1e-6}
POWER = {"W": 1.0, "kW": 1e-3, "MW": 1e-6}
TIME = {"s": 1.0, "h": 1 / 3600, "year": 1 / 31_536_000}
VOLUME = {"ml": 1e6, "l": 1e3, "m3": 1.0}
FLOW = {"m3/s": 1.0, "l/s": 1e3, "m3/h": 3600.0, "l/day": 8.64e7}
MASS = {"g": 1e3, "kg": 1.0, "t": 1e-3, "Mt": 1e-9}
CONCENTRATION = {"mol/m3": 1.0, "mol/l": 1e-3, "umol/l": 1e3, "mol/ml": 1e-6}
FRACTION = {"1": 1.0, "%": 1e2, "ppm": 1e6}
MONEY = {"$": 1.0, "k$": 1e-3, "M$": 1e-6}

GAS_CONSTANT = 8.314
LOWEST_LOAD, HIGHEST_LOAD, OVERLOAD = 0.7, 1.3, 60.0


@dataclass(frozen=True)
class Range:
    """A variable's bounds.

    `loose` names the sides, "high" or "both", that no optimum needs. `unbounded` leaves these out
    of the Pyomo model, and the range is then only a size. A `guarded` variable stands beside a
    divisor's tiny guard, which a shift would round away.
    """

    low: float
    high: float
    integer: bool = False
    loose: str = ""
    unbounded: bool = False
    guarded: bool = False

    @property
    def width(self):
        return self.high - self.low

    @property
    def binding(self):
        """The bounds that belong to the problem."""
        low = -math.inf if self.loose == "both" else self.low
        return low, math.inf if self.loose else self.high


BINARY = Range(0, 1, integer=True)


def whole(low, high):
    return Range(low, high, integer=True)


def up_to(high, low=0.0):
    """A range whose upper bound does not bind."""
    return Range(low, high, loose="high")


def least(*terms):
    return MinExpression(terms)


def greatest(*terms):
    return MaxExpression(terms)


class Model:
    """One seeded member of a family.

    `design` holds the first stage, `controls` the degrees of freedom of a scenario, and `states`
    the variables that follow from these. A scenario is two factors near 1, `load` and `price`.
    """

    # Whether `load` scales a demand that must be met, so that an overload is infeasible.
    firm = True
    money_units = MONEY
    risk = None

    def __init__(self, seed):
        self.family, self.seed = type(self).__name__, seed
        self.random = rng = random.Random(f"{self.family} {seed}")
        self.units = []
        self.design, self.controls, self.states = {}, {}, {}
        self.sign = rng.choice([1, -1])
        self.money = self.unit(self.money_units)
        self.from_parameters = rng.random() < 0.4
        self.scenarios = {
            f"s{k}": {
                "load": rng.uniform(LOWEST_LOAD, HIGHEST_LOAD),
                "price": rng.uniform(0.6, 1.4),
            }
            for k in range(rng.choice([1, 2, 2, 3, 3]))
        }
        weights = {name: rng.uniform(1, 4) for name in self.scenarios}
        self.probabilities = {name: w / sum(weights.values()) for name, w in weights.items()}
        if self.firm and rng.random() < 0.03:
            rng.choice(list(self.scenarios.values()))["load"] = OVERLOAD
        self.draw()
        self.variables = self.design | self.controls | self.states

    def unit(self, table):
        name = self.random.choice(list(table))
        self.units.append(name)
        return table[name]

    def about(self, value, spread=1.5):
        return value * spread ** self.random.uniform(-1, 1)

    def prices(self, *values):
        return [self.about(value, 2) for value in values]

    def overall(self, costs):
        """The objective, from the scenarios' costs along the first axis."""
        chances, costs = list(self.probabilities.values()), np.asarray(costs)
        mean = np.tensordot(chances, costs, axes=1)
        if self.risk is None:
            return mean
        # Rockafellar and Uryasev's minimum is reached at one of the costs.
        with np.errstate(invalid="ignore"):
            excess = [np.tensordot(chances, np.maximum(costs - t, 0), axes=1) for t in costs]
            tail = np.min(costs + np.array(excess) / (1 - self.risk["cvar_alpha"]), axis=0)
            total = self.risk["cvar_mean_weight"] * mean + self.risk["cvar_weight"] * tail
        return np.where(np.isfinite(mean), total, np.inf)

    def make_averse(self):
        self.risk = {
            "cvar_alpha": self.random.choice([0.2, 0.5, 0.8, 0.95]),
            "cvar_weight": self.random.choice([0.3, 1.0, 4.0]),
            "cvar_mean_weight": self.random.choice([0.0, 0.5, 1.0, 1.0]),
        }

    def give_sizes(self):
        """Stepped sizes become continuous, or a control must be set in the first stage."""
        stepped = {name: span for name, span in self.design.items() if span.width > 1}
        self.design |= {name: replace(span, integer=False) for name, span in stepped.items()}
        free = [name for name, span in self.controls.items() if not span.integer]
        if not stepped or self.random.random() < 0.3:
            name = self.random.choice(free)
            self.design[name] = self.controls.pop(name)
        self.variables = self.design | self.controls | self.states

    def draw(self):
        """Choose the units and the data, and declare the variables."""
        raise NotImplementedError

    def write(self, sheet, v, s):
        """Put the rows for variables `v` and scenario `s` on a `Sheet`; return the cost's terms."""
        raise NotImplementedError

    def follow(self, v, s):
        """Set the states in `v` from its arrays; return the conditions to meet, and the cost."""
        raise NotImplementedError
