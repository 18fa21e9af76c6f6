"""How a solution runs a transmission network, in the case's units, for many scenarios."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from pyomo.core.base.component_namer import index_repr

from ...base.arrays import Floats
from ..network import total
from ..scenarios import Scenarios
from .case import Transmission
from .equations.edges import BACKWARD, FORWARD, edges_of, way_name
from .equations.numbers import Numbers
from .equations.pipes import state_key
from .headroom import highest_pressures

_NO_FLOW = 1e-8  # of all that is supplied


def transmission_operations(
    case: Transmission, scenarios: Scenarios, values: Mapping[str, Floats]
) -> dict[str, tuple[list[str], Floats]]:
    """A flow is positive from a link's `from`. NaN marks a value that nothing determines."""
    numbers, nothing = Numbers(case, scenarios), np.zeros(len(scenarios))

    def of(family: str, key: str | tuple[str, ...]) -> Floats:
        return values.get(f"{family}{index_repr(key)}", nothing)

    supply = {n.name: of("supply", n.name) for n in case.units if "max_supply" in n.numbers}
    speck = _NO_FLOW * total(supply.values())
    flow = dict.fromkeys((link.name for link in case.lines), nothing)
    for edge in edges_of(case):
        for way in (FORWARD, BACKWARD):
            for k, built in enumerate(edge.layouts() if edge.is_bundle else []):
                pipes, carried = [*edge.existing, *built], way * of("flow", state_key(edge, k, way))
                for pipe in pipes:
                    share = numbers.conductance(pipe) / total(map(numbers.conductance, pipes))
                    flow[pipe.name] = flow[pipe.name] + edge.sign(pipe) * share * carried
            for mode in [] if edge.is_bundle else edge.modes():
                carried = way * of("flow", (edge.name, mode.name, way_name(way)))
                flow[edge.name] = flow[edge.name] + edge.sign(edge.links[0]) * carried
    flow = {name: np.where(abs(own) > speck, own, 0.0) for name, own in flow.items()}
    is_joined = dict.fromkeys(numbers.pressure, nothing > 0)
    for link in case.lines:
        for name in (link.origin, link.destination):
            is_joined[name] = is_joined[name] | link.existing | (flow[link.name] != 0)
    squares = {name: abs(of("squared_pressure", name)) for name in numbers.pressure}
    squares = highest_pressures(numbers, flow, squares)
    pressure = {
        name: np.where(joined, numbers.scale * np.sqrt(squares[name]), np.nan)
        for name, joined in is_joined.items()
    }
    takers = [node for node in case.units if "demand" in node.numbers]
    delivery = {node.name: of("delivery", node.name) for node in takers}
    lacking = {n.name: numbers.of(n, "demand") - delivery[n.name] for n in takers}
    tables = {"flow": flow, "pressure": pressure, "supply": supply, "delivery": delivery}
    tables["unserved"] = {name: np.where(x > 100 * speck, x, 0.0) for name, x in lacking.items()}
    tables |= _compressors(numbers, flow, pressure)
    tables |= _qualities(numbers, flow, supply)
    return {name: ([*t], np.column_stack([*t.values()])) for name, t in tables.items() if t}


def _compressors(
    numbers: Numbers, flow: Mapping[str, Floats], pressure: Mapping[str, Floats]
) -> dict[str, dict[str, Floats]]:
    tables: dict[str, dict[str, Floats]] = {"ratio": {}, "power": {}, "fuel": {}}
    for link in (link for link in numbers.case.lines if link.is_compressor):
        name, own = link.name, flow[link.name]
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = (pressure[link.destination] / pressure[link.origin]) ** np.sign(own)
        ratio = np.clip(np.nan_to_num(ratio, nan=1.0), 1.0, numbers.of(link, "max_ratio"))
        tables["ratio"][name] = np.where(own != 0, ratio, np.nan)
        power = numbers.work(link) * abs(own) * (ratio**numbers.case.physics.exponent - 1)
        if not np.isnan(power).all():
            tables["power"][name] = power
        if "driver_efficiency" in link.numbers:
            tables["fuel"][name] = numbers.fuel_rate(link) * power
    return tables


def _qualities(
    numbers: Numbers, flow: Mapping[str, Floats], supply: Mapping[str, Floats]
) -> dict[str, dict[str, Floats]]:
    """From each node's balances, with a tracer that tells where any supply's gas arrives."""
    case, count = numbers.case, len(numbers.scenarios)
    if not case.qualities:
        return {}
    from scipy.sparse import coo_array, diags_array
    from scipy.sparse.linalg import splu

    rows = {node.name: at * count + np.arange(count) for at, node in enumerate(case.units)}
    size = count * len(rows)
    given = np.zeros((size, 1 + len(case.qualities)))
    for node in (node for node in case.units if node.name in supply):
        for k, level in enumerate([1.0, *(numbers.of(node, q.name) for q in case.qualities)]):
            given[rows[node.name], k] = level * np.maximum(supply[node.name], 0.0)
    arcs = [(x.destination, x.origin, flow[x.name]) for x in case.lines]
    arcs += [(tail, head, -own) for head, tail, own in arcs]
    heads = np.concatenate([rows[head] for head, _, _ in arcs])
    tails = np.concatenate([rows[tail] for _, tail, _ in arcs])
    amounts = np.maximum(np.concatenate([own for _, _, own in arcs]), 0.0)
    entering = coo_array((amounts, (heads, tails)), shape=(size, size))
    through = given[:, 0] + entering.sum(axis=1)
    # The small surplus keeps gas that only circulates from making the balances singular.
    diagonal = diags_array(np.where(through > 0, through * (1 + 1e-12), 1.0))
    tracer, *levels = splu((diagonal - entering).tocsc()).solve(given).T
    blended = [level / np.where(tracer > 0.5, tracer, np.nan) for level in levels]
    return {
        f"quality/{quality.name}": {name: level[own] for name, own in rows.items()}
        for quality, level in zip(case.qualities, blended, strict=True)
    }
