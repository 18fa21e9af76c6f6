"""Compiles one Pyomo model, which stands for one scenario or for many."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints
from .arrays import to_family
from .builder import Builder
from .components import the_objective
from .expressions import Reader
from .first_stage import expand_first_stage
from .forms import Diverges, Varying
from .rlt import add_product_rows
from .rules import Rules
from .structure import Family, FirstStage


@dataclass(frozen=True)
class CompiledModel:
    family: Family
    first_stage: FirstStage
    fixed: dict[str, float]  # the first-stage variables that have no column
    maximize: bool
    unread: set[Hashable]  # the uncertain Params that have no effect


def compile_model(
    model: Any,
    first_stage: list[Any],
    scenarios: Ints,
    parameters: dict[str, Floats],
    product_rows: bool = True,
) -> list[CompiledModel]:
    """One for each structure. `parameters` gives the uncertain Params a value in each scenario."""
    parts, waiting = [], [np.arange(len(scenarios))]
    while waiting:
        members = waiting.pop()
        columns = {name: values[members] for name, values in parameters.items()}
        try:
            parts.append(_compile(model, first_stage, scenarios[members], columns, product_rows))
        except Diverges as fork:
            waiting += [members[fork.taken], members[~fork.taken]]
    return sorted(parts, key=lambda part: part.family.scenarios[0])


def _compile(
    model: Any,
    first_stage: list[Any],
    scenarios: Ints,
    parameters: dict[str, Floats],
    product_rows: bool,
) -> CompiledModel:
    builder = Builder()
    uncertain = {id(model.find_component(n)): Varying(n, v) for n, v in parameters.items()}
    reader = Reader(builder, uncertain)
    rules = Rules(model, builder, reader)
    stage, fixed = expand_first_stage(first_stage, builder, reader)
    rules.read_constraints()
    rules.read_others()
    objective = the_objective(model)
    builder.place = f"objective {objective.name}"
    maximize = not objective.is_minimizing()
    builder.objective = reader.read(objective.expr).times(-1.0 if maximize else 1.0)
    rules.read_variables()
    builder.drop_unused()
    if product_rows:
        add_product_rows(builder)
    return CompiledModel(to_family(builder, scenarios), stage, fixed, maximize, reader.unread)
