"""What passes between a rank and a solver's process."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...base.arrays import Floats
from ...compiler.structure import Family, FirstStage

HIGHS, SCIP, NEIGHBOURS = "HiGHS", "SCIP", "neighbours"


@dataclass(eq=False, repr=False)
class Request:
    """The first message to the process. Each later one is the incumbent's design."""

    solver: str
    families: list[Family]
    weights: dict[int, float]
    stage: FirstStage
    gap: float


@dataclass(eq=False, repr=False)
class Single:
    """The arguments of `scip.solve`. The process answers, and waits for the next."""

    arguments: tuple[Any, float, int]
    settings: dict[str, float] | None


@dataclass(eq=False, repr=False)
class Claim:
    """The solver's bound, less what its tolerances could hide. -inf withdraws all earlier ones."""

    bound: float


@dataclass(eq=False, repr=False)
class Found:
    value: float
    design: Floats
    recourse: dict[int, Floats]  # by scenario; nothing has checked it
