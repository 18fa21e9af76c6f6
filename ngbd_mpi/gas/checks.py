"""What makes a case impossible, beyond the form of its files."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .case import ECONOMICS, SOURCE, TERMINAL, Case, Parameter, Part, Record
from .columns import COMPRESSOR, WELL, columns
from .equipment import Well
from .mistakes import Mistakes
from .network import Network, capacities

if TYPE_CHECKING:
    from .scenarios import Scenarios

_ORDERED = (
    *((f"min_{name}", f"max_{name}") for name in ("flow", "pressure", "suction", "power")),
    ("min_suction", "max_pressure"),
)


def check_network(case: Case, mistakes: Mistakes) -> None:
    """Units that no line serves, and flows that nothing limits."""
    network = Network(case)
    for unit in case.units:
        place = f"{unit.place}, column 'name'"
        if unit.kind != SOURCE and not network.inlets[unit.name]:
            mistakes.add(place, f"no line runs to the {unit.kind} {unit.name!r}")
        if unit.kind != TERMINAL and not network.outlets[unit.name]:
            mistakes.add(place, f"no line runs from the {unit.kind} {unit.name!r}")
    # Only whether a limit is finite matters here, so any value will do for an uncertain one.
    given = {part.name: part.numbers["max_flow"] for part in case.parts}
    # A well's pressure limits its flow, and a compressor's power limits its fuel.
    given |= {unit.name: 1.0 for unit in case.units if unit.is_well}
    given |= {line.name: 1.0 for line in network.fuel.values()}
    limits = capacities(
        network, {name: 1.0 if isinstance(n, Parameter) else n for name, n in given.items()}
    )
    for line in case.lines:
        if np.isinf(limits[line.name]):
            route = "cycle" if network.is_in_cycle(line) else "route"
            mistakes.add(
                f"{line.place}, column 'max_flow'",
                f"nothing limits the flow in {line.name}; give a max_flow to it, or to another "
                f"part of its {route}",
            )


def check_equipment(case: Case, mistakes: Mistakes) -> None:
    """Wells and compressors that lack a number."""
    needs = (
        ("a well", [column.name for column in WELL], ["reservoir_pressure"]),
        (
            "a compressor",
            [column.name for column in COMPRESSOR],
            ["omega", "nu", "min_suction", "max_pressure"],
        ),
        ("a compressor that burns gas", ["fuel_rate"], ["max_power"]),
    )
    for unit in case.units:
        for what, signs, required in needs:
            given = [name for name in signs if name in unit.numbers]
            missing = [name for name in required if name not in unit.numbers]
            if given and missing:
                mistakes.add(
                    f"{unit.place}, column {missing[0]!r}",
                    f"its {given[0]} makes {unit.name!r} {what}, which needs {', '.join(missing)}",
                )


def check_numbers(case: Case, scenarios: Scenarios, mistakes: Mistakes) -> None:
    """Numbers outside their range or at odds with each other, in any of the scenarios."""
    pairs = [*_ORDERED, *((q.minimum, q.maximum) for q in case.qualities)]
    fractions = [quality.name for quality in case.qualities if quality.is_fraction]
    for record in (case.economics, *case.parts):
        values = {name: scenarios.of(number) for name, number in record.numbers.items()}
        before = len(mistakes)
        for name, column in columns([record.kind], case.qualities).items():
            if name not in values:
                continue
            for value in (float(np.min(values[name])), float(np.max(values[name]))):
                # Infinity stands for a blank limit, and NaN for a cell reported already.
                if np.isfinite(value) and (cause := column.objection(value)):
                    _report(record, [name], cause, mistakes)
                    break
        if len(mistakes) > before:
            continue
        for low, high in pairs:
            if {low, high} <= values.keys() and (excess := np.max(values[low] - values[high])) > 0:
                _report(record, [low, high], f"{low} is above {high}, by {excess:g}", mistakes)
        if isinstance(record, Part) and record.is_well:
            _check_well(record, Well(record, scenarios, 1.0), mistakes)
        if record.kind == SOURCE and fractions:
            total = np.max(sum(values[name] for name in fractions))
            if total > 1 + 1e-9:
                _report(record, fractions, f"the mole fractions sum to {total:g}", mistakes)


def _check_well(unit: Part, well: Well, mistakes: Mistakes) -> None:
    if np.any(well.linear + well.quadratic == 0):
        cause = (
            "a well needs alpha, beta or theta above 0; for a source whose pressure does not fall "
            "with its flow, give max_pressure alone"
        )
        _report(unit, ["alpha", "beta", "theta"], cause, mistakes)
    if (excess := np.max(np.sqrt(well.min_head) - np.sqrt(well.shut_in))) > 0:
        cause = (
            f"min_pressure is above the head pressure at no flow, by {excess:g}; "
            "that is reservoir_pressure over the square root of lambda"
        )
        _report(unit, ["min_pressure", "reservoir_pressure", "lambda"], cause, mistakes)


def _report(record: Record, names: Sequence[str], cause: str, mistakes: Mistakes) -> None:
    numbers = [record.numbers.get(name) for name in names]
    sampled = [repr(number.name) for number in numbers if isinstance(number, Parameter)]
    if sampled:
        cause = (
            f"as sampled from {' and '.join(sampled)}, {cause.partition(';')[0]}; "
            "change the parameter's mean or narrow its spread"
        )
    label = "key" if record.kind == ECONOMICS else "column"
    mistakes.add(f"{record.place}, {label} {names[0]!r}", cause)
