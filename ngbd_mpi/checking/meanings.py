"""What each kind of Pyomo component asks of a point. It shares no code with the compiler."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np
from pyomo.core import Suffix
from pyomo.core.expr import relational_expr as relational

from .expression_values import Evaluator

_ROUNDING = 2e-14  # of the sum of the sizes of all terms
# A rule's name, by how much it is missed, and its size. Each is a number, or has one by scenario.
Miss = tuple[str, Any, Any]


class Judge:
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator

    def misses(self, scope: Any) -> Iterator[Miss]:
        """Of the active rules of a model or a disjunct."""
        kinds = {kind.__name__: kind for kind in scope.collect_ctypes(active=True)}

        def each(kind: str) -> Any:
            return scope.component_data_objects(kinds[kind], active=True) if kind in kinds else ()

        for constraint in each("Constraint"):
            lower, body, upper = constraint.to_bounded_expression()
            value, size, bulk = self._evaluator.measure(body)
            miss = np.maximum(self.beyond(lower, value, upper) - _ROUNDING * bulk, 0.0)
            yield f"constraint {constraint.name}", miss, size
        for rule in each("LogicalConstraint"):
            yield (
                f"logical constraint {rule.name}",
                1 - np.sign(abs(self._evaluator.value(rule.expr))),
                1.0,
            )
        for sos in each("SOSConstraint"):
            yield f"SOS set {sos.name}", *self._outside_a_run(list(sos.get_items()), sos.level)
        for number, members in _sets_in_suffixes(scope).items() if "Suffix" in kinds else ():
            level = 1 if number > 0 else 2
            yield f"the SOS set with sosno {number}", *self._outside_a_run(members, level)
        for pair in each("Complementarity"):
            yield f"complementarity {pair.name}", self._complementarity(*pair._args), 1.0
        for disjunction in each("Disjunction"):
            yield from self._disjunction(disjunction)

    def beyond(self, lower: Any, value: Any, upper: Any) -> Any:
        below = 0.0 if lower is None else self._evaluator.value(lower) - value
        return np.maximum(below, 0.0 if upper is None else value - self._evaluator.value(upper))

    def _disjunction(self, disjunction: Any) -> Iterator[Miss]:
        chosen = [self._evaluator.value(d.indicator_var) for d in disjunction.disjuncts]
        miss = abs(1 - sum(chosen)) if disjunction.xor else np.maximum(1 - sum(chosen), 0)
        yield f"disjunction {disjunction.name}", miss, 1.0
        for disjunct, is_on in zip(disjunction.disjuncts, chosen, strict=True):
            for what, miss, size in self.misses(disjunct) if np.any(is_on == 1) else ():
                yield what, np.where(is_on == 1, miss, 0.0), size

    def _outside_a_run(self, members: list[tuple[Any, Any]], length: int) -> tuple[Any, Any]:
        """The largest member outside the run of neighbours that leaves least, and the largest."""
        if (count := len(members)) <= length:
            return 0.0, 1.0
        numbers = [self._evaluator.value(member[k]) for k in (0, 1) for member in members]
        values, weights = np.reshape(np.broadcast_arrays(*numbers), (2, count, -1))
        sizes = np.take_along_axis(abs(values), np.argsort(weights, 0, kind="stable"), 0)
        padded = np.pad(sizes, ((1, 1), (0, 0)))
        before, after = np.maximum.accumulate(padded), np.maximum.accumulate(padded[::-1])[::-1]
        return np.maximum(before[: -length - 1], after[length + 1 :]).min(0), sizes.max(0)

    def _complementarity(self, *pair: Any) -> Any:
        for part in pair:
            if isinstance(part, relational.EqualityExpression):
                return abs(self._share(*part.args))
        relations = relational.InequalityExpression, relational.RangedExpression
        slacks = [
            self._share(part.args[k + 1], part.args[k])
            for part in pair
            for k in range(len(part.args) - 1 if isinstance(part, relations) else 0)
        ]
        miss = np.maximum(-slacks[0], -slacks[1])
        for free in (part for part in pair if not isinstance(part, relations)):
            push = self._share(free, 0.0)
            off = np.maximum(np.minimum(push, slacks[0]), np.minimum(-push, slacks[1]))
            return np.maximum(np.maximum(miss, off), 0.0)
        return np.maximum(miss, np.minimum(*slacks))

    def _share(self, first: Any, second: Any) -> Any:
        """Their difference, over the larger size or 1."""
        (a, size_a), (b, size_b) = self._evaluator.sized(first), self._evaluator.sized(second)
        return (a - b) / np.maximum(np.maximum(size_a, size_b), 1.0)


def distance_to(domain: Any, value: Any) -> Any:
    """From the nearest member of a Pyomo set."""

    def to_range(part: Any) -> Any:
        if not hasattr(part, "step"):  # it holds anything
            return 0.0
        ends = [math.nan if end is None else end for end in (part.start, part.end)]
        low, high = ends if part.step >= 0 else ends[::-1]
        near = (
            part.start + part.step * np.round((value - part.start) / part.step)
            if part.step
            else value
        )
        return abs(np.fmin(np.fmax(near, low), high) - value)

    return reduce(np.minimum, map(to_range, domain.ranges()), math.inf)


def _sets_in_suffixes(scope: Any) -> dict[float, list[tuple[Any, Any]]]:
    exported = [s for s in scope.component_objects(Suffix, active=True) if s.export_enabled()]
    entries = [
        (suffix.local_name, variable, value)
        for suffix in exported
        for key, value in (suffix.items() if suffix.local_name in ("sosno", "ref") else ())
        for variable in (key.values() if key.is_indexed() else [key])
    ]
    weights = {id(variable): value for name, variable, value in entries if name == "ref"}
    sets: dict[float, list[tuple[Any, Any]]] = {}
    for name, variable, number in entries:
        if name == "sosno" and number:
            sets.setdefault(number, []).append((variable, weights[id(variable)]))
    return sets
