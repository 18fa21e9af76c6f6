"""The binaries that a scenario's relaxation uses when the design is free."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...base.arrays import Floats
from ...kernel.bounding import open_box
from ...kernel.envelopes import build_envelopes
from ...kernel.model import load_member
from .. import highs
from ..linear import program_of
from .scenarios import LagrangianScenarios

_USED = 1e-4


def used_binaries(
    lagrangian: LagrangianScenarios, scenario: int, prices: Floats, most: Floats
) -> Floats | None:
    model, linking = lagrangian.model_of(scenario, "support"), lagrangian.linking
    load_member(model, lagrangian.solver.locate(scenario)[1])
    if not open_box(model):
        return None
    build_envelopes(model)
    program = program_of(model, np.zeros(0))
    cost, upper = program.cost.copy(), program.upper.copy()
    cost[:linking] *= prices
    upper[:linking] = np.clip(most, program.lower[:linking], upper[:linking])
    point = highs.solve(replace(program, cost=cost, upper=upper), 0, lagrangian.solver.poll).point
    return None if point is None else (point[:linking] > _USED).astype(float)
