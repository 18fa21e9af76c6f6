"""The page: its headline, and its sections in order."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Mapping, Sequence
from hashlib import sha256
from typing import TYPE_CHECKING, Any

from .. import __version__
from ..base.arrays import Floats
from ..base.log import percent
from ..base.phrases import count
from ..checking.alternatives import Alternatives
from ..checking.outcomes import Outcomes
from ..running.announcements import trust_lines, verdict
from ..storage.checkpoint import Met
from ..storage.result import Result
from . import sections
from .figures import DASH, amount, chance, figure, titled
from .gas.assumptions import assumptions
from .gas.decision import Decision
from .gas.drivers import drivers
from .markup import Markup, join, tag, tiles
from .stored import Stored
from .style import STYLE

if TYPE_CHECKING:
    from .gas.sections import GasSections

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def solved_page(
    title: str,
    result: Result,
    stored: Stored,
    gas: GasSections | None,
    doubts: Sequence[str],
    confidence: Mapping[str, Any] | None,
    others: Alternatives | None,
    met: Sequence[Met],
) -> str:
    """`others` are a gas case's, if they were valued. `met` are the search's designs."""
    name, unit = (gas.target.outcome, gas.case.money_unit) if gas else ("objective", "")
    found = Outcomes(stored.objective, stored.probabilities)
    headline = tiles([*_headline(result, found, gas, name, unit), _bound_tile(result, unit)])
    body = [tag("p", doubt, class_="warning") for doubt in doubts]
    lead = [sections.extremes(result), headline]
    lead += [] if confidence is None else [sections.confidence(confidence, unit)]
    spread = sections.distribution(found, stored, name, unit, result.sense == "maximize")
    if gas:
        decision = Decision(gas, result, others)
        body += [decision.section(*lead), gas.network(), gas.capital(), assumptions(gas, result)]
        body += [drivers(gas, found, others), decision.rivals(met)]
        is_told = found.is_constant and len(found.values) > 1 and gas.case.parameters
        body += [*([] if is_told else [spread]), *gas.operation()]
    else:
        body += [*lead, sections.design(stored.first_stage), spread]
        body.append(sections.rivals(stored.first_stage, met, result))
    axis = ("Objective" if result.risk else f"Expected {name}") + f", {unit}" * bool(unit)
    folded = _diagnostics(
        result, sections.bounds(stored.history, result, axis), sections.ranks(stored)
    )
    return _page(title, result, *body, folded, script=gas.script if gas else "")


def unsolved_page(title: str, unit: str, result: Result, history: Floats) -> str:
    headline = [tiles([_bound_tile(result, unit)])] * (result.bound is not None)
    folded = _diagnostics(
        result, sections.bounds(history, result, titled("Expected objective", unit))
    )
    return _page(title, result, *headline, sections.conflict(result), folded)


def _headline(
    result: Result, found: Outcomes, gas: GasSections | None, name: str, unit: str
) -> list[tuple[str, str, str]]:
    headline = [(f"Expected {name}", figure(result.objective, 6), unit or f"{result.sense}d")]
    if risk := result.risk:
        mix = f"{risk['mean_weight']:g} × mean + {risk['weight']:g} × tail, {result.sense}d"
        headline = [
            (f"Expected {name}", figure(risk["mean"], 6), unit),
            (f"Mean of the worst {100 * (1 - risk['alpha']):.4g}%", figure(risk["tail"], 6), unit),
            ("Objective", figure(result.objective, 6), f"{unit}; " * bool(unit) + mix),
        ]
    headline += gas.tiles() if gas else []
    if result.sense == "maximize":
        worst = f"worst scenario: {amount(found.least, unit)}"
        headline.append(("Chance of a loss", chance(found.chance_of_loss()), worst))
    elif not (gas and found.is_constant):
        headline.append(
            ("Worst scenario", figure(found.greatest, 6), unit or "the greatest objective")
        )
    return headline


def _bound_tile(result: Result, unit: str) -> tuple[str, str, str]:
    if result.bound is None:
        return "Proven bound", DASH, "none yet"
    gap = "no design is better" if result.rel_gap is None else f"gap {percent(result.rel_gap)}"
    if result.rel_gap is not None and result.rel_gap < 1e-6:
        gap = "gap below 0.0001%"
    return "Proven bound", figure(result.bound, 6), f"{unit}, " * bool(unit) + gap


def _diagnostics(result: Result, *parts: str) -> Markup:
    effort = (
        f"{count(result.iterations, 'iteration')} in {figure(result.seconds['total'], 3)} s on "
        f"{count(result.ranks, 'rank')}."
    )
    words = tag("p", " ".join([effort, *trust_lines(result)]))
    return tag("details", tag("summary", "Solver diagnostics"), words, *parts)


def _page(title: str, result: Result, *body: str, script: str = "") -> str:
    status = [tag("strong", verdict(result))]
    if result.status == "feasible":
        status.append(join([" This is the best design found so far; a better one may exist."]))
    warning = None if result.status == "optimal" else "warning"
    size = f" {count(result.scenarios, 'scenario')}."
    header = tag("header", tag("h1", title), tag("p", *status, size, class_=warning))
    content = tag("body", header, tag("main", *body), tag("footer", f"ngbd_mpi {__version__}"))
    return f"<!DOCTYPE html>\n{tag('html', _head(title, script), content, lang='en')}\n"


def _head(title: str, script: str) -> Markup:
    """No script but this very one may run. The icon keeps a browser from asking for one."""
    digest = b64encode(sha256(script.encode()).digest()).decode()
    policy = _POLICY + f"; script-src 'sha256-{digest}'" * bool(script)
    fixed = Markup(
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        '<link rel="icon" href="data:,">'
    )
    code = [tag("script", Markup(script))] * bool(script)
    return tag("head", fixed, tag("title", title), tag("style", Markup(STYLE)), *code)
