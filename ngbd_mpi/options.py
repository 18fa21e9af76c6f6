"""The solver's options. The flags and their reference page are made from this one class."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, field, fields
from typing import Any

from .errors import InputError
from .inputs.numbers import is_truth, real, whole

ALGORITHMS = ("fast", "textbook")
RISK_OPTIONS = ("cvar", "cvar_weight", "cvar_alpha", "cvar_mean_weight")


def _option(default: Any, kind: Any, metavar: str | None, text: str) -> Any:
    return field(default=default, metadata={"kind": kind, "metavar": metavar, "help": text})


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to solve. Each field is also a flag of `run`: `rel_gap` is `--rel-gap`."""

    rel_gap: float = _option(1e-4, float, "G", "stop when |bound - objective| <= G * |objective|")
    abs_gap: float = _option(1e-6, float, "A", "stop when |bound - objective| <= A")
    time_limit: float | None = _option(None, float, "S", "stop after S seconds, with a checkpoint")
    max_iterations: int | None = _option(
        None, int, "N", "stop after N more iterations, with a checkpoint"
    )
    algorithm: str = _option(
        "fast", ALGORITHMS, None, "textbook is the paper's Table 3 on HiGHS and SCIP, unaccelerated"
    )
    out: str | os.PathLike[str] | None = _option(None, str, "DIR", "the run's folder")
    resume: bool = _option(
        False, bool, None, "go on from the folder's checkpoint, or start if there is none"
    )
    overwrite: bool = _option(False, bool, None, "replace the run that the folder holds")
    checkpoint_every: float = _option(60.0, float, "S", "write a checkpoint every S seconds")
    quiet: bool = _option(False, bool, None, "print warnings and errors only")
    cvar: bool = _option(
        False, bool, None, "optimize L * the mean + B * the mean of the worst 1 - A"
    )
    cvar_weight: float = _option(1.0, float, "B", "the weight of that tail")
    cvar_alpha: float = _option(0.95, float, "A", "the share of outcomes that lie outside the tail")
    cvar_mean_weight: float = _option(1.0, float, "L", "the weight of the mean")

    def __post_init__(self) -> None:
        for option in fields(self):
            value = getattr(self, option.name)
            if not (value is None and option.default is None):
                plain = _plain(flag_of(option.name), value, option.metadata["kind"])
                object.__setattr__(self, option.name, plain)
        if self.rel_gap >= 1:
            raise InputError(
                f"--rel-gap is {self.rel_gap}; give a fraction below 1, as 0.01 for 1%"
            )
        if self.cvar_alpha >= 1:
            raise InputError(f"--cvar-alpha is {self.cvar_alpha}; give a fraction below 1, as 0.95")
        if not self.cvar_weight + self.cvar_mean_weight:
            raise InputError("--cvar-weight and --cvar-mean-weight are both 0; raise one of them")
        if self.resume and self.overwrite:
            raise InputError("--resume and --overwrite contradict each other; give one of them")
        if self.resume and self.out is None:
            raise InputError("--resume needs --out, the folder of the run to go on with")


def _plain(flag: str, value: Any, kind: Any) -> Any:
    """The value in the option's own type."""
    if isinstance(kind, tuple):
        if isinstance(value, str) and value in kind:
            return kind[kind.index(value)]
        remedy = f"choose one of {', '.join(kind)}"
    elif kind is bool:
        if value is None or real(value) in (0, 1):
            return bool(value)
        remedy = "give True or False"
    elif kind is str:
        if isinstance(value, str | os.PathLike):
            return value
        remedy = "give a path"
    else:
        number = whole(value) if kind is int else real(value)
        if number is not None and 0 <= number < math.inf and not is_truth(value):
            return number
        remedy = f"give a {'whole' if kind is int else 'finite'} number, zero or more"
    raise InputError(f"{flag} is {value!r}; {remedy}")


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")
