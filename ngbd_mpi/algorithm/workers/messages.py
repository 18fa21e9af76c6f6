"""The tasks that the coordinator sets, each followed by what the workers report on it.

A worker takes its own share of the shards or scenarios that a task lists, in their order.
The classes have no comparison and no repr, which would take a hundredth of a second to make.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ...base.arrays import Floats, Ints
from ...compiler.structure import SUM, DesignRows, Family, FirstStage
from ...kernel.workspace import MOST_COLUMNS
from ...ranks.partition import Partition
from .sums import Summed

if TYPE_CHECKING:
    from ...compiler.slices import Signature
    from ...identity.fingerprint import Fingerprint
    from ...kernel.lagrangian import Nodes
    from ...problem import Problem

# From a model, the scenarios that it stands for and a poll, to a row of findings for each.
Audit = Callable[["Problem", Any, Ints, Callable[[], None]], Floats]


@dataclass(eq=False, repr=False)
class Identify:
    """Describe the problem before it is built. A worker that owns no scenario reports too."""


@dataclass(eq=False, repr=False)
class Identified:
    worker: int
    scenarios: int
    fingerprint: Fingerprint


@dataclass(eq=False, repr=False)
class Build:
    """Compile the scenarios. Reports are counts of finished scenarios, and then a `Built`."""

    audit: Audit | None = None
    as_format_2: bool = False  # whether the fingerprint of that format is wanted too


@dataclass(eq=False, repr=False)
class Bulk:
    """The size of some scenarios, as they are solved."""

    entries: int  # of all their rows
    fits_the_kernel: bool
    is_linear: bool
    has_integers: bool  # in the recourse
    design_cost: bytes | None = None  # the objective, if all have the same and it is the design's

    @property
    def is_a_linear_program(self) -> bool:
        return self.is_linear and not self.has_integers

    @classmethod
    def of(cls, families: list[Family]) -> Bulk:
        shapes = [family.structure for family in families]
        return cls(
            sum(
                len(f.scenarios) * (len(f.structure.index) + len(f.structure.kind))
                for f in families
            ),
            max(shape.columns for shape in shapes) <= MOST_COLUMNS,
            all((shape.kind == SUM).all() for shape in shapes),
            any(shape.integer[shape.linking : shape.variables].any() for shape in shapes),
            costs.pop() if len(costs := set(map(_design_cost, families))) == 1 else None,
        )

    def __add__(self, other: Bulk) -> Bulk:
        fits = self.fits_the_kernel and other.fits_the_kernel
        kinds = self.is_linear and other.is_linear, self.has_integers or other.has_integers
        cost = self.design_cost if self.design_cost == other.design_cost else None
        return Bulk(self.entries + other.entries, fits, *kinds, cost)


def _design_cost(family: Family) -> bytes | None:
    sections, linking = family.structure.sections, family.structure.linking
    places = np.r_[sections["cost"], sections["offset"]]
    values, first = family.values[:, np.isin(family.varying, places)], family.numbers(0)
    if (values != values[0]).any() or first["cost"][linking:].any():
        return None
    return (np.append(first["cost"][:linking], first["offset"]) + 0.0).tobytes()


@dataclass(eq=False, repr=False)
class Built:
    scenarios: Ints
    probabilities: Floats
    signature: Signature
    recourse_names: list[tuple[int, tuple[str, ...]]]  # of each family, with its first scenario
    design_rows: DesignRows
    sizes: tuple[int, int]  # the first scenario's constraints and nonlinear terms
    fingerprints: list[Fingerprint]  # of the models that a build function made, in each format
    hashes: dict[int, int]  # of each of those, by scenario
    audited: Floats | None
    bulk: Bulk
    unread: set[Hashable]  # the uncertain Params that have no effect


@dataclass(eq=False, repr=False)
class Rebuild:
    """Build a sample of the next worker's scenarios."""


@dataclass(eq=False, repr=False)
class Rebuilt:
    worker: int
    hashes: dict[int, tuple[int, int]]  # by scenario: of its model, and of its probability
    failure: str  # the scenario that could not be built, and why


@dataclass(eq=False, repr=False)
class Prepare:
    """Load the kernel and secure the domains of the nonlinear terms. A report is a warning."""

    recourse_names: tuple[str, ...]
    folder: str | None  # where to save subproblems that cannot be solved
    first_stage: FirstStage  # with the bounds that all scenarios allow


@dataclass(eq=False, repr=False)
class Give:
    """Report a `Parcel` for each new owner of one's shards; without owners, one of them all."""

    owners: Ints | None


