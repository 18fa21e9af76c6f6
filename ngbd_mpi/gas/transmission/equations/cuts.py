"""The sets of nodes on either side of a network's cuts, and sums over them.

A set is a mask over the nodes. Its sum is taken in the order of their table, and never as the
difference of two others: its last bits reach the model, whose fingerprint stored runs hold.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order

from .edges import Edge
from .numbers import Range

Mask = NDArray[np.bool_]


class Sums:
    """Of some nodes' ranges."""

    def __init__(self, ranges: Iterable[Range]) -> None:
        ends = [end for own in ranges for end in own]
        shape = np.broadcast_shapes(*set(map(np.shape, ends)))
        self._rows = np.array([np.broadcast_to(end, shape) for end in ends]).reshape(-1, 2, *shape)

    def over(self, mask: Mask) -> Range:
        return Range(*np.compress(mask, self._rows, axis=0).sum(axis=0))


class Blocks:
    """The parts of a network that no single node divides. `names` and `edges` are those of each."""

    def __init__(self, nodes: Sequence[str], edges: Sequence[Edge]) -> None:
        graph, place = nx.Graph(), {name: at for at, name in enumerate(nodes)}
        graph.add_nodes_from(nodes)
        graph.add_edges_from((edge.start, edge.end) for edge in edges)
        self.names = [
            sorted(own, key=place.__getitem__) for own in nx.biconnected_components(graph)
        ]
        # In a walk of the tree of nodes and blocks, all that hangs from one has a span of numbers.
        tree = nx.Graph()
        tree.add_nodes_from(nodes)
        tree.add_edges_from((k, name) for k, names in enumerate(self.names) for name in names)
        self._spans: dict[str | int, list[int]] = {}
        self._roots: dict[str | int, str | int] = {}
        above: dict[str | int, int] = {}
        for parent, child, step in nx.dfs_labeled_edges(tree):
            if step == "forward":
                self._roots[child], above[child] = self._roots.get(parent, child), parent
                self._spans[child] = [len(self._spans)]
            elif step == "reverse":
                self._spans[child].append(len(self._spans))
        self._numbers = np.array([self._spans[name][0] for name in nodes])
        self.edges: list[list[Edge]] = [[] for _ in self.names]
        for edge in edges:
            self.edges[above[max(edge.start, edge.end, key=self._spans.__getitem__)]].append(edge)

    def sides(self, block: int) -> Iterator[tuple[str, Mask, Mask]]:
        """Each of its nodes, with those that hang from it, and all others that links reach."""
        every = self._under(self._roots[block])
        for name in self.names[block]:
            is_top = self._spans[name] < self._spans[block]
            own = every & ~self._under(block) if is_top else self._under(name)
            yield name, own, every & ~own

    def _under(self, top: str | int) -> Mask:
        first, last = self._spans[top]
        return (first <= self._numbers) & (self._numbers < last)


class Paths:
    """Along arcs between some nodes."""

    def __init__(self, nodes: Iterable[str], arcs: Iterable[tuple[str, str]]) -> None:
        self._place = place = {name: at for at, name in enumerate(nodes)}
        ends = np.array([(place[a], place[b]) for a, b in arcs], dtype=np.int32).reshape(-1, 2)
        self._graph = csr_matrix((np.ones(len(ends)), tuple(ends.T)), (len(place), len(place)))

    def reached(self, start: str, avoided: str) -> Mask:
        graph, stop = self._graph, self._place[avoided]
        exits = graph.indices[graph.indptr[stop] : graph.indptr[stop + 1]]
        kept, mask = exits.copy(), np.zeros(len(self._place), dtype=bool)
        exits[:] = stop  # for a moment they lead nowhere, which spares a copy of the graph
        mask[breadth_first_order(graph, self._place[start], return_predecessors=False)] = True
        exits[:], mask[stop] = kept, False
        return mask
