"""An SMPS problem as a target."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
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
from .core import Core, Key, read_core
from .files import files_of
from .model import build_model, name_of
from .periods import read_first_stage
from .stochastics import Factor, combined, read_factors

MOST_LISTED = 100_000  # combinations. Past this, a sample has to be asked for
MOST_NUMBERS = 2e8  # scenarios times random numbers


def load_smps(path: Path, flags: list[str], parser: Parser) -> Target:
    choice = take_choice(parser.parse_args(flags))
    paths = files_of(path)
    try:
        core, first_stage, factors = _read(*paths, is_fixed=False)
    except InputError as error:
        try:
            core, first_stage, factors = _read(*paths, is_fixed=True)
        except InputError:
            raise error from None
    numbers = _Numbers(core, factors, paths[2])
    start = dict.fromkeys(numbers.keys, 1.0)
    model, variables, parameters = build_model(core, first_stage, start)

    def sample(stream: int) -> Target:
        draws = numbers.draw(choice, stream)
        columns = dict(zip(parameters, draws.values.T, strict=True))
        names = draws.names or range(len(draws))
        problem = Problem.from_parameters(model, columns, variables, draws.probabilities, names)
        return Target(problem, core.name or paths[0].stem)

    target = sample(0)
    target.choice, target.sample = choice, sample
    target.population = dataclasses.replace(target.population, ranges=numbers.ranges())
    return target


def _read(
    model: Path, time: Path, stochastics: Path, is_fixed: bool
) -> tuple[Core, list[str], list[Factor]]:
    core = read_core(model, is_fixed)
    if core.rows.get(core.objective) != "N" or not core.columns:
        raise InputError(f"{model} needs columns, and an objective: a row of the kind N")
    return core, read_first_stage(time, core, is_fixed), read_factors(stochastics, core, is_fixed)


class _Numbers:
    """The random numbers of each scenario. A discrete factor is drawn as its outcome's index."""

    def __init__(self, core: Core, factors: list[Factor], path: Path) -> None:
        self.core, self.factors, self.path = core, factors, path
        self._keys: list[list[Key]] = [
            f.law[1] if f.law else [*dict.fromkeys(key for x in f.outcomes for key in x)]
            for f in factors
        ]
        self.keys = [key for keys in self._keys for key in keys]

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
                f"{self.path} has about 1e{len(str(count)) - 1} combinations, and at most "
                f"{MOST_LISTED:,} are listed; take a sample, as with --samples 1000"
            )
        if choice.points == 1 and not all(factor.law for factor in self.factors):
            raise InputError("--points 1 would take the mean of listed outcomes; give 2 or more")
        laws = {
            str(k): f.law[0] if f.law else Discrete(range(len(f.outcomes)), f.probabilities)
            for k, f in enumerate(self.factors)
        }
        return self._expanded(choice.draw(Population(list(laws), Uncertainty(laws)), stream))

    def _expanded(self, draws: Draws) -> Draws:
        if len(draws) * len(self.keys) > MOST_NUMBERS:
            raise InputError(
                f"{self.path}: {len(draws):,} scenarios of {len(self.keys):,} random numbers pass "
                f"the limit of {MOST_NUMBERS:,.0f} numbers; take fewer, with --samples"
            )
        columns, base = [np.zeros((len(draws), 0))], self.core.value
        for factor, keys, drawn in zip(self.factors, self._keys, draws.values.T, strict=True):
            if factor.law:
                columns += [combined(factor.law[2], base(key), drawn)[:, None] for key in keys]
            else:
                table = [
                    [outcome.get(key, base(key)) for key in keys] for outcome in factor.outcomes
                ]
                columns.append(np.array(table, dtype=float)[drawn.astype(int)])
        # A Param must be finite, and the compiler reads such a bound or side as none.
        values = np.clip(np.hstack(columns), -1e100, 1e100)
        return Draws(values, draws.probabilities, draws.names)
