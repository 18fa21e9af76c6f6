"""Gas networks under uncertainty: from a case file to a `Problem`, and from a solution back."""

from .case import Case
from .equations.model import FORMULATIONS, build_problem
from .grids import grid
from .reading.reader import read_case
from .results.design import capital, describe_design
from .results.flows import operations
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
