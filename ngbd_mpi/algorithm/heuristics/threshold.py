"""Under CVaR: the incumbent again, with the threshold that suits its own outcomes."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Floats
from ...uncertainty.risk import OUTCOME, THRESHOLD
from .. import schedule
from ..parts import Heuristic


class Threshold(Heuristic):
    takes_continuous = True
    _seen = -1

    def find(self) -> Floats | None:
        state, outline, risk = self.state, self.search.outline, self.search.risk
        if risk is None or state.incumbent == self._seen:
            return None
        self._seen, names = state.incumbent, outline.first_stage.names
        if THRESHOLD not in names:
            return None
        column, spool = (
            outline.recourse_names.index(OUTCOME),
            state.evaluations[self._seen].recourse,
        )
        values = np.concatenate([chunk[:, 1 + column] for _, chunk in spool.in_order()])
        outcomes = values, outline.probabilities, outline.maximize
        gain = state.objective - outline.sign * risk.figures(*outcomes)["objective"]
        if gain < schedule.THRESHOLD_GAIN * self.search.epsilon:
            return None
        design = state.designs[self._seen].copy()
        design[names.index(THRESHOLD)] = risk.threshold(*outcomes)
        return design
