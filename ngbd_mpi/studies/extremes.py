"""Whether a design also works at the ends of the stated ranges, which its scenarios may miss."""

from __future__ import annotations

import contextlib
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints
from ..errors import InputError, SolveError
from ..options import Options
from ..ranks.team import Stop, World
from ..sources.target import Target
from ..uncertainty.joint import Draws
from .appraisal import ANY_POINT, appraise
from .limit import Limit

_WORKS, _FAILS, _OPEN, _IMPOSSIBLE = range(4)


def try_extremes(
    world: World, target: Target, design: dict[str, float], limit: Limit
) -> dict[str, Any] | None:
    """The record that `Result.extremes` describes. None if the scenarios leave nothing to try."""
    ranges = target.population.stated_ranges()
    if ranges is None or target.choice.scenarios is not None:
        return None
    if not len(corners := ranges.beyond(target.draws.values)):
        return None
    verdicts = np.full(len(corners), _OPEN)
    with contextlib.suppress(Stop, SolveError):
        try:
            verdicts = _verdicts(world, target, corners, design, limit)
        except InputError:  # an end can give a number that the model refuses, as a demand below 0
            for k in range(len(corners)):
                try:
                    verdicts[k] = _verdicts(world, target, corners[[k]], design, limit)[0]
                except InputError:
                    verdicts[k] = _IMPOSSIBLE
    failed, names = corners[verdicts == _FAILS].tolist(), target.population.parameters or []
    return {
        "count": int((verdicts != _IMPOSSIBLE).sum()),
        "failed": len(failed),
        "open": int((verdicts == _OPEN).sum()),
        "example": dict(zip(names, failed[0], strict=True)) if failed else None,
    }


def _verdicts(
    world: World, target: Target, corners: Floats, design: dict[str, float], limit: Limit
) -> Ints:
    world.once(limit.tick)
    draws = Draws(corners, np.full(len(corners), 1 / len(corners)))
    there, options = (
        world.together(lambda: target.on(draws)),
        Options(abs_gap=ANY_POINT, quiet=True),
    )
    found = appraise(world, there, design, options, None, limit, explains=False)
    return np.select([found.infeasible, found.unresolved], [_FAILS, _OPEN], _WORKS)
