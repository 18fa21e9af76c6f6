"""Compiles the scenarios that one rank owns, grouped into families."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints
from ..errors import InputError, scenario_errors
from ..problem import Problem
from .arrays import check_numbers
from .scenario import CompiledModel, compile_model
from .structure import Family, FirstStage, Structure


@dataclass(frozen=True)
class Signature:
    """What all scenarios must agree on, as found in the named one."""

    scenario: str
    first_stage: FirstStage
    maximize: bool

    def require_same(self, other: Signature) -> None:
        both = f"scenarios {self.scenario} and {other.scenario}"
        if self.maximize != other.maximize:
            raise InputError(f"{both} differ: one minimizes, one maximizes; give them one sense")
        if self.first_stage != other.first_stage:
            odd = set(self.first_stage.variables) ^ set(other.first_stage.variables)
            name = min(variable.name for variable in odd)
            raise InputError(
                f"the first stages of {both} differ in variable {name}; every scenario needs the "
                "same first-stage variables, with the same bounds"
            )


@dataclass(frozen=True)
class CompiledSlice:
    families: list[Family]
    probabilities: Floats  # in the order of the scenarios asked for
    signature: Signature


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

    def compiled(model: Any, members: Ints) -> CompiledModel:
        parameters = {name: values[members] for name, values in problem._parameters.items()}
        variables = sorted(problem._first_stage_of(model), key=lambda variable: variable.name)
        return compile_model(model, variables, members, parameters, product_rows)

    if problem._template is not None:
        with scenario_errors(name_of(scenarios[0])):
            shared = compiled(checked(problem._template), scenarios)
        for family in shared.families:
            check_numbers(family, name_of)
        on_model(problem._template, scenarios)
        on_progress(len(scenarios))
        signature = Signature(name_of(scenarios[0]), shared.first_stage, shared.maximize)
        weights = [problem._probability_at(index, None) for index in scenarios.tolist()]
        return CompiledSlice(shared.families, np.array(weights), signature)

    groups: dict[object, tuple[Structure, list[int], list[Floats]]] = {}
    weights = []
    signatures: list[Signature] = []  # the first and the latest
    for index in scenarios.tolist():
        model = build_model(problem, index)
        with scenario_errors(name_of(index)):
            one = compiled(model, np.array([index]))
            weights.append(problem._probability_at(index, model))
        (family,) = one.families
        signatures[1:] = [Signature(name_of(index), one.first_stage, one.maximize)]
        signatures[0].require_same(signatures[-1])
        structure = family.structure
        _, members, numbers = groups.setdefault(structure.key(), (structure, [], []))
        members.append(index)
        numbers.append(family.base)
        on_model(model, np.array([index]))
        on_progress(1)
    families = [Family.stack(s, np.array(m), np.array(n)) for s, m, n in groups.values()]
    for family in families:
        check_numbers(family, name_of)
    return CompiledSlice(families, np.array(weights), signatures[0])


def build_model(problem: Problem, index: int) -> Any:
    with scenario_errors(str(problem.scenarios[index])):
        return checked(problem._model_at(index))


def checked(model: Any) -> Any:
    if not hasattr(model, "component_data_objects"):
        raise InputError(f"expected a Pyomo model, got {type(model).__name__}; return the model")
    if not model.is_constructed():
        raise InputError("the model is abstract; return model.create_instance(...)")
    return model
