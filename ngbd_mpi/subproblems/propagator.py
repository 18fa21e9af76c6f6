"""Solves primal problems with the help of a problem's `Propagator`."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..base.arrays import Floats, Ints
from ..problem import Propagator
from .solver import Optima, Pools, Subproblems


class PropagatedSubproblems(Subproblems):
    propagator: Propagator

    def optimize(
        self,
        scenarios: Ints,
        design: Floats,
        tolerance: Floats,
        nodes: int = 0,
        is_hasty: bool = False,
        pools: Pools | None = None,
    ) -> Optima:
        if not self.propagator.narrows:
            return super().optimize(scenarios, design, tolerance, nodes, is_hasty, pools)
        count = len(scenarios)
        recourse = np.full((count, self._width), np.nan)
        optima = Optima(np.full(count, -np.inf), np.full(count, np.inf), recourse)
        for at, scenario in enumerate(scenarios.tolist()):
            model, names = self.models[self._family[scenario]], self._names(scenario)
            bounds = self.propagator.narrow(
                scenario, dict(zip(names, design.tolist(), strict=False))
            )
            model.narrowed[:] = np.repeat([-np.inf, np.inf], model.columns)
            for j, name in enumerate(names):
                model.narrowed[j :: model.columns] = bounds.get(name, (-math.inf, math.inf))
            model.is_narrowed = 1
            try:
                own = super().optimize(scenarios[[at]], design, tolerance[[at]], nodes)
            finally:
                model.is_narrowed = 0
            optima.lower[at], optima.upper[at], recourse[at] = (
                own.lower[0],
                own.upper[0],
                own.recourse,
            )
            optima.trusted |= own.trusted
            if own.infeasible:
                optima.infeasible.append(at)
                break
            self.poll()
        return optima

    def steering(self, scenario: int) -> Callable[[Floats], Floats]:
        return partial(self._steered, scenario)

    def _steered(self, scenario: int, point: Floats) -> Floats:
        values = dict(zip(self._names(scenario), point.tolist(), strict=False))
        changes = self.propagator.steer(scenario, values)
        return np.append([changes.get(*entry) for entry in values.items()], point[len(values) :])

    def _names(self, scenario: int) -> tuple[str, ...]:
        model = self.models[self._family[scenario]]
        return self.locate(scenario)[0].structure.column_names[: model.variables]
