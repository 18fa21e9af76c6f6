"""Takes a user's Pyomo model: checks its kind, and copies it."""

from __future__ import annotations

import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from ..errors import InputError

# Pyomo copies an expression by recursion, and puts None for one that is too deep.
_STACK_BYTES, _MOST_FRAMES = 2**28, 400_000


def checked(model: Any) -> Any:
    if any(kind.__module__.startswith("pyomo.core.kernel") for kind in type(model).__mro__):
        raise InputError(
            "the model is written in pyomo.kernel, which is not supported; write it as a "
            "ConcreteModel of pyomo.environ"
        )
    if not hasattr(model, "component_data_objects"):
        raise InputError(f"expected a Pyomo model, got {type(model).__name__}; return the model")
    if not model.is_constructed():
        raise InputError("the model is abstract; return model.create_instance(...)")
    return model


def copy_of(model: Any) -> Any:
    frames, stack = sys.getrecursionlimit(), threading.stack_size(_STACK_BYTES)
    sys.setrecursionlimit(max(frames, _MOST_FRAMES))
    try:
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(model.clone).result()
    finally:
        threading.stack_size(stack)
        sys.setrecursionlimit(frames)
