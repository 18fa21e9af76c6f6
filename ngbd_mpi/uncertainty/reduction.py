"""Scenario reduction: a few of the scenarios stand in for all."""

from __future__ import annotations

import numpy as np

from .joint import Draws, require_count


def reduce(draws: Draws, count: int, seed: int = 0) -> Draws:
    """Keep the scenario nearest to each centre of a weighted k-means of the standardized values.

    Each gets the probability of all that are nearest to it, the best choice for that set
    (Dupačová, Gröwe-Kuska and Römisch, 2003).
    """
    from scipy.spatial import KDTree

    require_count("--reduce", count)
    if count >= len(draws):
        return draws
    weights = draws.probabilities
    points = draws.values - weights @ draws.values
    spread = np.sqrt(weights @ points**2)
    points = points / np.where(spread > 0, spread, 1.0)
    count = min(count, int(np.count_nonzero(weights)))
    centres = points[np.random.default_rng(seed).choice(len(points), count, False, weights)]
    for _ in range(30):
        nearest = KDTree(centres).query(points)[1]
        mass = np.bincount(nearest, weights, len(centres))
        for k, column in enumerate(points.T):
            total = np.bincount(nearest, weights * column, len(centres))
            np.divide(total, mass, out=centres[:, k], where=mass > 0)
    kept = np.unique(KDTree(points).query(centres)[1])
    mass = np.bincount(KDTree(points[kept]).query(points)[1], weights, len(kept))
    return draws.subset(kept, mass.astype(float))
