"""The incumbent in the user's own variables and sense, without what CVaR has added."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..algorithm.state import State
from ..algorithm.workers.assembly import Outline
from ..base.arrays import Floats, Ints
from ..uncertainty.risk import OUTCOME, Risk, is_own


class Incumbent:
    def __init__(self, state: State, outline: Outline, risk: Risk | None) -> None:
        self._outline, self._risk = outline, risk
        self.recourse = state.evaluations[state.incumbent].recourse
        self.design = own_design(outline.first_stage.decode(state.designs[state.incumbent]))
        self.names = tuple(filter(is_own, outline.recourse_names))
        column = {name: k for k, name in enumerate(outline.recourse_names, 1)}
        first, self.sign = (0, outline.sign) if risk is None else (column[OUTCOME], 1.0)
        self.columns = np.array([first, *(column[name] for name in self.names)])

    def chunks(self) -> Iterator[tuple[slice, Floats]]:
        """A row for each scenario: its own objective, then its recourse."""
        for rows, chunk in self.recourse.in_order():
            yield rows, own_rows(chunk, self.columns, self.sign)

    def risk_figures(self) -> dict[str, float] | None:
        if self._risk is None:
            return None
        values = np.concatenate([chunk[:, 0] for _, chunk in self.chunks()])
        return self._risk.figures(values, self._outline.probabilities, self._outline.maximize)


def own_rows(stored: Floats, columns: Ints, sign: float) -> Floats:
    rows = stored[:, columns]
    rows[:, 0] = np.where(np.isnan(stored[:, 0]), np.nan, sign * rows[:, 0])
    return rows


def own_design(design: dict[str, float]) -> dict[str, float]:
    return {name: value for name, value in design.items() if is_own(name)}
