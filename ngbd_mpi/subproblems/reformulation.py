"""Solves a problem's reformulation, and hands back points of the problem itself, checked there."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints
from ..compiler.structure import Family
from ..errors import SolveError
from ..problem import Reformulation
from .solver import Optima, Pools, Subproblems


class ReformulatedSubproblems(Subproblems):
    def __init__(
        self,
        own: Subproblems,
        families: list[Family],
        reformulation: Reformulation,
        is_ready: bool = False,
    ) -> None:
        super().__init__(
            families, own.total, own.features, own.name_of, own.folder, own.poll, is_ready
        )
        self.own, self._restore = own, reformulation.restore
        own.counts, own.warnings = self.counts, self.warnings
        self._names = tuple(dict.fromkeys(n for f in families for n in f.structure.recourse_names))
        self._own_names: tuple[str, ...] = ()

    def lay_out(self, names: tuple[str, ...]) -> None:
        super().lay_out(self._names)
        self.own.lay_out(names)
        self._own_names = names

    def optimize(
        self,
        scenarios: Ints,
        design: Floats,
        tolerance: Floats,
        nodes: int = 0,
        is_hasty: bool = False,
        pools: Pools | None = None,
    ) -> Optima:
        # The rest of the tolerance is for what restoring a point does to its value.
        optima = super().optimize(scenarios, design, 0.99 * tolerance, nodes, is_hasty, pools)
        values: Mapping[str, Any] = dict(zip(self._names, optima.recourse.T, strict=True))
        values = {**values, **self._restore(scenarios, values)}
        optima.recourse = np.empty((len(scenarios), len(self._own_names)))
        for k, name in enumerate(self._own_names):
            optima.recourse[:, k] = values[name]
        for at in np.flatnonzero(optima.upper < math.inf).tolist():
            scenario = int(scenarios[at])
            optima.upper[at] = self.own.check(scenario, design, optima.recourse[at])
            if optima.upper[at] == math.inf:
                again = self.own.optimize(scenarios[[at]], design, tolerance[[at]], nodes)
                optima.upper[at], optima.recourse[at] = again.upper[0], again.recourse[0]
            if optima.upper[at] < optima.lower[at]:
                self._require_rounding(scenario, design, optima.recourse[at], optima.lower[at])
                optima.lower[at] = optima.upper[at]
        return optima

    def _require_rounding(self, scenario: int, design: Floats, point: Floats, bound: float) -> None:
        """Every cut comes from the reformulation too, so no bound of the run survives its fault."""
        if excess := self.own.refutation(scenario, design, point, bound):
            raise SolveError(
                f"scenario {self.name_of(scenario)}: a checked point is better, by {excess:.6g}, "
                "than the bound from the model's reformulation. That is a fault of the solver, so "
                "do not rely on this run's bounds; start again with --formulation paths, which "
                "is solved as it is written"
            )
