"""The parts of the page that any model has."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..base.arrays import Floats
from ..base.phrases import count, listing
from ..checking.outcomes import Outcomes
from ..running.announcements import conflict_lines, extremes_lines, shortfall_lines
from ..storage.checkpoint import Met
from ..storage.result import Result
from .charts import bounds_chart, histogram, ranks_chart
from .figures import amount, chance, figure
from .markup import MOST_ROWS, Markup, join, note, section, table, tag
from .stored import Stored
from .svg import framed

_PERCENTILES = (5, 25, 50, 75, 95)


def design(first_stage: Mapping[str, float]) -> Markup:
    chosen = [
        (name, f"{value:,}" if isinstance(value, int) else figure(value, 6))
        for name, value in first_stage.items()
        if value
    ]
    pieces = [table(["Variable", "Value"], chosen[:MOST_ROWS])] if chosen else []
    if len(chosen) > MOST_ROWS:
        pieces.append(note(f"design.csv has {len(chosen) - MOST_ROWS:,} more that are not 0."))
    if zeros := len(first_stage) - len(chosen):
        verb = "is" if zeros == 1 else "are"
        pieces.append(tag("p", f"{count(zeros, 'first-stage variable')} {verb} 0."))
    return section("The design", *pieces) if pieces else join([])


def distribution(found: Outcomes, stored: Stored, name: str, unit: str, losses: bool) -> Markup:
    title, counted = f"The {name} over the scenarios", len(found.values)
    idle = f"Left out: {count(len(stored) - counted, 'scenario')} of probability zero."
    remarks = [note(idle)] * (counted < len(stored))
    if found.is_constant:
        where = "the one scenario" if counted == 1 else f"each of the {counted:,} scenarios"
        value = f"{figure(found.mean, 6)} {unit}".rstrip()
        return section(title, tag("p", f"The {name} is {value} in {where}."), *remarks)
    cells = {"Least": found.least} | {
        f"{p}th percentile": found.percentile(p) for p in _PERCENTILES
    }
    cells |= {"Greatest": found.greatest, "Standard deviation": found.deviation}
    row = [amount(value, unit) for value in cells.values()]
    if losses:
        odds = f"The chance of a loss is {chance(found.chance_of_loss())}."
        lead = odds if found.chance_of_loss() else "No scenario makes a loss."
        remarks.insert(0, tag("p", lead))
    axis = name[0].upper() + name[1:] + f", {unit}" * bool(unit)
    chart = framed(histogram(found, axis, losses))
    return section(title, *remarks, chart, table(list(cells), [row], texts=0), style="whole")


def confidence(found: Mapping[str, Any], unit: str) -> Markup:
    """What `saa` found out about the design beyond the run's own sample."""
    lead = f"The figures here are for one sample. On {found['replications']} further samples"
    if found["gap_at_most"] is None:
        share = chance(found["infeasible_share"])
        return tag("p", f"{lead}, the design fails in {share} of the scenarios.", class_="warning")
    unit = f" {unit}".rstrip()
    return tag(
        "p",
        f"{lead}, with {chance(found['confidence'])} confidence, the design is within "
        f"{figure(found['gap_at_most'])}{unit} of the true optimum, and its expected value is "
        f"{figure(found['value_estimate'], 6)} ± {figure(found['value_margin'])}{unit}.",
    )


def conflict(result: Result) -> Markup:
    parts = (
        {} if result.shortfall is None else {"What is missed": shortfall_lines(result.shortfall)}
    )
    if result.conflict is not None and (result.conflict["constraints"] or not parts):
        parts["The conflict"] = conflict_lines(result.conflict)
    return join(
        section(title, tag("p", lead), tag("ul", *(tag("li", item.strip()) for item in items)))
        for title, (lead, *items) in parts.items()
    )


def extremes(result: Result) -> Markup:
    lines = extremes_lines(result.extremes)
    return tag("p", " ".join(lines), class_="warning") if lines else join([])


def rivals(chosen: Mapping[str, float], met: Sequence[Met], result: Result) -> Markup:
    """With what the search knew of them."""

    def changes(design: Mapping[str, float]) -> list[str]:
        odd = [f"{n} = {figure(design[n], 6)}" for n in chosen if design.get(n) != chosen[n]]
        return [listing(odd)] * bool(odd)

    remark = note(
        "These had the best values or bounds. The search stops valuing a design once it loses, so "
        "its true value lies between the two; evaluate finds it."
    )
    rows, title = rows_of(met, changes), "At most" if result.sense == "maximize" else "At least"
    listed = table(["It differs in", "Best value found", title], rows, style="wordy")
    return section("The next best designs found", remark, listed) if rows else join([])


def rows_of(
    met: Sequence[Met], describe: Callable[[dict[str, float]], list[str]]
) -> list[list[str]]:
    """Each design's description, value and bound. One without a description has no row."""
    rows: dict[str, list[str]] = {}
    for design, bound, value in met:
        if cells := describe(design):
            rows.setdefault(cells[0], [*cells, figure(value, 6), figure(bound, 6)])
    return [*rows.values()]


def bounds(history: Floats, result: Result, y_title: str) -> Markup:
    if not np.isfinite(history[:, 2:]).any():
        return join([])
    chart, clipped = bounds_chart(history, result.seconds["total"], y_title)
    remark = "No design can be better than the proven bound."
    remark += " Early values that lie off the chart are drawn at its edge." * clipped
    return section("Bounds against time", note(remark), framed(chart), style="whole")


def ranks(stored: Stored) -> Markup:
    seconds = stored.rank_seconds
    remark = "The time in each phase of the run's last job."
    phases = [p for p in stored.phases if len(seconds) > 1 or not p.startswith("waiting")]
    seconds = seconds[:, : len(phases)]
    remark += (
        " Rank 0 coordinates the others. They wait for it between sweeps, and for each other at "
        "the end of a sweep."
    ) * (len(seconds) > 1)
    header, rows = ["Seconds", *(phase.capitalize() for phase in phases)], {"Rank 0": seconds[0]}
    if len(workers := seconds[1:]):
        rows |= {"Mean of the workers": workers.mean(axis=0), "Most of any worker": workers.max(0)}
    cells = [[name, *(figure(round(v, 3), 3) for v in row)] for name, row in rows.items()]
    chart = framed(ranks_chart(seconds, phases))
    return section("Each rank's time", note(remark), chart, table(header, cells), style="whole")
