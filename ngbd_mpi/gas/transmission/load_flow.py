"""The one flow that pipes carry for given injections, with a proven bound on its error."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ...base.arrays import Floats, Ints

_MOST_STEPS, _SETTLED, _STILL = 60, 1e-10, 1e-7  # the last two are shares of all that is injected
_FLATTEST = 1e-12  # of the steepest slope, so that elimination never cancels to nothing


def load_flow(ends: Ints, resistance: Floats, injected: Floats) -> tuple[Floats, Floats]:
    """Each pipe's flow from `ends[0]` to `ends[1]`, and how far the true one may be from it.

    This is Newton's method in Todini and Pilati's form. The error rests on two facts. A flow's drop
    q|q| rises with q, so for a difference d that balances, sum r |d|^3 <= 2 sum |d| |residual|, and
    Hölder's inequality bounds the left side. And to mend an imbalance moves no flow by more than
    that imbalance.
    """
    pipes, size = len(resistance), float(abs(injected).sum())
    if not (pipes and size):
        return np.zeros(pipes), np.zeros(pipes)
    entries = np.repeat([1.0, -1.0], pipes), (ends.ravel(), np.tile(np.arange(pipes), 2))
    leaving = coo_array(entries, shape=(len(injected), pipes)).tocsr()
    island = connected_components(abs(leaving) @ abs(leaving).T)[1]
    free = np.setdiff1d(np.arange(len(injected)), np.unique(island, return_index=True)[1])
    rows, flow, fall = leaving[free], np.zeros(pipes), np.zeros(pipes)
    slope = np.sqrt(resistance) * size * np.sqrt(np.median(resistance))
    for _ in range(_MOST_STEPS):
        slope = np.maximum(slope, _FLATTEST * slope.max())
        start = flow + (fall - resistance * flow * abs(flow)) / slope
        laplacian = (rows @ diags_array(1 / slope) @ rows.T).tocsc()
        change = rows.T @ splu(laplacian).solve(injected[free] - rows @ start)
        before, flow, fall = flow, start + change / slope, fall + change
        slope = 2 * resistance * np.maximum(abs(flow), _STILL * size)
        if abs(flow - before).max() <= _SETTLED * size:
            break
    # Falls that come from potentials add up to 0 round any loop, but for rounding.
    potential = splu((rows @ rows.T).tocsc()).solve(rows @ fall)
    residual = abs(resistance * flow * abs(flow) - rows.T @ potential)
    residual += 1e-15 * (abs(rows).T @ abs(potential))
    cubes = 3 * (residual**1.5 / np.sqrt(resistance)).sum()
    return flow, np.cbrt(cubes / resistance) + abs(leaving @ flow - injected).sum() + 1e-14 * size
