"""The incumbent in the user's own variables and sense, without what CVaR has added."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..algorithm.state import State
from ..algorithm.workers.assembly import Outline
from ..base.arrays import Floats
from ..uncertainty.risk import OUTCOME, Risk, is_own


class Incumbent:
    def __init__(self, state: State, outline: Outline, risk: Risk | None) -> None:
        self._outline, self._risk = outline, risk
        self._recourse = state.evaluations[state.incumbent].recourse
        self.design = own_design(outline.first_stage.decode(state.designs[state.incumbent]))
        self.names = tuple(filter(is_own, outline.recourse_names))

    def chunks(self) -> Iterator[tuple[slice, Floats]]:
        """A row for each scenario: its own objective, then its recourse."""
        column = {name: k for k, name in enumerate(self._outline.recourse_names, 1)}
        first, sign = (0, self._outline.sign) if self._risk is None else (column[OUTCOME], 1.0)
        for rows, chunk in self._recourse.in_order():
            objective = np.where(np.isnan(chunk[:, 0]), np.nan, sign * chunk[:, first])
            yield rows, np.column_stack([objective, chunk[:, [column[n] for n in self.names]]])

    def risk_figures(self) -> dict[str, float] | None:
        if self._risk is None:
            return None
        values = np.concatenate([chunk[:, 0] for _, chunk in self.chunks()])
        return self._risk.figures(values, self._outline.probabilities, self._outline.maximize)


def own_design(design: dict[str, float]) -> dict[str, float]:
    return {name: value for name, value in design.items() if is_own(name)}
