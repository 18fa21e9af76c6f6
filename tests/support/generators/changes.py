"""Seeded ways to write the same problem differently."""

import random
from dataclasses import dataclass

# The most powers of ten by which each kind goes.
DECADES = {"variable_units": 9, "row_units": 9, "objective_unit": 9}
DECADES |= {"shift": 6, "loose_bounds": 9, "big_m": 12}
KINDS = (*DECADES, "order", "all_units", "mixed")


@dataclass(frozen=True)
class Change:
    """The plain kind changes nothing. The mixed one has all others, at half their decades."""

    kind: str = "plain"
    seed: int = 0

    def variable_unit(self, name, span):
        """The new variable is the old one times this, plus `shift`."""
        return 1 if span.integer else self._factor("variable_units", name, either_way=True)

    def shift(self, name, span):
        """In the variable's new unit. A binary stays one."""
        if not self._has("shift") or span.guarded or (span.integer and span.width == 1):
            return 0
        distance = self._random("side", name).choice([-1, 1]) * self._factor("shift", name)
        distance *= span.width * self.variable_unit(name, span)
        return round(distance) if span.integer else distance

    def row_unit(self, name):
        return self._factor("row_units", name, either_way=True)

    def objective_unit(self):
        return self._factor("objective_unit", "", either_way=True)

    def looseness(self, name):
        return self._factor("loose_bounds", name)

    def big_m(self, count):
        return self._factor("big_m", count)

    def order(self, scenarios):
        names, draws = list(scenarios), self._random("order", list(scenarios))
        while self._has("order") and len(names) > 1 and names == list(scenarios):
            draws.shuffle(names)
        return names

    def _has(self, kind):
        return self.kind in (kind, "mixed") or (self.kind == "all_units" and "unit" in kind)

    def _random(self, purpose, name):
        return random.Random(f"{self.seed} {purpose} {name}")

    def _factor(self, kind, name, either_way=False):
        if not self._has(kind):
            return 1
        rng = self._random(kind, name)
        # The larger of two draws, since faults are at the far end.
        decades = DECADES[kind] * max(rng.random(), rng.random())
        if self.kind == "mixed":
            decades /= 2
        return 10 ** (-decades if either_way and rng.random() < 0.5 else decades)


PLAIN = Change()
