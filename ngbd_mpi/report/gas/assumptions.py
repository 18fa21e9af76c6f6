"""What a gas case takes for granted."""

from __future__ import annotations

from ...base.phrases import count, listing
from ...gas.case import Case, Number, Parameter, parameters_of
from ...gas.reading.meanings import KINDS
from ...gas.reading.summary import law_of, uses_of
from ...gas.transmission.case import Transmission
from ...storage.result import Result
from ..figures import amount, figure, span, with_unit
from ..markup import MOST_ROWS, Markup, note, section, table, tag
from .sections import GasSections


def assumptions(gas: GasSections, result: Result) -> Markup:
    case, scenarios = gas.case, gas.scenarios
    points = [
        "The design is fixed before the scenario is known, and must work in every one.",
        gas.physics,
        *_economics(gas),
    ]
    if result.risk:
        points.append(f"The worst {100 * (1 - result.risk['alpha']):.4g}% of outcomes weigh extra.")
    if isinstance(case, Transmission):
        properties = (f"{key.replace('_', ' ')} {text}" for key, text in case.gas.items())
        points += [f"The gas has {', '.join(properties)}."] * bool(case.gas)
    pieces = [tag("ul", *(tag("li", point) for point in points))]
    rows, is_listed = [], gas.target.choice.scenarios is not None
    for parameter in case.parameters[:MOST_ROWS]:
        values = scenarios.values[scenarios.probabilities > 0, parameter.index]
        scale, unit = shown_as(case, parameter)
        law = "from a table of scenarios" if is_listed else law_of(parameter.distribution)
        rows.append(
            [
                parameter.name,
                listing(uses_of(case, parameter), 4),
                law,
                with_unit(span(scale * values.min(), scale * values.max()), unit),
                amount(scale * scenarios.expected(parameter), unit, 4),
            ]
        )
    if rows:
        header = ["Uncertain input", "What it does", "Stated as", "In the scenarios", "Mean"]
        pieces.append(table(header, rows, texts=3, style="wordy"))
        links = [f"{a} and {b}, {figure(value)}" for (a, b), value in case.correlations.items()]
        tied = f"Correlations: {'; '.join(links)}." if links else "The inputs are independent."
        reach = f"Nothing is proved for values outside the {count(len(scenarios), 'scenario')}."
        if gas.target.choice.extremes:
            reach += " They include the ends of the stated ranges, at probability zero."
        elif (tried := result.extremes) and tried["count"] and not tried["failed"] + tried["open"]:
            reach += f" The design also works in {count(tried['count'], 'extreme')} of the ranges."
        pieces.append(note(reach + f" {tied}" * (len(rows) > 1 and not is_listed)))
    return section("Assumptions", *pieces)


def shown_as(case: Case, parameter: Parameter) -> tuple[float, str]:
    """A factor for a parameter's values, and their unit then."""
    if isinstance(case, Transmission):
        unit, is_fraction = case.parameter_units.get(parameter.name, ("", True))
        return (100, "%") if is_fraction else (1, unit)
    for record in (case.economics, *case.parts):
        for column in (c for c, number in record.numbers.items() if number is parameter):
            if column.endswith(tuple(q.name for q in case.qualities if q.is_fraction)):
                return 100, "%"
            return (
                (100, "%")
                if column == "discount_rate"
                else (1, case.unit_of(KINDS.get(column, "")))
            )
    return 1, ""


def _economics(gas: GasSections) -> list[str]:
    numbers = gas.case.economics.numbers

    def told(number: Number, scale: float = 1.0) -> str:
        return "about " * bool(parameters_of(number)) + figure(
            scale * gas.scenarios.expected(number)
        )

    if not {"years", "discount_rate", "days_per_year"} <= numbers.keys():
        return ["Only capital counts: there are no running costs."]
    return [
        f"Running costs and sales count for {told(numbers['years'])} years of "
        f"{told(numbers['days_per_year'])} days, discounted at "
        f"{told(numbers['discount_rate'], 100)}% a year."
    ]
