"""Places for the boxes, lines and labels of a layered drawing, such that none overlap.

Columns of nodes alternate with columns of labels. A line has a slot of its own in each column that
it passes, and bends only between columns, so it never runs through a box or another's label.

Graphviz could do this, but a report must not need a system program on a cluster; the numerical work
is left to SciPy.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

from .layers import assign_layers, order_layers

_PORT = 8.0  # between the lines that meet one side of a node
_LANE = 4.0  # the height of a line's slot
_LEAST_BEND, _MOST_BEND = 24.0, 110.0
_WIDTH = 990.0  # a narrower drawing spreads towards this
_MOST_STEPS = 4000  # from layer to layer, over all lines


class TooTangled(Exception):
    """The lines pass so many layers that nobody could follow them."""


@dataclass(eq=False)
class Box:
    """`x` and `y` are its centre. `margin` is kept free above and below."""

    width: float = 0.0
    height: float = _LANE
    margin: float = 2.0
    x: float = 0.0
    y: float = 0.0


@dataclass(frozen=True)
class Connection:
    """The heavier a line, the straighter it is drawn and the less it is crossed."""

    start: int
    end: int
    weight: float
    label: Box | None


@dataclass(frozen=True)
class Layout:
    """A route is a line's level runs, each as (from x, to x, y), in the direction of its flow."""

    width: float
    height: float
    routes: list[list[tuple[float, float, float]]]


def lay_out(
    nodes: Sequence[Box], lines: Sequence[Connection], first: Collection[int], last: Collection[int]
) -> Layout:
    """Moves the nodes and the labels to their places. A node grows if its lines need the room."""
    layer = assign_layers(len(nodes), [(x.start, x.end) for x in lines], first, last)
    if sum(abs(layer[x.start] - layer[x.end]) for x in lines) > _MOST_STEPS:
        raise TooTangled
    columns, chains = _columns(nodes, lines, layer)
    ports = _ports(columns, chains)
    _align(columns, chains, [line.weight for line in lines], ports)
    bends: dict[int, float] = defaultdict(float)
    column_of = {box: at for at, column in enumerate(columns) for box in column}
    levels = [[box.y + ports.get((box, k), 0.0) for box in chain] for k, chain in enumerate(chains)]
    for chain, ys in zip(chains, levels, strict=True):
        for box, (y0, y1) in zip(chain, pairwise(ys), strict=False):
            bends[column_of[box]] = max(bends[column_of[box]], abs(y1 - y0))
    widths = [max((box.width for box in column), default=0.0) for column in columns]
    gaps = np.clip([0.2 * bends[at] for at in range(len(columns))], _LEAST_BEND, _MOST_BEND)
    gaps *= np.clip((_WIDTH - sum(widths)) / gaps[:-1].sum(), 1.0, 3.0)
    edges, x = [], 0.0
    for column, width, gap in zip(columns, widths, gaps.tolist(), strict=True):
        edges.append((x, x + width))
        for box in column:
            box.x = x + width / 2
        x += width + gap
    routes = []
    for line, chain, ys in zip(lines, chains, levels, strict=True):
        runs = [(*edges[column_of[box]], y) for box, y in zip(chain, ys, strict=True)]
        runs[0] = (chain[0].x + chain[0].width / 2, *runs[0][1:])
        runs[-1] = (runs[-1][0], chain[-1].x - chain[-1].width / 2, runs[-1][2])
        backwards = layer[line.start] > layer[line.end]
        routes.append([(x1, x0, y) for x0, x1, y in runs[::-1]] if backwards else runs)
    return Layout(edges[-1][1], max(box.y + box.height / 2 for box in column_of), routes)


