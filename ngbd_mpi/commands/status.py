"""`status`: show a run from its files alone. It takes no lock, and writes nothing."""

from __future__ import annotations

import json
import os
import socket
import time
from pathlib import Path
from typing import Any

from ..base.log import number, percent, say
from ..base.phrases import count
from ..errors import InputError
from ..running.announcements import conflict_lines, verdict
from . import Context, parser_for

_SILENT_AFTER = 60.0  # seconds; a running job leaves a note every two


def main(arguments: list[str], context: Context) -> int:
    parser = parser_for("status")
    parser.add_argument("folder", metavar="DIR", type=Path, help="the run's folder")
    lines = describe(parser.parse_args(arguments).folder)
    if context.speaks:
        say("\n".join(lines))
    return 0


def describe(folder: Path) -> list[str]:
    from ..storage.checkpoint import FORMAT, peek_checkpoint
    from ..storage.folder import CHECKPOINT, LIVE, SUMMARY
    from ..storage.hdf5 import Unreadable, open_hdf5
    from ..storage.result import Result

    try:
        live = json.loads((folder / LIVE).read_text())
    except (OSError, ValueError):
        live = None
    saved = peek_checkpoint(folder)
    last = [f"Checkpoint: {_ago(saved['time'])}"] if saved else []
    if live is not None and _is_alive(live):
        where = f"Running as process {live['process']} on {live['host']}, seen {_ago(live['time'])}"
        return [f"{where}: {live['activity']}", *_figures(live), *last]
    if live is None and (folder / SUMMARY).exists():
        result = Result.read(folder)
        record = vars(result) | {"iteration": result.iterations, "seconds": result.seconds["total"]}
        conflict = conflict_lines(result.conflict) if result.conflict else []
        return [verdict(result), *conflict, *_figures(record), *last]
    if saved is not None:
        return ["Ended without a result; go on with --resume.", *_figures(saved), *last]
    # A checkpoint that may not be read is no reason to start again.
    try:
        with open_hdf5(folder / CHECKPOINT, FORMAT):
            pass
    except Unreadable:
        if folder.is_dir():
            raise
    except (OSError, KeyError, RuntimeError):
        pass
    if live is not None:
        return ["Ended before its first checkpoint; start it again."]
    raise InputError(f"{folder} holds no run" if folder.is_dir() else f"{folder} is not a folder")


def _is_alive(live: dict[str, Any]) -> bool:
    if live["host"] == socket.gethostname():
        try:
            os.kill(live["process"], 0)
        except ProcessLookupError:
            return False
        except PermissionError:  # another user's
            pass
    return bool(time.time() - live["time"] < _SILENT_AFTER)


def _figures(record: dict[str, Any]) -> list[str]:
    if "iteration" not in record:
        return []
    ranks = f" on {count(record['ranks'], 'rank')}" if "ranks" in record else ""
    return [
        f"{count(record['scenarios'], 'scenario')}{ranks}; "
        f"{count(record['iteration'], 'iteration')} in {record['seconds']:.1f} s",
        f"Incumbent {number(record['objective'])}, bound {number(record['bound'])}, "
        f"gap {percent(record['rel_gap'])}",
    ]


def _ago(moment: float) -> str:
    seconds = max(time.time() - moment, 0.0)
    return (
        f"{seconds:.0f} s ago" if seconds < 600 else time.strftime("%F %T", time.localtime(moment))
    )
