"""What each acceleration is worth: solving time on one rank with that one switched off."""

from __future__ import annotations

import argparse
import dataclasses
import tempfile
from pathlib import Path

import charts
import measure
import numpy as np
from networks import write_mesh, write_network

from ngbd_mpi import Options
from ngbd_mpi.api import solve_target
from ngbd_mpi.ranks.team import World
from ngbd_mpi.sources.loading import load_target
from ngbd_mpi.subproblems.features import Features

MODELS = Path(__file__).parent.parent / "tests" / "models"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=6, help="seconds for each solve")
    options = Options(quiet=True, time_limit=parser.parse_args().limit)
    measure.warm_up()
    with tempfile.TemporaryDirectory() as folder:
        wide, wider = (
            str(write_network(Path(folder, str(pools)), pools, 2, 1)) for pools in (6, 10)
        )
        targets = {
            "sarawak1, 2401": load_target("sarawak1", ["--points", "7"]),
            "sarawak2, 27": load_target("sarawak2", []),
            "sarawak1_plain, 16": load_target("sarawak1_plain", []),
            "6 pools, 9": load_target(wide, []),
            "10 pools, 9": load_target(wider, []),
            "weak relaxation, 3": load_target(str(MODELS / "weak.py"), []),
            "arcs, 4": load_target(str(MODELS / "arcs.py"), ["--nodes", "9"]),
            "gaslib40, 8": load_target("gaslib40", ["--points", "2"]),
            "mesh, 9": load_target(str(write_mesh(Path(folder, "mesh"), 7)), []),
        }
        plain = {"6 pools, 9": load_target(wide, ["--formulation", "concentration"])}
    switches = ["nothing", *(field.name for field in dataclasses.fields(Features)), "paths"]
    figures: dict[str, dict[str, measure.Record]] = {switch: {} for switch in switches}
    for switch, row in figures.items():
        features = Features(**{switch: False} if hasattr(Features, switch) else {})
        for label, target in (plain if switch == "paths" else targets).items():
            result = solve_target(World(), target, options, features=features)
            seconds = result.seconds["total"] - result.seconds["build"]
            row[label] = {"status": result.status, "rel_gap": result.rel_gap, "wall": seconds}
        print(switch, *map(measure.outcome, row.values()), sep=" | ")
    measure.store("ablation", figures)
    with charts.panels("ablation", width=10) as (panel,):
        for k, label in enumerate(targets):
            times = [row.get(label, {}).get("wall", np.nan) for row in figures.values()]
            panel.bar(np.arange(len(times)) + 0.1 * (k - 4), times, 0.1, label=label, log=True)
        panel.axhline(options.time_limit, color="grey", lw=0.8, label="time limit")
        panel.set_xticks(range(len(switches)), switches, fontsize=8)
        panel.set(xlabel="switched off", ylabel="seconds, start-up aside")


if __name__ == "__main__":
    main()
