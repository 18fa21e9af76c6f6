"""Certified global optima of two-stage stochastic nonconvex MINLPs.

Importing the package starts no MPI and loads no solver: each name is imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api import solve
    from .errors import InputError, SolveError
    from .options import Options
    from .problem import Problem
    from .storage.result import Result
    from .uncertainty.distributions import Discrete, LogNormal, Normal, Triangular, Uniform

__version__ = "0.1.0"
__all__ = [
    "Discrete",
    "InputError",
    "LogNormal",
    "Normal",
    "Options",
    "Problem",
    "Result",
    "SolveError",
    "Triangular",
    "Uniform",
    "solve",
]

_HOMES = {
    "InputError": "errors",
    "Options": "options",
    "Problem": "problem",
    "Result": "storage.result",
    "SolveError": "errors",
    "solve": "api",
} | dict.fromkeys(
    ("Discrete", "LogNormal", "Normal", "Triangular", "Uniform"), "uncertainty.distributions"
)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
