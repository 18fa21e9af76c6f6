"""What the benchmarks share: timing a whole process, and storing figures with their hardware."""

from __future__ import annotations

import contextlib
import json
import os
import platform
import shlex
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import h5py
import psutil

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

RESULTS = Path(__file__).parent / "results"
Record = dict[str, Any]


def launcher(ranks: int) -> list[str]:
    """`NGBD_MPI_LAUNCHER` names another launcher than mpirun, as in `srun --mpi=pmix`."""
    beside = Path(sys.executable).with_name("mpirun")
    default = shlex.quote(str(beside)) if beside.exists() else "mpirun"
    words = shlex.split(os.environ.get("NGBD_MPI_LAUNCHER", default))
    return [*words, "-n", str(ranks)] if ranks > 1 else []


def warm_up() -> None:
    """The kernel is compiled once for an installation, which no benchmark counts."""
    subprocess.run([sys.executable, "-m", "ngbd_mpi.precompile"], check=True)


def run(
    *arguments: object,
    ranks: int = 1,
    repeats: int = 1,
    verify: bool = False,
    until_gap: float | None = None,
) -> Record:
    """The summary of `run`, with the whole process's seconds and the peak memory of all ranks.

    `rank_mb` is that of the largest rank, with its solvers' processes.
    Of several repeats, the one with the median time is returned.
    """
    records = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            command = [*launcher(ranks), sys.executable, "-m", "ngbd_mpi"]
            timing = timed(
                [*command, "run", *map(str, arguments), "--out", folder, "--quiet"],
                partial(_has_reached, folder, until_gap),
            )
            record = json.loads(Path(folder, "summary.json").read_text()) | timing
            record["history"] = _history(folder)
            if verify and record["objective"] is not None:
                record["verify_seconds"] = timed([*command, "verify", folder], quiet=True)["wall"]
            records.append(record)
    return sorted(records, key=lambda record: record["wall"])[repeats // 2]


def _history(folder: str) -> list[list[float]]:
    """The seconds, the incumbent and the bound at each change, in the model's own sense."""
    with contextlib.suppress(FileNotFoundError), h5py.File(Path(folder, "solution.h5")) as root:
        return root["history"][:, 1:].tolist()
    return []


def timed(
    command: Sequence[str], is_enough: Callable[[], bool] = lambda: False, quiet: bool = False
) -> Record:
    """Once `is_enough`, the run is asked to stop."""
    start, peak, largest = time.perf_counter(), 0, 0
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL if quiet else None)
    ended: list[float] = []
    waiter = threading.Thread(target=lambda: ended.extend([process.wait(), time.perf_counter()]))
    waiter.start()
    while waiter.is_alive():
        with contextlib.suppress(psutil.NoSuchProcess):
            first = psutil.Process(process.pid)
            sizes = {p: p.memory_info().rss for p in [first, *first.children(recursive=True)]}
            peak = max(peak, sum(sizes.values()))
            ranks = [p for p in sizes if p.cmdline()[1:3] == ["-m", "ngbd_mpi"]]
            for rank in ranks:
                largest = max(largest, sum(sizes.get(p, 0) for p in [rank, *rank.children()]))
            if ranks and is_enough():
                ranks[0].send_signal(signal.SIGUSR1)
        waiter.join(0.25)
    code, end = ended
    if code not in (0, 3, 4):
        raise SystemExit(f"{shlex.join(command)} ended with code {code}")
    return {"wall": end - start, "peak_mb": peak / 1e6, "rank_mb": largest / 1e6}


def _has_reached(folder: str, gap: float | None) -> bool:
    with contextlib.suppress(OSError, ValueError):
        now = json.loads(Path(folder, "live.json").read_text()).get("rel_gap")
        return gap is not None and now is not None and now <= gap
    return False


def outcome(record: Record) -> str:
    if record["status"] in ("optimal", "infeasible"):
        return f"{record['wall']:.2f} s"
    return "no gap" if record["rel_gap"] is None else f"gap {100 * record['rel_gap']:.2g}%"


def brief(record: Record) -> Record:
    """A summary without its design."""
    return {
        key: value
        for key, value in record.items()
        if key not in ("first_stage", "conflict", "shortfall", "history")
    }


def store(name: str, figures: Any, command: str = "") -> None:
    """`command` stands for the real one, where that names the user's folders."""
    processor = platform.machine()
    with contextlib.suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(x.partition(":")[2].strip() for x in lines if x.startswith("model name"))
    machine = {"processor": processor, "cores": len(os.sched_getaffinity(0))}
    software = {name: version(name) for name in ("numba", "highspy", "pyscipopt", "pyomo")}
    words = [f"benchmarks/{Path(sys.argv[0]).name}", *sys.argv[1:]]
    record = {
        "command": f"python {command or shlex.join(words)}",
        "machine": machine,
        "software": {"python": platform.python_version()} | software,
        "figures": figures,
    }
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / f"{name}.json").write_text(json.dumps(record, indent=1) + "\n")
