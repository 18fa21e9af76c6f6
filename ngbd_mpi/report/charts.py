"""The charts with axes: the objective's distribution, the bounds, and the ranks' time.

They are drawn directly, because three plain charts do not justify Matplotlib, which adds about 100
MB to an installation.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..base.arrays import Floats
from ..checking.outcomes import Outcomes, is_loss
from .figures import figure, round_step, ticks
from .markup import Markup, join, short, tag
from .svg import BLUE, INK, MUTED, RED, RULE, label, picture, segment, stroke, text_width, wrap

WIDTH = 960
_TOP, _BELOW, _RIGHT = 40, 48, 48
_PHASE_COLOURS = ("#b9c3cc", "#1b2733", "#5d9fd6", BLUE, "#e0a030", "#f0d9d4", "#e6ebef")
_MOST_BARS, _MOST_RANK_ROWS = 60, 1024


class _Plot:
    """Axes with ticks. The band above them is for a legend."""

    def __init__(
        self,
        xs: tuple[float, float],
        ys: tuple[float, float],
        y_ticks: list[tuple[float, str]],
        height: float = 220,
    ) -> None:
        self.xs, self.ys, self.y_ticks = xs, ys, y_ticks
        self.left = max(max(text_width(text) for _, text in y_ticks) + 16, _RIGHT)
        self.right, self.bottom = WIDTH - _RIGHT, _TOP + height

    def x(self, value: float) -> float:
        return float(np.interp(value, self.xs, (self.left, self.right)))

    def y(self, value: float) -> float:
        share = (value - self.ys[0]) / (self.ys[1] - self.ys[0])
        return self.bottom - share * (self.bottom - _TOP)

    def picture(self, description: str, x_title: str, *marks: str, grid: bool = True) -> Markup:
        axes = [stroke(segment(self.left, self.bottom, self.right, self.bottom), MUTED)]
        for value, text in self.y_ticks:
            axes.append(label(self.left - 8, y := self.y(value), text, "end", MUTED))
            axes += [stroke(segment(self.left, y, self.right, y), RULE)] * grid
        widest = max(text_width(text) for _, text in ticks(*self.xs, 10))
        for value, text in ticks(*self.xs, min(int((self.right - self.left) / (widest + 24)), 10)):
            axes.append(stroke(segment(x := self.x(value), self.bottom, x, self.bottom + 5), MUTED))
            axes.append(label(_within(x, text), self.bottom + 15, text, fill=MUTED))
        middle = (self.left + self.right) / 2
        axes.append(label(middle, self.bottom + 36, wrap(x_title, 700, 1)[0], fill=MUTED))
        return picture(WIDTH, self.bottom + _BELOW, description, *axes, *marks)

    def legend(self, entries: Sequence[tuple[Markup, str]]) -> Markup:
        """Each entry's sample is drawn 22 wide, about the height 0."""
        pieces, x = [], self.left
        for sample, text in entries:
            pieces.append(tag("g", sample, transform=f"translate({short(x)} 14)"))
            pieces.append(label(x + 28, 14, text, "start"))
            x += text_width(text) + 52
        return join(pieces)


def _within(x: float, text: str) -> float:
    half = text_width(text) / 2 + 2
    return min(max(x, half), WIDTH - half)


def _swatch(fill: str) -> Markup:
    return tag("rect", y=-6, width=22, height=12, fill=fill)


def histogram(found: Outcomes, x_title: str, losses: bool) -> Markup:
    """Zero is always an edge of a bar, so that no bar mixes losses with gains."""
    step = round_step((found.greatest - found.least) / _MOST_BARS)
    place = np.floor(found.values / step)
    place = np.where(is_loss(found.values), place, np.maximum(place, 0))
    shares = 100 * np.bincount((place - place[0]).astype(int), found.weights)
    xs, top = ((place[0] - 1) * step, (place[-1] + 2) * step), 1.08 * shares.max()
    plot = _Plot(xs, (0, top), [(value, f"{text}%") for value, text in ticks(0, top, 5)])
    marks = []
    for at in np.flatnonzero(shares).tolist():
        low, height = (place[0] + at) * step, max(plot.bottom - plot.y(shares[at]), 1)
        x, width = plot.x(low), plot.x(low + step) - plot.x(low)
        fill = "url(#loss)" if losses and low < 0 else BLUE
        marks.append(
            tag("rect", x=x + 1, y=plot.bottom - height, width=width - 2, height=height, fill=fill)
        )
    mean = segment(plot.x(found.mean), _TOP - 6, plot.x(found.mean), plot.bottom)
    marks += [stroke(mean, "#fff", 4), stroke(mean, INK, 1.5, stroke_dasharray="5 3")]
    entries = [
        (_swatch(BLUE), "Probability"),
        (stroke("M0 0h22", INK, 1.5, stroke_dasharray="5 3"), f"Expected: {figure(found.mean, 6)}"),
    ]
    if losses and found.chance_of_loss():
        hatch = tag("rect", width=6, height=6, fill=RED), stroke("M0 3h6", "#fff", 1.5)
        tile = {"patternUnits": "userSpaceOnUse", "patternTransform": "rotate(45)"}
        marks.append(tag("pattern", *hatch, id="loss", width=6, height=6, **tile))
        entries.insert(1, (_swatch("url(#loss)"), "Probability of a loss"))
    return plot.picture(f"The distribution of {x_title}", x_title, *marks, plot.legend(entries))


