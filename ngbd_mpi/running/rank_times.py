"""Where each rank's time went."""

from __future__ import annotations

import time
from collections.abc import Mapping

import numpy as np

from ..base.arrays import Floats
from ..ranks.team import Team
from ..storage.solution import PHASES, WAITS


def seconds_by_rank(team: Team, ranks: int, own: Mapping[str, float], started: float) -> Floats:
    """A row for each rank. `own` has rank 0's seconds by phase."""
    table, between = (
        np.zeros((ranks, len(PHASES) + len(WAITS))),
        time.monotonic() - started - team.seconds,
    )
    for worker, tally in team.tallies.items():
        rank = (worker + 1) % ranks
        table[rank, : len(PHASES)] = [tally.seconds.get(phase, 0.0) for phase in PHASES]
        if rank:
            waits = np.maximum([between, team.seconds - team.busy[worker]], 0.0)
            table[rank, len(PHASES) :] = waits * max(1 - tally.filled / (waits.sum() or 1.0), 0.0)
    for phase in ("master", "checkpoint"):
        table[0, PHASES.index(phase)] = own[phase]
    table[0, -1] = max(team.seconds - team.busy[team.builders :].sum() - team.filled, 0.0)
    return table
