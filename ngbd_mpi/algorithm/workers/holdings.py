"""The scenarios that a worker holds, and those that it owns since they were last dealt."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...base.arrays import Floats, Ints
from ...compiler.structure import Family
from ...problem import Problem
from ...ranks.partition import Partition
from ...ranks.team import Link
from ...subproblems.features import ANY_GAP, Features
from .messages import Parcel, Prepare, Take

if TYPE_CHECKING:
    from ...subproblems.solver import Subproblems


class Holdings:
    solver: Subproblems

    def __init__(self, problem: Problem, features: Features, link: Link) -> None:
        self.problem, self.features, self.link = problem, features, link
        self.partition, self.weights = Partition(len(problem)), np.zeros(len(problem))
        self.families, self.reformulation = list[Family](), list[Family]()  # as built
        self.has_copies = False
        self.own(self.partition.owners(np.ones(link.builders)))

    @property
    def has_solver(self) -> bool:
        return hasattr(self, "solver")

    def own(self, owners: Ints) -> None:
        self.owners, self.is_own = owners, owners == self.link.index
        self.scenarios = np.sort(self.partition.members(np.flatnonzero(self.is_own)))

    def among(self, items: Ints) -> Ints:
        """Its own, of some shards or scenarios."""
        return items[self.is_own[items % self.partition.shards]].astype(np.int64)

    def prepare(self, task: Prepare) -> None:
        self.features, self._prepared = self.features.available(), task
        if self.families:
            built = self.families, self.reformulation
            families, reformulation = ([f.within(task.first_stage) for f in some] for some in built)
            self._make_solver(families, reformulation, is_ready=False)
        self.families, self.reformulation = [], []

    def parcel(self, worker: int, scenarios: Ints) -> Parcel:
        solver = self.solver
        reformulation = [] if solver.own is solver else solver.share(scenarios)
        own = solver.own.share(scenarios)
        return Parcel(worker, scenarios, self.weights[scenarios], own, reformulation)

    def take(self, task: Take, mail: list[Parcel]) -> None:
        kept = self.scenarios[
            task.owners[self.scenarios % self.partition.shards] == self.link.index
        ]
        parcels = task.copies or [*mail, *([self.parcel(0, kept)] if len(kept) else [])]
        self.own(task.owners)
        self.has_copies = task.copies is not None
        for parcel in parcels:
            self.weights[parcel.scenarios] = parcel.weights
        if parcels:
            families = [family for parcel in parcels for family in parcel.families]
            self._make_solver(
                families, [f for p in parcels for f in p.reformulation], is_ready=True
            )

    def _make_solver(
        self, families: list[Family], reformulation: list[Family], is_ready: bool
    ) -> None:
        from ...subproblems.propagator import PropagatedSubproblems
        from ...subproblems.reformulation import ReformulatedSubproblems
        from ...subproblems.solver import Subproblems

        task, total = self._prepared, len(self.problem)
        folder = None if task.folder is None else Path(task.folder)
        propagator = self.problem._propagator if self.features.propagator else None
        solver = (PropagatedSubproblems if propagator else Subproblems)(
            families, total, self.features, self.name_of, folder, self.link.poll, is_ready
        )
        if propagator and isinstance(solver, PropagatedSubproblems):
            solver.propagator = propagator
        if reformulation and self.problem._reformulation is not None:
            solver = ReformulatedSubproblems(
                solver, reformulation, self.problem._reformulation, is_ready
            )
        solver.lay_out(task.recourse_names)
        if self.has_solver:
            solver.counts.update(self.solver.counts)
            solver.warnings += self.solver.warnings
            solver.workspace.lp.pivots = self.solver.workspace.lp.pivots
        self.solver = solver

    def name_of(self, scenario: int) -> str:
        return str(self.problem.scenarios[scenario])

    def tolerances(self, scenarios: Ints, total: float) -> Floats:
        """Unweighted tolerances whose weighted sum over all scenarios is `total`."""
        weights = self.weights[scenarios]
        shares = self.partition.share(weights, 1)
        with np.errstate(over="ignore"):
            return np.minimum(total * shares / np.maximum(weights, 1e-200), ANY_GAP)
