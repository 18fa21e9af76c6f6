"""A Python module as a target: one that defines `problem`, or one written for mpi-sppy."""

from __future__ import annotations

import argparse
import copy
import dataclasses
import importlib.util
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from ..errors import InputError, describe_exception
from ..options import RISK_OPTIONS, Options, flag_of
from ..problem import Problem
from ..ranks import signals
from ..uncertainty.choice import Choice
from .parser import Parser
from .scenario_flags import take_choice
from .target import Target

_KINDS: dict[str, Callable[[str], Any]] = {"int": int, "float": float, "bool": bool, "Path": Path}


def load_module(path: Path, flags: list[str], parser: Parser, rebuilds: bool = False) -> Target:
    """`rebuilds` says that the command builds a scenario several times, and compares them."""
    with _users_code(path):
        with signals.kept():
            module = _import(path)
        if hasattr(module, "problem"):
            problem, choice = _own_problem(module.problem, flags, parser)
            mean_model = None
        elif hasattr(module, "scenario_creator") or hasattr(module, "get_mpisppy_helper_object"):
            from .sppy import problem_of

            problem, choice, mean_model = problem_of(module, flags, parser)
        else:
            raise InputError(
                "it defines neither `problem` (an ngbd_mpi.Problem, or a function that returns "
                "one) nor mpi-sppy's `scenario_creator`"
            )
    if rebuilds and problem._template is None:
        from ..algorithm.workers.agreement import repeatable

        problem = copy.copy(problem)
        problem._build = repeatable(problem._build)
    return Target(problem, path.name, mean_model).chosen(choice)


@contextmanager
def _users_code(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except SyntaxError as error:
        raise InputError(f"{error.filename or path}, line {error.lineno}: {error.msg}") from None
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        missing = isinstance(error, ModuleNotFoundError) and error.name == "mpisppy"
        hint = "; install the extra: pip install 'ngbd-mpi[mpi-sppy]'" * missing
        raise InputError(f"{path}: {describe_exception(error)}{hint}") from error


def _import(path: Path) -> ModuleType:
    """As Python runs a script: its folder comes first on the import path."""
    path = path.resolve()
    if str(path.parent) not in sys.path:
        sys.path.insert(0, str(path.parent))
    name = path.stem if path.stem not in sys.modules else f"_model_{path.stem}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    # From the source: cached bytecode can miss an edit that was made within a second.
    exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    return module


def _own_problem(given: Any, flags: list[str], parser: Parser) -> tuple[Problem, Choice]:
    if callable(given):
        _add_flags(given, parser)
    parsed = parser.parse_args(flags)
    choice = take_choice(parsed)
    problem = given(**vars(parsed)) if callable(given) else given
    if not isinstance(problem, Problem):
        raise InputError(f"`problem` must give an ngbd_mpi.Problem, not {type(problem).__name__}")
    return problem, choice


def _add_flags(function: Callable[..., Any], parser: Parser) -> None:
    """Each argument is a flag, of the type of its annotation or else of its default."""
    taken = {option.name for option in dataclasses.fields(Options)} - set(RISK_OPTIONS) | {"help"}
    for name, argument in inspect.signature(function).parameters.items():
        if argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            continue
        if name in taken:
            raise InputError(f"{flag_of(name)} is the solver's own flag; rename `problem`'s {name}")
        required, hint = argument.default is argument.empty, argument.annotation
        hint = type(argument.default) if hint is argument.empty else hint
        kind = _KINDS.get(getattr(hint, "__name__", str(hint)).removesuffix(" | None"), str)
        how: dict[str, Any] = {"type": kind}
        if kind is bool:
            how = {"action": argparse.BooleanOptionalAction}
        text = "required" if required else "default: %(default)s"
        default = None if required else argument.default
        parser.add_argument(flag_of(name), required=required, default=default, help=text, **how)
