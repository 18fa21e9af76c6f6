"""The network's edges: each bundle of parallel pipes as one, and every other link on its own."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from ...case import COMPRESSOR, PIPE, REGULATOR, VALVE
from ..case import Link, Transmission

FORWARD, BACKWARD = 1, -1
_MOST_LAYOUTS = 8  # of a bundle. Further candidates between its nodes make another


@dataclass(frozen=True)
class Mode:
    """A way to run a link other than a pipe: with a ratio, `is_level`, or else closed."""

    name: str
    ways: tuple[int, ...]
    is_level: bool = False


@dataclass(eq=False)
class Edge:
    """Its flow is positive from `start` to `end`. `choices` are its candidates, as rivals."""

    start: str
    end: str
    existing: list[Link] = field(default_factory=list)
    choices: list[list[Link]] = field(default_factory=list)

    @property
    def links(self) -> list[Link]:
        return [*self.existing, *itertools.chain(*self.choices)]

    @property
    def name(self) -> str:
        return self.links[0].name

    @property
    def is_bundle(self) -> bool:
        return self.links[0].kind == PIPE

    def ends(self, way: int) -> tuple[str, str]:
        """Where the gas comes from, and where it goes."""
        return (self.start, self.end) if way == FORWARD else (self.end, self.start)

    def sign(self, link: Link) -> int:
        return FORWARD if link.origin == self.start else BACKWARD

    def allows(self, link: Link, way: int) -> bool:
        return not link.one_way or self.sign(link) == way

    def layouts(self) -> list[list[Link]]:
        """Each set of its candidates that can be built, the empty one first."""
        options: list[list[list[Link]]] = [[[], *([x] for x in rivals)] for rivals in self.choices]
        return [[*itertools.chain(*chosen)] for chosen in itertools.product(*options)]

    def modes(self) -> list[Mode]:
        (link,) = self.links
        ways = tuple(way for way in (FORWARD, BACKWARD) if self.allows(link, way))
        if link.kind in (COMPRESSOR, REGULATOR):
            modes = [Mode(way_name(way), (way,)) for way in ways]
            modes += [Mode("bypass", (FORWARD, BACKWARD), is_level=True)] * link.bypass
        else:
            modes = [Mode("open", ways, is_level=True)]
        return modes + [Mode("closed", ())] * (link.can_close or link.kind == VALVE)


def way_name(way: int) -> str:
    return "forward" if way == FORWARD else "backward"


def edges_of(case: Transmission) -> list[Edge]:
    """Each runs from the earlier node of the table, so the way a link is written is no matter."""
    order = {node.name: at for at, node in enumerate(case.units)}
    parallel: dict[tuple[str, str], list[Link]] = {}
    others = []
    for link in case.lines:
        start, end = sorted((link.origin, link.destination), key=order.__getitem__)
        if link.kind == PIPE:
            parallel.setdefault((start, end), []).append(link)
        else:
            others.append(
                Edge(start, end, [link], []) if link.existing else Edge(start, end, [], [[link]])
            )
    return [*(edge for ends, pipes in parallel.items() for edge in _bundles(ends, pipes)), *others]


def _bundles(ends: tuple[str, str], pipes: list[Link]) -> Iterator[Edge]:
    edge = Edge(*ends, [pipe for pipe in pipes if pipe.existing])
    choices: dict[str, list[Link]] = {}
    for pipe in pipes:
        if not pipe.existing:
            choices.setdefault(pipe.choice or pipe.name, []).append(pipe)
    for rivals in choices.values():
        layouts = math.prod(len(options) + 1 for options in (*edge.choices, rivals))
        if edge.choices and layouts > _MOST_LAYOUTS:
            yield edge
            edge = Edge(*ends)
        edge.choices.append(rivals)
    yield edge
