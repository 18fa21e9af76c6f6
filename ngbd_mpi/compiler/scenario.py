"""Compiles one Pyomo model, which stands for one scenario or for many."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core import Constraint, Objective, Var

from ..base.arrays import Floats, Ints
from ..errors import InputError
from .arrays import to_family
from .builder import Builder
from .constraints import constrain
from .expressions import Diverges, Reader
from .forms import Form, Varying, apply
from .rlt import add_product_rows
from .structure import Family, FirstStage, FirstStageVariable

# Any other active component could restrict the model without being read.
_UNDERSTOOD = {
    *("Block", "BooleanVar", "BuildAction", "BuildCheck", "Constraint", "Expression"),
    *("ExternalFunction", "Objective", "Param", "Port", "RangeSet", "Set", "SetOf", "Suffix"),
    *("ContinuousSet", "Var"),
}
# Wider ranges need coefficients that lose the unit bit in the solvers' tolerances.
_WIDEST_INTEGER = 2**20


@dataclass(frozen=True)
class CompiledModel:
    families: list[Family]
    first_stage: FirstStage
    maximize: bool


def compile_model(
    model: Any,
    first_stage: list[Any],
    scenarios: Ints,
    parameters: dict[str, Floats],
    product_rows: bool = True,
) -> CompiledModel:
    """Compile `model`, with `parameters` giving its uncertain Params a value in each scenario."""
    _check_components(model)
    parts, waiting = [], [np.arange(len(scenarios))]
    while waiting:
        members = waiting.pop()
        columns = {name: values[members] for name, values in parameters.items()}
        try:
            parts.append(_compile(model, first_stage, scenarios[members], columns, product_rows))
        except Diverges as fork:
            waiting += [members[fork.taken], members[~fork.taken]]
    families = sorted((part.families[0] for part in parts), key=lambda family: family.scenarios[0])
    return CompiledModel(families, parts[0].first_stage, parts[0].maximize)


def _compile(
    model: Any,
    first_stage: list[Any],
    scenarios: Ints,
    parameters: dict[str, Floats],
    product_rows: bool,
) -> CompiledModel:
    builder = Builder()
    known = {
        id(model.find_component(name)): Form(Varying(name, values))
        for name, values in parameters.items()
    }
    reader = Reader(builder, known)
    stage = _expand_first_stage(first_stage, builder, reader, known)
    for constraint in model.component_data_objects(Constraint, active=True):
        builder.place = f"constraint {reader.name(constraint)}"
        try:
            lower, body, upper = constraint.to_bounded_expression()
        except ValueError as error:
            raise builder.refuse(str(error)) from None
        sides = reader.side(lower, -math.inf), reader.side(upper, math.inf)
        constrain(builder, reader.read(body), *sides)
    objective = the_objective(model)
    builder.place = f"objective {objective.name}"
    maximize = not objective.is_minimizing()
    builder.objective = reader.read(objective.expr).times(-1.0 if maximize else 1.0)
    for variable in model.component_data_objects(Var, active=True):
        if id(variable) not in known:
            reader.check_bounds(variable)
    builder.drop_unused()
    if product_rows:
        add_product_rows(builder)
    return CompiledModel([to_family(builder, scenarios)], stage, maximize)


def the_objective(model: Any) -> Any:
    objectives = list(model.component_data_objects(Objective, active=True))
    if not objectives:
        raise InputError("the model has no active objective; add one, with the cost of both stages")
    if len(objectives) > 1:
        names = ", ".join(objective.name for objective in objectives[:5])
        raise InputError(f"the model has several objectives ({names}); deactivate all but one")
    return objectives[0]


def _check_components(model: Any) -> None:
    for kind in model.collect_ctypes(active=True):
        if kind.__name__ not in _UNDERSTOOD:
            for component in model.component_data_objects(kind, active=True):
                raise InputError(
                    f"{component.name} is a {kind.__name__}, which is not supported; transform it "
                    "into ordinary constraints and binary variables first"
                )


def _expand_first_stage(
    variables: list[Any], builder: Builder, reader: Reader, known: dict[int, Form]
) -> FirstStage:
    """Write each first-stage variable in bits. Fixing it and its bounds become rows."""
    stage = []
    for name, variable in ((reader.name(v), v) for v in variables):
        builder.place = f"first-stage variable {name}"
        if variable.fixed and not variable.is_integer():
            continue
        if not variable.is_integer():
            raise builder.refuse(
                "continuous first-stage variables are not supported yet; make it an integer "
                "number of steps, choose among a few values with binaries, or fix it"
            )
        lower, upper = reader.bounds(variable)
        if variable.fixed:
            lower = upper = apply(np.round, reader.read(variable).constant)
        if variable.domain.bounds() == (0, 1):
            entry = FirstStageVariable(name, 0, 1)
        elif isinstance(lower, Varying) or isinstance(upper, Varying):
            raise builder.refuse("its bounds differ by scenario; state them as constraints")
        elif not upper - lower <= _WIDEST_INTEGER:
            raise builder.refuse(
                f"it needs finite bounds at most {_WIDEST_INTEGER} apart; declare them on the Var"
            )
        else:
            least = math.ceil(lower - 1e-9)
            entry = FirstStageVariable(name, least, max(least, math.floor(upper + 1e-9)))
        labels = [name] if entry.bits == 1 else [f"{name}:bit{p}" for p in range(entry.bits)]
        form = Form(float(entry.lower), {builder.add_bit(n): 2.0**p for p, n in enumerate(labels)})
        known[id(variable)] = form
        reach = entry.lower, entry.lower + 2**entry.bits - 1
        if apply(np.subtract, lower, reach[0]) != 0 or apply(np.subtract, upper, reach[1]) != 0:
            builder.place = f"the bounds of {name}"
            constrain(builder, form, apply(np.ceil, lower + -1e-9), apply(np.floor, upper + 1e-9))
        stage.append(entry)
    return FirstStage(tuple(stage))
