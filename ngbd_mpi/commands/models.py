"""From a MODEL argument and its flags to a target."""

from __future__ import annotations

import difflib
import os
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError

if TYPE_CHECKING:
    from ..target import Target

DEFAULT = "sarawak1"
MODEL_HELP = f"""\
MODEL is a bundled name, a case file (.toml) or a Python module (.py); {DEFAULT} by default.

flags of a case:
  --points N            grid points for each uncertain parameter
  --formulation F       concentration (the default) or split, the paper's form

A module's own flags stand on the same command line."""


def bundled() -> dict[str, Path]:
    package = Path(__file__).parent.parent
    # A wheel has the models inside the package, and a checkout beside it.
    folder = package / "models" if (package / "models").is_dir() else package.parent / "models"
    files = [*sorted(folder.glob("*.toml")), *sorted(folder.glob("[!_]*.py"))]
    return {path.stem: path for path in files}


def split_model(arguments: list[str]) -> tuple[str, list[str]]:
    """The model and its own flags. After a flag, only what looks like a model is taken for one."""
    names = bundled()
    for at, word in enumerate(arguments):
        plain = not word.startswith("-")
        if plain and (at == 0 or word in names or word.lower().endswith((".toml", ".py"))):
            return word, arguments[:at] + arguments[at + 1 :]
    return DEFAULT, arguments


def label_of(model: str) -> str:
    return Path(model).stem or "run"


def locate(model: str) -> Path:
    """The file that a MODEL argument names. A folder stands for the `case.toml` in it."""
    names, path = bundled(), Path(model).expanduser()
    if model in names:
        return names[model]
    if path.is_dir():
        if not (path / "case.toml").is_file():
            raise InputError(f"{model} is a folder with no case.toml; name the model's file")
        return path / "case.toml"
    if not path.is_file():
        nearby = [str(p) for suffix in ("toml", "py") for p in path.parent.glob(f"*.{suffix}")]
        close = difflib.get_close_matches(model, [*names, *nearby], 1)
        hint = f"did you mean {close[0]}?" if close else f"bundled are {', '.join(names)}"
        raise InputError(f"{model} is neither a file nor a bundled model; {hint}")
    return path


def load_target(model: str, flags: list[str]) -> Target:
    path = locate(model)
    from .cases import load_case

    target: Target = load_case(path, flags)
    name = model if model in bundled() else str(path.resolve())
    target.source = {"model": name, "flags": flags, "directory": os.getcwd()}
    return target
