"""Strong and weak scaling: measured on the ranks that there are, and projected beyond them."""

from __future__ import annotations

import argparse
import json
import os
from pathlib import Path

import charts
import measure
import replay

PROJECTED = (64, 256, 1024)
PER_WORKER = 20


def study(kind: str, counts: list[int], points: int) -> list[measure.Record]:
    def model(ranks: int) -> list[str]:
        if kind == "strong":
            return ["sarawak1", "--points", str(points)]
        return ["sarawak1-m1", "--points", str(PER_WORKER * max(ranks - 1, 1))]

    rows, traces = [], {}
    for ranks in sorted({1, *counts, *PROJECTED}):
        key = tuple(model(ranks))
        if key not in traces:
            alone = measure.run(*key, repeats=3 if ranks < 64 else 1)
            traces[key] = alone, replay.record(list(key), alone)
        alone, trace = traces[key]
        whole, search = trace.seconds(ranks)
        row = {"ranks": ranks, "scenarios": alone["scenarios"], "one_rank": alone["wall"]}
        row |= {"projected": whole, "projected_efficiency": alone["wall"] / whole / ranks}
        row["projected_search_efficiency"] = trace.seconds(1)[1] / search / ranks
        if ranks in counts:
            row["measured"] = (alone if ranks == 1 else measure.run(*key, ranks=ranks, repeats=3))[
                "wall"
            ]
        rows.append(row)
        print(kind, *(f"{name} {value:.5g}" for name, value in row.items()), sep=" | ")
    return rows


def swept(folder: Path) -> list[measure.Record]:
    """The runs that jobs/scaling.sbatch left in a folder."""
    records = [json.loads(path.read_text()) for path in folder.glob("ranks-*/summary.json")]
    rows = [
        {"ranks": r["ranks"], "scenarios": r["scenarios"], "measured": r["seconds"]["total"]}
        for r in records
    ]
    return sorted(rows, key=lambda row: row["ranks"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    cores = len(os.sched_getaffinity(0))
    default = sorted({1, 2, cores + 1, *(2**k + 1 for k in range(cores.bit_length()))})
    parser.add_argument("--ranks", type=int, nargs="+", default=default, help="counts to measure")
    parser.add_argument("--points", type=int, default=11, help="of sarawak1, for strong scaling")
    parser.add_argument(
        "--sweeps", type=Path, nargs="+", help="plot these folders of a Slurm sweep"
    )
    arguments = parser.parse_args()
    if arguments.sweeps:
        name, figures = "sweeps", {str(folder): swept(folder) for folder in arguments.sweeps}
    else:
        measure.warm_up()
        name = "scaling"
        figures = {k: study(k, arguments.ranks, arguments.points) for k in ("strong", "weak")}
    measure.store(name, figures)
    with charts.panels(name, len(figures)) as axes:
        for panel, (title, rows) in zip(axes, figures.items(), strict=True):
            for key, style in (("projected", "x--"), ("measured", "o")):
                if pairs := [(row["ranks"], row[key]) for row in rows if key in row]:
                    panel.loglog(*zip(*pairs, strict=True), style, label=key)
            panel.set(title=title, xlabel="ranks", ylabel="seconds")


if __name__ == "__main__":
    main()
