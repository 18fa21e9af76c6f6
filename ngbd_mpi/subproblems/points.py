"""Loads a scenario at a design, and checks the points that others have found for it."""

from __future__ import annotations

import math

import numpy as np

from ..base.arrays import Floats
from ..kernel.bounding import open_box
from ..kernel.feasibility import offer_trial
from ..kernel.local import repair_trial
from ..kernel.model import Model, load_member
from ..kernel.workspace import MOST_COLUMNS, Workspace

# Another solver's points are accepted a little inside the tolerance that `verify` applies.
OUTSIDE_TOLERANCE = 2e-7
# Of the objective's terms. Feasibility tolerances let a point pass a true bound by far less.
_REFUTING = 1e-4


def open_at_design(model: Model, member: int, design: Floats, cutoff: float = math.inf) -> bool:
    """Load a scenario with its design fixed. False if it has no point below the cutoff."""
    load_member(model, member)
    model.low[: model.linking] = model.high[: model.linking] = model.design[: model.linking] = (
        design
    )
    model.row_upper[model.objective_row] = cutoff - model.offset[0]
    model.live[model.live_count], model.live_count = model.objective_row, model.live_count + 1
    feasible = open_box(model)
    model.row_upper[model.objective_row], model.live_count = math.inf, model.live_count - 1
    return feasible


def refutes(model: Model, point: Floats, value: float, bound: float) -> bool:
    """Whether a checked point of the loaded scenario, with this value, disproves a bound."""
    if not value < bound < math.inf:
        return False
    sizes = np.maximum(np.abs(point[: model.columns]), _REFUTING * model.typical[: model.columns])
    return bool(bound - value > _REFUTING * max(float(np.abs(model.cost) @ sizes), abs(value)))


def offer_point(model: Model, work: Workspace, member: int, design: Floats, point: Floats) -> bool:
    """Whether the point, or one next to it, is feasible and has replaced `work.incumbent`."""
    before = work.upper
    open_at_design(model, member, design)
    work.trial[: len(point)] = point
    if not offer_trial(model, work, OUTSIDE_TOLERANCE) and model.columns <= MOST_COLUMNS:
        work.trial[: len(point)] = point
        repair_trial(model, work)
    return work.upper < before
