"""What makes a case impossible, beyond the form of its files."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .case import ECONOMICS, SOURCE, TERMINAL, Case, Parameter, Record
from .columns import columns
from .mistakes import Mistakes
from .network import Network, capacities

if TYPE_CHECKING:
    from .scenarios import Scenarios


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


def check_numbers(case: Case, scenarios: Scenarios, mistakes: Mistakes) -> None:
    """Numbers outside their range or at odds with each other, in any of the scenarios."""
    pairs = [("min_flow", "max_flow"), *((q.minimum, q.maximum) for q in case.qualities)]
    fractions = [quality.name for quality in case.qualities if quality.is_fraction]
    for record in (case.economics, *case.parts):
        values = {name: scenarios.of(number) for name, number in record.numbers.items()}
        before = len(mistakes)
        for name, column in columns([record.kind], case.qualities).items():
            for value in (float(np.min(values[name])), float(np.max(values[name]))):
                # Infinity stands for a blank limit, and NaN for a cell reported already.
                if np.isfinite(value) and (cause := column.objection(value)):
                    _report(record, [name], cause, mistakes)
                    break
        if len(mistakes) > before:
            continue
        for low, high in pairs:
            if low in values and (excess := np.max(values[low] - values[high])) > 0:
                _report(record, [low, high], f"{low} is above {high}, by {excess:g}", mistakes)
        if record.kind == SOURCE and fractions:
            total = np.max(sum(values[name] for name in fractions))
            if total > 1 + 1e-9:
                _report(record, fractions, f"the mole fractions sum to {total:g}", mistakes)


def _report(record: Record, names: Sequence[str], cause: str, mistakes: Mistakes) -> None:
    numbers = [record.numbers[name] for name in names]
    sampled = [repr(number.name) for number in numbers if isinstance(number, Parameter)]
    if sampled:
        cause = (
            f"as sampled from {' and '.join(sampled)}, {cause.partition(';')[0]}; "
            "change the parameter's mean or narrow its spread"
        )
    label = "key" if record.kind == ECONOMICS else "column"
    mistakes.add(f"{record.place}, {label} {names[0]!r}", cause)
