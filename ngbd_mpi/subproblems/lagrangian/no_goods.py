"""Finds the few binaries that make a design infeasible in a scenario."""

from __future__ import annotations

import math
import time

import numpy as np

from ...base.arrays import Floats, Ints
from ..features import ANY_GAP
from .scenarios import Box, LagrangianScenarios

_NODES = 200


def culpable_binaries(
    lagrangian: LagrangianScenarios, scenario: int, design: Floats, seconds: float
) -> Ints:
    """No design that agrees with this one in these binaries is feasible, if it is not itself.

    Runs of binaries are set free, and stay so if a search proves the wider box infeasible. Those
    that are 1 go first, since building less seldom helps.
    """
    model, deadline = lagrangian.model_of(scenario, "no_goods"), time.monotonic() + seconds
    held = np.ones(len(design), dtype=bool)
    runs = [np.flatnonzero(design == value) for value in (1.0, 0.0)]
    while runs and time.monotonic() < deadline:
        if not len(run := runs.pop(0)):
            continue
        held[run] = False
        box = Box.at(np.flatnonzero(held), design[held])
        if lagrangian.search_box(scenario, model, box, math.inf, ANY_GAP, _NODES)[1] != math.inf:
            held[run] = True
            runs += np.array_split(run, 2) if len(run) > 1 else []
    return np.flatnonzero(held)