@dataclass(eq=False, repr=False)
class Parcel:
    worker: int
    scenarios: Ints
    weights: Floats
    families: list[Family]
    reformulation: list[Family]


@dataclass(eq=False, repr=False)
class Take:
    """Own these shards, with the parcels in the mail; or hold copies of all scenarios."""

    owners: Ints
    copies: list[Parcel] | None = None


@dataclass(eq=False, repr=False)
class Bound(Summed):
    """Solve the bounding problems (the paper's PBP, or FP where that is infeasible)."""

    design: Floats
    shards: Ints
    of_shards: int
    groups: int
    tolerance: float
    nodes: int  # above 1, branch to lift the cuts
    box: tuple[Floats, Floats] | None = None  # the designs that the cuts must hold for
    is_coarse: bool = False  # from aggregates of scenarios. The value is then not by shard

    def shapes(self) -> dict[str, tuple[int, ...]]:
        slopes = self.groups, len(self.design)
        return {
            "value": (self.of_shards,),
            "gradient": slopes,
            "bulk": slopes if self.box else (0,),
        }

    def report_of(self, shards: Ints, parts: dict[str, Floats]) -> Bounded:
        bulk = parts["bulk"] if self.box else None
        return Bounded(shards, parts["value"][shards], parts["gradient"], bulk)


@dataclass(eq=False, repr=False)
class Infeasible:
    """With a gradient, `excess + gradient @ (other - design) <= 0` for every feasible design."""

    scenario: int
    excess: float = 0.0
    gradient: Floats | None = None
    trusted: bool = False  # whether this rests on SCIP's word


@dataclass(eq=False, repr=False)
class Bounded:
    shards: Ints
    value: Floats  # weighted, by shard
    gradient: Floats  # weighted, by group
    bulk: Floats | None = None  # in a box: the sum of the sizes of its terms


@dataclass(eq=False, repr=False)
class Optimize(Summed):
    """Solve the primal problems (the paper's PP). The tolerance is for the weighted sum of all."""

    design: Floats
    shards: Ints
    tolerance: float
    nodes: int = 0  # if any, it is heuristic: look for good points, and leave gaps open
    offered: dict[int, Floats] = field(default_factory=dict)  # recourse to check, by scenario
    is_hasty: bool = False  # any feasible point will do, such as that of the scenario before
    # These are for the sweep to fill in.
    of_shards: int = 0
    summed_rows: tuple[int, int] = (0, 0)  # the shape of all recourse, if it is small
    filed_as: str = ""  # the start of the paths of the workers' files, if it is large

    def shapes(self) -> dict[str, tuple[int, ...]]:
        by_shard = dict.fromkeys(("lower", "upper"), (self.of_shards,))
        places = self.of_shards * bool(self.filed_as), 3
        return by_shard | {"trusted": (1,), "rows": self.summed_rows, "places": places}

    def report_of(self, shards: Ints, parts: dict[str, Floats]) -> Optimized:
        ends = parts["lower"][shards], parts["upper"][shards]
        report = Optimized(shards, *ends, np.zeros((0, 0)), bool(parts["trusted"][0]))
        if self.filed_as:
            report.places = parts["places"][shards].astype(np.int64)
        else:
            report.rows = parts["rows"][Partition(len(parts["rows"])).members(shards)]
        return report


@dataclass(eq=False, repr=False)
class Optimized:
    shards: Ints
    lower: Floats  # weighted, by shard
    upper: Floats
    rows: Floats  # for each scenario, shard after shard: its objective, then its recourse
    trusted: bool  # whether a bound rests on SCIP's word
    places: Ints | None = None  # or else by shard: the worker's file, the offset and the checksum


@dataclass(eq=False, repr=False)
class Deepen(Summed):
    """Bound a design by the primal problems of its likeliest scenarios, and aggregates of the rest.

    The report is that bound.
    """

    design: Floats
    share: float  # of the probability, in those scenarios
    tolerance: float
    of_shards: int = 1

    def shapes(self) -> dict[str, tuple[int, ...]]:
        return {"value": (1,), "trusted": (1,)}

    def report_of(self, shards: Ints, parts: dict[str, Floats]) -> tuple[float, bool]:
        return float(parts["value"][0]), bool(parts["trusted"][0])


@dataclass(eq=False, repr=False)
class Probe:
    """Solve both problems for a sample. Each report is a `Probed`."""

    design: Floats
    scenarios: Ints
    tolerance: float


