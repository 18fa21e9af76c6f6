"""Checks the pipes of a solved network against pandapipes, an independent simulator.

    ngbd-mpi init ring --transmission && ngbd-mpi run ring --out runs/ring
    python benchmarks/physics.py ring runs/ring

It needs only pandapipes and h5py. Each scenario is simulated from our supplies, deliveries,
compressor flows and one pressure, with the gas of that case.
"""

from __future__ import annotations

import csv
import json
import sys
from pathlib import Path

import h5py
import pandapipes
from pandapipes.properties import fluids

_KELVIN, _Z, _MOLAR_MASS, _ATMOSPHERE = 285.15, 0.88, 0.6 * 28.9647, 1.01325
_NORMAL_DENSITY = 101.325 * _MOLAR_MASS / 8.314462618 / 273.15
_KG_S = 1e6 / 86_400 * _NORMAL_DENSITY * 273.15 / 288.15  # in a million m3 a day
Row = dict[str, str]


def main() -> None:
    case, run = map(Path, sys.argv[1:])
    pipes, stations = (
        list(csv.DictReader((case / f"{name}.csv").read_text("utf-8-sig").splitlines()))
        for name in ("pipes", "compressors")
    )
    design = json.loads((run / "summary.json").read_text())["first_stage"]
    built = {name[6:-1].strip("'") for name, value in design.items() if value}
    names = [pipe["name"] for pipe in pipes]
    for pipe in pipes:
        if names.count(pipe["name"]) > 1:
            pipe["name"] += f" ({pipe['diameter (mm)']} mm)"
    pipes = [pipe for pipe in pipes if pipe["existing"] == "yes" or pipe["name"] in built]
    with h5py.File(run / "solution.h5") as file:
        scenarios = [
            {
                name: dict(zip(table["labels"].asstr(), table["values"][k], strict=True))
                for name, table in file["tables"].items()
            }
            for k in range(len(file["probabilities"]))
        ]
    misses = [_simulate(pipes, stations, tables) for tables in scenarios]
    pressure, flow = map(max, zip(*misses, strict=True))
    print(f"{len(misses)} scenarios: within {pressure:.2g} bar and {flow:.2g} million m3/day")
    if pressure > 0.1:
        raise SystemExit("pandapipes disagrees")


def _simulate(
    pipes: list[Row], stations: list[Row], tables: dict[str, dict[str, float]]
) -> tuple[float, float]:
    """The greatest differences in a pressure and in a flow."""
    net, ours = pandapipes.create_empty_network(fluid="hgas"), tables["pressure"]
    for name, value in (("density", _NORMAL_DENSITY), ("molar_mass", _MOLAR_MASS)):
        net.fluid.add_property(name, fluids.FluidPropertyConstant(value), True, False)
    net.fluid.add_property("compressibility", fluids.FluidPropertyLinear(0, _Z), True, False)
    net.fluid.add_property("der_compressibility", fluids.FluidPropertyConstant(0), True, False)
    at = {name: pandapipes.create_junction(net, 55, _KELVIN) for name in ours}
    pandapipes.create_ext_grid(net, at["Port"], ours["Port"] - _ATMOSPHERE, _KELVIN)
    taken = {n: tables["delivery"].get(n, 0) - tables["supply"].get(n, 0) for n in ours}
    for station in stations:
        taken[station["from"]] += tables["flow"][station["name"]]
        taken[station["to"]] -= tables["flow"][station["name"]]
    for name in ours.keys() - {"Port"}:
        pandapipes.create_sink(net, at[name], _KG_S * taken[name])
    for pipe in pipes:
        pandapipes.create_pipe_from_parameters(
            net,
            at[pipe["from"]],
            at[pipe["to"]],
            float(pipe["length (km)"]),
            inner_diameter_mm=float(pipe["diameter (mm)"]),
            k_mm=float(pipe["roughness (mm)"]),
        )
    pandapipes.pipeflow(net, friction_model="nikuradse", max_iter_hyd=200)
    flows = [tables["flow"][pipe["name"]] for pipe in pipes]
    return (
        abs(net.res_junction["p_bar"] + _ATMOSPHERE - [*ours.values()]).max(),
        abs(net.res_pipe["mdot_from_kg_per_s"] / _KG_S - flows).max(),
    )


if __name__ == "__main__":
    main()
