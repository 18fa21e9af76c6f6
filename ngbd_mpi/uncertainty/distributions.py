"""The distributions of uncertain parameters, and their points on a grid.

The continuous laws are SciPy's. Only the grid of an uncut normal is worked out here, so that the
usual run does not wait for `scipy.stats` to load.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Floats
from ..errors import InputError
from ..inputs.alignment import aligned
from ..inputs.columns import Kind, Names, is_unordered, read_column
from ..inputs.numbers import real


class Distribution:
    """A continuous distribution, cut off at `low` and `high` where they are finite."""

    low: float
    high: float

    def _law(self) -> Any:
        """The distribution in SciPy, which is imported late because that takes a second."""
        raise NotImplementedError

    def _span(self) -> tuple[float, float]:
        """What a grid covers."""
        return self.low, self.high

    @property
    def ends(self) -> tuple[float, float]:
        """Those that are stated, and otherwise those of what a grid covers."""
        low, high = self._span()
        return (
            low if math.isinf(self.low) else self.low,
            high if math.isinf(self.high) else self.high,
        )

    def _require(self, holds: bool = True, rule: str = "") -> None:
        kind = type(self).__name__.lower()
        for field in fields(self):  # type: ignore[arg-type]
            value = real(getattr(self, field.name))
            if not (math.isfinite(value) or value == field.default):
                raise InputError(f"the {field.name} of a {kind} distribution must be a number")
            object.__setattr__(self, field.name, value)
        if not (holds and self.low < self.high):
            raise InputError(f"a {kind} distribution needs {'low < high' if holds else rule}")

    @cached_property
    def _frozen(self) -> Any:
        return self._law()

    @property
    def expected(self) -> float:
        return float(self._frozen.mean())

    def quantile(self, shares: Floats) -> Floats:
        return np.clip(self._frozen.ppf(shares), self.low, self.high)

    def points(self, count: int) -> tuple[Floats, Floats]:
        """Midpoints and masses of equal cells; the outer cells take the tails. One is the mean."""
        if count == 1:
            return np.array([self.expected]), np.ones(1)
        edges = np.linspace(*self._span(), count + 1)
        masses = np.diff(self._frozen.cdf(edges[1:-1]), prepend=0.0, append=1.0)
        return (edges[1:] + edges[:-1]) / 2, masses


@dataclass(frozen=True)
class Normal(Distribution):
    """`mean` and `sd` are those before any truncation."""

    mean: float
    sd: float
    low: float = -math.inf
    high: float = math.inf

    def __post_init__(self) -> None:
        self._require()
        inside = self.low <= self.mean <= self.high
        self._require(self.sd > 0 or (self.sd == 0 and inside), "an sd above 0")
        near = max(self.low - self.mean, self.mean - self.high) <= 5 * self.sd
        self._require(near, "low and high that are within 5 sd of its mean")

    @property
    def ends(self) -> tuple[float, float]:
        return super().ends if self.sd else (self.mean, self.mean)

    @property
    def _whole(self) -> bool:
        return self.sd == 0 or (self.low, self.high) == (-math.inf, math.inf)

    def _law(self) -> Any:
        from scipy import stats

        ends = (self.low - self.mean) / self.sd, (self.high - self.mean) / self.sd
        return stats.truncnorm(*ends, self.mean, self.sd)

    def _span(self) -> tuple[float, float]:
        centre = min(max(self.mean, self.low), self.high)
        return max(self.low, centre - 3 * self.sd), min(self.high, centre + 3 * self.sd)

    @property
    def expected(self) -> float:
        return self.mean if self._whole else super().expected

    def quantile(self, shares: Floats) -> Floats:
        if not self._whole:
            return super().quantile(shares)
        from scipy.special import ndtri_exp

        # To the last bit what SciPy's truncated law gives, in a fifth of its time.
        return np.asarray(ndtri_exp(np.log(shares)) * self.sd + self.mean)

    def points(self, count: int) -> tuple[Floats, Floats]:
        if not self._whole:
            return super().points(count)
        # The paper's rule needs no SciPy.
        midpoints = 3 * (2 * np.arange(count) + 1 - count) / count
        inner_edges = 3 * (2 * np.arange(1, count) - count) / count
        below = 0.5 * np.vectorize(math.erfc, otypes=[float])(-inner_edges / math.sqrt(2))
        return self.mean + self.sd * midpoints, np.diff(below, prepend=0.0, append=1.0)


@dataclass(frozen=True)
class LogNormal(Distribution):
    """`mean` and `sd` are of the value itself, not of its logarithm, before any truncation."""

    mean: float
    sd: float
    low: float = 0.0
    high: float = math.inf

    def __post_init__(self) -> None:
        self._require()
        self._require(self.mean > 0 and self.sd > 0, "a mean and an sd above 0")
        self._require(self.low >= 0, "a low of 0 or more")
        self._log  # noqa: B018  (it checks the truncation)

    @cached_property
    def _log(self) -> Normal:
        variance = math.log1p((self.sd / self.mean) ** 2)
        low = math.log(self.low) if self.low else -math.inf
        centre = math.log(self.mean) - variance / 2
        return Normal(centre, math.sqrt(variance), low, math.log(self.high))

    @property
    def ends(self) -> tuple[float, float]:
        low, high = map(math.exp, self._log.ends)
        return self.low or low, high if math.isinf(self.high) else self.high

    @property
    def expected(self) -> float:
        from scipy.stats import norm

        log = self._log
        ends = (np.array([log.low, log.high]) - log.mean) / log.sd
        return float(self.mean * np.diff(norm.cdf(ends - log.sd))[0] / np.diff(norm.cdf(ends))[0])

    def quantile(self, shares: Floats) -> Floats:
        return np.clip(np.exp(self._log.quantile(shares)), self.low, self.high)

    def points(self, count: int) -> tuple[Floats, Floats]:
        """The cells are equal in the logarithm."""
        if count == 1:
            return super().points(1)
        levels, masses = self._log.points(count)
        return np.exp(levels), masses


@dataclass(frozen=True)
class Uniform(Distribution):
    low: float
    high: float

    def __post_init__(self) -> None:
        self._require()

    def _law(self) -> Any:
        from scipy import stats

        return stats.uniform(self.low, self.high - self.low)


@dataclass(frozen=True)
class Triangular(Distribution):
    low: float
    mode: float
    high: float

    def __post_init__(self) -> None:
        self._require()
        self._require(self.low <= self.mode <= self.high, "low <= mode <= high")

    def _law(self) -> Any:
        from scipy import stats

        width = self.high - self.low
        return stats.triang((self.mode - self.low) / width, self.low, width)


class Discrete(Distribution):
    """Equally likely values by default. On a grid of more than one point it takes them all."""

    def __init__(
        self, values: Iterable[float], probabilities: Iterable[float] | None = None
    ) -> None:
        levels, masses = _outcomes(values, probabilities)
        if not ((masses >= 0).all() and abs(masses.sum() - 1) <= 1e-6):
            raise InputError(
                "the probabilities of a discrete distribution must be 0 or more and sum to 1, "
                f"not to {masses.sum():.9g}"
            )
        order = np.argsort(levels, kind="stable")
        self.values, self.probabilities = levels[order], masses[order] / masses.sum()

    @property
    def ends(self) -> tuple[float, float]:
        return float(self.values[0]), float(self.values[-1])

    @property
    def expected(self) -> float:
        return float(self.values @ self.probabilities)

    def quantile(self, shares: Floats) -> Floats:
        return self.values[np.searchsorted(np.cumsum(self.probabilities)[:-1], shares, "right")]

    def points(self, count: int) -> tuple[Floats, Floats]:
        return super().points(1) if count == 1 else (self.values, self.probabilities)


def _outcomes(values: Any, probabilities: Any) -> tuple[Floats, Floats]:
    """Labelled probabilities belong to the values with those labels, or else to those values."""
    ordered = not is_unordered(values)
    levels = read_column("a discrete distribution's values", values if ordered else list(values))
    count = len(levels.values)
    if not count:
        raise InputError("a discrete distribution needs at least one value")
    if probabilities is None:
        if levels.labels is not None and levels.labels.kind is Kind.KEYS:
            raise InputError(
                "a mapping may hold a discrete distribution's values or their probabilities; give "
                "Discrete(values, probabilities) as two lists"
            )
        return levels.values, np.ones(count) / count
    masses = read_column("a discrete distribution's probabilities", probabilities, count)
    names = Names(levels.values.tolist(), levels.labels, ordered, "value")
    return levels.values, aligned([masses], names)[0]
