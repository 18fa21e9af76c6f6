"""How a network runs: over all scenarios, and in those that the map offers."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats
from ...base.phrases import listing
from ...gas.case import PIPE
from ...gas.results.limits import against_limits
from ...gas.scenarios import Scenarios
from ...gas.transmission.case import Link, Transmission
from ...gas.transmission.equations.edges import BACKWARD, FORWARD, Edge
from ...gas.transmission.equations.numbers import Numbers
from ...gas.transmission.equations.ranges import capacity
from ..figures import amount
from ..gas.assumptions import shown_as
from ..stored import Stored

_MOST_VIEWS, _MOST_CELLS = 200, 40_000  # the latter are parts times views


@dataclass
class View:
    """By node or link. Over all scenarios, a pressure is the least, and a load the greatest."""

    name: str
    pressure: Floats
    at_floor: Floats  # the chance of being at the least pressure allowed
    flow: Floats  # its mean size
    ahead: Floats  # the chances of each direction
    back: Floats
    load: Floats


class Views:
    def __init__(self, case: Transmission, scenarios: Scenarios, stored: Stored) -> None:
        self.case, self.scenarios, self.stored = case, scenarios, stored
        nodes, links = len(case.units), len(case.lines)
        self.overall = whole = View(
            "All scenarios: least pressures, and the mean size of each flow",
            np.full(nodes, np.nan),
            np.zeros(nodes),
            *np.zeros((4, links)),
        )
        self._demand = np.zeros(len(stored))
        for rows in stored.pieces():
            weights = stored.probabilities[rows]
            if not (counted := weights > 0).any():
                continue
            own = self._in(rows)
            whole.pressure = np.fmin(whole.pressure, np.fmin.reduce(own.pressure[counted]))
            whole.load = np.maximum(whole.load, own.load[counted].max(axis=0))
            for name in ("at_floor", "flow", "ahead", "back"):
                getattr(whole, name)[:] += weights[counted] @ getattr(own, name)[counted]

    def offered(self) -> list[View]:
        """The overall one, the notable scenarios, and as many more as keep the page small."""
        stored, parts = self.stored, len(self.case.parts)
        counted = np.flatnonzero(stored.probabilities > 0)
        if len(counted) == 1:
            self.overall.name = "The one scenario"
            return [self.overall]
        worse = stored.objective * (1 if self.case.is_least_cost else -1)
        marks = {"highest demand": self._demand, "lowest demand": -self._demand}
        marks |= {"worst outcome": worse, "likeliest": stored.probabilities}
        notable: dict[int, list[str]] = {}
        for words, values in marks.items():
            if np.ptp(values[counted]) > 1e-9 * abs(values[counted]).max():
                notable.setdefault(int(counted[values[counted].argmax()]), []).append(words)
        room = min(_MOST_VIEWS, _MOST_CELLS // parts, len(counted))
        others = counted[np.linspace(0, len(counted) - 1, room).round().astype(int)].tolist()
        rows = dict.fromkeys([*notable, *others])
        return [self.overall, *(self._one(row, notable.get(row, [])) for row in rows)]

    def _one(self, row: int, marks: list[str]) -> View:
        own, told = self._in(slice(row, row + 1)), []
        for parameter in self.case.parameters:
            scale, unit = shown_as(self.case, parameter)
            value = amount(scale * self.scenarios.values[row, parameter.index], unit, 3)
            told.append(f"{parameter.name} {value}")
        name = f"Scenario {own.name}" + f" ({', '.join(marks)})" * bool(marks)
        arrays = (getattr(own, field)[0] for field in [*vars(own)][1:])
        return View(f"{name}: {listing(told, 4)}", *arrays)

    def _in(self, rows: slice) -> View:
        """With a row for each of these scenarios."""
        case, stored = self.case, self.stored
        numbers = Numbers(case, Scenarios(self.scenarios.values[rows], stored.probabilities[rows]))
        flow = self._table("flow", rows, [link.name for link in case.lines])
        pressure = self._table("pressure", rows, [node.name for node in case.units])
        self._demand[rows] = sum(numbers.of(node, "demand") for node in case.units)
        floors = [
            against_limits(own, numbers.of(node, "min_pressure")).at_limit
            for node, own in zip(case.units, pressure.T, strict=True)
        ]
        labels = stored.labels.get("power", [])
        power = dict(zip(labels, stored.values("power", rows).T, strict=True)) if labels else {}
        loads = np.zeros_like(flow)
        for at, link in enumerate(case.lines):
            loads[:, at] = _load(numbers, link, flow[:, at], power.get(link.name, 0 * flow[:, at]))
        name = stored.scenario_names(slice(rows.start, rows.start + 1))[0]
        at_floor, ahead, back = (
            x.astype(float) for x in (np.column_stack(floors), flow > 0, flow < 0)
        )
        return View(
            name, pressure - case.displays["pressure"].plus, at_floor, abs(flow), ahead, back, loads
        )

    def _table(self, name: str, rows: slice, order: list[str]) -> Floats:
        place = {label: at for at, label in enumerate(self.stored.labels[name])}
        return self.stored.values(name, rows)[:, [place[label] for label in order]]


def _load(numbers: Numbers, link: Link, flow: Floats, power: Floats) -> Floats:
    """The share of its tightest limit that a link uses."""
    most = numbers.of(link, "max_flow")
    if link.kind == PIPE:
        edge = Edge(link.origin, link.destination, [link])
        ahead, back = (capacity(numbers, edge, [link], way) for way in (FORWARD, BACKWARD))
        most = np.where(flow >= 0, ahead, back)
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = abs(flow) / most, power / numbers.of(link, "max_power", math.inf)
    known = [np.nan_to_num(share, nan=0.0, posinf=0.0) for share in shares]
    return np.asarray(np.minimum(np.max(known, axis=0), 1.0))
