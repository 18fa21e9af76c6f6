"""Numbers of any type as Python's own, which are all that the solver and its files expect.

NumPy is not imported, since options are read before its threads are limited.
"""

from __future__ import annotations

import math
import numbers
from decimal import Decimal
from typing import Any


def real(value: Any) -> float:
    """NaN for what is not a real number."""
    value = _unboxed(value)
    if not isinstance(value, numbers.Real | Decimal):
        return math.nan
    try:
        return float(value)
    except (OverflowError, ValueError):
        return math.nan


def whole(value: Any) -> int | None:
    """None for what is not a whole number. A truth value is not one."""
    if is_truth(value) or not math.isfinite(real(value)):
        return None
    value = _unboxed(value)
    return int(value) if int(value) == value else None


def is_truth(value: Any) -> bool:
    return isinstance(_unboxed(value), bool)


def _unboxed(value: Any) -> Any:
    """What a NumPy scalar, or an array without dimensions, holds."""
    if getattr(value, "shape", None) != () or not hasattr(value, "dtype"):
        return value
    is_time, is_masked = value.dtype.kind in "mM", getattr(value, "mask", False)
    return None if is_time or is_masked else value.item()
