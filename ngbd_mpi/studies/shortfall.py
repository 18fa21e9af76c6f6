"""When no design works: which demand is missed, in which scenario, and by how much.

It solves for the design that misses least, on a few scenarios. If that design misses nothing there,
the scenario in which it misses most joins them.
"""

from __future__ import annotations

import contextlib
import dataclasses
from functools import partial
from typing import Any

import numpy as np

from ..base.arrays import Floats
from ..options import Options
from ..ranks.team import Stop, World
from ..sources.target import Shortfall, Target
from ..storage.result import Result
from .appraisal import appraise
from .limit import Limit, OutOfTime
from .solves import try_to_solve

_STEP_SECONDS, _MOST_ROUNDS = 10.0, 6
_GAP = 0.01
_NOTHING = 1e-6  # of all that is owed


def find_shortfall(
    world: World, target: Target, result: Result, limit: Limit
) -> dict[str, Any] | None:
    """The record that `Result.shortfall` describes, or None if nothing could be shown in time."""
    names = [str(name) for name in target.problem.scenarios]
    suspect = names.index(result.conflict["scenario"]) if result.conflict else 0
    plain = None
    if cause := world.once(target.plainest_cause):
        suspect = cause.scenario
        plain = _record_of(target, cause.kind, cause.unit, {suspect: {}})
        plain |= {"at_least": cause.amount, "cause": cause.text}
    with contextlib.suppress(Stop):
        for kind in ("demand", "supply"):
            whole = world.together(partial(target.shortfall, kind))
            if whole and (found := _Inquiry(world, target, whole, limit).follow(suspect)):
                return found | {"cause": plain and plain["cause"]}
    return plain


def _record_of(
    target: Target, kind: str, unit: str, missed: dict[int, dict[str, float]]
) -> dict[str, Any]:
    names = target.population.parameters or []
    rows = [
        {
            "scenario": str(target.problem.scenarios[index]),
            "parameters": dict(zip(names, target.draws.values[index].tolist(), strict=True)),
            "missed": amounts,
        }
        for index, amounts in missed.items()
    ]
    unknown: dict[str, Any] = {"design": None, "is_quality": False, "constraints": []}
    return {"kind": kind, "unit": unit, "scenarios": rows} | unknown


def shortfalls_at(world: World, whole: Shortfall, design: dict[str, float], limit: Limit) -> Floats:
    """What this design misses in each scenario, in the best operation found; or else NaN."""
    options = Options(rel_gap=_GAP, abs_gap=_NOTHING * whole.owed, quiet=True)
    found = appraise(world, Target(whole.problem), design, options, None, limit, True, False)
    return np.where(found.values < 2 * options.abs_gap, 0.0, found.values)


@dataclasses.dataclass(frozen=True)
class _Inquiry:
    world: World
    target: Target
    whole: Shortfall
    limit: Limit

    def follow(self, suspect: int) -> dict[str, Any] | None:
        kept = [suspect]
        for _ in range(_MOST_ROUNDS):
            best = self._solve(kept)
            if best.status == "infeasible":
                return self._record(kept, best) if self.whole.kind == "demand" else None
            if best.first_stage is None:
                return None
            values = self._values(best.first_stage)
            worst = int(values.argmax()) if values.max() > 0 else kept[0]
            if self._missed(kept, best):
                if worst not in kept:
                    alone = self._solve([worst])
                    if self._missed([worst], alone) > self._missed(kept, best):
                        return self._record([worst], alone)
                return self._record(kept, best)
            if worst in kept:
                return None
            kept.append(worst)
        return None

    def _step(self) -> Limit:
        return self.limit.part(_STEP_SECONDS)

    def _solve(self, kept: list[int]) -> Result:
        def build() -> Target:
            rows, every = (
                (np.array(kept), np.full(len(kept), 1 / len(kept))),
                Target(self.whole.problem),
            )
            some = self.target.on(self.target.draws.subset(*rows)).shortfall(self.whole.kind)
            return Target(some.problem) if some else every.on(every.draws.subset(*rows))

        step, options = self._step(), Options(rel_gap=_GAP, abs_gap=_NOTHING * self.whole.owed)
        return try_to_solve(self.world, self.world.together(build), options, step)

    def _values(self, design: dict[str, float]) -> Floats:
        if len(self.target.problem) > 1:
            with contextlib.suppress(OutOfTime):
                return np.nan_to_num(shortfalls_at(self.world, self.whole, design, self._step()))
        return np.zeros(1)

    def _missed(self, kept: list[int], best: Result) -> float:
        missed = len(kept) * (best.objective or 0.0)
        return missed if missed > 2 * len(kept) * _NOTHING * self.whole.owed else 0.0

    def _is_quality(self, kept: list[int]) -> bool:
        """Whether nothing would be missed without the limits on qualities."""
        if (loose := self.world.together(self.target.without_limits)) is None:
            return False
        best = dataclasses.replace(self, target=loose)._solve(kept)
        return best.first_stage is not None and not self._missed(kept, best)

    def _record(self, kept: list[int], best: Result) -> dict[str, Any]:
        whole, missed = self.whole, {}
        for index in kept:
            name = str(self.target.problem.scenarios[index])
            values = {} if best.first_stage is None else best.recourse(name)
            amounts = {place: values.get(key, 0.0) for key, place in whole.places.items()}
            missed[index] = {
                place: amounts[place]
                for place in sorted(amounts, key=amounts.__getitem__, reverse=True)
                if amounts[place] > _NOTHING * whole.owed
            }
        kind = whole.kind if best.first_stage is not None else "limits"
        return _record_of(self.target, kind, whole.unit, missed) | {
            "at_least": len(kept) * max(best.bound or 0.0, 0.0),
            "design": best.first_stage,
            "is_quality": best.first_stage is not None and self._is_quality(kept),
            "constraints": best.conflict["constraints"] if best.conflict else [],
        }
