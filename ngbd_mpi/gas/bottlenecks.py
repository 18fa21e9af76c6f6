"""Why no design can work, where a sum shows it: some places need more gas than can reach them.

A maximum flow suggests the places, with every candidate built. Only the sums over them count.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.log import measured
from ..base.phrases import listing
from .case import SOURCE, TERMINAL, Case
from .network import Value, total
from .scenarios import Folded, Scenarios

_ROUNDING = 1e-9  # of what is needed
_WHOLE = 2**29  # all that is needed, in the integers of the maximum flow


class Arc(NamedTuple):
    tail: str
    head: str
    name: str
    most: Value


@dataclass(frozen=True)
class Balance:
    """What each place `needs` of its `kind`, "demand" or "supply", and what it `has` of the other.

    For a supply that must be taken, the arcs run against the gas.
    """

    kind: str
    needs: Mapping[str, Value]
    has: Mapping[str, Value]
    arcs: Sequence[Arc]


class Cause(NamedTuple):
    """In its `scenario`, at least `amount` of that `kind` of obligation is missed."""

    kind: str
    scenario: int
    amount: float
    unit: str
    text: str


def pooling_balances(case: Case, scenarios: Scenarios) -> Iterator[Balance]:
    def flows(column: str, kind: str) -> dict[str, Value]:
        return {
            unit.name: scenarios.of(unit.numbers[column])
            if unit.kind == kind and (unit.existing or column == "max_flow")
            else 0.0
            for unit in case.units
        }

    arcs = [
        Arc(line.origin, line.destination, line.name, scenarios.of(line.numbers["max_flow"]))
        for line in case.lines
    ]
    burners = {unit.name: math.inf for unit in case.units if "fuel_rate" in unit.numbers}
    yield Balance("demand", flows("min_flow", TERMINAL), flows("max_flow", SOURCE), arcs)
    takers = flows("max_flow", TERMINAL) | burners
    yield Balance("supply", flows("min_flow", SOURCE), takers, turned(arcs))


def turned(arcs: Sequence[Arc]) -> list[Arc]:
    return [arc._replace(tail=arc.head, head=arc.tail) for arc in arcs]


def bottleneck(balance: Balance, scenarios: Folded, unit: str) -> Cause | None:
    """Whole parts of the network come first, since they are the plainer."""
    for places in _suspects(balance, scenarios):
        inside = set(places)
        arcs = [arc for arc in balance.arcs if arc.head in inside and arc.tail not in inside]
        sums = (
            total(balance.needs[name] for name in places),
            total(balance.has[name] for name in places),
            total(arc.most for arc in arcs),
        )
        need, own, brought = map(scenarios.unfold, sums)
        gaps = need - own - brought
        if count := int((gaps > _ROUNDING * need).sum()):
            at = int(gaps.argmax())
            figures = need[at], own[at], brought[at], gaps[at]
            text = _words(balance, places, arcs, figures, unit)
            text = in_scenario(scenarios, at, count, text)
            return Cause(balance.kind, at, float(gaps[at]), unit, text)
    return None


def in_scenario(scenarios: Scenarios, at: int, count: int, text: str) -> str:
    if len(scenarios) == 1:
        return text
    name = at if scenarios.names is None else scenarios.names[at]
    worst = f", the worst of {count:,} that fail so" * (count > 1)
    return f"in scenario {name}{worst}, {text}"


def _suspects(balance: Balance, scenarios: Folded) -> Iterator[list[str]]:
    """Sets of places. The maximum flow is found in the scenarios that are likeliest to fail."""
    need = scenarios.unfold(owed := total(balance.needs.values()))
    if not need.max() > 0:
        return
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import breadth_first_order, connected_components, maximum_flow

    names = np.array([*balance.needs], dtype=object)
    place, size = {name: at for at, name in enumerate(names)}, len(names)
    tails, heads = ([place[arc[end]] for arc in balance.arcs] for end in (0, 1))
    parts, part_of = connected_components(
        csr_matrix(([1.0] * len(tails), (tails, heads)), (size,) * 2)
    )
    yield from (names[part_of == part].tolist() for part in range(parts))
    source, sink = size, size + 1
    ends = [*tails, *[source] * size, *range(size)], [*heads, *range(size), *[sink] * size]
    limits = [arc.most for arc in balance.arcs]
    limits += [own[name] for own in (balance.has, balance.needs) for name in names]
    for at in _extremes(scenarios, [owed, *limits[-size:], *(-x for x in limits[:-size])]):
        if need[at] > 0:
            graph = csr_matrix(([*_in(scenarios, limits, at)], ends), (size + 2,) * 2)
            graph.data = np.minimum(graph.data / need[at], 1.5) * _WHOLE
            graph = graph.astype(np.int32)
            room = (graph - maximum_flow(graph, source, sink).flow) > 0
            short = breadth_first_order(room.T, sink, return_predecessors=False)[1:]
            yield names[np.sort(short)].tolist()


def _extremes(scenarios: Folded, values: Sequence[Value], most: int = 8) -> list[int]:
    """Scenarios in which these are greatest. Each counts once."""
    varied = (value for value in values if np.ndim(value))
    found = dict.fromkeys(int(scenarios.unfold(value).argmax()) for value in varied)
    return [*found][:most] or [0]


def _in(scenarios: Folded, values: Sequence[Value], at: int) -> Iterator[float]:
    return (float(scenarios.at(x, np.array([at]))[0] if np.ndim(x) else x) for x in values)


def _words(
    balance: Balance, places: list[str], arcs: list[Arc], figures: Sequence[float], unit: str
) -> str:
    # Enough digits for the sums to differ.
    digits = min(max(6, 2 + math.ceil(math.log10(figures[0] / figures[3]))), 12)
    need, own, brought = (measured(figure, unit, digits) for figure in figures[:3])
    gap, is_demand = measured(figures[3], unit, 4), balance.kind == "demand"
    owners = [name for name in places if np.any(balance.needs[name] > 0)]
    where = f" at {listing(owners, 6)}" * (len(places) < len(balance.needs))
    links = listing([*dict.fromkeys(arc.name for arc in arcs)], 6)
    if is_demand:
        lead = f"the supplies fall short of the demands{where} by {gap}: {need} must be delivered"
        other = f"supplies{' there' * bool(where)} give at most {own}"
    else:
        lead = f"the least supplies{where} exceed what can be taken by {gap}: they are {need}"
        other = f"demands{' there' * bool(where)} take at most {own}"
    limits = [other] * bool(figures[1] or not arcs)
    limits += [f"{links} can carry at most {brought} {'in' if is_demand else 'away'}"] * bool(arcs)
    return f"{lead}, but {' and '.join(limits)}"