def _columns(
    nodes: Sequence[Box], lines: Sequence[Connection], layer: list[int]
) -> tuple[list[list[Box]], list[list[Box]]]:
    """Each column's boxes from the top, and each line's boxes from the left."""
    boxes, layer, paths = list(nodes), list(layer), []
    for line in lines:
        start, end = sorted((line.start, line.end), key=layer.__getitem__)
        between = range(layer[start] + 1, layer[end])
        paths.append([start, *range(len(boxes), len(boxes) + len(between)), end])
        boxes += [Box() for _ in between]
        layer += between
    links = [link for path in paths for link in pairwise(path)]
    weights = [line.weight for line, path in zip(lines, paths, strict=True) for _ in path[1:]]
    rows = order_layers(layer, links, weights)
    place = {node: at for row in rows for at, node in enumerate(row)}
    slots: list[list[tuple[int, Box]]] = [[] for _ in rows]
    chains = []
    for line, path in zip(lines, paths, strict=True):
        chains.append([boxes[path[0]]])
        for start, end in pairwise(path):
            slot = line.label if line.label and start == path[0] else Box()
            # In this order, lines that need not cross do not.
            slots[layer[start]].append((place[start] + place[end], slot))
            chains[-1] += [slot, boxes[end]]
    columns = []
    for row, after in zip(rows, slots, strict=True):
        columns.append([boxes[node] for node in row])
        columns.append([slot for _, slot in sorted(after, key=lambda pair: pair[0])])
    return columns[:-1], chains


def _ports(columns: list[list[Box]], chains: list[list[Box]]) -> dict[tuple[Box, int], float]:
    """How far below a node's centre each of its lines meets it."""
    place = {box: at for column in columns for at, box in enumerate(column)}
    sides: dict[tuple[Box, bool], list[tuple[int, int]]] = defaultdict(list)
    for k, chain in enumerate(chains):
        sides[chain[0], True].append((place[chain[1]], k))
        sides[chain[-1], False].append((place[chain[-2]], k))
    ports = {}
    for (node, leaving), meeting in sides.items():
        step = _PORT if leaving else 1.5 * _PORT  # arrowheads need more
        node.height = max(node.height, step * len(meeting) + _PORT)
        for at, (_, k) in enumerate(sorted(meeting)):
            ports[node, k] = step * (at - (len(meeting) - 1) / 2)
    return ports


def _align(
    columns: list[list[Box]],
    chains: list[list[Box]],
    weights: list[float],
    ports: dict[tuple[Box, int], float],
) -> None:
    """The linear program of Gansner, Koutsofios, North and Vo (1993): the least weighted climb."""
    index = {box: at for at, box in enumerate(box for column in columns for box in column)}
    bottom = len(index)
    costs = [0.0] * bottom + [0.05 * len(index)]
    rows: list[tuple[dict[int, float], float]] = []
    for column in columns:
        for upper, lower in pairwise(column):
            apart = (upper.height + lower.height) / 2 + upper.margin + lower.margin
            rows.append(({index[upper]: 1, index[lower]: -1}, -apart))
        rows += [({index[box]: 1, bottom: -1}, 0.0) for box in column[-1:]]
    for k, (chain, weight) in enumerate(zip(chains, weights, strict=True)):
        for a, b in pairwise(chain):
            shift = ports.get((a, k), 0.0) - ports.get((b, k), 0.0)
            for sign in (1, -1):
                rows.append(({index[a]: sign, index[b]: -sign, len(costs): -1}, -sign * shift))
            # A line bends next to its ends, and best after its label.
            costs.append(weight * (1.0 if b is chain[-1] else 1.2 if a is chain[0] else 2.0))
    row, column, value = np.array(
        [(at, j, v) for at, (entries, _) in enumerate(rows) for j, v in entries.items()]
    ).T
    matrix = coo_array((value, (row.astype(int), column.astype(int))), (len(rows), len(costs)))
    lowest = [box.height / 2 for box in index] + [0.0] * (len(costs) - bottom)
    found = linprog(costs, matrix, [limit for _, limit in rows], bounds=[(v, None) for v in lowest])
    for box, at in index.items():
        box.y = float(found.x[at])
