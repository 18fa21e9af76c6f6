"""The page: its headline, and its sections in order."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from .. import __version__
from ..base.arrays import Floats
from ..base.log import percent
from ..base.phrases import count
from ..checking.outcomes import Outcomes
from ..running.announcements import verdict
from ..storage.result import Result
from . import sections
from .figures import DASH, chance, figure
from .markup import Markup, join, tag, tiles
from .stored import Stored
from .style import STYLE

if TYPE_CHECKING:
    from .gas.sections import GasSections

# The icon is given so that a browser asks no server for one.
_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; style-src 'unsafe-inline'; img-src data:\">"
    '<link rel="icon" href="data:,">'
)


def solved_page(
    title: str,
    result: Result,
    stored: Stored,
    gas: GasSections | None,
    doubts: Sequence[str],
    confidence: Mapping[str, Any] | None,
) -> str:
    name, unit = ("NPV", gas.case.money_unit) if gas else ("objective", "")
    found = Outcomes(stored.objective, stored.probabilities)
    losses = result.sense == "maximize"
    headline = [(f"Expected {name}", figure(result.objective, 6), unit or f"{result.sense}d")]
    if risk := result.risk:
        mix = f"{risk['mean_weight']:g} × mean + {risk['weight']:g} × tail, {result.sense}d"
        headline = [
            (f"Expected {name}", figure(risk["mean"], 6), unit),
            (f"Mean of the worst {100 * (1 - risk['alpha']):.4g}%", figure(risk["tail"], 6), unit),
            ("Objective", figure(result.objective, 6), mix),
        ]
    headline += gas.tiles() if gas else []
    if losses:
        worst = f"worst scenario: {figure(found.least, 5)} {unit}".rstrip()
        headline.append(("Chance of a loss", chance(found.chance_of_loss()), worst))
    else:
        headline.append(("Worst scenario", figure(found.greatest, 6), "the greatest objective"))
    spread = sections.distribution(found, stored, name, unit, losses)
    if gas:
        body = [gas.network(), gas.capital(), spread, gas.qualities(), gas.pressures()]
    else:
        body = [sections.design(stored.first_stage), spread]
    axis = ("Objective" if result.risk else f"Expected {name}") + f", {unit}" * bool(unit)
    body += [sections.bounds(stored.history, result, axis), sections.ranks(stored)]
    if confidence is not None:
        body.insert(0, sections.confidence(confidence, unit))
    warnings = [tag("p", doubt, class_="warning") for doubt in doubts]
    return _page(title, result, *warnings, tiles([*headline, _bound_tile(result)]), *body)


def unsolved_page(title: str, result: Result, history: Floats) -> str:
    headline = [tiles([_bound_tile(result)])] * (result.bound is not None)
    chart = sections.bounds(history, result, "Expected objective")
    return _page(title, result, *headline, sections.conflict(result), chart)


def _bound_tile(result: Result) -> tuple[str, str, str]:
    if result.bound is None:
        return "Proven bound", DASH, "none yet"
    gap = "no design is better" if result.rel_gap is None else f"gap {percent(result.rel_gap)}"
    if result.rel_gap is not None and result.rel_gap < 1e-6:
        gap = "gap below 0.0001%"
    return "Proven bound", figure(result.bound, 6), gap


def _page(title: str, result: Result, *body: str) -> str:
    effort = (
        f"{count(result.scenarios, 'scenario')}; {count(result.iterations, 'iteration')} in "
        f"{figure(result.seconds['total'], 3)} s on {count(result.ranks, 'rank')}."
    )
    status = [tag("strong", verdict(result))]
    if result.status == "feasible":
        status.append(join([" This is the best design found so far; a better one may exist."]))
    warning = None if result.status == "optimal" else "warning"
    header = tag("header", tag("h1", title), tag("p", *status, f" {effort}", class_=warning))
    head = tag("head", _HEAD, tag("title", title), tag("style", Markup(STYLE)))
    content = tag("body", header, tag("main", *body), tag("footer", f"ngbd_mpi {__version__}"))
    return f"<!DOCTYPE html>\n{tag('html', head, content, lang='en')}\n"
