"""Compiles one Pyomo model, which stands for one scenario or for many."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core import Constraint, Objective, Var

from ..base.arrays import Floats, Ints
from ..errors import InputError
from .arrays import means_no_bound, to_family
from .builder import Builder, Column
from .constraints import constrain
from .expressions import Diverges, Reader
from .forms import Form, Number, Varying, apply, single, values_of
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
    """Write each first-stage variable in bits, with its bounds as rows, or as a size."""
    stage = []
    for name, variable in ((reader.name(v), v) for v in variables):
        builder.place = f"first-stage variable {name}"
        if variable.fixed and not variable.is_integer():
            continue
        lower, upper = reader.bounds(variable)
        if variable.fixed:
            lower = upper = apply(np.round, reader.read(variable).constant)
        is_varying = isinstance(lower, Varying) or isinstance(upper, Varying)
        if variable.is_integer() and variable.domain.bounds() == (0, 1):
            entry = FirstStageVariable(name, 0, 1)
        elif variable.is_integer() and is_varying:
            raise builder.refuse("its bounds differ by scenario; state them as constraints")
        elif variable.is_integer() and values_of(upper) - values_of(lower) <= _WIDEST_INTEGER:
            least = math.ceil(values_of(lower) - 1e-9)
            entry = FirstStageVariable(name, least, max(least, math.floor(values_of(upper) + 1e-9)))
        else:
            stage.append(_add_size(variable, name, lower, upper, builder, known))
            continue
        labels = [name] if entry.bits == 1 else [f"{name}:bit{p}" for p in range(entry.bits)]
        form = Form(float(entry.lower), {builder.add_bit(n): 2.0**p for p, n in enumerate(labels)})
        known[id(variable)] = form
        reach = entry.lower, entry.lower + 2**entry.bits - 1
        if apply(np.subtract, lower, reach[0]) != 0 or apply(np.subtract, upper, reach[1]) != 0:
            builder.place = f"the bounds of {name}"
            constrain(builder, form, apply(np.ceil, lower + -1e-9), apply(np.floor, upper + 1e-9))
        stage.append(entry)
    return FirstStage(tuple(stage))


def _add_size(
    variable: Any, name: str, lower: Number, upper: Number, builder: Builder, known: dict[int, Form]
) -> FirstStageVariable:
    """All scenarios share the column's bounds, so those that vary or cross become a row."""
    ends = [
        float(end)
        if not isinstance(end, Varying) and not means_no_bound(end, sign)
        else sign * math.inf
        for end, sign in ((lower, -1.0), (upper, 1.0))
    ]
    is_crossed = ends[0] > ends[1]
    least, most = (-math.inf, math.inf) if is_crossed else ends
    known[id(variable)] = form = single(
        builder.add_size(Column(name, least, most, variable.is_integer()))
    )
    builder.place = f"the bounds of {name}"
    if is_crossed or isinstance(lower, Varying):
        constrain(builder, form, lower, math.inf)
    if is_crossed or isinstance(upper, Varying):
        constrain(builder, form, -math.inf, upper)
    return FirstStageVariable(name, least, most, is_size=True, is_whole=variable.is_integer())
