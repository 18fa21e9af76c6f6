"""Where the solver stalls: generated networks with 9 scenarios, against SCIP on one core."""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

import charts
import measure
import reference
from networks import write_network

# Pools, qualities and seed.
NETWORKS = [(3, 2, 0), (4, 2, 0), (5, 2, 0), (6, 2, 0), (6, 3, 1), (7, 2, 0), (8, 2, 0), (14, 3, 0)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=30, help="seconds for each solve")
    limit, rows = parser.parse_args().limit, []
    measure.warm_up()
    for pools, qualities, seed in NETWORKS:
        with tempfile.TemporaryDirectory() as folder:
            path = write_network(Path(folder), pools, qualities, seed)
            bits = sum(
                len(table.read_text().splitlines()) - 1 for table in Path(folder).glob("*.csv")
            )
            own, scip = (
                measure.run(path, "--time-limit", limit),
                reference.whole(str(path), 3, limit),
            )
        sizes = {"pools": pools, "qualities": qualities, "seed": seed, "binaries": bits}
        rows.append(sizes | {"ngbd_mpi": measure.brief(own), "SCIP": scip})
        print(*sizes.values(), measure.outcome(own), measure.outcome(scip), sep=" | ")
    measure.store("wide", rows)
    with charts.panels("wide") as (panel,):
        for solver, mark in (("ngbd_mpi", "o"), ("SCIP", "x")):
            known = [row for row in rows if row[solver]["rel_gap"] is not None]
            gaps = [100 * max(row[solver]["rel_gap"], 1e-4) for row in known]
            panel.semilogy([row["binaries"] for row in known], gaps, mark, label=solver)
        panel.set(xlabel="binaries", ylabel=f"gap after {limit:g} s, in % (0.01 is solved)")


if __name__ == "__main__":
    main()
