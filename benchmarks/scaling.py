"""Strong and weak scaling: measured on the cores that there are, and projected beyond them."""

from __future__ import annotations

import argparse
import json
import os
import sys
import tempfile
from pathlib import Path

import charts
import measure
import numpy as np
from networks import write_network

PER_WORKER, FAR = 10_000, 1024
CORES = len(os.sched_getaffinity(0))


def projected(model: list[object], ranks: int) -> measure.Record:
    """The critical path of a run on real ranks; see critical_path.py."""
    with tempfile.TemporaryDirectory() as folder:
        path, out = Path(folder, "path.json"), Path(folder, "run")
        script = [sys.executable, str(Path(__file__).with_name("critical_path.py")), str(path)]
        arguments = ["run", *map(str, model), "--out", str(out), "--quiet"]
        measure.timed([*measure.launcher(ranks), *script, *arguments])
        summary = json.loads((out / "summary.json").read_text())
        if summary["status"] != "optimal":
            raise SystemExit(f"{model} on {ranks} ranks ended as {summary['status']}")
        return {
            "scenarios": summary["scenarios"],
            "projected": json.loads(path.read_text())["path"],
        }


def study(name: str, models: dict[int, list[object]], cores: int) -> list[measure.Record]:
    """Efficiency is the scenarios for each rank and second, over those of the first row."""
    rows: list[measure.Record] = []
    for ranks, model in models.items():
        rows.append(row := {"ranks": ranks} | projected(model, ranks))
        pace = [r["scenarios"] / r["projected"] / r["ranks"] for r in (row, rows[0])]
        row["projected_efficiency"] = pace[0] / pace[1]
        if ranks <= cores + 1:
            run = measure.run(*model, ranks=ranks)
            row |= {"measured": run["wall"], "measured_after_start": run["seconds"]["total"]}
        print(name, *(f"{key} {value:.5g}" for key, value in row.items()), sep=" | ", flush=True)
    return rows


def extrapolated(rows: list[measure.Record]) -> measure.Record:
    """Weak scaling, along the line through the last two rank counts."""
    line = np.polyfit(*zip(*((r["ranks"], r["projected"]) for r in rows[-2:]), strict=True), 1)
    return {"ranks": FAR, "extrapolated": max(float(np.polyval(line, FAR)), rows[-1]["projected"])}


def swept(folder: Path) -> list[measure.Record]:
    """The runs that jobs/scaling.sbatch left in a folder."""
    records = [json.loads(path.read_text()) for path in folder.glob("ranks-*/summary.json")]
    rows = [
        {"ranks": r["ranks"], "scenarios": r["scenarios"], "measured": r["seconds"]["total"]}
        for r in records
    ]
    return sorted(rows, key=lambda row: row["ranks"])


def studies(flags: argparse.Namespace, folder: Path) -> dict[str, list[measure.Record]]:
    stored = measure.RESULTS / "scaling.json"
    figures = json.loads(stored.read_text())["figures"] if stored.exists() else {}
    network = write_network(folder, 10, 2, 0)
    fixed: dict[str, list[object]] = {
        "strong": ["sarawak1", "--points", flags.points],
        "wide": [network, "--rel-gap", 0.02],
        "long": [network, "--rel-gap", flags.gap],
        "tanks": ["tank_sizing", "--num-scens", 27, "--rel-gap", 1e-3],
    }
    for name in flags.studies:
        models = {
            ranks: fixed.get(name, ["sarawak1", "--samples", PER_WORKER * max(ranks - 1, 1)])
            for ranks in sorted({1, *flags.ranks})
        }
        rows = study(name, models, CORES * (not flags.project_only))
        figures[name] = rows + ([extrapolated(rows)] if name == "weak" and len(rows) > 2 else [])
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add, names = parser.add_argument, ["strong", "weak", "wide", "long", "tanks"]
    add("--studies", nargs="+", choices=names, default=names, help="keep the others' figures")
    add("--ranks", type=int, nargs="+", default=[3, 5, 17, 64], help="each takes up to 300 MB")
    add("--points", type=int, default=31, help="of sarawak1, for strong scaling")
    add("--gap", type=float, default=8e-3, help="of the wide network, in the long study")
    add("--project-only", action="store_true", help="skip the runs by the wall clock")
    add("--sweeps", type=Path, nargs="+", help="plot these folders of a Slurm sweep")
    flags = parser.parse_args()
    if flags.sweeps:
        name, figures = "sweeps", {str(folder): swept(folder) for folder in flags.sweeps}
    else:
        measure.warm_up()
        with tempfile.TemporaryDirectory() as folder:
            name, figures = "scaling", studies(flags, Path(folder, "wide"))
    measure.store(name, figures)
    with charts.panels(name, len(figures)) as axes:
        for panel, (title, rows) in zip(axes, figures.items(), strict=True):
            for key, style in (("projected", "x--"), ("extrapolated", "+"), ("measured", "o")):
                if pairs := [(row["ranks"], row[key]) for row in rows if key in row]:
                    panel.loglog(*zip(*pairs, strict=True), style, label=key)
            panel.set(title=title, xlabel="ranks", ylabel="seconds")


if __name__ == "__main__":
    main()
