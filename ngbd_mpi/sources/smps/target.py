"""An SMPS problem as a target."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...problem import Problem
from ...uncertainty.choice import Choice, Population
from ...uncertainty.distributions import Discrete
from ...uncertainty.extremes import Ranges
from ...uncertainty.joint import Draws, Uncertainty
from ..parser import Parser
from ..scenario_flags import take_choice
from ..target import Target
from .core import Core, Key, name_of, read_core
from .files import files_of
from .lines import File
from .model import build_model
from .periods import read_periods
from .stochastics import Factor, combined, read_factors

MOST_LISTED = 100_000  # combinations. Past this, a sample has to be asked for
MOST_NUMBERS = 2e8  # scenarios times random numbers


def load_smps(path: Path, flags: list[str], parser: Parser) -> Target:
    choice = take_choice(parser.parse_args(flags))
    paths = files_of(path)
    core, first_stage, factors = _read(*paths)
    numbers = _Numbers(core, factors, paths[2])
    start = dict.fromkeys(numbers.keys, 1.0)
    model, variables, parameters = build_model(core, first_stage, start)

    def sample(stream: int) -> Target:
        draws = numbers.draw(choice, stream)
        columns = dict(zip(parameters, draws.values.T, strict=True))
        names = draws.names or range(len(draws))
        problem = Problem._of_template(model, columns, variables, draws.probabilities, names)
        return Target(problem, core.name or paths[0].stem)

    target = sample(0)
    target.choice, target.sample = choice, sample
    target.population = dataclasses.replace(target.population, ranges=numbers.ranges())
    return target


def _read(model: Path, time: Path, stochastics: Path) -> tuple[Core, list[str], list[Factor]]:
    """The other two files are first tried in the core's form."""
    file = File(model)
    core = file.read(read_core)
    periods = File(time, file.is_fixed).read(partial(read_periods, core))
    factors = File(stochastics, file.is_fixed).read(partial(read_factors, core, periods.names))
    return core, periods.first_stage, factors


class _Numbers:
    """The random numbers of each scenario. A discrete factor is drawn as its outcome's index."""

    def __init__(self, core: Core, factors: list[Factor], path: Path) -> None:
        self.core, self.factors, self.path = core, factors, path
        self._keys: list[list[Key]] = [
            f.law[1] if f.law else [*dict.fromkeys(key for x in f.outcomes for key in x)]
            for f in factors
        ]
        self.keys = [key for keys in self._keys for key in keys]
        for factor, keys in zip(factors, self._keys, strict=True):
            self._check_size(len(factor.outcomes), "listed outcomes", keys)

    def _check_size(self, count: int, what: str, keys: list[Key], advice: str = "") -> None:
        if count * len(keys) > MOST_NUMBERS:
            raise InputError(
                f"{self.path}: {count:,} {what} of {len(keys):,} random numbers pass the limit of "
                f"{MOST_NUMBERS:,.0f} numbers{advice}"
            )

    def draw(self, choice: Choice, stream: int) -> Draws:
        listed: Callable[[], Draws]
        if choice.scenarios is not None or (len(self.factors) == 1 and not self.factors[0].law):
            listed, rest = self._listed, choice
        else:
            drawn = self._drawn(
                Choice(
                    choice.points,
                    choice.samples,
                    choice.sampler,
                    choice.seed if choice.samples else None,
                ),
                stream,
            )
            listed, rest = (
                lambda: drawn,
                Choice(
                    reduce=choice.reduce,
                    seed=None if choice.samples and not choice.reduce else choice.seed,
                ),
            )
        population = Population(list(map(name_of, self.keys)), listed=listed, ranges=self.ranges())
        return dataclasses.replace(rest, extremes=choice.extremes).draw(population, stream)

    def ranges(self) -> Ranges | None:
        """Numbers that vary together have no ends of their own."""
        if {len(keys) for keys in self._keys} != {1}:
            return None
        each = [f.law[0].ends if f.law else range(len(f.outcomes)) for f in self.factors]
        drawn = np.column_stack([np.resize(x, max(map(len, each))) for x in each])
        values = self._expanded(Draws(drawn, np.ones(len(drawn)))).values
        return Ranges(np.column_stack([values.min(axis=0), values.max(axis=0)]))

    def _listed(self) -> Draws:
        factor = self.factors[0]
        indices = np.arange(len(factor.outcomes), dtype=float)[:, None]
        return self._expanded(Draws(indices, np.array(factor.probabilities), factor.names or None))

    def _drawn(self, choice: Choice, stream: int) -> Draws:
        count = math.prod((choice.points or 3) if f.law else len(f.outcomes) for f in self.factors)
        if choice.samples is None and count > MOST_LISTED:
            raise InputError(
                f"{self.path} has about 1e{int(math.log10(count))} combinations, and at most "
                f"{MOST_LISTED:,} are listed; take a sample, as with --samples 1000"
            )
        if choice.points == 1 and not all(factor.law for factor in self.factors):
            raise InputError("--points 1 would take the mean of listed outcomes; give 2 or more")
        scenarios = count if choice.samples is None else choice.samples
        self._check_size(scenarios, "scenarios", self.keys, "; take fewer, with --samples")
        laws = {
            str(k): f.law[0] if f.law else Discrete(range(len(f.outcomes)), f.probabilities)
            for k, f in enumerate(self.factors)
        }
        return self._expanded(choice.draw(Population(list(laws), Uncertainty(laws)), stream))

    def _expanded(self, draws: Draws) -> Draws:
        columns, base = [np.zeros((len(draws), 0))], self.core.value
        for factor, keys, drawn in zip(self.factors, self._keys, draws.values.T, strict=True):
            if factor.law:
                columns += [combined(factor.law[2], base(key), drawn)[:, None] for key in keys]
            else:
                columns.append(factor.table(self.core, keys)[drawn.astype(int)])
        # A Param must be finite, and the compiler reads such a bound or side as none.
        values = np.clip(np.hstack(columns), -1e100, 1e100)
        return Draws(values, draws.probabilities, draws.names)
