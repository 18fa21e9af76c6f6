"""Tables 5 and 6 of Li et al. (2011): this solver, textbook NGBD and SCIP, each on one core."""

from __future__ import annotations

import argparse

import charts
import measure
import reference

# Points, and the paper's seconds for NGBD and for BARON, on its own hardware.
PAPER = {
    "sarawak1": [
        (1, 3.4, 1.3),
        (2, 14.8, 766.5),
        (3, 60.9, None),
        (4, 320.5, None),
        (5, 617.4, None),
    ],
    "sarawak2": [
        *((1, 0.3, 1.1), (3, 30.6, 447.0), (5, 167.6, 31841.1)),
        *((7, 431.4, None), (9, 951.9, None), (11, 1606.5, None)),
    ],
}
SOLVERS = ("ngbd_mpi", "textbook", "SCIP")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=30, help="seconds for each solve")
    limit, rows = parser.parse_args().limit, []
    measure.warm_up()
    for name, sizes in PAPER.items():
        for points, ngbd, baron in sizes:
            model = (name, "--points", points, "--time-limit", limit)
            own, plain = (
                measure.run(*model, repeats=3),
                measure.run(*model, "--algorithm", "textbook"),
            )
            records = (
                measure.brief(own),
                measure.brief(plain),
                reference.extensive_form([name, "--points", str(points)], limit),
            )
            row = {"model": name, "scenarios": own["scenarios"], "paper": [ngbd, baron]}
            rows.append(row | dict(zip(SOLVERS, records, strict=True)))
            print(name, own["scenarios"], *map(measure.outcome, records), ngbd, baron, sep=" | ")
    measure.store("tables", rows)
    with charts.panels("tables", 2) as axes:
        for panel, name in zip(axes, PAPER, strict=True):
            chosen = [row for row in rows if row["model"] == name]
            for solver in SOLVERS:
                done = [row for row in chosen if row[solver]["status"] == "optimal"]
                times = [row[solver]["wall"] for row in done]
                panel.loglog([row["scenarios"] for row in done], times, "o-", label=solver)
            paper = [(row["scenarios"], row["paper"][0]) for row in chosen]
            panel.loglog(*zip(*paper, strict=True), "k:", label="the paper (other hardware)")
            panel.axhline(limit, color="grey", lw=0.8, label="time limit")
            panel.set(title=name, xlabel="scenarios", ylabel="seconds to a gap of 1e-4")


if __name__ == "__main__":
    main()
