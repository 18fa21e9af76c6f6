"""What makes a transmission network impossible, or a typed number idle."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ....base.phrases import listing
from ....spreadsheets.mistakes import Mistakes
from ....spreadsheets.remarks import remark
from ...case import COMPRESSOR, PIPE, Part
from ...scenarios import means
from ..case import Link, Node, Transmission
from .measures import PRESSURE, Measures


def check_parts(case: Transmission, mistakes: Mistakes) -> None:
    faults: list[tuple[Part, Iterator[tuple[str, str]]]]
    faults = [(node, _node_faults(case, node)) for node in case.units]
    faults += [(link, _link_faults(link)) for link in case.lines]
    for part, found in faults:
        for column, cause in found:
            mistakes.add(f"{part.place}, column {column!r}", cause)


def check_connections(case: Transmission, mistakes: Mistakes) -> None:
    joined = {name for link in case.lines for name in (link.origin, link.destination)}
    alone = [node for node in case.units if node.name not in joined]
    for node in alone:
        if _has(node, "demand") != _has(node, "max_supply"):
            mistakes.add(f"{node.place}, column 'name'", f"no link reaches the node {node.name!r}")
    if alone and not mistakes:
        remark(f"no link reaches the node {listing([repr(node.name) for node in alone])}")
    for column in ("demand", "max_supply"):
        if not any(_has(node, column) for node in case.units):
            mistakes.add(case.units[0].place.rpartition(", ")[0], f"no node has a {column}")


def remark_on_oddities(case: Transmission) -> None:
    """What is possible, but more likely a slip or a wrong unit."""
    mean, pipes = means(case).expected, [link for link in case.lines if link.kind == PIPE]
    odd: dict[str, Sequence[Part]] = {
        "no capital_cost makes these candidates free": [
            link for link in case.candidates if not _has(link, "capital_cost")
        ],
        "check the unit of the diameter, which is not from 25 to 2500 mm, in": [
            pipe for pipe in pipes if not 25 <= mean(pipe.numbers["diameter"]) <= 2500
        ],
        "check the unit of the length, which is over 3000 km, in": [
            pipe for pipe in pipes if mean(pipe.numbers["length"]) > 3000
        ],
    }
    for words, parts in odd.items():
        if parts:
            remark(f"{words}: {listing([part.name for part in parts])}")
    unit, highest = (
        case.unit_of("pressure"),
        max(mean(n.numbers["max_pressure"]) for n in case.units),
    )
    if highest * Measures().line(PRESSURE, unit, "atm")[0] < 1:
        remark(f"all pressures are below the atmosphere's; if they are gauge, write {unit}g")


def _has(part: Part, column: str) -> bool:
    return part.numbers.get(column, 0.0) != 0.0


def _node_faults(case: Transmission, node: Node) -> Iterator[tuple[str, str]]:
    numbers = node.numbers
    for column, needed in (("min_supply", "max_supply"), ("min_demand", "demand")):
        if _has(node, column) and needed not in numbers:
            yield needed, f"its {column} needs a {needed}, which may be the same"
    for quality in case.qualities:
        if _has(node, "max_supply") and quality.name not in numbers:
            yield quality.name, f"a node with a supply needs its {quality.name}"
    if not case.is_least_cost and _has(node, "demand") and "price" not in numbers:
        yield "price", "for an NPV, a demand needs its price, here or under [economics]"
    if case.is_least_cost and _has(node, "price"):
        yield "price", 'a least-cost study has no sales; use unserved_price, or study = "npv"'
    for one, other in (("latitude", "longitude"), ("x", "y")):
        if (one in numbers) != (other in numbers):
            yield (other if one in numbers else one), f"{one} and {other} go together"


def _link_faults(link: Link) -> Iterator[tuple[str, str]]:
    numbers = link.numbers
    if link.kind == COMPRESSOR and "max_ratio" not in numbers:
        yield "max_ratio", "a compressor needs its max_ratio, of outlet to inlet pressure"
    if link.kind != PIPE:
        return
    for column in ("length", "diameter"):
        if column not in numbers:
            yield (
                column,
                f"a pipe needs its {column}; one without a loss is of the kind 'short pipe'",
            )
    if ("friction" in numbers) == ("roughness" in numbers):
        yield "friction", "a pipe needs a friction factor or a roughness, and not both"
    if numbers.get("length") == 0.0 or numbers.get("friction") == 0.0:
        yield "max_pressure", "a pipe without a loss has no limit of its own; give it to its nodes"
