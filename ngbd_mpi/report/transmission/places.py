"""Where a network's nodes go on the map."""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import KDTree

from ...base.arrays import Floats, Ints
from ...gas.transmission.case import Transmission

WIDTH, _HEIGHTS, _MARGIN = 1024, (300, 860), 56
_APART = 30.0  # pixels between nodes, where there is room
_PIVOTS, _MOST_STRESSED = 60, 700


def place_nodes(case: Transmission) -> tuple[Floats, float, bool]:
    """Each node's place in pixels, the map's height, and whether coordinates gave them."""
    index = {node.name: at for at, node in enumerate(case.units)}
    pairs = [(index[link.origin], index[link.destination]) for link in case.lines]
    ends = np.array(pairs, dtype=np.int64).reshape(-1, 2)
    places = _coordinates(case)
    known = ~np.isnan(places[:, 0])
    if is_given := bool(2 * known.sum() >= len(known) and np.ptp(places[known], axis=0).any()):
        places = _filled(places, known, ends)
    else:
        places = _by_distances(len(index), ends)
    size = np.maximum(np.ptp(places, axis=0), 1e-9 * (np.ptp(places) or 1.0))
    scale = min((WIDTH - 2 * _MARGIN) / size[0], (_HEIGHTS[1] - 2 * _MARGIN) / size[1])
    height = max(scale * size[1] + 2 * _MARGIN, _HEIGHTS[0])
    middle = (places.min(axis=0) + places.max(axis=0)) / 2
    frame = np.array([WIDTH, height])
    return _spread((places - middle) * scale * [1, -1] + frame / 2, frame), height, is_given


def _coordinates(case: Transmission) -> Floats:
    both = [
        np.array([[node.numbers.get(c, math.nan) for c in pair] for node in case.units], float)
        for pair in (("longitude", "latitude"), ("x", "y"))
    ]
    globe, plane = both
    if np.isnan(globe).sum() >= np.isnan(plane).sum():
        return plane
    first = globe[~np.isnan(globe[:, 0]), 0][0]
    east = (globe[:, 0] - first + 180) % 360 - 180
    return np.column_stack([east * math.cos(math.radians(np.nanmean(globe[:, 1]))), globe[:, 1]])


def _filled(places: Floats, known: np.ndarray, ends: Ints) -> Floats:
    """A node without coordinates goes between its neighbours."""
    places = np.where(known[:, None], places, places[known].mean(axis=0))
    own, other = np.concatenate([ends, ends[:, ::-1]]).T
    degree = np.bincount(own, minlength=len(places))
    for _ in range(0 if known.all() else 200):
        sums = np.column_stack([np.bincount(own, places[other, k], len(places)) for k in (0, 1)])
        free = ~known & (degree > 0)
        places[free] = sums[free] / degree[free, None]
    return places


def _by_distances(count: int, ends: Ints) -> Floats:
    """Distances on the map follow the number of links between nodes.

    Brandes and Pich's scaling from a few pivots gives a start, and stress majorization refines it.
    """
    graph = coo_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(count, count)).tocsr()
    is_small = count <= _MOST_STRESSED
    pivots = np.arange(count) if is_small else np.linspace(0, count - 1, _PIVOTS).astype(int)
    hops = shortest_path(graph, directed=False, unweighted=True, indices=pivots).T
    hops[np.isinf(hops)] = 0.6 * hops[np.isfinite(hops)].max() + 2
    squares = hops**2 - (hops**2).mean(axis=0)
    axes, sizes, _ = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), False)
    places = np.random.default_rng(0).normal(0, 0.05, (count, 2))
    places[:, : min(count, 2)] += axes[:, :2] * np.sqrt(sizes[:2] / 2)
    if is_small and count > 2:
        weights = np.divide(1.0, hops**2, out=np.zeros_like(hops), where=hops > 0)
        inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
        for _ in range(150):
            apart = np.hypot(*(np.subtract.outer(axis, axis) for axis in places.T))
            pulls = weights * hops / np.maximum(apart, 1e-9)
            places = inverse @ (pulls.sum(axis=1)[:, None] * places - pulls @ places)
    return np.asarray(places)


def _spread(places: Floats, frame: Floats) -> Floats:
    """Nodes on one spot, such as the ends of a compressor, move apart."""
    least = min(_APART, 0.3 * math.sqrt(frame.prod() / len(places)))
    places = places + np.random.default_rng(0).normal(0, 0.01, places.shape)
    for _ in range(100):
        distance, nearest = KDTree(places).query(places, [2])
        if not (close := distance[:, 0] < 0.97 * least).any():
            break
        away = (places - places[nearest[:, 0] % len(places)])[close]
        places[close] += 0.4 * away * (least / np.maximum(distance[close], 1e-9) - 1)
        places = np.clip(places, _MARGIN / 4, frame - _MARGIN / 4)
    return places
