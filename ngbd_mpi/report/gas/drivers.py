"""Which uncertain inputs move the outcome."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats
from ...checking.alternatives import Alternatives
from ...checking.outcomes import Outcomes
from ..figures import amount, figure, titled
from ..markup import MOST_ROWS, Markup, join, note, section, table, tag
from .assumptions import shown_as
from .sections import GasSections

_TITLE, _GROUPS = "What drives the outcome", 5


class Effect(NamedTuple):
    """The means of an input and of the outcome where the input is lowest, and highest."""

    inputs: tuple[float, float]
    outcomes: tuple[float, float]
    share: float  # of the outcome's variance


def effect_of(inputs: Floats, outcomes: Floats, weights: Floats) -> Effect:
    """The scenarios are grouped by the input's value or, if it takes many, into fifths."""
    values, group = np.unique(inputs, return_inverse=True)
    weights = weights / weights.sum()
    if len(values) > 2 * _GROUPS:
        each = np.bincount(group, weights)
        fifth = ((np.cumsum(each) - each / 2) * _GROUPS).astype(int)
        group = np.unique(fifth, return_inverse=True)[1][group]
    mass, mean = np.bincount(group, weights), weights @ outcomes
    x, y = (np.bincount(group, weights * own) / mass for own in (inputs, outcomes))
    share = mass @ (y - mean) ** 2 / (weights @ (outcomes - mean) ** 2)
    return Effect((x[0], x[-1]), (y[0], y[-1]), float(share))


def drivers(gas: GasSections, found: Outcomes, others: Alternatives | None) -> Markup:
    case, stored, name = gas.case, gas.stored, gas.target.outcome
    if not case.parameters or len(found.values) < 2:
        return join([])
    rows = np.flatnonzero(stored.probabilities > 0)
    outcomes, weights, unit, lead = (
        stored.objective[rows],
        stored.probabilities[rows],
        case.money_unit,
        "",
    )
    if found.is_constant:
        lead = f"The {name} is the same in every scenario."
        if others is None or others.nothing.unmet is None or not np.ptp(others.nothing.unmet):
            return section(_TITLE, tag("p", lead))
        rows, outcomes, weights, unit = (
            others.rows,
            others.nothing.unmet,
            others.weights,
            case.flow_unit,
        )
        lead += " What calls for the design is the demand that goes unmet if nothing is built."
        name = "unmet demand"
    effects = {
        p: effect_of(gas.scenarios.values[rows, p.index], outcomes, weights)
        for p in case.parameters
    }
    ends = [end for effect in effects.values() for end in effect.outcomes]
    cells = []
    for parameter in sorted(effects, key=lambda p: -effects[p].share)[:MOST_ROWS]:
        effect, (scale, its) = effects[parameter], shown_as(case, parameter)
        inputs = " to ".join(amount(scale * x, its, 4) for x in effect.inputs)
        bar = _bar(effect.outcomes, min(ends), max(ends))
        cells.append(
            [parameter.name, bar, inputs, *map(figure, effect.outcomes), f"{effect.share:.0%}"]
        )
    header = ["Input", "", "Low to high", *(titled(f"When {x}", unit) for x in ("low", "high"))]
    remark = (
        f"The mean {name} where an input is lowest and where it is highest, which the dot marks. "
        "The share is the part of the variance that this input explains alone."
    )
    listed = table([*header, "Share"], cells, texts=2)
    return section(_TITLE, *[tag("p", lead)] * bool(lead), note(remark), listed, style="whole")


def _bar(ends: tuple[float, float], least: float, greatest: float) -> Markup:
    low, high = (100 * (end - least) / (greatest - least or 1.0) for end in ends)
    bar = tag("i", style=f"left:{min(low, high):.1f}%;width:{abs(high - low):.1f}%")
    return tag("div", bar, tag("b", style=f"left:{high:.1f}%"), class_="gauge")
