"""The core as a Pyomo model, with a Param for each random number."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from pyomo.core import Any as AnySet
from pyomo.core import (
    Block,
    ConcreteModel,
    Constraint,
    Integers,
    Objective,
    Param,
    Reals,
    Var,
    maximize,
    minimize,
    quicksum,
)

from .core import Core, Key, name_of


def build_model(
    core: Core, first_stage: list[str], random: Mapping[Key, float]
) -> tuple[Any, list[Any], list[str]]:
    """The model, its first-stage variables, and the names of the Params of `random`.

    Columns keep their names where Pyomo allows that, and are otherwise indices of `column`.
    """
    model = ConcreteModel(name=core.name or "SMPS")
    model._random = Param(list(map(name_of, random)), mutable=True, within=Reals)
    numbers: dict[Key, Any] = dict(core.numbers)
    for key, value in random.items():
        model._random[name_of(key)] = value
        numbers[key] = model._random[name_of(key)]
    plain = all(
        name.isidentifier()
        and name[0] != "_"
        and not hasattr(Block, name)
        and not hasattr(model, name)
        for name in core.columns
    )
    if not plain:
        model.column = Var(list(core.columns))
    variables, terms = {}, defaultdict(list)
    model._rows = rows = Constraint(AnySet)
    for name, is_integer in core.columns.items():
        if plain:
            model.add_component(name, Var())
        variable = variables[name] = model.component(name) if plain else model.column[name]
        variable.domain = Integers if is_integer else Reals
        for end, default, bound in (
            ("lower", 0.0, variable.setlb),
            ("upper", math.inf, variable.setub),
        ):
            value = numbers.get((end, "", name), default)
            if (end, "", name) in random and name in first_stage:  # all scenarios share its bounds
                rows[f"{end} bound of {name}"] = (
                    variable >= value if end == "lower" else variable <= value
                )
            else:
                bound(value)
    for (kind, row, column), value in numbers.items():
        if kind == "entry":
            terms[row].append(value * variables[column])
    for row, kind in core.rows.items():
        if kind != "N":
            side, span = numbers.get(("rhs", row, ""), 0.0), numbers.get(("range", row, ""))
            body = quicksum(terms[row] or [0.0 * next(iter(variables.values()))])
            for suffix, relation in _relations(kind, body, side, span):
                rows[row + suffix] = relation
    # A right-hand side on the objective is minus its constant.
    cost = quicksum(terms[core.objective]) - numbers.get(("rhs", core.objective, ""), 0.0)
    model._objective = Objective(expr=cost, sense=maximize if core.maximize else minimize)
    parameters = [model._random[name_of(key)].name for key in random]
    return model, [variables[name] for name in first_stage], parameters


def _relations(kind: str, body: Any, side: Any, span: Any) -> list[tuple[str, Any]]:
    if span is None:
        if isinstance(side, float) and side == {"L": math.inf, "G": -math.inf}.get(kind):
            return []
        return [
            ("", body == side if kind == "E" else body <= side if kind == "L" else body >= side)
        ]
    size = abs(span)
    below, above = {
        "L": (size, 0.0),
        "G": (0.0, size),
        "E": ((size - span) / 2, (size + span) / 2),
    }[kind]
    return [("", body >= side - below), (" (range)", body <= side + above)]
