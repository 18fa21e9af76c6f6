"""Files that a command writes where its user says."""

from __future__ import annotations

import argparse
import os
from pathlib import Path
from typing import Any


def output_file(text: str) -> Path:
    """A flag's type. A bad place is refused before the work, not after it."""
    path = Path(text).expanduser().resolve()
    if path.is_dir() or not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise argparse.ArgumentTypeError(f"{text} is not a file in a folder that can be written")
    return path


def save_figures(path: Path | None, record: dict[str, Any]) -> None:
    from ..base.files import write_json, writing

    if path is not None:
        with writing(path):
            write_json(path, {"format": 1} | record)
