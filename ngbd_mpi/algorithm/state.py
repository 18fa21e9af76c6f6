"""All that the coordinator knows, which is what a checkpoint holds. Values are for minimization."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Floats
from ..ranks.partition import Partition
from .spool import Spool

FEASIBILITY = -1


@dataclass(frozen=True, eq=False)
class Cut:
    """`constant + gradient @ design` is at most a group's cost, or at most 0 for FEASIBILITY."""

    group: int
    constant: float
    gradient: Floats


@dataclass(eq=False)
class Box:
    """A part of a continuous first stage. Its cuts hold only in it, and their list is shared."""

    low: Floats
    high: Floats
    bound: float
    cuts: list[Cut]


@dataclass(eq=False)
class Evaluation:
    """The work done on a design that may still win. Arrays are by shard, and weighted."""

    lower: Floats
    upper: Floats  # where it is finite, `recourse` holds the points that give it
    tried: Floats  # the least total tolerance that the shard was solved to
    bounded: NDArray[np.bool_]  # which shards the present bounding sweep has done
    cut_value: Floats  # that sweep's sums so far, by group
    cut_gradient: Floats
    recourse: Spool
    nodes: int = 1  # of that sweep
    aim: float = math.inf  # the total tolerance of the present primal sweep
    estimate: float = math.nan  # a guess at the design's value; it only steers the search
    heuristic_passes: int = 0  # short searches for its recourse, in this process
    is_coarsely_bounded: bool = False  # on aggregates of scenarios, in this process

    @property
    def is_fresh(self) -> bool:
        """Whether no primal sweep has begun."""
        return self.aim == math.inf


@dataclass(eq=False)
class State:
    partition: Partition
    linking: int
    groups: int
    width: int  # the number of recourse variables
    has_continuous: bool = (
        False  # then the boxes are the master, and no design is taken out of them
    )
    boxes: list[Box] = field(default_factory=list)
    cuts: list[Cut] = field(default_factory=list)
    # Each design seen has an integer cut in the master, so its own bound counts in the proof.
    designs: list[Floats] = field(default_factory=list)
    bounds: Floats = field(default_factory=lambda: np.zeros(0))
    last_failure: tuple[int, Floats] | None = None  # of a relaxation, at any point; not stored
    values: dict[int, float] = field(default_factory=dict)  # of those with a point in every shard
    infeasible_in: list[int] = field(default_factory=list)  # a scenario that is infeasible, or -1
    evaluations: dict[int, Evaluation] = field(default_factory=dict)
    master_bound: float = -math.inf  # holds for every design not seen yet
    floor: float = -math.inf  # holds for every design
    claims: dict[str, float] = field(default_factory=dict)  # the same, on a solver's word
    refuted: set[str] = field(default_factory=set)  # solvers whose claims no longer count
    trusted: set[str] = field(default_factory=set)  # solvers whose unchecked claims are in a bound
    incumbent: int = -1
    objective: float = math.inf
    history: list[tuple[int, float, float, float]] = field(default_factory=list)
    earlier_iterations: int = 0  # whose designs are no longer listed
    counts: Counter[str] = field(default_factory=Counter)
    seconds: dict[str, float] = field(default_factory=dict)
    _indices: dict[bytes, int] = field(default_factory=dict, init=False)

    @property
    def bound(self) -> float:
        """The proven bound on the whole problem."""
        return min(max(self.own_bound, self.floor, *self.claims.values()), self.objective)

    @property
    def own_bound(self) -> float:
        """That of the master and the designs seen."""
        if self.has_continuous:
            return self.master_bound
        return min(self.master_bound, float(self.bounds.min(initial=math.inf)))

    @property
    def all_trusted(self) -> list[str]:
        """The solvers that `bound` rests on."""
        if self.claim_leads(self.own_bound):
            return [max(self.claims, key=self.claims.__getitem__)]
        return [] if self.floor > self.own_bound else sorted(self.trusted)

    def claim_leads(self, bound: float) -> bool:
        """Whether a solver's claim is above this bound and the floor."""
        return max(self.claims.values(), default=-math.inf) > max(bound, self.floor)

    def raise_floor(self, bound: float) -> bool:
        """Returns whether the whole problem's bound has risen."""
        before, self.floor = self.bound, max(self.floor, bound)
        self._test_claims()
        return self.bound > before

    def take_claim(self, solver: str, bound: float) -> bool:
        """As `raise_floor`. A claim of -inf withdraws the solver's earlier ones."""
        before = self.bound
        if solver not in self.refuted:
            earlier = self.claims.get(solver, bound) if bound > -math.inf else bound
            self.claims[solver] = max(earlier, bound)
            self._test_claims()
        return self.bound > before

    def _test_claims(self) -> None:
        """A solver that claims more than a checked point allows is not believed again."""
        ceiling = self.objective + 1e-6 * abs(self.objective)
        if self.floor > ceiling:  # the point is feasible only within its tolerance
            self.floor = -math.inf
        self.refuted.update(solver for solver, bound in self.claims.items() if bound > ceiling)
        self.claims = {s: bound for s, bound in self.claims.items() if s not in self.refuted}

    @property
    def iterations(self) -> int:
        return self.earlier_iterations + len(self.designs)

    def index_of(self, design: Floats) -> int | None:
        """None for a design that has not been seen."""
        for index in range(len(self._indices), len(self.designs)):
            self._indices[self.designs[index].tobytes()] = index
        return self._indices.get(design.tobytes())

    def add_design(self, design: Floats, bound: float) -> int:
        self.designs.append(design)
        self.bounds = np.append(self.bounds, bound)
        self.infeasible_in.append(-1)
        return len(self.designs) - 1

    def evaluation(self, design: int) -> Evaluation:
        """The design's evaluation, begun anew if it has none."""
        if design not in self.evaluations:
            shards = self.partition.shards
            self.evaluations[design] = Evaluation(
                lower=np.full(shards, -np.inf),
                upper=np.full(shards, np.inf),
                tried=np.full(shards, np.inf),
                bounded=np.zeros(shards, dtype=bool),
                cut_value=np.zeros(self.groups),
                cut_gradient=np.zeros((self.groups, self.linking)),
                recourse=Spool(self.partition, 1 + self.width),
            )
        return self.evaluations[design]

    def settle(self, design: int) -> None:
        """Take the sums of a design's evaluation into its bound and the incumbent."""
        work = self.evaluations[design]
        self.bounds[design] = max(self.bounds[design], work.lower.sum())
        value = float(work.upper.sum())
        if value < self.values.get(design, math.inf):
            self.values[design] = value
        if value < self.objective:
            before, self.incumbent, self.objective = self.incumbent, design, value
            self._test_claims()
            if before >= 0 and self.bounds[before] >= value:
                self.forget(before)

    def rule_out(self, design: int, scenario: int) -> None:
        """A design that has a feasible point in that scenario is not ruled out by any claim."""
        work = self.evaluations[design]
        if work.upper[scenario % self.partition.shards] == math.inf:
            self.bounds[design], self.infeasible_in[design] = math.inf, scenario

    def forget(self, design: int) -> None:
        """Keep only the bound of a design that cannot win."""
        if design != self.incumbent and design in self.evaluations:
            self.evaluations.pop(design).recourse.close()

    def close(self) -> None:
        for work in self.evaluations.values():
            work.recourse.close()
