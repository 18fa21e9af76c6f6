"""Rewrites disjunctions, logic and SOS sets as ordinary constraints, on a copy of the model."""

from __future__ import annotations

import contextlib
from typing import Any

from ..errors import InputError, describe_exception

_SOS_BLOCK = "_ngbd_sos"
_DISJUNCTIVE = {"Disjunct", "Disjunction"}
_REWRITTEN = {*_DISJUNCTIVE, "LogicalConstraint", "SOSConstraint"}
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
        copy = _without_logic(model, has_parameters, not kinds.isdisjoint(_DISJUNCTIVE))
    except Exception as error:  # Pyomo's transformations raise many kinds
        raise InputError(f"Pyomo cannot transform its logic: {describe_exception(error)}") from None
    _rewrite_sets(copy)
    return copy


def _without_logic(model: Any, has_parameters: bool, has_disjuncts: bool) -> Any:
    from pyomo.environ import TransformationFactory
    from pyomo.gdp import GDP_Error

    if not has_disjuncts:
        return TransformationFactory("core.logical_to_linear").create_using(model)
    if not has_parameters:
        with contextlib.suppress(GDP_Error):  # a bound is missing, though the rows may imply it
            return TransformationFactory("gdp.bigm").create_using(model)
    copy = model.clone()
    TransformationFactory("contrib.logical_to_disjunctive").apply_to(copy)
    TransformationFactory("gdp.binary_multiplication").apply_to(copy)
    return copy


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
