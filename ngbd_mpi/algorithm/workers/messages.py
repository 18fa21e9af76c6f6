"""The tasks that the coordinator sets, each followed by what the workers report on it.

A worker takes its own share of the blocks or scenarios that a task lists, in their order.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ...base.arrays import Floats, Ints
from ...compiler.structure import DesignRows

if TYPE_CHECKING:
    from ...compiler.slices import Signature
    from ...identity.fingerprint import Fingerprint
    from ...problem import Problem

# From a model, the scenarios that it stands for and a poll, to a row of findings for each.
Audit = Callable[["Problem", Any, Ints, Callable[[], None]], Floats]


@dataclass(frozen=True)
class Identify:
    """Describe the problem before it is built. A worker that owns no scenario reports too."""


@dataclass(frozen=True)
class Identified:
    worker: int
    scenarios: int
    fingerprint: Fingerprint


@dataclass(frozen=True)
class Build:
    """Compile the scenarios. Reports are counts of finished scenarios, and then a `Built`."""

    folder: str | None  # where to save subproblems that cannot be solved
    audit: Audit | None = None


@dataclass(frozen=True)
class Built:
    scenarios: Ints
    probabilities: Floats
    signature: Signature
    recourse_names: list[tuple[int, tuple[str, ...]]]  # of each family, with its first scenario
    design_rows: DesignRows
    sizes: tuple[int, int]  # the first scenario's constraints and nonlinear terms
    fingerprint: Fingerprint  # of the models that a build function made
    hashes: dict[int, int]  # of each of those, by scenario
    audited: Floats | None


@dataclass(frozen=True)
class Rebuild:
    """Build a sample of the next worker's scenarios."""


@dataclass(frozen=True)
class Rebuilt:
    worker: int
    hashes: dict[int, tuple[int, int]]  # by scenario: of its model, and of its probability
    failure: str  # the scenario that could not be built, and why


@dataclass(frozen=True)
class Prepare:
    """Load the kernel and secure the domains of the nonlinear terms. A report is a warning."""

    recourse_names: tuple[str, ...]


@dataclass(frozen=True)
class Bound:
    """Solve the bounding problems (the paper's PBP, or FP where that is infeasible)."""

    design: Floats
    blocks: Ints
    groups: int
    tolerance: float
    nodes: int  # above 1, branch to lift the cuts


@dataclass(frozen=True)
class Infeasible:
    """With a gradient, `excess + gradient @ (other - design) <= 0` for every feasible design."""

    scenario: int
    excess: float = 0.0
    gradient: Floats | None = None
    trusted: bool = False  # whether this rests on SCIP's word


@dataclass(frozen=True)
class Bounded:
    blocks: Ints
    value: Floats  # weighted, by block
    gradient: Floats  # weighted, by group


@dataclass(frozen=True)
class Optimize:
    """Solve the primal problems (the paper's PP). The tolerance is for the weighted sum of all."""

    design: Floats
    blocks: Ints
    tolerance: float


@dataclass(frozen=True)
class Optimized:
    blocks: Ints
    lower: Floats  # weighted, by block
    upper: Floats
    rows: Floats  # for each scenario, block after block: its objective, then its recourse
    trusted: bool  # whether a bound rests on SCIP's word


@dataclass(frozen=True)
class Probe:
    """Solve both problems for a sample. Each report is a `Probed`."""

    design: Floats
    scenarios: Ints
    tolerance: float


@dataclass(frozen=True)
class Probed:
    scenarios: Ints
    rise: Floats  # from the relaxation to the optimum


@dataclass(frozen=True)
class Appraise:
    """Solve these scenarios' primal problems, going on past infeasible ones."""

    design: Floats
    relative: float
    absolute: float
    scenarios: Ints


@dataclass(frozen=True)
class Appraised:
    scenarios: Ints
    lower: Floats  # unweighted; infinite where infeasible
    upper: Floats
    recourse: Floats


@dataclass(frozen=True)
class Explain:
    """The report is the list of constraints in conflict, if the scenario has one."""

    scenario: int
    design: Floats | None


@dataclass(frozen=True)
class Tally:
    """A worker's totals so far."""

    seconds: dict[str, float]
    counts: dict[str, int]
    warnings: tuple[str, ...]
    pivots: int = 0
