"""Writes each first-stage variable in binaries, with its bounds as rows, or as a column."""

from __future__ import annotations

import math
from typing import Any

from ..inputs.first_stage import is_boolean
from .arrays import means_no_bound
from .builder import Builder, Column
from .constraints import constrain
from .domains import INTEGERS, REALS, Domain, ladder
from .expressions import Reader, binary_of
from .forms import Form, Number, Varying, is_exactly, single, values_of
from .structure import FirstStage, FirstStageVariable

# Wider ranges need coefficients that lose the unit bit in the solvers' tolerances.
_WIDEST_INTEGER = 2**20


def expand_first_stage(
    variables: list[Any], builder: Builder, reader: Reader
) -> tuple[FirstStage, dict[str, float]]:
    """With the values of the fixed variables that are no integers, which have no column."""
    stage, fixed = [], {}
    for variable in variables:
        name = variable.name
        builder.place = f"first-stage variable {name}"
        if is_boolean(variable) and (binary := binary_of(variable, builder)) is not None:
            variable = binary
        if is_boolean(variable):
            value = reader.truth(variable).constant if variable.fixed else None
            lower, upper = (0.0, 1.0) if value is None else (value, value)
            form = _add_binaries(entry := FirstStageVariable(name, 0, 1), lower, upper, builder)
        elif variable.fixed and reader.domains.of(variable) != INTEGERS:
            if variable.value is not None:
                fixed[name] = float(variable.value)
            continue
        else:
            entry, form = _add_variable(variable, name, builder, reader)
        reader.define(variable, form)
        stage.append(entry)
    return FirstStage(tuple(stage)), fixed


def _add_variable(
    variable: Any, name: str, builder: Builder, reader: Reader
) -> tuple[FirstStageVariable, Form]:
    domain = reader.domains.of(variable)
    lower, upper = reader.bounds(variable)
    if variable.fixed:
        lower = upper = float(round(values_of(reader.read(variable).constant)))
    if domain.values:
        least, *_, most = values = domain.values
        entry = FirstStageVariable(name, least, most, is_whole=domain.is_whole, values=values)
    elif domain == INTEGERS and variable.domain.bounds() == (0, 1):
        entry = FirstStageVariable(name, 0, 1)
        if (lower, upper) == (0, 1):
            return entry, single(builder.add_binary(name))
    elif domain == REALS or (entry := _in_steps(name, domain, lower, upper, builder)).is_continuous:
        return _add_continuous(name, lower, upper, domain != REALS, builder)
    if not domain.values:
        lower, upper = (domain.step * k + domain.origin for k in domain.steps(lower, upper))
    return entry, _add_binaries(entry, lower, upper, builder)


def _in_steps(
    name: str, domain: Domain, lower: Number, upper: Number, builder: Builder
) -> FirstStageVariable:
    first, last = domain.steps(lower, upper)
    if isinstance(first, Varying) or isinstance(last, Varying):
        raise builder.refuse("its bounds differ by scenario; state them as constraints")
    if last - first <= _WIDEST_INTEGER:
        least, most = (domain.origin + domain.step * int(k) for k in (first, max(first, last)))
        return FirstStageVariable(name, least, most, is_whole=domain.is_whole, step=domain.step)
    if domain.has_gaps:
        raise builder.refuse(f"give it bounds that leave at most {_WIDEST_INTEGER:,} values")
    return FirstStageVariable(name, first, last, is_continuous=True)


def _add_binaries(
    entry: FirstStageVariable, lower: Number, upper: Number, builder: Builder
) -> Form:
    name, count = entry.name, entry.linking
    binaries = [builder.add_binary(name if count == 1 else f"{name}:bit{p}") for p in range(count)]
    if entry.values:
        builder.place = f"the domain of {name}"
        form = ladder(builder, entry.values, list(map(single, binaries)))
    else:
        form = Form(
            float(entry.lower), {bit: entry.step * 2.0**p for p, bit in enumerate(binaries)}
        )
    reach = entry.upper if entry.values else entry.decode([1.0] * count)
    if not (is_exactly(lower, entry.lower) and is_exactly(upper, reach)):
        builder.place = f"the bounds of {name}"
        constrain(builder, form, lower, upper)
    return form


def _add_continuous(
    name: str, lower: Number, upper: Number, is_whole: bool, builder: Builder
) -> tuple[FirstStageVariable, Form]:
    """All scenarios share the column's bounds, so those that vary or cross become a row."""
    ends = [
        float(end)
        if not isinstance(end, Varying) and not means_no_bound(end, sign)
        else sign * math.inf
        for end, sign in ((lower, -1.0), (upper, 1.0))
    ]
    is_crossed = ends[0] > ends[1]
    least, most = (-math.inf, math.inf) if is_crossed else ends
    form = single(builder.add_continuous(Column(name, least, most, is_whole)))
    builder.place = f"the bounds of {name}"
    if is_crossed or isinstance(lower, Varying):
        constrain(builder, form, lower, math.inf)
    if is_crossed or isinstance(upper, Varying):
        constrain(builder, form, -math.inf, upper)
    return FirstStageVariable(name, least, most, is_continuous=True, is_whole=is_whole), form
