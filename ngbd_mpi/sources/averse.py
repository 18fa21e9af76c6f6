"""A problem under CVaR as an ordinary one (Rockafellar and Uryasev, Journal of Risk 2, 2000).

Each model is copied, and gets a block with its own outcome, a first-stage threshold, and the
outcome's excess over that.
"""

from __future__ import annotations

import copy
from typing import Any

from pyomo.core import Block, Constraint, NonNegativeReals, Objective, Var

from ..compiler.components import the_objective
from ..errors import scenario_errors
from ..inputs.models import checked, copy_of
from ..problem import Problem, Reformulation
from ..uncertainty.risk import BLOCK, Risk


def averse(problem: Problem, risk: Risk | None) -> Problem:
    if risk is None:
        return problem

    def first_stage(model: Any) -> list[Any]:
        threshold = model.component(BLOCK).component("threshold")
        return [*problem._first_stage_of(model), *[threshold] * (threshold is not None)]

    other = copy.copy(problem)
    other._first_stage = first_stage
    if problem._template is None:
        other._build = lambda name: _with_risk(problem._build(name), risk)
    else:
        with scenario_errors(str(problem.scenarios[0])):
            other._take_template(_with_risk(problem._template, risk))
    if (reformulation := problem._reformulation) is not None:
        other._reformulation = Reformulation(
            lambda: averse(reformulation.build(), risk), reformulation.restore
        )
    return other


def _with_risk(given: Any, risk: Risk) -> Any:
    model = copy_of(checked(given))
    goal, block = the_objective(model), Block(concrete=True)
    model.add_component(BLOCK, block)
    goal.deactivate()
    block.outcome = Var()
    block.own = Constraint(expr=block.outcome == goal.expr)
    tail, sign = block.outcome, 1.0 if goal.is_minimizing() else -1.0
    if risk.alpha and risk.weight:
        block.threshold, block.excess = Var(), Var(domain=NonNegativeReals)
        block.beyond = Constraint(expr=block.excess >= sign * (block.outcome - block.threshold))
        tail = block.threshold + sign / (1.0 - risk.alpha) * block.excess
    total = risk.mean_weight * block.outcome + risk.weight * tail
    block.goal = Objective(expr=total, sense=goal.sense)
    return model
