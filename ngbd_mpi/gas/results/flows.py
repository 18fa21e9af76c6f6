"""How a solution runs the network: flows by line and qualities by unit, for many scenarios."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ..case import SOURCE, Case
from ..equations.builder import variable_name
from ..network import Network
from ..scenarios import Scenarios
from .pressure_tables import pressure_tables

Array = NDArray[np.float64]

# A flow within the solvers' tolerance of zero has no meaningful quality.
_NO_FLOW = 1e-6


def pooling_operations(
    case: Case, chosen: Scenarios, values: Mapping[str, Array]
) -> dict[str, tuple[list[str], Array]]:
    """The tables "flow", "quality/<name>" and those of `pressure_tables`.

    A quality is NaN at a unit through which no gas from a source flows.
    """
    flows = np.column_stack([values[variable_name("flow", line)] for line in case.lines])
    tables = {"flow": ([line.name for line in case.lines], flows)}
    if case.qualities:
        qualities = _qualities(case, chosen, flows)
        for at, quality in enumerate(case.qualities):
            table = np.column_stack([qualities[unit.name][:, at] for unit in case.units])
            tables[f"quality/{quality.name}"] = ([unit.name for unit in case.units], table)
    return tables | pressure_tables(case, chosen, values)


def _qualities(case: Case, scenarios: Scenarios, flows: Array) -> dict[str, Array]:
    """Each unit's qualities, as scenarios by qualities."""
    network = Network(case)
    flowing = {
        line.name: np.where(flow > _NO_FLOW, flow, 0.0)
        for line, flow in zip(case.lines, flows.T, strict=True)
    }
    found: dict[str, Array] = {}
    for unit in network.in_flow_order:
        if unit.kind == SOURCE:
            produces = np.any([flowing[x.name] > 0 for x in network.outlets[unit.name]], axis=0)
            own = [scenarios.of(unit.numbers[quality.name]) for quality in case.qualities]
            found[unit.name] = np.column_stack([np.where(produces, v, np.nan) for v in own])
        elif unit.name not in found:
            cycle = sorted(network.upstream[unit.name] & network.downstream[unit.name])
            shape = (len(flows), len(cycle), len(case.qualities))
            blended = _blend(network, cycle, flowing, found, shape)
            found.update(zip(cycle, blended.swapaxes(0, 1), strict=True))
    return found


def _blend(
    network: Network,
    names: list[str],
    flows: Mapping[str, Array],
    upstream: Mapping[str, Array],
    shape: tuple[int, int, int],
) -> Array:
    """Solve the component balances of one unit, or of pools that feed each other."""
    count, size, _ = shape
    position = {name: at for at, name in enumerate(names)}
    within = np.zeros((count, size, size))
    inflow, components = np.zeros((count, size)), np.zeros(shape)
    for at, name in enumerate(names):
        for line in network.inlets[name]:
            if line.origin in position:
                within[:, at, position[line.origin]] = flows[line.name]
            else:
                quality = upstream[line.origin]
                flow = np.where(np.isnan(quality[:, 0]), 0.0, flows[line.name])
                inflow[:, at] += flow
                components[:, at] += flow[:, None] * np.nan_to_num(quality)
    # Gas that only circulates has no defined quality, and would make the balances singular.
    fed = inflow > 0
    for _ in range(size - 1):
        fed |= ((within > 0) & fed[:, None, :]).any(axis=2)
    within *= fed[:, None, :]
    through = np.where(fed, inflow + within.sum(axis=2), 1.0)
    blended: NDArray[np.floating]
    if size == 1:
        blended = components / through[:, :, None]
    else:
        blended = np.linalg.solve(through[:, :, None] * np.eye(size) - within, components)
    return np.where(fed[:, :, None], blended, np.nan)
