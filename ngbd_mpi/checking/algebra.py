"""A model's logic, sets and domains as plain algebra, for solvers that take nothing else."""

from __future__ import annotations

import math
from typing import Any

import pyomo.core as pyo

from ..compiler import structure
from ..compiler.builder import Builder, Operation
from ..compiler.components import Scope
from ..compiler.expressions import Reader
from ..compiler.rules import Rules
from ..inputs.models import members_of
from ..uncertainty.risk import ADDED

_REPLACED = ("Disjunction", "LogicalConstraint", "SOSConstraint", "Complementarity")
_FUNCTIONS = {
    structure.EXP: pyo.exp,
    structure.LOG: pyo.log,
    structure.ABS: abs,
    structure.ENTROPY: lambda x: x * pyo.log(x),
    structure.SIGNED: lambda x: x * abs(x),
    structure.SIN: pyo.sin,
    structure.COS: pyo.cos,
    structure.TANH: pyo.tanh,
}


def make_algebraic(model: Any, first_stage: list[Any]) -> list[Any]:
    """Changes the model. Returns the first stage, with a binary in place of each Boolean."""
    builder = Builder()
    rules = Rules(model, builder, reader := Reader(builder, {}))
    rules.read_others()
    booleans = [variable for variable in first_stage if variable.ctype is pyo.BooleanVar]
    for boolean in booleans:
        reader.truth(boolean)
    rules.read_variables()
    for variable in members_of(model, pyo.Var):
        if not variable.fixed and reader.domains.of(variable).has_gaps:
            reader.read(variable)
    builder.drop_unused()
    if not (builder.columns or builder.constraints or booleans):
        return first_stage
    scope = Scope(model)
    for component in [c for kind in _REPLACED for c in scope.of(kind)]:
        component.deactivate()
    for disjunct in list(scope.of("Disjunct")):
        disjunct._deactivate_without_fixing_indicator()
    for suffix in model.component_objects(pyo.Suffix, active=True):
        if suffix.local_name in ("sosno", "ref"):
            suffix.direction = pyo.Suffix.LOCAL
    model.add_component(f"{ADDED}logic", block := pyo.Block(concrete=True))
    _write(block, builder, reader)
    return [_numeric(variable, block) for variable in first_stage]


def _write(block: Any, builder: Builder, reader: Reader) -> None:
    block.choice, block.rows = pyo.VarList(domain=pyo.Integers), pyo.ConstraintList()
    values: dict[int, Any] = {}
    for k, column in enumerate(builder.columns):
        if k in reader.variables:
            values[k] = variable = _numeric(reader.variables[k], block)
            if not reader.domains.of(variable).has_gaps:
                continue
            variable.domain = pyo.Reals
        elif column.auxiliary:
            continue
        else:
            values[k] = variable = block.choice.add()
        variable.bounds = [None if math.isinf(end) else end for end in column[1:3]]  # type: ignore[arg-type]

    def total(terms: dict[int, Any]) -> Any:
        return pyo.quicksum(a * values[column] for column, a in terms.items())

    for operation in builder.operations:
        if operation.kind == structure.SUM:
            form = builder.definition(operation.result)
            values[operation.result] = form.constant + total(form.terms)
        else:
            values[operation.result] = _result(operation, values)
    block.zero = pyo.Var(bounds=(0, 0))  # Pyomo takes no row without a variable
    for row in builder.constraints:
        lower, upper = (None if abs(side) == math.inf else side for side in (row.lower, row.upper))
        if (lower, upper) != (None, None):
            block.rows.add((lower, total(row.terms) if row.terms else block.zero, upper))


def _numeric(variable: Any, block: Any) -> Any:
    if variable.ctype is not pyo.BooleanVar:
        return variable
    if variable.get_associated_binary() is None:
        variable.associate_binary_var(binary := block.choice.add())
        binary.domain = pyo.Binary
        if variable.fixed:
            binary.fix(int(variable.value))
    return variable.get_associated_binary()


def _result(operation: Operation, values: dict[int, Any]) -> Any:
    kind, left, right = operation.kind, values[operation.left], values.get(operation.right)
    if kind == structure.PRODUCT:
        return left * right
    if kind == structure.QUOTIENT:
        return left / right
    if kind == structure.EXTREME:
        return (left + right + operation.exponent * abs(left - right)) / 2
    return left**operation.exponent if kind == structure.POWER else _FUNCTIONS[kind](left)
