"""Gas networks under uncertainty: from a case file to a `Problem`, and from a solution back."""

from .case import Case
from .design import capital, describe_design
from .flows import operations
from .model import FORMULATIONS, build_problem
from .reader import read_case
from .scenarios import Scenarios, grid, means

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
