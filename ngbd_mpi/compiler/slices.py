"""Compiles the scenarios that one rank owns, grouped into families."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.phrases import listing
from ..errors import InputError, scenario_errors
from ..inputs.models import checked
from ..problem import Problem
from .arrays import check_numbers
from .scenario import CompiledModel, compile_model
from .structure import Family, FirstStage, FirstStageVariable, Structure


@dataclass(frozen=True)
class Signature:
    """What all scenarios must agree on, as found in the named one."""

    scenario: str
    first_stage: FirstStage
    fixed: dict[str, float]  # first-stage variables without a column
    maximize: bool

    @classmethod
    def of(cls, scenario: str, model: CompiledModel) -> Signature:
        return cls(scenario, model.first_stage, model.fixed, model.maximize)

    def joined(self, other: Signature) -> Signature:
        """A design has to suit both, so a continuous variable gets their common range."""
        both = f"scenarios {self.scenario} and {other.scenario}"
        if self.maximize != other.maximize:
            raise InputError(f"{both} differ: one minimizes, one maximizes; give them one sense")
        for name in sorted(self.fixed.keys() & other.fixed.keys()):
            if not math.isclose(ours := self.fixed[name], theirs := other.fixed[name]):
                raise InputError(
                    f"{both} fix the first-stage variable {name} at {ours:.12g} and at "
                    f"{theirs:.12g}, so no design suits both; fix it at one value, or free it"
                )
        if self.first_stage == other.first_stage:
            return self
        mine, others = self.first_stage.variables, other.first_stage.variables
        if odd := set(map(_unbounded, mine)) ^ set(map(_unbounded, others)):
            raise InputError(
                f"the first stages of {both} differ in variable {min(v.name for v in odd)}; every "
                "scenario needs the same first-stage variables, and an integer the same bounds"
            )
        common = [
            replace(a, lower=max(a.lower, b.lower), upper=min(a.upper, b.upper))
            for a, b in zip(mine, others, strict=True)
        ]
        for variable in (v for v in common if v.lower > v.upper):
            raise InputError(
                f"the bounds of the first-stage variable {variable.name} in scenario "
                f"{other.scenario} leave no value that the scenarios before it allow; widen them"
            )
        return replace(self, first_stage=FirstStage(tuple(common)))


def _unbounded(variable: FirstStageVariable) -> FirstStageVariable:
    return replace(variable, lower=0, upper=0) if variable.is_continuous else variable


@dataclass(frozen=True)
class CompiledSlice:
    families: list[Family]
    probabilities: Floats  # in the order of the scenarios asked for
    signature: Signature
    unread: set[Hashable]  # the uncertain Params that have no effect on these scenarios


def compile_slice(
    problem: Problem,
    scenarios: Ints,
    product_rows: bool,
    on_progress: Callable[[int], None],
    on_model: Callable[[Any, Ints], None] = lambda *_: None,
) -> CompiledSlice:
    """`on_progress` gets the number of scenarios just finished.

    `on_model` gets each Pyomo model before it is dropped, and the scenarios that it stands for.
    """

    def name_of(index: int) -> str:
        return str(problem.scenarios[index])

    def name_with_numbers(index: int) -> str:
        """A scenario that was drawn has a name that says nothing."""
        numbers = [f"{name} = {values[index]:g}" for name, values in problem._parameters.items()]
        return name_of(index) + (f" ({listing(numbers, 8)})" if problem._uncertainty else "")

    def compiled(model: Any, members: Ints) -> list[CompiledModel]:
        parameters = {name: values[members] for name, values in problem._parameters.items()}
        variables = sorted(problem._first_stage_of(model), key=lambda variable: variable.name)
        return compile_model(model, variables, members, parameters, product_rows)

    if problem._template is not None:
        with scenario_errors(name_of(scenarios[0])):
            parts = compiled(checked(problem._template), scenarios)
        for family in (families := [part.family for part in parts]):
            check_numbers(family, name_with_numbers)
        on_model(problem._template, scenarios)
        on_progress(len(scenarios))
        each = (Signature.of(name_of(part.family.scenarios[0]), part) for part in parts)
        signature = reduce(Signature.joined, each)
        unread = set.intersection(*(part.unread for part in parts))
        weights = [problem._probability_at(index, None) for index in scenarios.tolist()]
        return CompiledSlice(families, np.array(weights), signature, unread)

    groups: dict[object, tuple[Structure, list[int], list[Floats]]] = {}
    weights = []
    joined: Signature | None = None
    for index in scenarios.tolist():
        model = build_model(problem, index)
        with scenario_errors(name_of(index)):
            (one,) = compiled(model, np.array([index]))
            weights.append(problem._probability_at(index, model))
        family = one.family
        own = Signature.of(name_of(index), one)
        joined = own if joined is None else joined.joined(own)
        structure = family.structure
        _, members, numbers = groups.setdefault(structure.key(), (structure, [], []))
        members.append(index)
        numbers.append(family.base)
        on_model(model, np.array([index]))
        on_progress(1)
    families = [Family.stack(s, np.array(m), np.array(n)) for s, m, n in groups.values()]
    for family in families:
        check_numbers(family, name_of)
    assert joined is not None
    return CompiledSlice(families, np.array(weights), joined, set())


def build_model(problem: Problem, index: int) -> Any:
    with scenario_errors(str(problem.scenarios[index])):
        return checked(problem._model_at(index))
