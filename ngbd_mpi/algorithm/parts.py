"""The kinds of part that plug into the loop, named as in SCIP. Each has a folder of that name."""

from __future__ import annotations

import math
import pkgutil
from collections.abc import Iterator
from importlib import import_module
from types import ModuleType
from typing import TypeVar

from ..base.arrays import Floats
from . import schedule
from .search import Search


class Part:
    after_sweeps = schedule.HELP_AFTER_SWEEPS  # it gets no turn in a run that is shorter
    takes_continuous = False  # whether it works where the first stage has continuous variables
    overdrawn = 0.0  # the seconds for which its last turn goes on beside the search

    def __init__(self, search: Search) -> None:
        self.search, self.state = search, search.state

    @property
    def weight(self) -> float:
        """Its claim to turns of its own, where the search with the best bound has 1."""
        return 0.0

    @property
    def is_urgent(self) -> bool:
        """Whether it needs a turn at once."""
        return False

    def take_turn(self, seconds: float) -> Iterator[Floats]:
        """Work for about this long. Each design that it yields has been tried when it goes on."""
        raise NotImplementedError

    def close(self) -> None:
        """The search has ended."""


class Heuristic(Part):
    """Suggests designs that are worth trying. It proves nothing."""

    is_hasty = False  # whether any recourse will do for a design from `find`

    @property
    def budget(self) -> float:
        """The seconds that the value of a design from `find` may cost."""
        return math.inf

    def find(self) -> Floats | None:
        """Called before every step of the search, so it must be quick."""
        return None


class Relaxator(Part):
    """Bounds all designs by a relaxation of its own, in its turns."""


class Separator(Part):
    """Adds valid cuts to `state.cuts`, or raises a design's bound. It overrides what it needs."""

    @property
    def patience(self) -> float:
        """The pivots that the master may spend before it calls for help."""
        return math.inf

    def prepare_master(self) -> bool:
        """The master is next. True if this did something instead, and the master must wait."""
        return False

    def help_master(self) -> None:
        """The master has run out of patience."""

    def after_design(self) -> None:
        """A new design has been bounded."""

    def after_failure(self, index: int) -> None:
        """A design's primal problems have shown it to be infeasible."""

    def raise_bound(self, index: int) -> bool:
        """A design's primal problems are next. True if this did something instead."""
        return False


Kind = TypeVar("Kind", bound=Part)


def parts_in(folder: ModuleType, kind: type[Kind], search: Search) -> list[Kind]:
    """One of each class of this kind that the folder defines, in the order of their files."""
    for module in pkgutil.iter_modules(folder.__path__):
        import_module(f"{folder.__name__}.{module.name}")
    classes = sorted(kind.__subclasses__(), key=lambda made: made.__module__)
    classes = [made for made in classes if made.__module__.startswith(folder.__name__)]
    return [
        made(search) for made in classes if made.takes_continuous or not search.state.has_continuous
    ]
