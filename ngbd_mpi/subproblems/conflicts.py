"""Names the constraints that make a scenario infeasible."""

from __future__ import annotations

import time

import numpy as np

from ..base.arrays import Floats
from ..base.interrupts import Poll
from ..compiler.structure import SUM, Family
from ..kernel.model import load_member
from ..kernel.simplex import INFEASIBLE
from ..kernel.sweeps import Sweep, primal_sweep
from ..kernel.workspace import MOST_COLUMNS, Workspace
from .scaling import Program
from .typical import scaled_model

_SECONDS = 10.0


def find_conflict(
    family: Family, member: int, design: Floats | None, work: Workspace, poll: Poll
) -> list[str] | None:
    """Constraints that cannot hold together within the variables' bounds, by a deletion filter.

    Without a design, the conflict holds for every design; None if the scenario shows none.
    """
    structure = family.structure
    numbers = family.numbers(member)
    names = np.array(structure.row_names, dtype=object)
    defining = np.zeros(structure.rows, dtype=bool)
    defining[structure.left[structure.kind == SUM]] = True
    sides = numbers["row_lower"].copy(), numbers["row_upper"].copy()
    vector = np.concatenate(list(numbers.values()))
    model = scaled_model(Family.stack(structure, family.scenarios[:1], vector[None, :]))
    model.link_count, model.cost[:] = 0, 0.0
    if design is None:
        model.linking = 0
    fixed = np.zeros(0) if design is None else design

    def infeasible(rows: list[int]) -> bool:
        poll()
        kept = defining.copy()
        kept[rows] = True
        model.row_lower[: structure.rows] = np.where(kept, sides[0], -np.inf)
        model.row_upper[: structure.rows] = np.where(kept, sides[1], np.inf)
        if model.columns > MOST_COLUMNS:
            from . import highs

            lower, upper = numbers["lower"].copy(), numbers["upper"].copy()
            lower[: model.linking] = upper[: model.linking] = fixed
            matrix = structure.start, structure.index, numbers["value"]
            limits = model.row_lower[: structure.rows], model.row_upper[: structure.rows]
            program = Program(model.cost, lower, upper, *matrix, *limits, model.typical)
            return highs.solve(program, 0, poll).outcome is highs.Outcome.INFEASIBLE
        sweep = Sweep(np.zeros(1, dtype=np.int64), np.full(1, 1e30), fixed, model.columns)
        sweep.most_nodes, sweep.pause_after = 2000, work.lp.pivots + 1
        return primal_sweep(model, work, sweep) == INFEASIBLE

    rows = list(range(structure.constraints))
    if not infeasible(rows):
        return None
    deadline, chunk = time.monotonic() + _SECONDS, len(rows)
    while chunk and time.monotonic() < deadline:
        at = 0
        while at < len(rows) and time.monotonic() < deadline:
            rest = rows[:at] + rows[at + chunk :]
            if infeasible(rest):
                rows = rest
            else:
                at += chunk
        chunk //= 2
    if rows:
        return list(dict.fromkeys(names[rows]))
    load_member(model, 0)
    crossed = np.flatnonzero(model.low > model.high)
    return [f"the bounds of {structure.column_names[j]}" for j in crossed] or [
        "the variables' bounds and the domains of the functions"
    ]
