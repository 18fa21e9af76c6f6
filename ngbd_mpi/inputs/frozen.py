"""Refuses a template in which Pyomo has made a number of an uncertain Param.

A `Piecewise` and a `RangeSet` keep what they were given, so they can be asked again.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from pyomo.core import Piecewise, RangeSet, Var, value

from ..base.arrays import Floats
from ..errors import InputError
from .models import blocks_of, members_of

_SAMPLES = 8  # scenarios that are tried, besides the least and the greatest values


def refuse_frozen(model: Any, parameters: Mapping[str, Floats]) -> None:
    """A rule may hold the user's own Params, so they are changed for a moment."""
    if not parameters or not (components := list(_suspects(model))):
        return
    params = {name: model.find_component(name) for name in parameters}
    built = [_numbers(component) for _, component in components]

    def moved(trial: Mapping[str, float]) -> str | None:
        own = {name: params[name]._value for name in trial}
        try:
            for name, number in trial.items():
                params[name]._value = number
            pairs = zip(components, built, strict=True)
            return next((what for (what, c), then in pairs if _numbers(c) != then), None)
        finally:
            for name, number in own.items():
                params[name]._value = number

    if moved({}):  # its rule gives other numbers each time, which tells nothing
        return
    for trial in _trials(parameters):
        if what := moved(trial):
            name = next((n for n in trial if moved({n: trial[n]})), next(iter(trial)))
            raise InputError(
                f"{what} depends on the uncertain Param {name!r}, but Pyomo has made a number of "
                "that; write it with constraints, or build each scenario with Problem(build, ...)"
            )


def _trials(parameters: Mapping[str, Floats]) -> Iterator[dict[str, float]]:
    for end in (np.min, np.max):
        yield {name: float(end(column)) for name, column in parameters.items()}
    count = len(next(iter(parameters.values())))
    for index in range(0, count, -(-count // _SAMPLES)):
        yield {name: float(column[index]) for name, column in parameters.items()}


def _suspects(model: Any) -> Iterator[tuple[str, Any]]:
    for block in blocks_of(model):
        for component in block.component_objects(descend_into=False):
            if isinstance(component, Piecewise) and component.active and block.active:
                yield f"Piecewise {component.name}", component
            elif isinstance(component, RangeSet):
                yield f"RangeSet {component.name}", component
    seen = set()
    for variable in members_of(model, Var):
        if id(variable.domain) not in seen:
            seen.add(id(variable.domain))
            if isinstance(variable.domain, RangeSet):
                yield f"the domain of {variable.name}", variable.domain


def _numbers(component: Any) -> list[Any]:
    """Those that it would be built with now. A failure counts as a number of its own."""
    numbers: list[Any] = []
    with suppress(Exception):
        numbers.extend(
            _piecewise(component) if isinstance(component, Piecewise) else _range(component)
        )
        numbers.append("complete")
    return numbers


def _piecewise(piecewise: Any) -> Iterator[float]:
    rule, points, block = piecewise._f_rule, piecewise._domain_points, piecewise.parent_block()
    for index in piecewise:
        at = [value(x) for x in points[index if index in points else None]]
        yield from at
        if callable(rule):
            indices = () if index is None else index if isinstance(index, tuple) else (index,)
            yield from (value(rule(block, *indices, x)) for x in at)
        else:
            yield from map(value, rule[index] if isinstance(rule, Mapping) else rule)


def _range(members: Any) -> Iterator[Any]:
    for end in getattr(members, "_init_data", [()])[0]:
        yield None if end is None else value(end)
    if getattr(members, "_init_bounds", None) is not None:
        yield members._init_bounds(members.parent_block(), None).bounds()
