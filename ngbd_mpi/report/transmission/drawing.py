"""The map of a transmission network. `map.js` zooms it, and changes its view."""

from __future__ import annotations

import json
import math
from collections.abc import Collection, Sequence
from itertools import count

import numpy as np

from ...base.arrays import Floats
from ...gas.case import COMPRESSOR, REGULATOR, VALVE, Part
from ...gas.transmission.case import Link, Node, Transmission
from ..figures import amount, figure
from ..gas.drawing import BUILT, EXISTING, REJECTED, state_of
from ..markup import Markup, join, short, tag
from ..svg import FONT_SIZE, INK, MUTED, RED, picture, stroke, text_width, wrap
from .labels import ZOOMS, Room, Wanted, find_room
from .places import WIDTH, place_nodes
from .views import View

BOTTLENECK = 0.5  # of a link's capacity
_COLOURS = {EXISTING: "#7b8996", BUILT: "#0b7a4b", REJECTED: "#a9b4be"}
_RAMP = np.array([[255, 247, 204], [161, 218, 180], [65, 160, 196], [26, 52, 128]])
_HALO, _BOW, _NAME_WIDTH = "#f2b8ab", 22, 180
_BOLD = 1.08  # how much wider it is
_SYMBOLS = {
    COMPRESSOR: "M-6-6L6-3V3L-6 6z",
    VALVE: "M-6-5L6 5V-5L-6 5z",
    REGULATOR: "M-6-5L6 5V-5L-6 5zM0 0V-8",
}
_SUPPLY, _DEMAND, _JUNCTION = "M-7-7H7V7H-7z", 7, 4.5
Look = tuple[str, str, str]  # an element's class, its fill or width, and its figure


