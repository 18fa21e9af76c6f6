"""Named uncertain parameters together, and their grids and samples."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints
from ..errors import InputError
from ..inputs.columns import is_labelled
from ..inputs.numbers import real
from .distributions import Discrete, Distribution
from .extremes import Ranges

MAX_SCENARIOS = 1_000_000
SAMPLERS = ("mc", "lhs", "sobol")


@dataclass(frozen=True, eq=False)
class Draws:
    """Scenarios as numbers: `values` has a row for each, and a column for each parameter."""

    values: Floats
    probabilities: Floats
    names: Sequence[str | int] | None = None
    axes: tuple[int, ...] = ()  # the number of values of each parameter, if they are a whole grid

    def __len__(self) -> int:
        return len(self.probabilities)

    def subset(self, rows: Ints, probabilities: Floats) -> Draws:
        """These scenarios under their old names, with new probabilities."""
        names = [str(row if self.names is None else self.names[row]) for row in rows.tolist()]
        return Draws(self.values[rows], probabilities, names)

    def with_extremes(self, ranges: Ranges) -> Draws:
        """These scenarios, and then the extremes that they lack, at probability zero."""
        if not len(corners := ranges.beyond(self.values)):
            return self
        added = [f"extreme {k + 1}" for k in range(len(corners))]
        probabilities = np.append(self.probabilities, np.zeros(len(corners)))
        names = [*(self.names or range(len(self))), *added]
        return Draws(np.vstack([self.values, corners]), probabilities, names)

    def mean(self) -> Draws:
        return Draws((self.probabilities @ self.values)[None, :], np.ones(1))


class Uncertainty:
    """`correlations` gives pairs of names their rank correlation, through a Gaussian copula."""

    def __init__(
        self,
        distributions: Mapping[str, Distribution],
        correlations: Mapping[tuple[str, str], float] | None = None,
    ) -> None:
        if not is_labelled(distributions):
            raise InputError("distributions must map each Param's name to its distribution")
        self.distributions = dict(distributions)
        for name, given in self.distributions.items():
            if not isinstance(given, Distribution):
                raise InputError(f"{name!r} needs a distribution, not {type(given).__name__}")
        place = {name: k for k, name in enumerate(self.distributions)}
        matrix = np.eye(len(place))
        for a, b, value in _pairs(correlations):
            if a == b or not {a, b} <= place.keys():
                raise InputError(
                    f"the correlation of {a!r} and {b!r} needs two uncertain parameters"
                )
            if not -1 <= value <= 1 or matrix[place[a], place[b]]:
                raise InputError(f"give {a!r} and {b!r} one correlation, from -1 to 1")
            matrix[place[a], place[b]] = matrix[place[b], place[a]] = 2 * math.sin(
                math.pi * value / 6
            )
        self.correlated = np.count_nonzero(matrix) > len(place)
        self._correlations = matrix if self.correlated else None
        if self.correlated:
            levels, axes = np.linalg.eigh(matrix)
            if levels[0] < -1e-9:
                raise InputError("the correlations contradict each other; weaken the strongest")
            # The symmetric root is unique, so it does not depend on the linear algebra library.
            self._root = axes * np.sqrt(levels.clip(0.0)) @ axes.T

    def ranges(self) -> Ranges:
        ends = [law.ends for law in self.distributions.values()]
        return Ranges(np.array(ends, dtype=float).reshape(-1, 2), self._correlations)

    def grid(self, points: int) -> Draws:
        """Every combination of `points` values of each parameter; the last one varies fastest."""
        require_count("points", points)
        laws = list(self.distributions.values())
        if self.correlated and points > 1:
            raise InputError("a grid cannot hold correlations; draw scenarios with --samples N")
        sizes = [len(d.values) if isinstance(d, Discrete) and points > 1 else points for d in laws]
        if (count := math.prod(map(int, sizes))) > MAX_SCENARIOS:
            most = int(MAX_SCENARIOS ** (1 / len(laws)) + 1e-9)
            raise InputError(
                f"{points} points for each of {len(laws)} uncertain parameters pass the limit of "
                f"{MAX_SCENARIOS:,} scenarios; use at most {most}, or --samples N"
            )
        values, probabilities = np.empty((count, len(laws)), order="F"), np.ones(1)
        for k, law in enumerate(laws):
            levels, masses = law.points(points)
            values[:, k].reshape(len(probabilities), sizes[k], -1)[:] = levels[:, None]
            probabilities = np.outer(probabilities, masses).ravel()
        return Draws(values, probabilities, axes=tuple(sizes))

    def sample(self, count: int, sampler: str = "lhs", seed: int | Sequence[int] = 0) -> Draws:
        """Equally likely scenarios. Every rank draws them all, so they are the same on each."""
        from scipy.stats import norm, qmc

        require_count("samples", count, MAX_SCENARIOS)
        if sampler not in SAMPLERS:
            raise InputError(f"the sampler is {sampler!r}; choose one of {', '.join(SAMPLERS)}")
        if np.min(seed) < 0:
            raise InputError("the seed must be 0 or more")
        rng, width = np.random.default_rng(seed), len(self.distributions)
        if sampler == "mc" or not width:
            shares = rng.random((count, width))
        else:
            engine = (qmc.LatinHypercube if sampler == "lhs" else qmc.Sobol)(width, rng=rng)
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "The balance properties of Sobol")
                shares = engine.random(count)
        if self.correlated:
            shares = norm.cdf(norm.ppf(shares.clip(1e-15, 1 - 1e-15)) @ self._root)
        for k, law in enumerate(self.distributions.values()):
            shares[:, k] = law.quantile(shares[:, k].clip(1e-15, 1 - 1e-15))
        return Draws(shares, np.full(count, 1 / count))


def _pairs(correlations: Any) -> list[tuple[str, str, float]]:
    if correlations is None or (isinstance(correlations, list | tuple) and not correlations):
        return []
    if not is_labelled(correlations) or not all(
        isinstance(pair, tuple | frozenset) and len(pair) == 2 for pair in correlations.keys()
    ):
        raise InputError('correlations must map pairs of names to numbers, as {("a", "b"): 0.5}')
    return [(a, b, real(value)) for (a, b), value in correlations.items()]


def require_count(what: str, value: Any, most: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < 1:
        raise InputError(f"{what} must be a whole number of at least 1, not {value!r}")
    if value > most:
        raise InputError(f"{value:,} {what} pass the limit of {most:,}")
