"""Takes a user's Pyomo model: checks its kind, lists its parts, and copies it."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from typing import Any

from pyomo.core import Block, Constraint, Expression, LogicalConstraint, Objective
from pyomo.core.expr import ExpressionBase, LinearExpression

from ..errors import InputError

_DEPTH_AT_ONCE = 20  # of an expression, that Pyomo copies by recursion


def checked(model: Any) -> Any:
    if any(kind.__module__.startswith("pyomo.core.kernel") for kind in type(model).__mro__):
        raise InputError(
            "the model is written in pyomo.kernel, which is not supported; write it as a "
            "ConcreteModel of pyomo.environ"
        )
    if not hasattr(model, "component_data_objects"):
        raise InputError(f"expected a Pyomo model, got {type(model).__name__}; return the model")
    if not model.is_constructed():
        raise InputError("the model is abstract; return model.create_instance(...)")
    return model


def blocks_of(model: Any) -> list[Any]:
    """The model and all blocks in it, of any kind, such as disjuncts, whether active or not."""
    blocks, seen = [model], {id(model)}
    for block in blocks:
        for component in block.component_objects(descend_into=False):
            if isinstance(component, Block):
                blocks += [inner for inner in component.values() if id(inner) not in seen]
                seen.update(map(id, component.values()))
    return blocks


def members_of(model: Any, kinds: Any) -> Iterator[Any]:
    """The single components of these kinds in all of its blocks."""
    for block in blocks_of(model):
        yield from block.component_data_objects(kinds, descend_into=False)


def copy_of(model: Any) -> Any:
    """Pyomo alone would drop a deep expression, and copy a shared one once for each use."""
    apart = _nodes_to_copy_apart(model)
    memo = {key: object.__new__(type(node)) for key, node in apart.items()}
    clone = model.clone(memo)
    for key, node in apart.items():
        memo[key].__setstate__(copy.deepcopy(node.__getstate__(), memo))
    return clone


def _nodes_to_copy_apart(model: Any) -> dict[int, Any]:
    owners = members_of(model, (Constraint, Objective, Expression, LogicalConstraint))
    waiting = [(owner.expr, 1) for owner in owners]
    seen: dict[int, Any] = {}
    apart = {}
    while waiting:
        node, depth = waiting.pop()
        if not isinstance(node, ExpressionBase):
            continue
        if id(node) in seen or depth % _DEPTH_AT_ONCE == 0:
            apart[id(node)] = node
        if id(node) not in seen and type(node) is not LinearExpression:
            waiting += [(part, depth + 1) for part in node.args]
        seen[id(node)] = node
    return apart
