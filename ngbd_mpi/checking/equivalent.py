"""The deterministic equivalent: all scenarios in one Pyomo model, for other solvers to check."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from pyomo.core import Block, ConcreteModel, ConstraintList, Objective, quicksum

from ..compiler.components import the_objective
from ..errors import InputError, scenario_errors
from ..inputs.models import checked, copy_of
from ..problem import Problem
from .algebra import make_algebraic


def deterministic_equivalent(
    problem: Problem, on_progress: Callable[[int], None] = lambda _: None
) -> Any:
    """Scenario k is the block `scenario[k]`, and its first stage equals that of the first."""
    whole = ConcreteModel(name="deterministic equivalent")
    whole.scenario, whole.same_design = Block(range(len(problem))), ConstraintList()
    first: dict[str, Any] = {}
    terms, weights, senses = [], [], set()
    for index, name in enumerate(problem.scenarios):
        with scenario_errors(str(name)):
            model = checked(problem._model_at(index))
            if problem._template is None:  # a build function may return one model again and again
                model = copy_of(model)
            stage = problem._first_stage_of(model)
            design = dict(zip([v.name for v in stage], make_algebraic(model, stage), strict=True))
            if (first := first or design).keys() != design.keys():
                raise InputError(f"its first stage differs in {min(first.keys() ^ design.keys())}")
            objective = the_objective(model)
            weights.append(problem._probability_at(index, model))
        objective.deactivate()
        terms.append(weights[-1] * objective.expr)
        senses.add(objective.sense)
        whole.scenario[index].transfer_attributes_from(model)
        for key, variable in design.items():
            if variable is not first[key]:
                whole.same_design.add(variable == first[key])
        on_progress(index + 1)
    if len(senses) > 1:
        raise InputError("some scenarios minimize and some maximize; give them one sense")
    if not abs(math.fsum(weights) - 1) <= 1e-6:
        raise InputError(f"the probabilities sum to {math.fsum(weights):.9g}, not 1")
    whole.expected = Objective(expr=quicksum(terms), sense=senses.pop())
    return whole
