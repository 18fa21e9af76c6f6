"""The scoreboard: other people's models, beside HiGHS and SCIP on the deterministic equivalent.

The models are read from the folders that the flags name, and a row whose folder is not named is
left out. HiGHS and SCIP run at the same time, on a core each, and only their solves are timed.
"""

from __future__ import annotations

import argparse
import contextlib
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


def _transmission(name: str, flags: str) -> Row:
    return Row(name, "transmission", ".", [_TRANSMISSION, "--source", ".", *flags.split()])


ROWS = [
    Row("netdes-L", "mpi_sppy", "netdes", f"{_NETDES} network-30-10-L-01".split()),
    Row("netdes-H", "mpi_sppy", "netdes", f"{_NETDES} network-30-10-H-01".split()),
    Row("sizes", "mpi_sppy", "sizes", "sizes.py --num-scens 3".split()),
    Row("uc", "mpi_sppy", "uc", "uc_funcs.py --num-scens 3".split()),
    Row("randstd12", "randstd12", ".", ["case.toml"]),
    _transmission("belgium-A3", "--network belgium/A3"),
    _transmission("gaslib40-25", "--network gaslib40 --level 25"),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--mpi-sppy", type=Path, help="mpi-sppy's examples; uc needs the package gridx-egret")
    add("--randstd12", type=Path, help="that pooling problem, as a case")
    add("--transmission", type=Path, help="transmission.py, with belgium/ and gaslib40/")
    add("--rows", nargs="+", choices=[row.name for row in ROWS], help="run just these")
    add("--limit", type=float, default=120, help="seconds for each solve")
    add("--ranks", type=int, default=3)
    flags = parser.parse_args()
    rows = [r for r in ROWS if getattr(flags, r.source) and r.name in (flags.rows or [r.name])]
    if not rows:
        parser.error("name the folder of at least one row")
    measure.warm_up()
    stored = measure.RESULTS / "outside.json"
    figures = json.loads(stored.read_text())["figures"] if stored.exists() else {}
    for row in rows:
        with contextlib.chdir(getattr(flags, row.source) / row.inside):
            figures[row.name] = records = _score(row, flags.limit, flags.ranks)
        outcomes = (f"{solver} {measure.outcome(record)}" for solver, record in records.items())
        print(row.name, *outcomes, sep=" | ", flush=True)
        measure.store("outside", figures, command="benchmarks/outside.py FOLDERS")


def _score(row: Row, limit: float, ranks: int) -> dict[str, measure.Record]:
    own = measure.run(*row.arguments, "--time-limit", limit, ranks=ranks, verify=True)
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        solves = {
            solver: pool.submit(reference.whole, row.arguments, limit, solver)
            for solver in reference.SOLVERS
        }
        others = {solver: record for solver, done in solves.items() if (record := done.result())}
    sign = -1 if own["sense"] == "maximize" else 1
    for solver, record in others.items():
        _require_agreement(sign, own, record, f"{row.name}: {solver}'s point beats our bound")
        _require_agreement(sign, record, own, f"{row.name}: our point beats {solver}'s bound")
    return {"ngbd_mpi": measure.brief(own)} | others


def _require_agreement(sign: int, one: measure.Record, other: measure.Record, text: str) -> None:
    bound, value = one["bound"], other["objective"]
    if None not in (bound, value) and sign * (bound - value) > 1e-5 * max(math.fabs(value), 1):
        raise SystemExit(f"{text}: {value} against {bound}")


if __name__ == "__main__":
    main()
