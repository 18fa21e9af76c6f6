"""The parts of the page that only a transmission network has."""

from __future__ import annotations

from collections.abc import Mapping
from importlib.resources import files

import numpy as np

from ...base.phrases import count
from ...gas.case import PIPE, Part
from ...gas.transmission.case import Link, Transmission
from ...sources.gas_case import CaseTarget
from ..figures import amount, chance, figure, span, titled
from ..gas.gauges import KEY, gauge_table, read_gauges
from ..gas.sections import GasSections
from ..gas.spreads import Spread, spreads
from ..markup import MOST_ROWS, Markup, join, note, section, table, tag
from ..stored import Stored
from .costs import cost_parts
from .drawing import Map
from .views import Views

_MOST_LOADED, _MOST_REVERSING = 10, 30


class TransmissionSections(GasSections):
    case: Transmission
    physics = (
        "Flows are steady and at one temperature, on level ground, with no gas stored in the "
        "pipes. Each scenario is operated as well as the design allows."
    )

    def __init__(self, target: CaseTarget, stored: Stored, flows: Mapping[str, Spread]) -> None:
        super().__init__(target, stored, flows)
        self.spreads, self.views = flows, Views(self.case, self.scenarios, stored)
        shown = self.case.displays["pressure"]
        self.pressure_unit = shown.unit + ", absolute" * (not shown.plus)
        self.script = (files(__package__) / "map.js").read_text("utf-8")
        self.unserved = {n: s for n, s in spreads(stored, "unserved").items() if s.greatest > 0}

    def tiles(self) -> list[tuple[str, str, str]]:
        unit = self.case.flow_unit
        delivered = sum(spread.expected for spread in spreads(self.stored, "delivery").values())
        unserved = sum(spread.expected for spread in self.unserved.values())
        rest = f"{figure(unserved, 3)} unserved" if unserved else "all demand"
        return [super().tiles()[0], ("Expected delivery", figure(delivered), titled(unit, rest))]

    def kind_of(self, part: Part) -> str:
        assert isinstance(part, Link)
        words = [f"{part.kind}, {part.origin} to {part.destination}"]
        for column in ("length", "diameter") if part.kind == PIPE else ():
            value = self.scenarios.expected(part.numbers[column])
            shown = self.case.displays[column]
            words.append(amount(shown.of(value), shown.unit, 4))
        return titled(*words)

    def capital(self) -> Markup:
        parts = cost_parts(self.case, self.scenarios, self.stored, self.total_capital)
        return join([super().capital(), parts])

    def network(self) -> Markup:
        views = self.views.offered()
        drawn, total = Map(self.case, self.built, views), int((self.stored.probabilities > 0).sum())
        remark = (
            f"Beside a node is its pressure in {self.pressure_unit}; beside a "
            f"link, its flow in {self.case.flow_unit}. "
        )
        if drawn.has_coordinates:
            remark += "Nodes are on their coordinates, moved apart where they would overlap. "
        remark += "Labels that have no room appear as you zoom in; drag to move."
        remark += f" {len(views) - 1} of the {total:,} scenarios can be chosen." * (
            1 < len(views) <= total
        )
        return section("The network", note(remark), drawn.draw(), drawn.key(), style="whole")

    def operation(self) -> list[Markup]:
        takers = [node for node in self.units if "demand" in node.numbers]
        return [
            self._unserved(),
            self._bottlenecks(),
            self._reversals(),
            self.qualities(takers, "node"),
            self.pressures(),
        ]

    def pressures(self) -> Markup:
        stations = [p for p in self.in_service if p.is_compressor]
        pieces = []
        for name, title, subject, parts in (
            (
                "pressure",
                f"Pressure, in {self.pressure_unit}",
                "Node",
                self.units,
            ),
            ("ratio", "Ratio of outlet to inlet pressure, while gas flows", "Compressor", stations),
            ("power", f"Power, in {self.case.unit_of('power')}", "Compressor", stations),
        ):
            if name in self.stored.labels:
                gauges = read_gauges(self.stored, name, parts, self.scenarios, name)
                gauges = [
                    g.less(self.case.displays["pressure"].plus * (name == "pressure"))
                    for g in gauges
                ]
                if known := [gauge for gauge in gauges if gauge.spread.weight]:
                    pieces += [tag("h3", title), gauge_table(known, subject, MOST_ROWS // 2)]
        free = (
            "Where the network can run in several ways at the same cost, these are the highest "
            "pressures that go with one of them."
        )
        return section("Pressures", note(f"{KEY} {free}"), *pieces) if pieces else join([])

    def _unserved(self) -> Markup:
        unit, worst = self.case.flow_unit, sorted(self.unserved.items(), key=lambda x: -x[1].total)
        rows = [
            [name, figure(s.expected, 3), figure(s.greatest, 3)] for name, s in worst[:MOST_ROWS]
        ]
        header = ["Node", titled("Expected", unit), titled("Greatest", unit)]
        return section("Unserved demand", table(header, rows)) if rows else join([])

    def _bottlenecks(self) -> Markup:
        load = self.views.overall.load
        order = [at for at in np.argsort(-load, kind="stable")[:_MOST_LOADED] if load[at] > 0]
        rows = [[*self._named(at), self._flows(at), f"{load[at]:.0%}"] for at in order]
        header = ["Link", "Between", titled("Flow", self.case.flow_unit), "Greatest load"]
        remark = (
            "A pipe's load is its flow, as a share of what it could carry from the highest "
            "pressure allowed at its inlet to the lowest at its outlet. A limit on flow "
            "or power counts if it is tighter. A flow is negative against the way that its link is "
            "written."
        )
        return section(
            "The most loaded links", note(remark), table(header, rows, texts=2), style="whole"
        )

    def _reversals(self) -> Markup:
        view = self.views.overall
        both = np.minimum(view.ahead, view.back)
        order = [at for at in np.argsort(-both, kind="stable") if both[at] > 0]
        rows = [
            [*self._named(at), self._flows(at), chance(view.ahead[at]), chance(view.back[at])]
            for at in order[:_MOST_REVERSING]
        ]
        header = [
            "Link",
            "Between",
            titled("Flow", self.case.flow_unit),
            "That way",
            "The other way",
        ]
        lead = tag("p", f"The direction depends on the scenario in {count(len(order), 'link')}.")
        return (
            section("Flows that reverse", lead, table(header, rows, texts=2)) if rows else join([])
        )

    def _named(self, at: int) -> list[str]:
        link = self.case.lines[at]
        return [link.name, f"{link.origin} to {link.destination}"]

    def _flows(self, at: int) -> str:
        spread = self.spreads[self.case.lines[at].name]
        return span(spread.least, spread.greatest, 3)
