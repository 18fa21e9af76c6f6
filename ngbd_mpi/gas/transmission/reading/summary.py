"""A transmission case with all its numbers, for its author to see that it was understood."""

from __future__ import annotations

from collections.abc import Sequence

from ....base.log import measured
from ....base.phrases import count
from ...case import LINK_KINDS, Part
from ...columns import columns
from ...reading.summary import aligned, number_text, rule_lines, uncertainty_lines
from ...scenarios import Scenarios
from ..case import Link, Transmission
from .scales import KEY_OF

_SWITCHES = ("one_way", "bypass", "can_close")


def describe_transmission(case: Transmission, scenarios: Scenarios, table: str | None) -> list[str]:
    lines = [f"Read {', '.join(map(str, case.files))}", f"Study: {case.study}"]
    lines.append("Gas: " + ", ".join(f"{key} {text}" for key, text in case.gas.items()))
    settings = (f"{name} = {number_text(x)}" for name, x in case.economics.numbers.items())
    lines.append(f"Economics: {', '.join(settings)}")
    totals = {
        column: sum(scenarios.expected(node.numbers.get(column, 0.0)) for node in case.units)
        for column in ("demand", "min_supply", "max_supply")
    }
    sums = (f"{column} {measured(total, case.flow_unit)}" for column, total in totals.items())
    lines.append(f"In all, on average: {', '.join(sums)}")
    lines += ["", f"Nodes: {len(case.units)}; pressures are absolute", *_parts(case, case.units)]
    for kind in LINK_KINDS:
        if links := [link for link in case.lines if link.kind == kind]:
            new = sum(not link.existing for link in links)
            lines += [
                "",
                f"{kind.capitalize()}s: {len(links) - new} existing, {count(new, 'candidate')}",
            ]
            lines += _parts(case, links)
    return [*lines, "", *rule_lines(case), *uncertainty_lines(case, scenarios, table), ""]


def _parts(case: Transmission, parts: Sequence[Part]) -> list[str]:
    cells = {"name": [part.name for part in parts]}
    if links := [part for part in parts if isinstance(part, Link)]:
        cells |= {"from": [x.origin for x in links], "to": [x.destination for x in links]}
        for name in ("existing", *_SWITCHES):
            if name == "existing" or any(getattr(link, name) for link in links):
                cells[name] = ["yes" if getattr(link, name) else "no" for link in links]
    for name in columns([parts[0].kind], case.qualities):
        if set(texts := [number_text(part.numbers.get(name)) for part in parts]) != {"-"}:
            unit = case.unit_of(KEY_OF.get(name, ""))
            cells[name + f" ({unit})" * bool(unit)] = texts
    return aligned([[*cells], *zip(*cells.values(), strict=True)])
