"""The flags that choose a model's scenarios."""

from __future__ import annotations

import argparse
import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..uncertainty.choice import Choice

HELP = """\
scenarios:
  --points N            a grid, with N points for each uncertain parameter
  --scenarios FILE      a table of your own
  --samples N           N samples, of the distributions or else of the listed scenarios
  --sampler S           lhs (Latin hypercube, the default), sobol, or mc (Monte Carlo)
  --seed K              of the samples; 0 by default
  --reduce K            keep at most K of the scenarios, to stand for all
  --extremes            also require feasibility at the ends of the stated ranges"""
_KINDS = {
    "points": int,
    "scenarios": Path,
    "samples": int,
    "sampler": str,
    "seed": int,
    "reduce": int,
}


def add_scenario_flags(parser: argparse.ArgumentParser) -> None:
    """A module's own flag of the same name replaces one of these."""
    for name, kind in _KINDS.items():
        parser.add_argument(f"--{name}", type=kind, dest=f"choice.{name}")
    parser.add_argument("--extremes", action="store_const", const=True, dest="choice.extremes")


def take_choice(parsed: argparse.Namespace) -> Choice:
    """Remove these flags' values from what was parsed."""
    from ..uncertainty.choice import Choice

    names = [field.name for field in dataclasses.fields(Choice)]
    return Choice(**{name: vars(parsed).pop(f"choice.{name}", None) for name in names})


def anchored(flags: list[str]) -> list[str]:
    """The flags, with the path of a table made absolute."""
    words = [part for f in flags for part in (f.split("=", 1) if f[:12] == "--scenarios=" else [f])]
    return [
        str(Path(word).resolve()) if before == "--scenarios" and Path(word).is_file() else word
        for before, word in zip(["", *words], words, strict=False)
    ]


def overridden(stored: list[str], given: list[str]) -> list[str]:
    """A run's flags with others after them. New scenario flags replace all the old ones.

    `--extremes` alone only adds to them.
    """
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    for name in _KINDS:
        parser.add_argument(f"--{name}", nargs="?")
    replaced = parser.parse_known_args(given)[1] != given
    parser.add_argument("--extremes", action="store_true")
    return [*(parser.parse_known_args(stored)[1] if replaced else stored), *given]
