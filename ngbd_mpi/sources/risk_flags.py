"""The flags for CVaR. They go with a model's own, so that a stored run keeps them."""

from __future__ import annotations

import argparse
from typing import Any

from ..errors import InputError
from ..options import RISK_OPTIONS, Options, flag_of
from ..uncertainty.risk import Risk

HELP = """\
risk:
  --cvar                optimize L * the mean + B * the mean of the worst 1 - A of outcomes
  --cvar-weight B       1 by default
  --cvar-alpha A        0.95 by default
  --cvar-mean-weight L  1 by default"""


def add_risk_flags(parser: argparse.ArgumentParser) -> dict[str, Any]:
    """Parsing fills the dict that is returned. A module's own flag of the same name wins."""
    given: dict[str, Any] = {}

    class Keep(argparse.Action):
        def __call__(self, _parser: Any, _parsed: Any, value: Any, _flag: Any = None) -> None:
            given[self.dest] = value if self.nargs is None else True

    for name in RISK_OPTIONS:
        how: dict[str, Any] = {"nargs": 0} if name == "cvar" else {"type": float}
        parser.add_argument(flag_of(name), action=Keep, default=argparse.SUPPRESS, **how)
    return given


def risk_of_flags(given: dict[str, Any]) -> Risk | None:
    if given and "cvar" not in given:
        raise InputError(f"{flag_of(next(iter(given)))} needs --cvar")
    return risk_of(Options(**given))


def risk_of(options: Options) -> Risk | None:
    numbers = options.cvar_weight, options.cvar_alpha, options.cvar_mean_weight
    return Risk(*numbers) if options.cvar else None
