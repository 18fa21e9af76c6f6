"""Gas networks under uncertainty: from a case file to a `Problem`, and from a solution back."""

from .case import Case
from .equations.model import FORMULATIONS
from .formats import build_problem, operations, read_case
from .grids import grid
from .results.design import capital, describe_design
from .scenarios import Scenarios, means

__all__ = [
    "FORMULATIONS",
    "Case",
    "Scenarios",
    "build_problem",
    "capital",
    "describe_design",
    "grid",
    "means",
    "operations",
    "read_case",
]
