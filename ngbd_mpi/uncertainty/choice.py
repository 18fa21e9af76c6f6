"""Which scenarios a command works on."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError
from .distributions import Discrete
from .extremes import Ranges
from .joint import Draws, Uncertainty
from .reduction import reduce

if TYPE_CHECKING:
    from ..spreadsheets.layout import Meaning

_CORRELATED_SAMPLES = 100


@dataclass(frozen=True)
class Population:
    """What a model says of its scenarios: distributions, or a list of its own.

    Without `parameters` the scenarios are opaque, and the one column of their values is an index.
    """

    parameters: Sequence[str] | None
    uncertainty: Uncertainty | None = None
    points: int = 3
    listed: Callable[[], Draws] | None = None
    encoding: str | None = None  # how the model's own tables are read
    decimal: str | None = None
    meanings: Mapping[str, Meaning] | None = None
    ranges: Ranges | None = None  # if they are not those of `uncertainty`

    def stated_ranges(self) -> Ranges | None:
        return self.ranges if self.uncertainty is None else self.uncertainty.ranges()


@dataclass(frozen=True)
class Choice:
    """The scenario flags. None is a flag that was not given."""

    points: int | None = None
    samples: int | None = None
    sampler: str | None = None
    seed: int | None = None
    scenarios: Path | None = None
    reduce: int | None = None
    extremes: bool | None = None

    def draw(self, population: Population, stream: int = 0) -> Draws:
        """Samples of different streams are independent."""
        uncertainty, samples, seed = population.uncertainty, self.samples, self.seed or 0
        self._check(population)
        if self == Choice(extremes=True) and population.listed is not None:
            draws = population.listed()  # the model's own choice stands
        elif uncertainty is not None and self.scenarios is None:
            if uncertainty.correlated and samples is None and self.points is None:
                samples = _CORRELATED_SAMPLES
            if samples is None:
                draws = uncertainty.grid(population.points if self.points is None else self.points)
            else:
                draws = uncertainty.sample(samples, self.sampler or "lhs", [seed, stream])
        else:
            draws = self._listed(population)
            if samples is not None:
                index = Uncertainty({"": Discrete(range(len(draws)), draws.probabilities.tolist())})
                drawn = index.sample(samples, self.sampler or "lhs", [seed, stream]).values
                rows, times = np.unique(drawn.astype(int), return_counts=True)
                draws = draws.subset(rows, times / samples)
        if self.reduce is not None:
            draws = reduce(draws, self.reduce, seed)
        ranges = population.stated_ranges() if self.extremes else None
        return draws if ranges is None else draws.with_extremes(ranges)

    def _listed(self, population: Population) -> Draws:
        if self.scenarios is None:
            assert population.listed is not None
            return population.listed()
        from .scenario_table import read_scenario_table

        how = population.encoding, population.decimal, population.meanings
        return read_scenario_table(self.scenarios, population.parameters or [], *how)

    def _check(self, population: Population) -> None:
        if self.points is not None and (self.samples is not None or self.scenarios is not None):
            raise InputError("--points makes a grid; give it without --samples and --scenarios")
        if self.points is not None and population.uncertainty is None:
            raise InputError("--points needs distributions; use Problem.from_distributions")
        if self.extremes and population.stated_ranges() is None:
            raise InputError(
                "--extremes needs a range for each parameter: a case's [[uncertain]], a module's "
                "Problem.from_distributions, or SMPS numbers that each vary on their own"
            )
        if not population.parameters and (self.scenarios is not None or self.reduce is not None):
            raise InputError(
                "--scenarios and --reduce need uncertain parameters: a case's [[uncertain]], or a "
                "module's Problem.from_parameters or Problem.from_distributions"
            )
        if self.samples is None and self.sampler is not None:
            raise InputError("--sampler needs --samples N")
        if self.seed is not None and (self.seed < 0 or self.samples is self.reduce is None):
            raise InputError("--seed needs a number of 0 or more, and --samples or --reduce")
