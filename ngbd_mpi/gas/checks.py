"""What makes a case impossible, beyond the form of its files."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..spreadsheets.mistakes import Mistakes
from .case import ECONOMICS, NODE, SOURCE, TERMINAL, Case, Parameter, Part, Record, parameters_of
from .columns import COMPRESSOR, SIZING, WELL, columns
from .equipment import Well
from .network import Network, Value, capacities

if TYPE_CHECKING:
    from .scenarios import Scenarios

_ORDERED = (
    *((f"min_{name}", f"max_{name}") for name in ("flow", "pressure", "suction", "power", "size")),
    *((f"min_{name}", f"max_{name}") for name in ("supply", "ratio")),
    ("min_demand", "demand"),
    ("min_flow", "max_size"),
    ("min_suction", "max_pressure"),
)


def check_connections(case: Case, mistakes: Mistakes) -> None:
    """Units that no line serves."""
    network = Network(case)
    for unit in case.units:
        place = f"{unit.place}, column 'name'"
        if unit.kind != SOURCE and not network.inlets[unit.name]:
            mistakes.add(place, f"no line runs to the {unit.kind} {unit.name!r}")
        if unit.kind != TERMINAL and not network.outlets[unit.name]:
            mistakes.add(place, f"no line runs from the {unit.kind} {unit.name!r}")


def check_limits(case: Case, mistakes: Mistakes) -> None:
    """Flows that nothing limits."""
    network = Network(case)
    given = {part.name: part.numbers["max_flow"] for part in case.parts}
    # A well's pressure limits its flow, and a compressor's power limits its fuel.
    given |= {part.name: 1.0 for part in case.parts if part.is_sized}
    given |= {unit.name: 1.0 for unit in case.units if unit.is_well}
    given |= {line.name: 1.0 for line in network.fuel.values()}
    # Only whether a limit is finite matters here, so any value will do for the others.
    limits = capacities(
        network, {name: np.inf if n == np.inf else 1.0 for name, n in given.items()}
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


def check_sizes(case: Case, mistakes: Mistakes) -> None:
    """A size is chosen before anything is known, so only its cost can be uncertain."""
    for part in case.parts:
        numbers = part.numbers
        given = [column.name for column in SIZING if column.name in numbers]
        unsure = [n for n in given if n != "size_cost" and isinstance(numbers[n], Parameter)]
        most = numbers.get("max_size", numbers["max_flow"])
        if not given:
            continue
        if part.existing:
            column, cause = given[0], f"{part.name!r} exists, so its size is no decision"
        elif not part.is_sized:
            column, cause = "size_cost", f"its {given[0]} needs a size_cost, which may be 0"
        elif unsure:
            column, cause = unsure[0], f"{unsure[0]} cannot be uncertain; give a number"
        elif not isinstance(most, float) or most == np.inf:
            column, cause = "max_size", "a size needs a max_size, or a max_flow that is certain"
        elif "max_size" not in numbers and part.size_range[0] > most:
            column, cause = "min_size", "min_size is above max_flow; give a max_size too"
        else:
            continue
        mistakes.add(f"{part.place}, column {column!r}", cause)


def check_numbers(case: Case, scenarios: Scenarios, mistakes: Mistakes) -> None:
    """Numbers outside their range or at odds with each other, in any of the scenarios."""
    pairs = [*_ORDERED, *((q.minimum, q.maximum) for q in case.qualities)]
    fractions = [quality.name for quality in case.qualities if quality.is_fraction]
    for record in (case.economics, *case.parts):
        values = {name: scenarios.of(number) for name, number in record.numbers.items()}
        before, report = len(mistakes), partial(_report, record, scenarios, mistakes)
        for name, column in columns([record.kind], case.qualities).items():
            if name not in values:
                continue
            for sign in (-1, 1):
                value = sign * float(np.max(sign * values[name]))
                # Infinity stands for a blank limit, and NaN for a cell reported already.
                if np.isfinite(value) and (cause := column.objection(value)):
                    report([name], cause, sign * values[name])
                    break
        if len(mistakes) > before:
            continue
        for low, high in pairs:
            if {low, high} <= values.keys() and (excess := np.max(values[low] - values[high])) > 0:
                cause = f"{low} is above {high}, by {excess:g}"
                report([low, high], cause, values[low] - values[high])
        if isinstance(record, Part) and record.is_well:
            _check_well(Well(record, scenarios, 1.0), report)
        if {"roughness", "diameter"} <= values.keys():
            if np.max(excess := values["roughness"] - values["diameter"] / 2) > 0:
                cause = "the roughness is over half of the diameter; check their units"
                report(["roughness", "diameter"], cause, excess)
        if record.kind in (SOURCE, NODE) and fractions:
            total = sum(values.get(name, 0.0) for name in fractions)
            if np.max(total) > 1 + 1e-9:
                report(fractions, f"the mole fractions sum to {np.max(total):g}", total)


def _check_well(well: Well, report: Callable[[Sequence[str], str, Value], None]) -> None:
    if np.any(well.linear + well.quadratic == 0):
        cause = (
            "a well needs alpha, beta or theta above 0; for a source whose pressure does not fall "
            "with its flow, give max_pressure alone"
        )
        report(["alpha", "beta", "theta"], cause, -well.linear - well.quadratic)
    if np.max(excess := np.sqrt(well.min_head) - np.sqrt(well.shut_in)) > 0:
        cause = (
            f"min_pressure is above the head pressure at no flow, by {np.max(excess):g}; "
            "that is reservoir_pressure over the square root of lambda"
        )
        report(["min_pressure", "reservoir_pressure", "lambda"], cause, excess)


def _report(
    record: Record,
    scenarios: Scenarios,
    mistakes: Mistakes,
    names: Sequence[str],
    cause: str,
    excess: Value,
) -> None:
    """`excess` is greatest in the scenario to blame."""
    numbers = [record.numbers.get(name) for name in names]
    sampled = [*dict.fromkeys(repr(p.name) for number in numbers for p in parameters_of(number))]
    if sampled:
        worst = int(np.argmax(excess))
        scenario = worst if scenarios.names is None else repr(scenarios.names[worst])
        where = f" in scenario {scenario}" * (len(scenarios) > 1 or scenarios.names is not None)
        cause = (
            f"as set by {' and '.join(sampled)}{where}, {cause.partition(';')[0]}; "
            "change the parameter's values, or cut its distribution off with low or high"
        )
    label = "key" if record.kind == ECONOMICS else "column"
    mistakes.add(f"{record.place}, {label} {names[0]!r}", cause)
