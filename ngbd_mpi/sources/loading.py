"""From a MODEL argument and its flags to a target."""

from __future__ import annotations

import contextlib
import difflib
import os
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from ..base.phrases import listing
from ..errors import InputError
from . import risk_flags, scenario_flags
from .parser import Parser
from .smps.files import files_of, is_smps

if TYPE_CHECKING:
    from .target import Target

DEFAULT = "sarawak1"
MODEL_HELP = f"""\
MODEL is a bundled name, a case file (.toml), a Python module (.py), or an SMPS problem's file or
folder; {DEFAULT} by default.

{scenario_flags.HELP}

{risk_flags.HELP}

A case also takes --formulation auto, concentration, paths or split (the paper's form).
A module's own flags stand on the same command line."""
STORED_HELP = """\
The run's model is loaded again from where it was; a Python module is run to do so. If it has
moved, or the run was started from Python, name MODEL and its flags after DIR."""


def bundled() -> dict[str, Path]:
    package = Path(__file__).parent.parent
    # A wheel has the models inside the package, and a checkout beside it.
    folder = package / "models" if (package / "models").is_dir() else package.parent / "models"
    files = [*sorted(folder.glob("*.toml")), *sorted(folder.glob("[!_]*.py"))]
    return {path.stem: path for path in files}


def split_model(arguments: list[str]) -> tuple[str, list[str]]:
    model, flags = named_model(arguments)
    return model or DEFAULT, flags


def named_model(arguments: list[str]) -> tuple[str | None, list[str]]:
    """The model and its own flags. After a flag, only what looks like a model is taken for one."""
    names = bundled()
    for at, word in enumerate(arguments):
        plain = not word.startswith("-")
        if plain and (at == 0 or word in names or _looks_like_a_model(word)):
            return word, arguments[:at] + arguments[at + 1 :]
    return None, arguments


def _looks_like_a_model(word: str) -> bool:
    path = Path(word)
    return word.lower().endswith((".toml", ".py")) or (not os.path.isdir(path) and is_smps(path))


def label_of(model: str) -> str:
    return Path(model).stem or "run"


def locate(model: str) -> Path:
    """The file that a MODEL argument names. A folder stands for its `case.toml` or SMPS files."""
    names, path = bundled(), Path(model).expanduser()
    if model in names:
        return names[model]
    if path.is_dir():
        if (path / "case.toml").is_file():
            return path / "case.toml"
        if not is_smps(path):
            raise InputError(f"{model} is a folder with no case.toml; name the model's file")
        return files_of(path)[2]
    if not path.is_file():
        nearby = [str(p) for suffix in ("toml", "py") for p in path.parent.glob(f"*.{suffix}")]
        close = difflib.get_close_matches(model, [*names, *nearby], 1)
        hint = f"did you mean {close[0]}?" if close else f"bundled are {', '.join(names)}"
        raise InputError(f"{model} is neither a file nor a bundled model; {hint}")
    return path


def load_target(model: str, flags: list[str], command: str = "run") -> Target:
    path = locate(model)
    # mpi-sppy modules declare some flags twice.
    parser = ModelParser(command, add_help=False, conflict_handler="resolve")
    scenario_flags.add_scenario_flags(parser)
    risk = risk_flags.add_risk_flags(parser)
    target: Target
    if path.suffix.lower() == ".py":
        from .module import load_module

        target = load_module(path, flags, parser, rebuilds=command in ("compare", "saa"))
    elif is_smps(path):
        from .smps.target import load_smps

        target = load_smps(path, flags, parser)
    else:
        from .gas_case import load_case

        target = load_case(path, flags, parser, is_bundled=model in bundled())
    target.risk = risk_flags.risk_of_flags(risk)
    name = model if model in bundled() else str(path.resolve())
    target.source = {
        "model": name,
        "flags": scenario_flags.anchored(flags),
        "directory": os.getcwd(),
    }
    return target


def load_stored(folder: Path, instead: list[str]) -> Target:
    """The model of a finished run. `instead` may name another, or change its flags."""
    from ..storage.hdf5 import get_record
    from ..storage.solution import reading_solution

    with reading_solution(folder) as root:
        source = get_record(root, "source")
    model, flags = named_model(scenario_flags.anchored(instead))
    if model is not None:
        return load_target(model, flags)
    if not source:
        raise InputError(f"{folder} was solved from Python; name its module after the folder")
    if source["model"] not in bundled() and not os.path.isfile(source["model"]):
        raise InputError(
            f"the run's model was {source['model']}, which is gone; name the model and its flags "
            "after the folder"
        )
    # The flags may hold relative paths, which a module reads whenever it builds a scenario.
    with contextlib.suppress(OSError):
        os.chdir(source["directory"])
    return load_target(source["model"], scenario_flags.overridden(source["flags"], flags))


class ModelParser(Parser):
    def error(self, message: str) -> NoReturn:
        known = [flag for flag in self._option_string_actions if flag.startswith("--")]
        super().error(f"{message}; the model's flags are {listing(known, 16)}")