@dataclass(eq=False, repr=False)
class Probed:
    scenarios: Ints
    rise: Floats  # from the relaxation to the optimum


@dataclass(eq=False, repr=False)
class Explore:
    """Go on with each scenario's Lagrangian subproblem. The incumbent's design gives cutoffs."""

    design: Floats | None
    seconds: float
    tolerance: float
    goes_on: bool  # whenever the worker is idle
    # Where workers share the searches: each one's scenario, and the last of its gifts that arrived.
    assigned: Ints | None = None
    arrived: Ints | None = None
    givers: dict[int, tuple[list[int], float]] = field(default_factory=dict)  # to whom, below what


@dataclass(eq=False, repr=False)
class Gift:
    """Open nodes on their way. They are sent again until they are known to have arrived."""

    giver: int
    number: int
    taker: int
    nodes: Nodes


@dataclass(eq=False, repr=False)
class Explored:
    shards: Ints
    lower: Floats  # weighted, by shard; it holds for every design
    designs: list[Floats]
    is_finished: bool
    worker: int
    given: list[Gift]
    taken: list[tuple[int, int]]  # the giver and number of each gift in the mail


@dataclass(eq=False, repr=False)
class Range:
    """Find bounds on the design, from some of the scenarios."""


@dataclass(eq=False, repr=False)
class Ranged:
    low: Floats
    high: Floats
    typical: Floats


@dataclass(eq=False, repr=False)
class Price(Summed):
    """Solve each scenario over a box of designs, less its group's prices times the design."""

    low: Floats
    high: Floats
    prices: Floats
    tolerance: float
    of_shards: int

    def shapes(self) -> dict[str, tuple[int, ...]]:
        count = self.of_shards
        return {"lower": (count,), "designs": (count, len(self.low)), "costs": (count,)}

    def report_of(self, shards: Ints, parts: dict[str, Floats]) -> Priced:
        return Priced(shards, *(parts[name][shards] for name in self.shapes()))


@dataclass(eq=False, repr=False)
class Priced:
    shards: Ints
    lower: Floats  # weighted, by shard; infinite if a scenario is infeasible in all of the box
    designs: Floats  # by shard: the mean of the best that its scenarios found, or NaN
    costs: Floats  # of those, weighted and without the prices


@dataclass(eq=False, repr=False)
class Improve:
    """Search around a design. A report is the gain in some scenario, and a design."""

    design: Floats
    seconds: float
    tolerance: float


@dataclass(eq=False, repr=False)
class Strengthen:
    """The report is the binaries that make this design infeasible in the scenario."""

    scenario: int
    design: Floats
    seconds: float


@dataclass(eq=False, repr=False)
class Suspect:
    """The report is a rating, and the hardest scenario with no point in sight under this design."""

    design: Floats
    known: list[int]  # these are passed over


@dataclass(eq=False, repr=False)
class Spread:
    """The report is the binaries that a scenario's relaxation uses, if it has a solution."""

    scenario: int
    prices: Floats  # factors on the binaries' costs
    most: Floats  # their upper bounds


@dataclass(eq=False, repr=False)
class Share:
    """The report is a list of compiled families, with these scenarios in them."""

    scenarios: Ints


@dataclass(eq=False, repr=False)
class Appraise:
    """Solve these scenarios' primal problems, going on past infeasible ones."""

    design: Floats
    relative: float
    absolute: float
    scenarios: Ints
    known: Floats | None = None  # every scenario's value from an earlier pass, or infinity


@dataclass(eq=False, repr=False)
class Appraised:
    scenarios: Ints
    lower: Floats  # unweighted; infinite where infeasible
    upper: Floats
    recourse: Floats


@dataclass(eq=False, repr=False)
class Explain:
    """The report is the list of constraints in conflict, if the scenario has one."""

    scenario: int
    design: Floats | None


@dataclass(eq=False, repr=False)
class Tally:
    """A worker's totals so far."""

    seconds: dict[str, float]
    counts: dict[str, int]
    warnings: tuple[str, ...]
    filled: float = 0.0  # those of its seconds that no task had asked for


@dataclass(eq=False, repr=False)
class Look:
    """The report says that this file does not start with this text, as seen from the worker."""

    path: str
    text: str


@dataclass(eq=False, repr=False)
class Write:
    """Write parts of the solution from the workers' files. The report describes their datasets."""

    paths: list[str]  # of the parts
    width: int  # of a stored row
    stems: list[str]
    places: Ints  # as a spool has them
    columns: Ints  # of the stored rows: the objective, then the user's recourse
    names: tuple[str, ...]
    sign: float
