"""The scoreboard: other people's models, beside HiGHS and SCIP on the deterministic equivalent.

The models are read from the folders that the flags name, and a row whose folder is not named is
left out. HiGHS and SCIP run afterwards, two solves at a time, and only their solves are timed.
"""

from __future__ import annotations

import argparse
import contextlib
import csv
import itertools
import json
import math
import subprocess
import sys
import tempfile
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
    known: tuple[float, float] | None = None  # the published range of a least cost


def _transmission(name: str, flags: str) -> Row:
    return Row(name, "transmission", ".", [_TRANSMISSION, "--source", ".", *flags.split()])


def _matgas(file: str, low: float, high: float | None = None, limit: float = 120) -> list[Row]:
    """As it is imported and, if that is quick, with its two-way pipes the other way round."""
    names = [file, f"{file}-turned"] if limit <= 120 else [file]
    return [Row(name, "matgas", ".", [name], 1e-4, limit, (low, high or low)) for name in names]


def _import(folder: Path, name: str, into: Path) -> None:
    source = next(folder.rglob(f"{name.removesuffix('-turned')}.m"))
    command = [sys.executable, "-m", "ngbd_mpi", "init", into / name, "--from", source]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    with (into / name / "pipes.csv").open(newline="") as file:
        pipes = list(csv.DictReader(file))
    for pipe in pipes:
        if name.endswith("-turned") and pipe.get("one_way", "no") == "no":
            pipe["from"], pipe["to"] = pipe["to"], pipe["from"]
    with (into / name / "pipes.csv").open("w", newline="") as file:
        csv.writer(file).writerows([pipes[0], *(pipe.values() for pipe in pipes)])


def _sized(name: str, module: str, count: int, gap: float = 1e-3, limit: float = 900) -> Row:
    arguments = [*module.split(), "--num-scens", str(count)]
    return Row(f"{name}-{count}", "continuous", ".", arguments, gap, limit)


_GASLIB_40 = {5: 11.92, 10: 32.83, 25: 41.08, 50: 156.06, 75: 333.01, 100: 551.64}
_GASLIB_40 |= {125: math.inf, 150: math.inf}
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
    # The costs are those that GasModels.jl expects, but for A3, where SCIP refutes its 1781.
    *(
        row
        for pair in {"A1": 144.45, "A2": 1687.46, "A3": 3206.59}.items()
        for row in _matgas(*pair)
    ),
    *(row for level, cost in _GASLIB_40.items() for row in _matgas(f"gaslib-40-E-{level}", cost)),
    *_matgas("gaslib-135-F-25", 60.43, limit=600),
    *_matgas("gaslib-135-F-75", 451.5, 491, 600),
    *_matgas("gaslib-135-F-100", 1234.2, 1261, 600),
    *(Row(name, "matgas", ".", [name], limit=300) for name in ("belgium", "gaslib40")),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--mpi-sppy", type=Path, help="mpi-sppy's examples; uc needs the package gridx-egret")
    add("--randstd12", type=Path, help="that pooling problem, as a case")
    add("--transmission", type=Path, help="transmission.py, with belgium/ and gaslib40/")
    add("--continuous", type=Path, help="modules of Li and Grossmann's three problems")
    add("--smps", type=Path, help="a folder for each SMPS problem")
    add("--matgas", type=Path, help="GasModels.jl's examples/data/matgas")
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
    cases = tempfile.TemporaryDirectory()
    for row in (row for row in rows if row.known):
        _import(flags.matgas, row.name, Path(cases.name))
        folders[row.name] = Path(cases.name)

    def note(name: str, solver: str, record: measure.Record) -> None:
        figures.setdefault(name, {})[solver] = record
        print(name, solver, measure.outcome(record), f"after {record['wall']:.0f} s", flush=True)
        measure.store("outside", figures, command="benchmarks/outside.py FOLDERS")

    for row in rows if "ngbd_mpi" in flags.solvers else []:
        with contextlib.chdir(folders[row.name]):
            limits = "--time-limit", row.limit, "--rel-gap", row.gap
            own = measure.run(*row.arguments, *limits, ranks=flags.ranks, verify=True)
        note(row.name, "ngbd_mpi", measure.brief(own))
        if row.known:
            _require_within(row.name, own, *row.known)
    with ProcessPoolExecutor(2, get_context("spawn"), max_tasks_per_child=1) as pool:
        solves = {
            (row.name, solver): pool.submit(_reference, row, folders[row.name], solver, flags.limit)
            for row in rows
            for solver in reference.SOLVERS
            if solver in flags.solvers and not row.name.endswith("-turned")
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
        return reference.extensive_form(row.arguments, limit, solver, row.gap)


def _require_within(name: str, record: measure.Record, low: float, high: float) -> None:
    """The published figures are rounded, and solved to a gap."""
    bound = math.inf if record["status"] == "infeasible" else record["bound"] or 0.0
    if bound > 1.001 * high or (record["objective"] or math.inf) < 0.999 * low:
        raise SystemExit(f"{name}: {bound} to {record['objective']} misses {low} to {high}")


def _require_agreement(sign: int, one: measure.Record, other: measure.Record, text: str) -> None:
    bound, value = one["bound"], other["objective"]
    if None not in (bound, value) and sign * (bound - value) > 1e-5 * max(math.fabs(value), 1):
        raise SystemExit(f"{text}: {value} against {bound}")


if __name__ == "__main__":
    main()
