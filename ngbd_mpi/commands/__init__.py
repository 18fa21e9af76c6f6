"""The commands. Each is a module with `main(arguments, context)`, which returns the exit code."""

from __future__ import annotations

import argparse
import dataclasses
from collections.abc import Collection
from typing import Any

from ..options import RISK_OPTIONS, Options, flag_of
from ..ranks import signals
from ..ranks.mpi import connect, launched_first
from ..ranks.team import World
from ..sources.parser import Parser

COMMANDS = {
    "init": "write a small case to edit",
    "check": "report every mistake in a model, without solving it",
    "run": "solve a model to certified global optimality",
    "status": "show a live or finished run without disturbing it",
    "verify": "check a run's solution against the model's own constraints",
    "evaluate": "value a given design on any scenarios",
    "compare": "set the stochastic design against the mean-value designs",
    "saa": "choose a design from samples, with a confidence interval on its gap",
    "report": "write a run's HTML page and CSV files",
    "export": "write the deterministic equivalent as an .nl file",
}
STUDY_OPTIONS = ("rel_gap", "abs_gap", "time_limit", "quiet")
EXIT_CODES = {"optimal": 0, "feasible": 3, "unknown": 3, "infeasible": 4}


class Context:
    """What a command runs in. MPI starts only when a command asks for the world."""

    def __init__(self, started: float) -> None:
        self.started = started
        self._world: World | None = None

    @property
    def world(self) -> World:
        if self._world is None:
            self._world = connect()
            signals.listen()
        return self._world

    def abandon(self) -> None:
        (self._world or World()).abandon()

    @property
    def speaks(self) -> bool:
        return launched_first() if self._world is None else self._world.leads


def parser_for(command: str, **more: Any) -> Parser:
    return Parser(command, COMMANDS[command], **more)


def add_options(parser: argparse.ArgumentParser, only: Collection[str] | None = None) -> None:
    """A flag for each of the solver's options, or for the named ones."""
    for option in dataclasses.fields(Options):
        # Those for risk are parsed with the model's flags.
        if option.name in RISK_OPTIONS or (only is not None and option.name not in only):
            continue
        kind, metavar, text = (option.metadata[key] for key in ("kind", "metavar", "help"))
        if option.name == "time_limit" and only is not None:
            text = "stop after S seconds, and print what is known"
        flag, default = flag_of(option.name), option.default
        if kind is bool:
            parser.add_argument(flag, action="store_true", help=text)
            continue
        text += "" if default is None else f" (default: {default})"
        how = {"choices": kind} if isinstance(kind, tuple) else {"type": kind, "metavar": metavar}
        parser.add_argument(flag, default=default, help=text, **how)


def options_of(parsed: argparse.Namespace) -> Options:
    names = {option.name for option in dataclasses.fields(Options)}
    return Options(**{name: value for name, value in vars(parsed).items() if name in names})
