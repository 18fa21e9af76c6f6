"""Finds room for labels on a map. One that has none appears at a closer zoom."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from ...base.arrays import Floats

ZOOMS = (1, 2, 4, 8, 16)
_CELL, _HEIGHT = 48, 15
Box = tuple[float, float, float, float]


class Wanted(NamedTuple):
    """`offsets` are the places for its middle, from its anchor, the best first."""

    x: float
    y: float
    width: float
    offsets: Sequence[tuple[float, float]]


class Room(NamedTuple):
    zoom: int
    dx: float
    dy: float


def find_room(
    labels: Sequence[Wanted], symbols: Floats, width: float, height: float
) -> list[Room | None]:
    """The earlier labels go first. None covers another, a symbol or the map's edge."""
    found: list[Room | None] = [None] * len(labels)
    for zoom in ZOOMS:
        taken = _Boxes()
        for x, y in (zoom * symbols).tolist():
            taken.add((x - 7, y - 7, x + 7, y + 7))
        for wanted, room in zip(labels, found, strict=True):
            if room is not None:
                taken.add(_box(wanted, Room(zoom, room.dx, room.dy)))
        for at, wanted in enumerate(labels):
            for room in (Room(zoom, *offset) for offset in wanted.offsets if found[at] is None):
                left, top, right, bottom = box = _box(wanted, room)
                fits = min(left, top) >= 0 and right <= zoom * width and bottom <= zoom * height
                if fits and taken.is_free(box):
                    found[at] = room
                    taken.add(box)
    return found


def _box(wanted: Wanted, room: Room) -> Box:
    x, y = room.zoom * wanted.x + room.dx, room.zoom * wanted.y + room.dy
    return x - wanted.width / 2, y - _HEIGHT / 2, x + wanted.width / 2, y + _HEIGHT / 2


class _Boxes:
    def __init__(self) -> None:
        self._cells: dict[tuple[int, int], list[Box]] = defaultdict(list)

    def add(self, box: Box) -> None:
        for cell in _cells(box):
            self._cells[cell].append(box)

    def is_free(self, box: Box) -> bool:
        return not any(
            box[0] < other[2] and other[0] < box[2] and box[1] < other[3] and other[1] < box[3]
            for cell in _cells(box)
            for other in self._cells[cell]
        )


def _cells(box: Box) -> Iterator[tuple[int, int]]:
    left, top, right, bottom = (int(edge // _CELL) for edge in box)
    return product(range(left, right + 1), range(top, bottom + 1))
