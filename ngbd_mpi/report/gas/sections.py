"""The parts of the page that only a gas case has."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress

from ...base.phrases import count, listing
from ...gas.case import SOURCE, TERMINAL, Line, Part
from ...gas.results.design import capital, has_uncertain_capital, new_parts, part_cost, with_size
from ...sources.gas_case import CaseTarget
from ..figures import figure, titled
from ..markup import MOST_ROWS, Markup, join, note, section, table, tag
from ..stored import Stored
from ..svg import framed
from .drawing import BUILT, KINDS, REJECTED, draw_network, state_of
from .gauges import KEY, gauge_table, read_gauges
from .layout import TooTangled
from .spreads import Spread

_MOST_DRAWN = 400  # parts; with more, those rejected are left out of the picture
_MOST_NAMED = 60


class GasSections:
    script = ""
    physics = "Flows are steady, and each scenario is operated as well as the design allows."

    def __init__(self, target: CaseTarget, stored: Stored, flows: Mapping[str, Spread]) -> None:
        self.case, self.scenarios, self.stored = target.case, target.scenarios, stored
        self.target = target
        self.flows = {name: spread.expected for name, spread in flows.items()}
        self.built = set(new_parts(self.case, stored.first_stage))
        self.in_service = [p for p in self.case.parts if state_of(p, self.built) != REJECTED]
        self.units = [part for part in self.in_service if not isinstance(part, Line)]
        self.total_capital = capital(self.case, self.scenarios, stored.first_stage)

    def tiles(self) -> list[tuple[str, str, str]]:
        case, terminals = self.case, {u.name for u in self.units if u.kind == TERMINAL}
        delivered = sum(self.flows[x.name] for x in case.lines if x.destination in terminals)
        builds = f"{len(self.built)} of {count(len(case.candidates), 'candidate')} built"
        return [
            ("Capital", figure(self.total_capital, 5), titled(case.money_unit, builds)),
            (
                "Expected delivery",
                figure(delivered),
                titled(case.flow_unit, f"to {count(len(terminals), 'terminal')}"),
            ),
        ]

    def kind_of(self, part: Part) -> str:
        return _kind(part)

    def network(self) -> Markup:
        every = list(self.case.parts)
        crowded = len(every) > _MOST_DRAWN and self.in_service
        for parts in filter(None, [self.in_service] if crowded else [every, self.in_service]):
            with suppress(TooTangled):
                picture = framed(draw_network(self.case, parts, self.built, self.flows))
                left_out = count(len(every) - len(parts), "rejected part")
                remark = note(f"To stay readable, the picture leaves out {left_out}.")
                return section("The network", picture, *[remark] * (parts != every), style="whole")
        return section("The network", tag("p", "It is too tangled to draw; see flows.csv."))

    def capital(self) -> Markup:
        case, expected, design = self.case, self.scenarios.expected, self.stored.first_stage
        costs = {part: part_cost(part, self.scenarios, design) for part in case.parts}
        named = {part: with_size(case, part, design) for part in self.in_service}
        paid = sorted((p for p in self.in_service if costs[p]), key=lambda part: -costs[part])
        entries = [
            (named[p], f"{'new' if p in self.built else 'existing'} {self.kind_of(p)}", costs[p])
            for p in paid[:MOST_ROWS]
        ]
        if rest := paid[MOST_ROWS:]:
            entries.append((count(len(rest), "smaller part"), "", sum(costs[p] for p in rest)))
        fixed = case.economics.numbers["fixed_capital"]
        if expected(fixed):
            entries.insert(0, ("Fixed capital", "whatever is built", expected(fixed)))
        largest = max((cost for _, _, cost in entries), default=1.0)
        rows = [
            [
                name,
                kind,
                _bar(cost / largest, kind),
                figure(cost, 5),
                f"{cost / self.total_capital:.1%}",
            ]
            for name, kind, cost in entries
        ]
        header = ["Part", "Kind", "", titled("Capital", case.money_unit), "Share"]
        total = ["Total", "", "", figure(self.total_capital, 5), ""]
        pieces = [table(header, rows, total, texts=3) if rows else tag("p", "No capital is spent.")]
        if has_uncertain_capital(case, self.in_service):
            pieces.append(note("An uncertain cost stands here at its expected value."))
        free = [p for p in case.candidates if p in self.built and not costs[p]]
        rejected = [p for p in case.candidates if p not in self.built]
        for title, parts in (("Also built, at no capital cost", free), ("Rejected", rejected)):
            if parts:
                names = listing([named.get(part, part.name) for part in parts], _MOST_NAMED)
                pieces.append(tag("p", tag("strong", f"{title}: "), f"{names}."))
        return section("Capital by part", *pieces)

    def operation(self) -> list[Markup]:
        return [
            self.qualities([u for u in self.units if u.kind == TERMINAL], "terminal"),
            self.pressures(),
        ]

    def qualities(self, terminals: Sequence[Part], noun: str) -> Markup:
        qualities = self.case.qualities
        if not terminals or not qualities:
            return join([])
        pieces = []
        for quality in qualities:
            name = quality.name
            gauges = read_gauges(self.stored, f"quality/{name}", terminals, self.scenarios, name)
            most, scale = MOST_ROWS // len(qualities), 100 if quality.is_fraction else 1
            pieces.append(tag("h3", name + ", in mole percent" * quality.is_fraction))
            pieces.append(gauge_table(gauges, noun.capitalize(), most, scale))
        remark = f"{KEY} A quality counts only in scenarios in which the {noun} receives gas."
        return section(f"Quality at the {noun}s", note(remark), *pieces)

    def pressures(self) -> Markup:
        compressors, pieces = [unit for unit in self.units if unit.is_compressor], []
        for name, title, subject, units in (
            (
                "pressure",
                "Pressure, at a well's head or a compressor's discharge",
                "Unit",
                self.units,
            ),
            ("suction", "Suction pressure", "Compressor", compressors),
            ("power", "Power", "Compressor", compressors),
        ):
            if name in self.stored.labels:
                gauges = read_gauges(self.stored, name, units, self.scenarios, name)
                if known := [gauge for gauge in gauges if gauge.spread.weight]:
                    unit = self.case.unit_of("power" if name == "power" else "pressure")
                    heading = tag("h3", f"{title}, in {unit or 'the unit of the tables'}")
                    pieces += [heading, gauge_table(known, subject, MOST_ROWS // 2)]
        return section("Pressures", note(KEY), *pieces) if pieces else join([])


def _kind(part: Part) -> str:
    if part.kind == SOURCE and part.is_well:
        return "well"
    return "compressor" if part.is_compressor else KINDS.get(part.kind, part.kind)


def _bar(share: float, kind: str) -> Markup:
    style = f"bar {BUILT}" if kind.startswith("new") else "bar"
    return tag("div", class_=style, style=f"width:{100 * share:.1f}%")
