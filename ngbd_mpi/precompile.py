"""Compiles the kernel once for a whole job: `python -m ngbd_mpi.precompile` does it ahead of time.

Without this, every rank of a first run would compile it, and none could be stopped meanwhile.
"""

from __future__ import annotations

import contextlib
import subprocess
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .log import Log
    from .subproblems.interrupts import Poll

_PARTS = ("bounding", "primal")


def ensure_kernel(log: Log, poll: Poll) -> None:
    marker = _marker()
    if marker is None or marker.exists():
        return
    log.line("Compiling the kernel for this machine; later runs skip this minute.")
    _compile_in_processes(poll)


def _compile_in_processes(poll: Poll) -> bool:
    # If a process fails, the ranks compile for themselves and report the cause.
    command = [sys.executable, "-m", "ngbd_mpi.precompile"]
    quiet = subprocess.DEVNULL
    processes = [
        subprocess.Popen([*command, part], stdin=quiet, stdout=quiet, stderr=quiet)
        for part in _PARTS
    ]
    try:
        while None in [process.poll() for process in processes]:
            poll()
            time.sleep(0.05)
    finally:
        for process in processes:
            process.kill()
            process.wait()
    compiled, marker = not any(process.returncode for process in processes), _marker()
    if compiled and marker is not None:
        with contextlib.suppress(OSError):
            marker.touch()
    return compiled


def _marker() -> Path | None:
    """Numba's cache is valid for one installation, one Python and one kind of processor."""
    import zlib

    import numba
    from llvmlite import binding

    from .kernel import jit

    folder = jit._cache_folder()
    if folder is None or numba.config.DISABLE_JIT:
        return None
    stamps = [path.stat().st_mtime for path in sorted(Path(jit.__file__).parent.glob("*.py"))]
    key = (jit.__file__, stamps, numba.__version__, sys.version, binding.get_host_cpu_name())
    return Path(folder, f"ready-{zlib.crc32(repr(key).encode()):08x}")


def _compile(part: str) -> None:
    from numba import types

    from .kernel import bounding, duals, envelopes, local, master, model, sweeps
    from .kernel.simplex import Simplex
    from .kernel.workspace import Workspace

    m, w, sweep, tree, lp = (
        kind._numba_type_
        for kind in (model.Model, Workspace, sweeps.Sweep, master.MasterTree, Simplex)
    )
    real, whole, vector = types.float64, types.int64, types.float64[::1]
    entries: dict[str, list[tuple[object, ...]]] = {
        "bounding": [
            (sweeps.bounding_sweep, m, w, sweep),
            (master.next_design, tree, real, real, whole),
            (master.store_node, tree, real, whole, real),
            (master.relax_root, tree),
            (sweeps.first_unsafe, m, whole, whole),
            (sweeps.unsafe_operation, m),
            (model.load_member, m, whole),
            (bounding.open_box, m),
            (envelopes.build_envelopes, m),
        ],
        "primal": [
            (sweeps.primal_sweep, m, w, sweep),
            (local.offer_trial, m, w, real),
            (local.repair_trial, m, w),
            (duals.certify, m, lp, vector, real),
            (envelopes.add_tangents, m, vector, vector),
        ],
    }
    for function, *signature in entries[part]:
        function.compile(tuple(signature))  # type: ignore[attr-defined]


if __name__ == "__main__":
    if sys.argv[1:]:
        _compile(sys.argv[1])
    elif (ready := _marker()) is not None and not ready.exists():
        sys.exit(0 if _compile_in_processes(lambda: None) else "the kernel did not compile")