class Map:
    """The first view is drawn, and the others go with it as data."""

    def __init__(self, case: Transmission, built: Collection[Part], views: Sequence[View]) -> None:
        self.case, self.built, self.views = case, built, views
        self.places, self.height, self.has_coordinates = place_nodes(case)
        self.index = {node.name: at for at, node in enumerate(case.units)}
        pressures = np.concatenate([view.pressure for view in views])
        known = pressures[~np.isnan(pressures)] if not np.isnan(pressures).all() else np.zeros(1)
        self.range = float(known.min()), float(known.max())
        self.greatest = max(float(view.flow.max(initial=0)) for view in views) or 1.0
        # A rejected candidate is drawn only where no other link is.
        self.shown: dict[frozenset[str], list[int]] = {}
        order = sorted(range(len(case.lines)), key=lambda k: self._state(k) == REJECTED)
        for at in order:
            own = self.shown.setdefault(
                frozenset((case.lines[at].origin, case.lines[at].destination)), []
            )
            own += [at] * (self._state(at) != REJECTED or not own)
        self.links = [
            at for own in self.shown.values() for at in own if self._state(at) != REJECTED
        ]

    def draw(self) -> Markup:
        case, curves = self.case, self._curves()
        looks = [self._looks(view) for view in self.views]
        nodes = len(case.units)
        widths = [max(text_width(own[k][2]) for own in looks) for k in range(len(looks[0]))]
        rooms = self._rooms(curves, widths)
        rejected = [
            self._rejected(at, curve) for at, curve in curves.items() if self._state(at) == REJECTED
        ]
        links = [
            self._link(case.lines[at], curves[at], looks[0][nodes + k], rooms[nodes + k])
            for k, at in enumerate(self.links)
        ]
        places = zip(case.units, self.places, looks[0], rooms, strict=False)
        drawn = picture(
            WIDTH,
            self.height,
            f"The network of {case.title}",
            *rejected,
            *(line for line, _ in links),
            *(self._node(*each) for each in places),
            *(label for _, label in links),
        )
        data = json.dumps(looks, separators=(",", ":")).replace('"', "'")
        caption = tag("p", self.views[0].name, class_="note showing")
        return join(
            [self._controls(), tag("figure", drawn, class_="map", data_looks=data), caption]
        )

    def key(self) -> Markup:
        def sample(words: str, *marks: str, width: int = 34) -> Markup:
            drawn = tag(
                "svg", *marks, viewBox=f"{-width / 2:g} -10 {width} 20", width=width, height=20
            )
            return tag("span", drawn, words)

        line, blank = "M-16 0H16", {"fill": "#fff", "stroke": INK}
        low, high = self.range
        ramp = (
            tag(
                "rect",
                x=8 * k - 40,
                y=-6,
                width=8,
                height=12,
                fill=self._fill(low + k / 9 * (high - low)),
            )
            for k in range(10)
        )
        entries = [
            sample(
                f"{figure(low, 3)} to {amount(high, self.case.displays['pressure'].unit, 3)}",
                *ramp,
                width=80,
            ),
            sample("Supply", tag("path", d=_SUPPLY, **blank), width=18),
            sample("Demand", tag("circle", r=_DEMAND, **blank), width=18),
            sample(
                "At its least pressure",
                tag("circle", r=8, fill="none", stroke=RED, stroke_width=2),
                width=20,
            ),
            sample("Existing", stroke(line, _COLOURS[EXISTING], 3)),
            sample(
                "To build",
                stroke(line, _COLOURS[BUILT], 6),
                stroke(line, "#fff", 1.5, stroke_dasharray="2 4"),
            ),
            sample("Rejected", stroke(line, _COLOURS[REJECTED], 1.2, stroke_dasharray="5 4")),
            sample(
                f"Bottleneck: {BOTTLENECK:.0%} load or more",
                stroke(line, _HALO, 13),
                stroke(line, _COLOURS[EXISTING], 3),
            ),
            sample("Flows either way", stroke(line, _COLOURS[EXISTING], 2), *_arrows(0)),
        ]
        kinds = {link.kind for link in self.case.lines}
        entries += [
            sample(kind.capitalize(), tag("path", d=path, **blank), width=18)
            for kind, path in _SYMBOLS.items()
            if kind in kinds
        ]
        return tag("div", *entries, class_="key")

    def _state(self, at: int) -> str:
        return state_of(self.case.lines[at], self.built)

    def _controls(self) -> Markup:
        options = (tag("option", view.name) for view in self.views)
        choice = [tag("select", *options, aria_label="Scenario")] * (len(self.views) > 1)
        steps = {"Zoom in": "2", "Zoom out": "0.5", "Whole network": "0"}
        buttons = (tag("button", words, type="button", value=step) for words, step in steps.items())
        return tag("div", *choice, *buttons, class_="controls")

    def _fill(self, pressure: float) -> str:
        if math.isnan(pressure):
            return "#fff"
        share = (pressure - self.range[0]) / (self.range[1] - self.range[0] or 1.0)
        stops = np.linspace(0, 1, len(_RAMP))
        return "#" + "".join(f"{round(np.interp(share, stops, part)):02x}" for part in _RAMP.T)

    def _looks(self, view: View) -> list[Look]:
        """The nodes', and then those of the links in service."""
        looks = [
            (
                "tight" * bool(at_floor),
                self._fill(pressure),
                "" if math.isnan(pressure) else figure(pressure, 3),
            )
            for pressure, at_floor in zip(view.pressure.tolist(), view.at_floor, strict=True)
        ]
        for at in self.links:
            marks = {
                "ahead": view.ahead[at],
                "back": view.back[at],
                "tight": view.load[at] >= BOTTLENECK,
            }
            width = (3.5 if self._state(at) == BUILT else 1.2) + 4.5 * math.sqrt(
                view.flow[at] / self.greatest
            )
            flow = float(view.flow[at]) if view.flow[at] > 1e-5 * self.greatest else 0.0
            looks.append(
                (" ".join(name for name, on in marks.items() if on), short(width), figure(flow, 3))
            )
        return looks

    def _curves(self) -> dict[int, Floats]:
        """Each link's start, middle and end. Parallel ones bow apart."""
        curves = {}
        for names, own in self.shown.items():
            first, last = self.places[sorted(self.index[name] for name in names)]
            across = (last - first)[::-1] * [1, -1] / max(math.dist(first, last), 1e-9)
            for place, at in zip(count(-(len(own) - 1) / 2), own):
                link, bow = self.case.lines[at], place * _BOW / max(len(own) / 3, 1)
                start, end = (self.places[self.index[x]] for x in (link.origin, link.destination))
                curves[at] = np.array([start, (first + last) / 2 + bow * across, end])
        return curves

    def _rooms(self, curves: dict[int, Floats], widths: list[float]) -> list[Room | None]:
        case, wanted = self.case, []
        toward: list[list[float]] = [[] for _ in case.units]
        for at, (start, middle, end) in curves.items():
            for name, own in ((case.lines[at].origin, start), (case.lines[at].destination, end)):
                toward[self.index[name]].append(math.atan2(*(middle - own)[::-1]))
        sides = [k * math.pi / 4 for k in (0, 4, 6, 2, 7, 1, 5, 3)]
        for node, (x, y), angles, width in zip(
            case.units, self.places, toward, widths, strict=False
        ):
            width += text_width(_name(node)) * _BOLD + 8
            clear = sorted(
                sides, key=lambda a: round(max((math.cos(a - b) for b in angles), default=0), 1)
            )
            wanted.append(Wanted(x, y, width, [_beside(angle, width, 10) for angle in clear]))
        for at, width in zip(self.links, widths[len(case.units) :], strict=True):
            start, (x, y), end = curves[at]
            angle, width = math.atan2(*(end - start)[::-1]), width + 2
            width += (text_width(_name(case.lines[at])) * _BOLD + 8) * (self._state(at) == BUILT)
            wanted.append(
                Wanted(
                    x,
                    y,
                    width,
                    [_beside(angle + turn, width, 8) for turn in (-math.pi / 2, math.pi / 2)],
                )
            )
        parts = [*case.units, *(case.lines[at] for at in self.links)]
        order = sorted(range(len(parts)), key=lambda k: _rank(parts[k]))
        symbols = np.vstack([self.places, *(curves[at][1] for at in self.links)])
        rooms = find_room([wanted[k] for k in order], symbols, WIDTH, self.height)
        return [rooms[k] for k in np.argsort(order)]

    def _rejected(self, at: int, curve: Floats) -> Markup:
        line = stroke(_path(curve), _COLOURS[REJECTED], 1.2, stroke_dasharray="5 4")
        return tag("g", tag("title", f"{self.case.lines[at].name}: {REJECTED}"), line)

    def _link(
        self, link: Link, curve: Floats, look: Look, room: Room | None
    ) -> tuple[Markup, Markup]:
        """Its line, and its label."""
        state, path = state_of(link, self.built), _path(curve)
        marks = [*_arrows(7 * (link.kind in _SYMBOLS))]
        if link.kind in _SYMBOLS:
            fill = _COLOURS[BUILT] if state == BUILT else "#fff"
            marks.append(tag("path", d=_SYMBOLS[link.kind], fill=fill, stroke=INK))
        turn = math.degrees(math.atan2(*(curve[2] - curve[0])[::-1]))
        line = tag(
            "g",
            tag("title", f"{link.name}: {state} {link.kind}, {link.origin} to {link.destination}"),
            stroke(path, _HALO, 15, class_="halo", stroke_linecap="round"),
            stroke(path, _COLOURS[state], float(look[1]), class_="line"),
            *[stroke(path, "#fff", 1.5, stroke_dasharray="2 4")] * (state == BUILT),
            _at(curve[1], tag("g", *marks, transform=f"rotate({turn:.0f})")),
            class_=f"link {look[0]}",
        )
        colour = _COLOURS[BUILT] if state == BUILT else MUTED
        text = _label(_name(link) if state == BUILT else "", look[2], room, colour, "italic")
        return line, tag("g", _at(curve[1], text), class_="flow")

    def _node(self, node: Node, place: Floats, look: Look, room: Room | None) -> Markup:
        paint = {"fill": look[1], "stroke": INK, "class_": "shape"}
        if node.numbers.get("max_supply"):
            shape = tag("path", d=_SUPPLY, **paint)
        else:
            shape = tag("circle", r=_DEMAND if node.numbers.get("demand") else _JUNCTION, **paint)
        ring = tag("circle", r=10, fill="none", stroke=RED, stroke_width=2, class_="ring")
        drawn = _at(place, ring, shape, _label(_name(node), look[2], room, INK, None))
        return tag("g", tag("title", node.name), drawn, class_=f"node {look[0]}")


