"""What to build, what that gains, and which designs came next."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ...base.phrases import count, listing
from ...checking.alternatives import Alternative, Alternatives
from ...gas.results.design import capital, new_parts, part_cost, with_size
from ...storage.checkpoint import Met
from ...storage.result import Result
from ..figures import DASH, amount, chance, figure, titled
from ..markup import Markup, join, note, section, table, tag
from ..sections import rows_of
from .sections import GasSections

BETTER = "better.csv"
_MOST_NAMED = 12
_SAME = "build the same"
_RIVALS = "The next best designs found"


class Decision:
    """It is about the best design known. That is the run's, unless another was valued higher."""

    def __init__(self, gas: GasSections, result: Result, others: Alternatives | None) -> None:
        self.gas, self.case, self.result, self.others = gas, gas.case, result, others
        self.own, self.unit = gas.stored.first_stage, gas.case.money_unit
        self.chosen = (others and others.better) or self.own
        self.measure = "objective" if result.risk else f"expected {gas.target.outcome}"

    def section(self, *lead: Markup) -> Markup:
        """`lead` is about the run's own design."""
        compared: dict[str, Alternative] = {}
        if self.others is not None and new_parts(self.case, self.chosen):
            compared["building nothing"] = self.others.nothing
        if self.others is not None and self.others.mean_value is not None:
            compared["the design for mean values"] = self.others.mean_value
        points = [
            tag("li", tag("strong", f"Against {name}. "), self._against(other))
            for name, other in compared.items()
        ]
        pieces = [
            tag("p", self._advice(), class_="lead"),
            self._improvement(),
            *[tag("ul", *points), self._sample_note()] * bool(points),
        ]
        if self.chosen == self.own:
            return section("The decision", *pieces, *lead)
        does = tag("p", f"It would {self._changes(self.own)}.")
        return join(
            [section("The decision", *pieces), section("The run's own design", does, *lead)]
        )

    def rivals(self, met: Sequence[Met]) -> Markup:
        if not self.case.candidates:
            return join([])
        header = ["How it differs", titled("Capital", self.unit)]
        if self.others is None:
            rows = rows_of(met, lambda x: self._row(x) if self._changes(x) != _SAME else [])
            header += [titled(f"Its {self.measure} {x}", self.unit) for x in ("found", "at best")]
        else:
            rows = [
                [*self._row(x.design or {}), self._gain(x, "") + " (cut short)" * x.is_open]
                for x in self.others.rivals
            ]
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
            rough = " One that was cut short works, and may be better than is shown."
            remark = join([remark, note(late + rough * any(x.is_open for x in self.others.rivals))])
        return section(_RIVALS, remark, table(header, rows, style="wordy"), self._sample_note())

    def _advice(self) -> Markup:
        gas, case = self.gas, self.case
        if not (parts := new_parts(case, self.chosen)):
            return tag("strong", "Build nothing new.")
        parts.sort(key=lambda part: -part_cost(part, gas.scenarios, self.chosen))
        cost = sum(part_cost(part, gas.scenarios, self.chosen) for part in parts)
        names = listing([with_size(case, part, self.chosen) for part in parts], _MOST_NAMED)
        what = f"Build {count(len(parts), 'new part')} for {amount(cost, self.unit)}:"
        return join([tag("strong", what), f" {names}."])

    def _improvement(self) -> Markup:
        if self.others is None or self.others.improvement <= self.others.level:
            return join([])
        sign = 1 if self.result.sense == "maximize" else -1
        value = amount(
            (self.result.objective or 0.0) + sign * self.others.improvement, self.unit, 6
        )
        if self.chosen == self.own:
            words = f"Operated better than in the run, its {self.measure} is {value}."
            return tag("p", f"{words} Other designs are set against that.")
        return tag(
            "p",
            f"Its {self.measure} is {value}. The report found it, and it beats the run's own "
            f"design. It is saved as {BETTER}, for evaluate. Apart from the next best designs, the "
            "sections below describe the run's own.",
            class_="warning",
        )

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
        late = " The other's valuation was cut short." * other.is_open
        return (
            f"{does}This design's {self.measure} is better by {self._gain(other, self.unit)}.{late}"
        )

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
        return self.others is not None and (other.gain or 0.0) <= self.others.level

    def _gain(self, other: Alternative, unit: str) -> str:
        if self._is_level(other):
            return "within the gap"
        margin = f" ± {figure(other.margin, 2)}" if other.margin else ""
        return "at most " * other.is_open + f"{figure(other.gain)}{margin} {unit}".rstrip()

    def _row(self, design: Mapping[str, float]) -> list[str]:
        words = self._changes(design)
        words += " (the run's own design)" * (design == self.own != self.chosen)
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
