"""When a quality, a pressure or a power is at its limit, and when it is beyond it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...base.arrays import Floats
from ..network import Value

# A value this close to a limit, as a share of the limit, is at it. This is wider than the solvers'
# tolerance, because a quality is worked out from flows and magnifies the errors of small ones.
_CLOSE = 1e-4
_CLOSE_TO_ZERO = 1e-6


class Standing(NamedTuple):
    """The limits hold wherever a value is not beyond them. NaN is neither at nor beyond."""

    at_limit: NDArray[np.bool_]
    beyond_limit: NDArray[np.bool_]


def against_limits(values: Floats, lower: Value = -math.inf, upper: Value = math.inf) -> Standing:
    excess = np.maximum(_excess(values, upper), _excess(-values, -lower))
    return Standing(abs(excess) <= 1, excess > 1)


def _excess(values: Floats, upper: Value) -> Floats:
    """How far values lie above their limit, in tolerances."""
    tolerance = _CLOSE * np.where(np.isfinite(upper), np.abs(upper), 0.0) + _CLOSE_TO_ZERO
    return np.asarray((values - upper) / tolerance)
