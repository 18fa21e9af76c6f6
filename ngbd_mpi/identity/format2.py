"""A model as the releases that wrote checkpoints of format 2 rewrote it, and hashed it.

It is never solved. The rewriting has to stay as it is, faults included, for those hashes to match.
"""

from __future__ import annotations

import contextlib
from typing import Any, NamedTuple

_SOS_BLOCK = "_ngbd_sos"
_LOGICAL = {"Disjunct", "Disjunction", "LogicalConstraint"}
_REWRITTEN = {*_LOGICAL, "SOSConstraint"}
_ADDED = (_SOS_BLOCK, "_pyomo_gdp_", "_logical_to_disjunctive", "logic_to_linear")


class Former(NamedTuple):
    model: Any
    is_doubtful: bool  # whether what was solved may not be what the user wrote
    renamed: frozenset[tuple[str, str]] = frozenset()  # each Boolean, and the binary added for it


def rewritten(model: Any, first_stage: list[Any], is_template: bool) -> Former:
    from pyomo.core import BooleanVar

    kinds = {kind.__name__ for kind in model.collect_ctypes(active=True)}
    is_doubtful = _was_misread(model, first_stage)
    if kinds.isdisjoint(_REWRITTEN):
        return Former(model, is_doubtful)
    try:
        copy = _without_logic(model, is_template, kinds)
    except Exception:  # then no run of it was stored, and the hashes differ
        return Former(model, True)
    _rewrite_sets(copy)
    pairs = ((boolean, boolean.get_associated_binary()) for boolean in _all(copy, BooleanVar))
    renamed = frozenset((a.name, b.name) for a, b in pairs if b is not None and is_added(b.name))
    return Former(copy, is_doubtful or _was_changed(model), renamed)


def is_added(name: str) -> bool:
    """Whether a stored variable of this name comes from the rewriting."""
    return any(mark in name for mark in _ADDED)


def _all(model: Any, kind: Any) -> Any:
    from ..inputs.models import members_of

    return members_of(model, kind)


def _was_misread(model: Any, first_stage: list[Any]) -> bool:
    """Whether it has a part that was passed over."""
    from pyomo.core import BooleanVar, Suffix, Var

    variables = list(_all(model, Var))
    unread = [*first_stage, *(variable for variable in variables if variable.fixed)]
    domains = {id(variable.domain): variable.domain for variable in variables}.values()
    return (
        any(v.ctype is Var and not (v.is_integer() or v.is_continuous()) for v in unread)
        or any(len({abs(getattr(r, "step", 0)) for r in d.ranges()}) > 1 for d in domains)
        or any(suffix.local_name == "sosno" for suffix in _all(model, Suffix))
        or any(
            boolean.fixed and not getattr(boolean.get_associated_binary(), "fixed", True)
            for boolean in _all(model, BooleanVar)
        )
    )


def _was_changed(model: Any) -> bool:
    """Whether its logic has a part that was not always rewritten to the same effect."""
    from pyomo.core import Constraint, LogicalConstraint, Suffix
    from pyomo.gdp import Disjunct

    if any(suffix.local_name == "BigM" for suffix in _all(model, Suffix)):
        return True
    for rule in _all(model, LogicalConstraint):
        counts = (n for n in _nodes(rule.expr) if type(n).__name__.startswith(("At", "Exactly")))
        if any(type(count.args[0]) is not int for count in counts):
            return True
    for disjunct in _all(model, Disjunct):
        if any(kind.__name__ in _LOGICAL for kind in disjunct.collect_ctypes(active=True)):
            return True
        for constraint in disjunct.component_data_objects(Constraint, True):
            if any(map(_had_another_domain, _nodes(constraint.expr))):
                return True
    return False


def _nodes(root: Any) -> list[Any]:
    nodes, seen = [root] * hasattr(root, "args"), set[int]()
    for node in nodes:
        parts = (p for p in node.args if hasattr(p, "is_expression_type") and id(p) not in seen)
        nodes += [part for part in parts if part.is_expression_type()]
        seen.update(map(id, node.args))
    return nodes


def _had_another_domain(node: Any) -> bool:
    from pyomo.common.numeric_types import native_numeric_types
    from pyomo.core.expr import numeric_expr as numeric

    if isinstance(node, numeric.PowExpression):
        return type(power := node.args[1]) not in native_numeric_types or power < 0
    if isinstance(node, numeric.DivisionExpression):
        divisor = node.args[1]
        return type(divisor) not in native_numeric_types and divisor.is_potentially_variable()
    is_function = isinstance(node, numeric.UnaryFunctionExpression)
    return isinstance(node, numeric.Expr_ifExpression) or (
        is_function and node.getname() == "log10"
    )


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
