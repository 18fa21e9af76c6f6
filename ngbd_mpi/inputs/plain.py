"""Rewrites disjunctions, logic and SOS sets as ordinary constraints, on a copy of the model."""

from __future__ import annotations

import contextlib
from typing import Any

from ..errors import InputError, describe_exception

_SOS_BLOCK = "_ngbd_sos"
_LOGICAL = {"Disjunct", "Disjunction", "LogicalConstraint"}
_REWRITTEN = {*_LOGICAL, "SOSConstraint"}
_ADDED = (_SOS_BLOCK, "_pyomo_gdp_", "_logical_to_disjunctive", "logic_to_linear")


def is_added(name: str) -> bool:
    """Whether a variable of this name comes from the rewriting."""
    return any(mark in name for mark in _ADDED)


def plain(model: Any, has_parameters: bool = False) -> Any:
    """The model itself, if it holds none of those. No big M is taken from varying parameters."""
    if not (hasattr(model, "collect_ctypes") and model.is_constructed()):
        return model
    kinds = {kind.__name__ for kind in model.collect_ctypes(active=True)}
    if kinds.isdisjoint(_REWRITTEN):
        return model
    try:
        copy = _without_logic(model, has_parameters, kinds)
    except Exception as error:  # Pyomo's transformations raise many kinds
        raise InputError(f"Pyomo cannot transform its logic: {describe_exception(error)}") from None
    _rewrite_sets(copy)
    return copy


def _without_logic(model: Any, has_parameters: bool, kinds: set[str]) -> Any:
    from pyomo.environ import TransformationFactory
    from pyomo.gdp import GDP_Error

    copy = model.clone()
    if kinds.isdisjoint(_LOGICAL):
        return copy
    _confine_domains(copy)
    if not has_parameters:
        with contextlib.suppress(GDP_Error):  # a bound is missing, though the rows may imply it
            return TransformationFactory("gdp.bigm").create_using(copy)
    TransformationFactory("contrib.logical_to_disjunctive").apply_to(copy)
    TransformationFactory("gdp.binary_multiplication").apply_to(copy)
    return copy


def _confine_domains(model: Any) -> None:
    """A root in a disjunct implies that its argument is not negative only if the disjunct holds."""
    from pyomo.core import Block, Constraint, ConstraintList
    from pyomo.core.expr.visitor import StreamBasedExpressionVisitor
    from pyomo.gdp import Disjunct

    arguments: list[Any] = []

    def rebuilt(node: Any, parts: list[Any]) -> Any:
        if not parts:
            return node
        if node.is_named_expression_type():
            return parts[0]
        if _may_leave_its_domain(node):
            arguments.append(parts[0])
            parts = [abs(parts[0]), *parts[1:]]
        return node.create_node_with_local_data(tuple(parts))

    walker = StreamBasedExpressionVisitor(exitNode=rebuilt)
    for disjunct in [*model.component_data_objects(Disjunct, True, descend_into=(Block, Disjunct))]:
        for constraint in disjunct.component_data_objects(Constraint, True, descend_into=Block):
            before, relation = len(arguments), walker.walk_expression(constraint.expr)
            if len(arguments) > before:
                constraint.set_value(relation)
        if arguments:
            disjunct._ngbd_domains = rows = ConstraintList()
            while arguments:
                rows.add(arguments.pop() >= 0)


def _may_leave_its_domain(node: Any) -> bool:
    from pyomo.common.numeric_types import native_numeric_types
    from pyomo.core.expr.numeric_expr import PowExpression, UnaryFunctionExpression

    if isinstance(node, PowExpression):
        is_partial = type(power := node.args[1]) not in native_numeric_types or power % 1 != 0
    else:
        is_partial = isinstance(node, UnaryFunctionExpression) and node.getname() in ("sqrt", "log")
    if not is_partial or type(base := node.args[0]) in native_numeric_types:
        return False
    lower: Any = base.lower if base.is_variable_type() else None
    is_safe = type(lower) in native_numeric_types and lower >= 0
    return base.is_potentially_variable() and not is_safe


def _rewrite_sets(model: Any) -> None:
    """A binary picks the run of members that may be other than zero. Pyomo has no such step."""
    from pyomo.core import Binary, Block, ConstraintList, SOSConstraint, Var

    for number, sos in enumerate([*model.component_data_objects(SOSConstraint, active=True)]):
        members = [variable for variable, _ in sorted(sos.get_items(), key=lambda item: item[1])]
        sos.deactivate()
        if (runs := len(members) - sos.level + 1) <= 1:
            continue
        block = Block(concrete=True)
        model.add_component(f"{_SOS_BLOCK}{number}", block)
        block.run, block.rows = Var(range(runs), domain=Binary), ConstraintList()
        block.rows.add(sum(block.run.values()) == 1)
        for k, variable in enumerate(members):
            on = sum(block.run[r] for r in range(max(k - sos.level + 1, 0), min(k + 1, runs)))
            if variable.lb is None or variable.ub is None:
                block.rows.add(variable * (1 - on) == 0)
            else:
                block.rows.add(variable >= variable.lower * on)
                block.rows.add(variable <= variable.upper * on)
    for component in model.component_objects(SOSConstraint, active=True):
        component.deactivate()
