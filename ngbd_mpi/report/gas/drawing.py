"""The network as a picture. Form and colour both tell what exists, is built or is rejected."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence

from ...gas.case import POOL, SOURCE, TERMINAL, Case, Line, Part
from ..figures import figure
from ..markup import Markup, join, short, tag
from ..svg import BLUE, INK, MUTED, PALE, label, picture, stroke, text_width, wrap
from .layout import Box, Connection, lay_out

EXISTING, BUILT, REJECTED = "existing", "built", "rejected"
KINDS = {SOURCE: "field", POOL: "pool", TERMINAL: "terminal", "line": "line"}
_FAINT = "#8794a1"
# Fill, outline, dashes and text.
_LOOKS = {
    EXISTING: (PALE, MUTED, None, INK),
    BUILT: (BLUE, BLUE, None, "#fff"),
    REJECTED: ("#fff", _FAINT, "4 3", MUTED),
}
_MARGIN, _LEGEND_ROW, _LEADING, _ARROW = 16, 28, 15, 8
_NAME_WIDTH, _NAME_LINES = 110, 3

Run = tuple[float, float, float]


def state_of(part: Part, built: Collection[Part]) -> str:
    return EXISTING if part.existing else BUILT if part in built else REJECTED


def draw_network(
    case: Case, parts: Sequence[Part], built: Collection[Part], flows: Mapping[str, float]
) -> Markup:
    """These parts of the case. Each line that exists or is built carries its expected flow."""
    units = [part for part in parts if not isinstance(part, Line)]
    lines = [part for part in parts if isinstance(part, Line)]
    index = {unit.name: at for at, unit in enumerate(units)}
    names = [_name_lines(unit) for unit in units]
    boxes = [
        Box(max(*map(text_width, name), 26) + 18, _LEADING * len(name) + 9, 4) for name in names
    ]
    greatest = max([*flows.values(), 0.0]) or 1.0
    # Solvers leave traces of flow on idle lines.
    shown = {name: flow if flow > 1e-6 * greatest else 0.0 for name, flow in flows.items()}
    connections = []
    for line in lines:
        used = state_of(line, built) != REJECTED
        room = Box(text_width(figure(shown[line.name], 3)) + 8, 17) if used else None
        ends = index[line.origin], index[line.destination]
        connections.append(Connection(*ends, 3.0 if used else 1.0, room))
    first, last = ({index[u.name] for u in units if u.kind == k} for k in (SOURCE, TERMINAL))
    layout = lay_out(boxes, connections, first, last)

    strokes: dict[str, list[Markup]] = {REJECTED: [], EXISTING: [], BUILT: []}
    labels = []
    for line, connection, route in zip(lines, connections, layout.routes, strict=True):
        state, flow = state_of(line, built), shown[line.name]
        drawn = _line(route, state, math.sqrt(flow / greatest))
        strokes[state].append(tag("g", tag("title", f"{line.name}: {state}"), drawn, class_=state))
        if box := connection.label:
            frame = _shape(box, POOL, "#fff", _LOOKS[state][1], None)
            labels.append(tag("g", frame, label(box.x, box.y, figure(flow, 3)), class_="flow"))
    nodes = [
        _unit(box, name, unit.kind, state_of(unit, built), unit.name)
        for unit, name, box in zip(units, names, boxes, strict=True)
    ]
    legend, legend_width = _legend(case.flow_unit)
    inner = max(layout.width, legend_width)
    corner = f"{short(_MARGIN + (inner - layout.width) / 2)} {_MARGIN + 2 * _LEGEND_ROW + 8}"
    return picture(
        inner + 2 * _MARGIN,
        layout.height + 2 * _MARGIN + 2 * _LEGEND_ROW + 8,
        f"The network of {case.title}, from fields on the left to terminals on the right",
        legend,
        tag("g", *map(join, strokes.values()), *labels, *nodes, transform=f"translate({corner})"),
    )


def _name_lines(unit: Part) -> list[str]:
    return wrap(unit.name, _NAME_WIDTH, _NAME_LINES) + ["(compressor)"] * unit.is_compressor


def _unit(box: Box, name: list[str], kind: str, state: str, full_name: str = "") -> Markup:
    *look, ink = _LOOKS[state]
    top = box.y - _LEADING * (len(name) - 1) / 2
    texts = [label(box.x, top + _LEADING * at, text, fill=ink) for at, text in enumerate(name)]
    if not full_name:
        return join([_shape(box, kind, *look), *texts])
    title = tag("title", f"{full_name}: {state} {KINDS[kind]}")
    return tag("g", title, _shape(box, kind, *look), *texts, class_=state)


def _shape(
    box: Box, kind: str, fill: str | None, outline: str | None, dashes: str | None
) -> Markup:
    """A field is round at its left end, and a terminal pointed at its right."""
    x, y, width, height = box.x - box.width / 2, box.y - box.height / 2, box.width, box.height
    if kind == SOURCE:
        path = f"M{x + 10:.1f} {y:.1f}h{width - 10:.1f}v{height:g}h{10 - width:.1f}"
        path += f"q-10 0-10-12v{24 - height:g}q0-12 10-12z"
    elif kind == TERMINAL:
        path = f"M{x:.1f} {y:.1f}h{width - 7:.1f}l9 {height / 2:g}l-9 {height / 2:g}H{x:.1f}z"
    else:
        path = f"M{x:.1f} {y:.1f}h{width:.1f}v{height:g}H{x:.1f}z"
    return tag("path", d=path, fill=fill, stroke=outline, stroke_dasharray=dashes)


def _line(route: list[Run], state: str, size: float) -> Markup:
    """An existing line is hollow, a built one solid, and a rejected one dashed."""
    _, tip, level = route[-1]
    onward = math.copysign(_ARROW, tip - route[0][0])
    x, y = route[0][1:]
    path = f"M{short(route[0][0])} {short(y)}"
    for start, end, next_y in route[1:]:
        if abs(next_y - y) > 0.05:
            # The last bend leaves room for the arrowhead.
            start = min(start, tip - onward) if onward > 0 else max(start, tip - onward)
            middle, to = short((x + start) / 2), short(next_y)
            path += f"H{short(x)}C{middle} {short(y)} {middle} {to} {short(start)} {to}"
        x, y = end, next_y
    path += f"H{short(tip - onward)}"
    _, colour, dashes, _ = _LOOKS[state]
    width = {REJECTED: 1.0, EXISTING: 3.2 + 3 * size, BUILT: 1.8 + 4.4 * size}[state]
    half = width / 2 + 2.4
    head = f"M{short(tip)} {short(level)}l{-onward:g} {-half:.1f}v{2 * half:.1f}z"
    core = [stroke(path, "#fff", width - 2)] * (state == EXISTING)
    body = stroke(path, colour, width, stroke_dasharray=dashes)
    return join([body, *core, tag("path", d=head, fill=colour)])


def _legend(flow_unit: str) -> tuple[Markup, float]:
    pieces, x, y = [], float(_MARGIN), _MARGIN + 12.0
    for state in _LOOKS:
        box = Box(72, 22, x=x + 36, y=y)
        sample = [(x + 72, x + 72, y), (x + 112, x + 112, y)]
        pieces += [_line(sample, state, 0.4), _unit(box, [state.title()], POOL, state)]
        x += 128
    for kind in (SOURCE, POOL, TERMINAL):
        box = Box(68, 24, x=x + 54, y=y)
        pieces += [_shape(box, kind, "#fff", INK, None), label(box.x, y, KINDS[kind].title())]
        x += 78
    unit = f", in {wrap(flow_unit, 200, 1)[0]}" if flow_unit else ""
    words = f"Figures on the lines are expected flows{unit}."
    return join([*pieces, label(_MARGIN, y + _LEGEND_ROW, words, "start", MUTED)]), x + 10 - _MARGIN
