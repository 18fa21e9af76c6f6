"""What to build, what that gains, and which designs came next."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ...base.phrases import count, listing
from ...checking.alternatives import Alternative, Alternatives
from ...gas.results.design import capital, new_parts, part_cost, with_size
from ...storage.result import Result
from ..figures import DASH, amount, chance, figure, titled
from ..markup import Markup, join, note, section, table, tag
from .sections import GasSections

_MOST_NAMED = 12
_LEVEL = 1e-4  # of the objective. Other designs are valued no more finely
_SAME = "build the same"
_RIVALS = "The next best designs found"


class Decision:
    def __init__(self, gas: GasSections, result: Result, others: Alternatives | None) -> None:
        self.gas, self.case, self.result, self.others = gas, gas.case, result, others
        self.chosen, self.unit = gas.stored.first_stage, gas.case.money_unit
        self.measure = "objective" if result.risk else f"expected {gas.target.outcome}"

    def section(self, *lead: Markup) -> Markup:
        compared: dict[str, Alternative] = {}
        if self.others is not None and self.gas.built:
            compared["building nothing"] = self.others.nothing
        if self.others is not None and self.others.mean_value is not None:
            compared["the design for mean values"] = self.others.mean_value
        points = [
            tag("li", tag("strong", f"Against {name}. "), self._against(other))
            for name, other in compared.items()
        ]
        return section(
            "The decision",
            tag("p", self._advice(), class_="lead"),
            *[tag("ul", *points), self._sample_note()] * bool(points),
            *lead,
        )

    def rivals(self, met: Sequence[tuple[Mapping[str, float], float]]) -> Markup:
        if not self.case.candidates:
            return join([])
        header = ["How it differs", titled("Capital", self.unit)]
        if self.others is None:
            rows = [
                [*self._row(d), figure(bound, 6)] for d, bound in met if self._changes(d) != _SAME
            ]
            header.append(titled(f"Its {self.measure} at best", self.unit))
        else:
            rows = [[*self._row(x.design or {}), self._gain(x, "")] for x in self.others.rivals]
            header.append(titled("Worse by", self.unit))
        late = "Some designs could not be valued in time: give report a longer --time-limit."
        if not rows and (self.others is None or self.others.is_cut_short):
            return section(_RIVALS, tag("p", late))
        if not rows:
            return section(
                _RIVALS, tag("p", "No real rival was found that works in every scenario.")
            )
        remark = note(
            f"The best that were met, by their {self.measure}. Others may rank between them."
        )
        if self.others is not None and self.others.is_cut_short:
            remark = join([remark, note(late)])
        return section(_RIVALS, remark, table(header, rows, style="wordy"), self._sample_note())

    def _advice(self) -> Markup:
        gas, case = self.gas, self.case
        if not gas.built:
            return tag("strong", "Build nothing new.")
        parts = new_parts(case, self.chosen)
        parts.sort(key=lambda part: -part_cost(part, gas.scenarios, self.chosen))
        cost = sum(part_cost(part, gas.scenarios, self.chosen) for part in parts)
        names = listing([with_size(case, part, self.chosen) for part in parts], _MOST_NAMED)
        what = f"Build {count(len(parts), 'new part')} for {amount(cost, self.unit)}:"
        return join([tag("strong", what), f" {names}."])

    def _against(self, other: Alternative) -> str:
        if other.design is None and not other.is_open:
            return "There is none: no design works at the mean values."
        if other.design == self.chosen:
            return "It is the same design."
        does = ""
        if (
            other.design is not None
            and self.others is not None
            and other is not self.others.nothing
        ):
            does = f"That one would {self._changes(other.design)}. "
        if other.fails and not other.failing:
            return f"{does}The network would then fail in a scenario of probability zero."
        if other.fails:
            return does + self._failure(other)
        if other.gain is None:
            return f"{does}The gain is not known: give report a longer --time-limit."
        if self._is_level(other):
            return f"{does}The two are level, within the gap."
        word = "better" if other.gain > 0 else "worse"
        size = self._gain(other, self.unit).removeprefix("−")
        return f"{does}This design's {self.measure} is {word} by {size}."

    def _failure(self, other: Alternative) -> str:
        assert self.others is not None
        odds = "at least " * bool(other.unsettled) + chance(other.failing)
        is_certain = len(self.others.rows) == 1
        words = "The network would then fail" + f", with a chance of {odds}" * (not is_certain)
        if other.unmet is not None:
            unit, mean = self.case.flow_unit, float(self.others.weights @ other.unmet)
            words += f": {amount(float(other.unmet.max()), unit, 3)} of demand would go unmet"
            worst = "at worst" + " in the sample" * self.others.is_sample
            words += f" {worst}, and {amount(mean, unit, 3)} on average" * (not is_certain)
        return f"{words}. This design works{' in every scenario' * (not is_certain)}."

    def _is_level(self, other: Alternative) -> bool:
        return abs(other.gain or 0.0) <= _LEVEL * abs(self.result.objective or 0.0)

    def _gain(self, other: Alternative, unit: str) -> str:
        if self._is_level(other):
            return "within the gap"
        margin = f" ± {figure(other.margin, 2)}" if other.margin else ""
        return f"{figure(other.gain)}{margin} {unit}".rstrip()

    def _row(self, design: Mapping[str, float]) -> list[str]:
        words = self._changes(design)
        spent = capital(self.case, self.gas.scenarios, design)
        return [words[:1].upper() + words[1:] or DASH, figure(spent, 5)]

    def _changes(self, design: Mapping[str, float]) -> str:
        own, its = (
            [with_size(self.case, part, each) for part in new_parts(self.case, each)]
            for each in (self.chosen, design)
        )
        if own and not its:
            return "build nothing"
        odd = {
            "add": [x for x in its if x not in own],
            "leave out": [x for x in own if x not in its],
        }
        told = [f"{verb} {listing(names, _MOST_NAMED)}" for verb, names in odd.items() if names]
        return "; ".join(told) or _SAME

    def _sample_note(self) -> Markup:
        is_sample = self.others is not None and self.others.is_sample
        words = "Other designs are valued on a sample of the scenarios; ± is a 95% interval."
        return join([note(words)] * is_sample)
