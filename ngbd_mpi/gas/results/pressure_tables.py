"""A solution's pressures and powers in the case's own units, for many scenarios."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ..case import Case, Part
from ..equations.builder import variable_name
from ..equations.pressure_graph import reference_pressure, units_with_pressure
from ..equipment import Compressor, Well
from ..network import Network, Value, greatest, total
from ..scenarios import Scenarios

Array = NDArray[np.float64]


def pressure_tables(
    case: Case, scenarios: Scenarios, values: Mapping[str, Array]
) -> dict[str, tuple[list[str], Array]]:
    """The tables "pressure", by unit, and "suction" and "power", by compressor.

    Where compressors burn gas, "fuel" has their flows.
    A case without pressures has none. NaN marks what is unbuilt, or what nothing determines.
    """
    network, scale = Network(case), case.pressure_flow_scale
    if not units_with_pressure(network):
        return {}
    reference, unknown = reference_pressure(case), np.full(len(scenarios), np.nan)

    def of(family: str, part: Part) -> Array:
        return values.get(variable_name(family, part), unknown)

    def is_connected(unit: Part) -> NDArray[np.bool_]:
        lines = [*network.inlets[unit.name], *network.outlets[unit.name]]
        return np.greater(greatest(1.0 if x.existing else of("in_service", x) for x in lines), 0.5)

    def outflow(unit: Part) -> Value:
        return total(of("flow", line) for line in network.outlets[unit.name])

    def solved(family: str, unit: Part) -> Array:
        found = reference * np.sqrt(np.maximum(of(family, unit), 0.0))
        return np.where(is_connected(unit), found, unknown)

    def pressure(unit: Part) -> Array:
        if not unit.is_well:
            return solved("squared_pressure", unit)
        head = np.sqrt(np.maximum(Well(unit, scenarios, scale).head_at(outflow(unit)), 0.0))
        return np.where(unit.existing | is_connected(unit), head, unknown)

    def power(unit: Part) -> Array:
        drawn = Compressor(unit, scenarios, scale).work * outflow(unit) * of("lift", unit)
        return np.where(unit.existing | is_connected(unit), drawn, unknown)

    def table(units: Sequence[Part], column: Callable[[Part], Array]) -> tuple[list[str], Array]:
        cells = np.reshape([column(unit) for unit in units], (len(units), len(scenarios)))
        return [unit.name for unit in units], cells.T

    compressors = [unit for unit in case.units if unit.is_compressor]
    tables = {
        "pressure": table(case.units, pressure),
        "suction": table(compressors, lambda unit: solved("squared_suction", unit)),
        "power": table(compressors, power),
    }
    if burners := [unit for unit in compressors if unit.name in network.fuel]:
        tables["fuel"] = table(burners, lambda unit: of("fuel", unit))
    return tables