def bounds_chart(history: Floats, end: float, y_title: str) -> tuple[Markup, bool]:
    """The incumbent and the bound as steps, and whether early values lie off the chart."""
    known = [column[np.isfinite(column)] for column in history[:, 2:].T]
    final = [float(column[-1]) for column in known if len(column)]
    every = np.concatenate(known)
    # The first bounds can be so far off that all later ones would look the same.
    reach = 2 * max(*map(abs, final), float(np.median(abs(every - final[0]))))
    low, high = max(every.min(), min(final) - reach), min(every.max(), max(final) + reach)
    pad = max(0.06 * (high - low), 1e-4 * abs(high)) or 1.0
    times = history[np.isfinite(history[:, 2:]).any(axis=1), 1]
    ys, end = (low - pad, high + pad), max(end, times.max(), times.min() + 1e-3)
    plot = _Plot((max(times.min() - 0.05 * (end - times.min()), 0), end), ys, ticks(*ys, 6))
    marks, entries = [], []
    series = (("Best design found", BLUE, None), ("Proven bound", RED, "6 4"))
    for column, (name, colour, dashes) in zip(history[:, 2:].T, series, strict=True):
        # One value for each pixel is all that shows.
        steps = {
            round(plot.x(seconds)): short(plot.y(min(max(value, ys[0]), ys[1])))
            for seconds, value in zip(history[:, 1].tolist(), column.tolist(), strict=True)
            if math.isfinite(value)
        }
        if steps:
            (x, y), *rest = steps.items()
            path = f"M{x} {y}" + "".join(f"H{x}V{y}" for x, y in rest) + f"H{plot.right}"
            marks.append(stroke(path, colour, 2, stroke_dasharray=dashes))
            marks.append(tag("circle", cx=x, cy=y, r=3.5, fill=colour))
            entries.append((stroke("M0 0h22", colour, 2, stroke_dasharray=dashes), name))
    marks += [plot.legend(entries), label(plot.right, 14, wrap(y_title, 380, 1)[0], "end", MUTED)]
    chart = plot.picture("The bounds against time", "Seconds since the start", *marks)
    return chart, bool(every.min() < ys[0] or every.max() > ys[1])


def ranks_chart(seconds: Floats, phases: Sequence[str]) -> Markup:
    """A stacked bar for each rank. Beyond a thousand ranks, neighbours share one."""
    ranks = len(seconds)
    groups = np.array_split(seconds, min(ranks, _MOST_RANK_ROWS))
    ends = np.cumsum([group.mean(axis=0) for group in groups], axis=1)
    height = min(26 * ranks, 390)
    marked = ticks(0, max(ranks - 1, 0.5), 16, finest=1)
    y_ticks = [(value, f"Rank {text}") for value, text in marked]
    plot = _Plot((0, float(ends.max()) or 1.0), (ranks - 0.5, -0.5), y_ticks, height)
    colours = [_PHASE_COLOURS[at % len(_PHASE_COLOURS)] for at in range(len(phases))]
    # Each phase is one outline from the axis, drawn over those that end later.
    outlines = [
        tag("path", d="M0 0" + "".join(f"H{x:.0f}v1" for x in column) + "H0z", fill=colour)
        for column, colour in zip(
            np.interp(ends, plot.xs, (0, plot.right - plot.left)).T, colours, strict=True
        )
    ]
    stretch = f"translate({short(plot.left)} {_TOP}) scale(1 {height / len(groups):.6g})"
    marks = [tag("g", *outlines[::-1], transform=stretch, shape_rendering="crispEdges")]
    if height / ranks >= 6:
        gaps = (
            segment(plot.left, y, plot.right, y) for y in _TOP + height / ranks * np.arange(ranks)
        )
        marks.append(stroke("".join(gaps), "#fff", height / ranks / 5))
    legend = plot.legend(
        [(_swatch(c), p.capitalize()) for c, p in zip(colours, phases, strict=True)]
    )
    return plot.picture("Each rank's time by phase", "Seconds", *marks, legend, grid=False)