def _rank(part: Part) -> int:
    """Which labels matter most."""
    if isinstance(part, Link):
        return 3 if part.existing else 0
    return 1 if part.numbers.get("max_supply") or part.numbers.get("demand") else 2


def _name(part: Part) -> str:
    return wrap(part.name, _NAME_WIDTH, 1)[0]


def _beside(angle: float, width: float, gap: float) -> tuple[float, float]:
    """The middle of a label that just clears a symbol, in this direction."""
    dx, dy = (max(min(1.5 * part, 1), -1) for part in (math.cos(angle), math.sin(angle)))
    return dx * (width / 2 + gap), dy * (FONT_SIZE / 2 + 2 + gap)


def _path(curve: Floats) -> str:
    start, middle, end = curve
    points = (" ".join(map(short, p)) for p in (start, 2 * middle - (start + end) / 2, end))
    return "M{}Q{} {}".format(*points)


def _at(place: Floats, *marks: str) -> Markup:
    """These keep their size at any zoom."""
    fixed = tag("g", *marks, class_="fixed")
    return tag("g", fixed, transform=f"translate({short(place[0])} {short(place[1])})")


def _arrows(clearance: float) -> tuple[Markup, Markup]:
    to, fro = (
        tag(
            "path",
            d=f"M{sign * (clearance + 1):g}-4v8l{8 * sign}-4z",
            fill=INK,
            class_=f"arrow {name}",
        )
        for sign, name in ((1, "to"), (-1, "fro"))
    )
    return to, fro


def _label(name: str, value: str, room: Room | None, colour: str, style: str | None) -> Markup:
    zoom, dx, dy = room or Room(ZOOMS[-1], 0, -16)
    return tag(
        "text",
        *[tag("tspan", name + (": " if value else ""), font_weight="bold")] * bool(name),
        tag("tspan", value, class_="value", font_style=style),
        x=dx,
        y=dy + 0.35 * FONT_SIZE,
        text_anchor="middle",
        fill=colour,
        class_=f"later z{zoom}" if zoom > 1 else None,
    )
