"""The scoreboard: other people's models, beside HiGHS and SCIP on the deterministic equivalent.

The models are read from the folders that the flags name, and a row whose folder is not named is
left out. HiGHS and SCIP run afterwards, two solves at a time, and only their solves are timed.
"""

from __future__ import annotations

import argparse
import contextlib
import itertools
import json
import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path

import measure
import reference

_TRANSMISSION = str(Path(__file__).with_name("transmission_module.py").resolve())
_NETDES = "netdes.py --netdes-data-path data --instance-name"


@dataclass(frozen=True)
class Row:
    """`arguments` are those of `run`, in the folder `inside` the one that `source` names."""

    name: str
    source: str
    inside: str
    arguments: list[str]
    gap: float = 1e-4
    limit: float = 120  # our own


def _transmission(name: str, flags: str) -> Row:
    return Row(name, "transmission", ".", [_TRANSMISSION, "--source", ".", *flags.split()])


def _sized(name: str, module: str, count: int, gap: float = 1e-3, limit: float = 900) -> Row:
    arguments = [*module.split(), "--num-scens", str(count)]
    return Row(f"{name}-{count}", "continuous", ".", arguments, gap, limit)


ROWS = [
    Row("netdes-L", "mpi_sppy", "netdes", f"{_NETDES} network-30-10-L-01".split()),
    Row("netdes-H", "mpi_sppy", "netdes", f"{_NETDES} network-30-10-H-01".split()),
    Row("sizes", "mpi_sppy", "sizes", "sizes.py --num-scens 3".split()),
    Row("uc", "mpi_sppy", "uc", "uc_funcs.py --num-scens 3".split()),
    Row("randstd12", "randstd12", ".", ["case.toml"]),
    _transmission("belgium-A3", "--network belgium/A3"),
    _transmission("gaslib40-25", "--network gaslib40 --level 25"),
    *(_sized("pooling", "pooling_contracts.py", count) for count in (27, 1000)),
    *(_sized("tanks", "tank_sizing.py", count) for count in (27, 1000)),
    *(_sized("crude", "crude_selection.py --pq", count) for count in (5, 10)),
    _sized("crude", "crude_selection.py --pq", 120, 2e-3, 600),
    Row("farmer-10000", "mpi_sppy", "farmer", "farmer.py --num-scens 10000".split()),
    Row("farmer-cvar-1000", "mpi_sppy", "farmer", "farmer.py --num-scens 1000 --cvar".split()),
    *(Row(f"smps-{name}", "smps", ".", [name]) for name in ("farmer", "LandS", "sslp_5_25_50")),
    Row("smps-dcap233_200", "smps", ".", ["dcap233_200"], 1e-3),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--mpi-sppy", type=Path, help="mpi-sppy's examples; uc needs the package gridx-egret")
    add("--randstd12", type=Path, help="that pooling problem, as a case")
    add("--transmission", type=Path, help="transmission.py, with belgium/ and gaslib40/")
    add("--continuous", type=Path, help="modules of Li and Grossmann's three problems")
    add("--smps", type=Path, help="a folder for each SMPS problem")
    solvers = ["ngbd_mpi", *reference.SOLVERS]
    add("--solvers", nargs="+", choices=solvers, default=solvers, help="keep the others' figures")
    add("--rows", nargs="+", choices=[row.name for row in ROWS], help="run just these")
    add("--limit", type=float, default=120, help="seconds for each solve of HiGHS and SCIP")
    add("--ranks", type=int, default=3)
    flags = parser.parse_args()
    rows = [r for r in ROWS if getattr(flags, r.source) and r.name in (flags.rows or [r.name])]
    if not rows:
        parser.error("name the folder of at least one row")
    measure.warm_up()
    stored = measure.RESULTS / "outside.json"
    figures = json.loads(stored.read_text())["figures"] if stored.exists() else {}
    folders = {row.name: getattr(flags, row.source) / row.inside for row in rows}

    def note(name: str, solver: str, record: measure.Record) -> None:
        figures.setdefault(name, {})[solver] = record
        print(name, solver, measure.outcome(record), f"after {record['wall']:.0f} s", flush=True)
        measure.store("outside", figures, command="benchmarks/outside.py FOLDERS")

    for row in rows if "ngbd_mpi" in flags.solvers else []:
        with contextlib.chdir(folders[row.name]):
            limits = "--time-limit", row.limit, "--rel-gap", row.gap
            own = measure.run(*row.arguments, *limits, ranks=flags.ranks, verify=True)
        note(row.name, "ngbd_mpi", measure.brief(own))
    with ProcessPoolExecutor(2, get_context("spawn"), max_tasks_per_child=1) as pool:
        solves = {
            (row.name, solver): pool.submit(_reference, row, folders[row.name], solver, flags.limit)
            for row in rows
            for solver in reference.SOLVERS
            if solver in flags.solvers
        }
        for (name, solver), done in solves.items():
            if record := done.result():
                note(name, solver, record | {"limit": flags.limit})
    for row in rows:
        records = figures[row.name]
        sign = -1 if records.get("ngbd_mpi", {}).get("sense") == "maximize" else 1
        for one, other in itertools.permutations(records if "ngbd_mpi" in records else (), 2):
            text = f"{row.name}: {other}'s point beats {one}'s bound"
            _require_agreement(sign, records[one], records[other], text)


def _reference(row: Row, folder: Path, solver: str, limit: float) -> measure.Record | None:
    with contextlib.chdir(folder):
        return reference.whole(row.arguments, limit, solver, row.gap)


def _require_agreement(sign: int, one: measure.Record, other: measure.Record, text: str) -> None:
    bound, value = one["bound"], other["objective"]
    if None not in (bound, value) and sign * (bound - value) > 1e-5 * max(math.fabs(value), 1):
        raise SystemExit(f"{text}: {value} against {bound}")


if __name__ == "__main__":
    main()
