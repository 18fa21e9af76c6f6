"""The first half of a layered drawing (Sugiyama, Tagawa and Toda, 1981): layers, and the order
within each that keeps crossings few.

NetworkX does not reduce crossings, and Graphviz is a system program that pip does not install, so
the method is written out here.
"""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from graphlib import TopologicalSorter
from itertools import pairwise

import numpy as np

Edge = tuple[int, int]
Neighbours = dict[int, list[tuple[int, float]]]

_SWEEPS = 8
_EFFORT = 5000  # nodes, summed over the attempts at an order


def assign_layers(
    count: int, edges: Sequence[Edge], first: Collection[int], last: Collection[int]
) -> list[int]:
    """Each node's layer. Only the edges that close a cycle run backwards."""
    onward: dict[int, list[int]] = {node: [] for node in range(count)}
    for start, end in edges:
        onward[start].append(end)
    finished = {node: at for at, node in enumerate(_depth_first(onward, [*first, *range(count)]))}
    before: dict[int, list[int]] = {node: [] for node in range(count)}
    for edge in edges:
        before[min(edge, key=finished.__getitem__)].append(max(edge, key=finished.__getitem__))
    layer = [0] * count
    for node in TopologicalSorter(before).static_order():
        layer[node] = 0 if node in first else 1 + max((layer[k] for k in before[node]), default=0)
    deepest = 1 + max((layer[node] for node in range(count) if node not in last), default=0)
    return [deepest if node in last else layer[node] for node in range(count)]


def order_layers(
    layer: Sequence[int], links: Sequence[Edge], weights: Sequence[float]
) -> list[list[int]]:
    """The nodes of each layer, from the top. Each link joins a layer to the next.

    A crossing costs the product of its links' weights.
    """
    left: Neighbours = defaultdict(list)
    right: Neighbours = defaultdict(list)
    for (start, end), weight in zip(links, weights, strict=True):
        right[start].append((end, weight))
        left[end].append((start, weight))
    rng, best, fewest = random.Random(0), list[list[int]](), np.inf
    for attempt in range(min(max(_EFFORT // len(layer), 1), 30)):
        # A walk up from the terminals draws a tree without crossings.
        feeders = {node: [k for k, _ in left[node]] for node in range(len(layer))}
        roots = sorted(feeders, key=lambda node: (-layer[node], attempt and rng.random()))
        for nodes in feeders.values() if attempt else ():
            rng.shuffle(nodes)
        rows: list[list[int]] = [[] for _ in range(max(layer) + 1)]
        for node in _depth_first(feeders, roots):
            rows[layer[node]].append(node)
        place = {node: at for row in rows for at, node in enumerate(row)}
        for sweep in range(_SWEEPS):
            if (cost := _crossings(rows, place, right)) < fewest:
                best, fewest = [list(row) for row in rows], cost
            if not fewest:
                return best
            for row in rows[::-1] if sweep % 2 else rows:
                _sort_by_neighbours(row, place, right if sweep % 2 else left)
            for row in rows:
                _swap_pairs(row, place, (left, right), on_ties=sweep % 4 > 1)
    return best


def _depth_first(onward: dict[int, list[int]], roots: Sequence[int]) -> Iterator[int]:
    """The nodes in the order in which the walk is done with them."""
    seen: set[int] = set()
    stack = [(-1, iter(roots))]
    while stack:
        node = next((k for k in stack[-1][1] if k not in seen), None)
        if node is not None:
            seen.add(node)
            stack.append((node, iter(onward[node])))
        elif (done := stack.pop()[0]) >= 0:
            yield done


def _sort_by_neighbours(row: list[int], place: dict[int, int], side: Neighbours) -> None:
    """Nodes with no neighbour on this side stay where they are."""

    def centre(node: int) -> float:
        return sum(place[k] * w for k, w in side[node]) / sum(w for _, w in side[node])

    movable = iter(sorted((node for node in row if side[node]), key=centre))
    row[:] = [next(movable) if side[node] else node for node in row]
    place.update({node: at for at, node in enumerate(row)})


def _swap_pairs(
    row: list[int], place: dict[int, int], sides: Sequence[Neighbours], on_ties: bool
) -> None:
    for at, next_at in pairwise(range(len(row))):
        upper, lower = row[at], row[next_at]
        signed = [
            v * w if place[a] > place[b] else -v * w
            for side in sides
            for a, v in side[upper]
            for b, w in side[lower]
            if a != b
        ]
        if sum(signed) > 0 or (on_ties and signed and not sum(signed)):
            row[at], row[next_at], place[upper], place[lower] = lower, upper, next_at, at


def _crossings(rows: list[list[int]], place: dict[int, int], right: Neighbours) -> float:
    total = 0.0
    for row in rows:
        if links := [(place[node], place[k], w) for node in row for k, w in right[node]]:
            start, end, weight = np.array(links).T
            total += weight @ ((start[:, None] < start) & (end[:, None] > end)) @ weight
    return total
