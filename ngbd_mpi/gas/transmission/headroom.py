"""Raises a solution's pressures as far as its flows allow.

Where pressure costs nothing, a solver leaves it anywhere, often at a limit that it need not touch.
With the flows fixed, each rule caps one squared pressure by a rising function of another, so there
is one highest solution. It has the same cost, and a node at its least pressure is truly short.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ...base.arrays import Floats
from ..case import COMPRESSOR, PIPE, REGULATOR, VALVE
from ..network import Value
from .case import Link
from .equations.numbers import Numbers

_SAME, _SETTLED, _SPARE_SWEEPS = 1e-6, 1e-11, 60
Where = NDArray[np.bool_]


def highest_pressures(
    numbers: Numbers, flow: Mapping[str, Floats], squares: Mapping[str, Floats]
) -> dict[str, Floats]:
    """Squared, as the model counts them. A scenario that does not settle keeps its own."""
    rules = _Rules(numbers, squares)
    for link in numbers.case.lines:
        rules.add(link, flow[link.name])
    return dict(zip(squares, rules.solve(), strict=True))


class _Rules:
    """A link whose flow is 0 may be built or not, so it keeps any relation that it has now."""

    def __init__(self, numbers: Numbers, squares: Mapping[str, Floats]) -> None:
        self.numbers, self.now = numbers, squares
        self.row = {name: at for at, name in enumerate(squares)}
        self.top = np.array([np.maximum(numbers.pressure[n].high, x) for n, x in squares.items()])
        self.caps: list[tuple[int, int, Floats, Floats]] = []  # on a node, by another's pressure

    def add(self, link: Link, flow: Floats) -> None:
        ends, is_idle = (link.origin, link.destination), flow == 0
        is_free = is_idle & (link.can_close or link.kind == VALVE)
        if link.kind in (COMPRESSOR, REGULATOR):
            for sign, (inlet, outlet) in [(1, ends), (-1, ends[::-1])][: 2 - link.one_way]:
                runs = ~is_free & (sign * flow >= 0) & self._fits(link, inlet, outlet)
                self._keep_ratio(link, inlet, outlet, runs)
                is_free = is_free | runs
        is_level = np.isclose(self.now[ends[0]], self.now[ends[1]], rtol=_SAME, atol=_SAME)
        is_joined = ~is_free & (link.existing | ~is_idle | is_level)
        for own, other in (ends, ends[::-1]):
            self._cap_by(own, other, 1.0, self.now[own] - self.now[other], is_joined)
            if link.kind == PIPE:
                self._cap(own, self.numbers.squared(link, "max_pressure", math.inf), is_joined)
            elif link.counts_power:
                self._cap(own, 0.0, ~is_idle)

    def solve(self) -> Floats:
        now, top = np.array([*self.now.values()]), self.top
        if not self.caps:
            return top
        own, other, slope, rest = map(np.array, zip(*self.caps, strict=True))
        for _ in range(len(top) + _SPARE_SWEEPS):
            before = top.copy()
            np.minimum.at(top, own, slope * top[other] + rest)
            if (is_settled := (before - top <= _SETTLED).all(axis=0)).all():
                break
        return np.where(is_settled, np.maximum(top, now), now)

    def _fits(self, link: Link, inlet: str, outlet: str) -> Where:
        of, before, after = self.numbers.of, self.now[inlet], self.now[outlet]
        pairs = (
            (of(link, "min_ratio") ** 2 * before, after),
            (after, of(link, "max_ratio") ** 2 * before),
            (self.numbers.squared(link, "min_inlet"), before),
            (after, self.numbers.squared(link, "max_outlet", math.inf)),
        )
        holds = np.array([low <= high + _SAME * (1 + high) for low, high in pairs])
        return np.asarray(holds.all(axis=0))

    def _keep_ratio(self, link: Link, inlet: str, outlet: str, where: Where) -> None:
        low, high = (self.numbers.of(link, f"{end}_ratio") ** 2 for end in ("min", "max"))
        self._cap_by(outlet, inlet, high, 0.0, where)
        self._cap_by(inlet, outlet, 1 / np.where(low > 0, low, 1.0), 0.0, where & (low > 0))
        self._cap(outlet, self.numbers.squared(link, "max_outlet", math.inf), where)

    def _cap(self, name: str, limit: Value, where: Where) -> None:
        top = self.top[self.row[name]]
        top[where] = np.minimum(top, np.maximum(limit, self.now[name]))[where]

    def _cap_by(self, name: str, other: str, slope: Value, rest: Value, where: Where) -> None:
        if where.any():
            rest = np.maximum(rest, self.now[name] - slope * self.now[other])
            slopes, rests = np.broadcast_to(slope, where.shape), np.where(where, rest, np.inf)
            self.caps.append((self.row[name], self.row[other], slopes, rests))
