"""A gas transmission network as a Pyomo module with one scenario, for `outside.py`."""

from __future__ import annotations

import runpy
from pathlib import Path

from ngbd_mpi import Problem


def problem(source: Path, network: str, level: str | None = None) -> Problem:
    """`source` holds the model in `transmission.py`, and `network` is a folder of tables in it."""
    code = runpy.run_path(str(source / "transmission.py"))
    tables = code["read"](source / network, level)
    return Problem(lambda _: code["model"](tables), 1, ["build"])
