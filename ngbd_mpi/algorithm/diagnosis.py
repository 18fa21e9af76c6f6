"""Why a problem is infeasible."""

from __future__ import annotations

import contextlib
from collections import Counter
from typing import Any

from ..problem import Problem
from ..ranks.team import Stop, Team
from .state import State
from .workers.assembly import Outline
from .workers.messages import Explain


def explain(
    state: State, outline: Outline, problem: Problem, team: Team, in_full: bool
) -> dict[str, Any] | None:
    """A scenario that no design can serve, or else one that the last design tried cannot.

    Only `in_full` are the constraints sought.
    """
    failures = [(s, d) for s, d in zip(state.infeasible_in, state.designs, strict=True) if s >= 0]
    if state.has_continuous and state.last_failure and not failures:
        failures = [state.last_failure]
    suspects = [s for s, _ in Counter(s for s, _ in failures).most_common(3)] or [0]
    tasks = [Explain(scenario, None) for scenario in suspects] if in_full else []
    tasks += [Explain(scenario, design) for scenario, design in failures[-1:]]
    found: list[list[str]] = []
    with contextlib.suppress(Stop):
        for task in tasks:
            if in_full:
                team.run(task, found.append)
            if found or task.design is not None:
                return {
                    "scenario": str(problem.scenarios[task.scenario]),
                    "constraints": found[0] if found else [],
                    "design": None
                    if task.design is None
                    else outline.first_stage.decode(task.design),
                }
    return None
