"""SCIP on one large subproblem, in a process of its own: inside Ipopt it cannot be interrupted."""

from __future__ import annotations

import atexit
import time

from ...base.interrupts import Poll
from .. import scip
from .messages import Single
from .process import SolverProcess

_SECONDS_BETWEEN_LOOKS = 0.005
_idle: list[SolverProcess] = []  # kept, since a start takes longer than many a solve


def solve(
    subproblem: scip.Subproblem,
    tolerance: float,
    attempt: int,
    poll: Poll,
    settings: dict[str, float] | None = None,
) -> scip.Answer:
    """As `scip.solve`."""
    request = Single((subproblem, tolerance, attempt), settings)
    try:
        process = _idle.pop() if _idle else SolverProcess()
    except OSError:
        return scip.solve(subproblem, tolerance, attempt, poll, settings)
    process.send(request)
    try:
        while process.is_alive:
            for answer in process.receive():
                if isinstance(answer, scip.Answer):
                    _idle.append(process)
                    return answer
            poll()
            time.sleep(_SECONDS_BETWEEN_LOOKS)
    finally:
        if process not in _idle:
            process.close()
    return scip.Answer()


@atexit.register
def _close() -> None:
    while _idle:
        _idle.pop().close()
