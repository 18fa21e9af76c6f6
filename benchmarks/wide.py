"""Generated gas networks of many binaries: how soon a good design comes, and how the gap falls."""

from __future__ import annotations

import argparse
import json
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import charts
import measure
import reference
from networks import write_network

# Pools, qualities and seed, with the best NPV known from any run.
BEST_KNOWN = {
    (6, 3, 1): 20640.16,
    (7, 2, 0): 24768.97,
    (8, 2, 0): 32096.90,
    (14, 3, 0): 36647.0,
    (7, 3, 2): 19193.64,
    (10, 2, 0): 40625.95,
    (10, 3, 1): 36574.82,
    (14, 2, 1): 58978.0,
}
PARTS = ("minute", "scip", "closed", "many")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--parts",
        nargs="+",
        choices=PARTS,
        default=PARTS,
        help="a minute with 9 scenarios; SCIP's minute; to a gap of 0.1%%; 625 scenarios",
    )
    parser.add_argument("--ranks", type=int, default=3)
    flags, stored = parser.parse_args(), measure.RESULTS / "wide.json"
    figures = json.loads(stored.read_text())["figures"] if stored.exists() else {}
    measure.warm_up()
    with tempfile.TemporaryDirectory() as folder:
        names = {"-".join(map(str, key)): key for key in BEST_KNOWN}
        cases = {name: str(write_network(Path(folder, name), *key)) for name, key in names.items()}
        for part in flags.parts:
            figures[part] = {}
            for name, record in _measure(part, cases, flags.ranks):
                figures[part][name] = record
                print(part, name, _describe(record, BEST_KNOWN[names[name]]), flush=True)
                measure.store("wide", figures, command="benchmarks/wide.py")
    with charts.panels("wide") as (panel,):
        for name, record in figures.get("minute", {}).items():
            seconds, gaps = zip(*record["gaps"], strict=True)
            panel.loglog(seconds, [100 * max(gap, 1e-4) for gap in gaps], label=name)
        panel.set(xlabel="seconds", ylabel="gap, in %")


def _measure(part: str, cases: dict[str, str], ranks: int):
    first = dict(list(cases.items())[:4])
    if part == "scip":
        with ProcessPoolExecutor(2, get_context("spawn")) as pool:
            solves = {
                name: pool.submit(reference.extensive_form, [x], 60) for name, x in first.items()
            }
            yield from ((name, solve.result()) for name, solve in solves.items())
        return
    chosen = {"minute": cases, "closed": ["6-3-1", "8-2-0"], "many": first}[part]
    for name in chosen:
        gap = {"closed": 0.001, "many": 0.1 if name.startswith("14") else 0.03}.get(part)
        # The run is watched for that gap, since asking for it would loosen every search.
        flags = [
            "--time-limit",
            60 if gap is None else 600,
            "--points",
            25 if part == "many" else 3,
        ]
        record = measure.run(cases[name], *flags, ranks=ranks, verify=True, until_gap=gap)
        history = [row for row in record["history"] if row[1] > 0 and row[2] < float("inf")]
        values = {t: max((v for at, v, _ in history if at <= t), default=None) for t in (10, 60)}
        gaps = {round(at): (bound - value) / value for at, value, bound in history}
        more = {"after_10": values[10], "after_60": values[60]}
        yield name, measure.brief(record) | more | {"gaps": [*gaps.items()]}


def _describe(record: measure.Record, best: float | None) -> str:
    best = max(best or 0.0, record["objective"] or 0.0)
    values = [record.get(key) for key in ("after_10", "after_60", "objective")]
    shares = [f"{value:.0f} ({value / best:.1%})" if value else "none" for value in values]
    return " | ".join([*shares, measure.outcome(record), f"{record['wall']:.0f} s"])


if __name__ == "__main__":
    main()
