"""Balances supplies and demands that differ only because their file has rounded each of them."""

from __future__ import annotations

import math
import statistics
from decimal import Decimal

import networkx as nx

from .draft import Draft, Record

# Of all demand. A larger gap is taken to be meant, and whole numbers are mostly exact.
_MOST, _MOST_OF_WHOLE_NUMBERS = 2e-3, 1e-4
_HAIR = 1e-12  # of all demand: more than the case's own 13 digits can lose


class Rounding:
    def __init__(self) -> None:
        self._written: dict[str, list[tuple[int, float]]] = {}

    def add(self, node: Record, text: str, amount: float) -> None:
        """A node's supply or demand as the file writes it, and in the case's unit."""
        if 0 < abs(amount) < math.inf and (number := Decimal(text)):
            decimals = max(-int(number.as_tuple().exponent), 0)
            own = self._written.setdefault(str(node["name"]), [])
            own.append((decimals, abs(amount / float(number))))

    def close(self, draft: Draft) -> None:
        graph = nx.Graph()
        graph.add_nodes_from((node["name"], {"row": node}) for node in draft.tables["nodes"])
        for rows in (rows for name, rows in draft.tables.items() if name != "nodes"):
            graph.add_edges_from((row["from"], row["to"]) for row in rows)
        for names in nx.connected_components(graph):
            self._balance(draft, [graph.nodes[name]["row"] for name in sorted(names)])

    def _balance(self, draft: Draft, nodes: list[Record]) -> None:
        least, most, demand = (
            math.fsum(_amount(node, column) for node in nodes)
            for column in ("min_supply", "max_supply", "demand")
        )
        owed = math.fsum(
            _amount(node, "demand" if node.get("min_demand") is None else "min_demand")
            for node in nodes
        )
        for gap, column, sign, words in (
            (owed - most, "max_supply", 1, "fall short of"),
            (least - demand, "min_supply", -1, "exceed"),
        ):
            if _HAIR * demand < gap <= self._allowance(nodes, demand) + _HAIR * demand:
                # One that can vary anyway is the likeliest to be the network's slack.
                node = max(
                    (node for node in nodes if _amount(node, column) > 2 * gap),
                    key=lambda n: (n["min_supply"] != n["max_supply"], _amount(n, column)),
                    default=None,
                )
                if node is not None:
                    node[column] = _amount(node, column) + sign * (gap + _HAIR * demand)
                    draft.note(
                        f"the supplies {words} the demands by {gap:.3g} {draft.flow_unit}, which "
                        f"is only the file's rounding; moved by that much the {column} of",
                        [str(node["name"])],
                    )

    def _allowance(self, nodes: list[Record], demand: float) -> float:
        """Files drop final zeros, so a short number is taken to have as many decimals as most."""
        written = [each for node in nodes for each in self._written.get(str(node["name"]), [])]
        usual = statistics.median_high([own for own, _ in written if own] or [0])
        errors = sum(0.5 * unit * 10.0 ** -max(own, usual) for own, unit in written)
        return min(errors, demand * (_MOST if usual else _MOST_OF_WHOLE_NUMBERS))


def _amount(node: Record, column: str) -> float:
    return float(node.get(column) or 0)
