"""A case with all its numbers, for its author to see that it was understood."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Sequence

from ...base.phrases import count, listing
from ...uncertainty.distributions import Discrete, Distribution
from ..case import LINE, UNIT_KINDS, Case, Number, Parameter, Part, Scaled, parameters_of
from ..columns import columns
from ..equations.pressure_graph import units_with_pressure
from ..network import Network
from ..scenarios import Scenarios

_MOST_SCENARIOS_LISTED = 50


def describe_pooling_case(case: Case, scenarios: Scenarios, table: str | None) -> list[str]:
    lines = [f"Read {', '.join(map(str, case.files))}"]
    if stated := [f"{kind} in {unit}" for kind, (unit, _) in case.stated_units.items()]:
        lines.append(f"Measured: {', '.join(stated)}")
    settings = [
        f"{name} = {number_text(number)}" for name, number in case.economics.numbers.items()
    ]
    if units_with_pressure(Network(case)):
        settings.append(f"pressure_flow_scale = {number_text(case.pressure_flow_scale)}")
    lines += ["", "Settings:", *(f"  {setting}" for setting in settings)]
    for kind in (*UNIT_KINDS, LINE):
        if parts := [part for part in case.parts if part.kind == kind]:
            new = [part.name for part in parts if not part.existing]
            named = f", {count(len(new), 'candidate')} ({listing(new, 6)})" if new else ""
            lines += ["", f"{kind.capitalize()}s: {len(parts) - len(new)} existing{named}"]
            lines += _parts(case, parts)
    return [*lines, "", *rule_lines(case), *uncertainty_lines(case, scenarios, table), ""]


def number_text(number: Number | None) -> str:
    if isinstance(number, Scaled):
        factors = [f"{number.times:.12g}", *(repr(factor.name) for factor in number.factors)]
        return " * ".join(factors) + f" + {number.plus:.12g}" * bool(number.plus)
    if isinstance(number, Parameter):
        return repr(number.name)
    return "-" if number is None or math.isinf(number) else f"{number:.12g}"


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _parts(case: Case, parts: Sequence[Part]) -> list[str]:
    """A dash is a limit or a law that the part does not have."""
    cells = {
        name: [number_text(part.numbers.get(name)) for part in parts]
        for name in columns([parts[0].kind], case.qualities)
    }
    shown = {
        name: texts for name, texts in cells.items() if name == "max_flow" or set(texts) != {"-"}
    }
    rows = [
        [part.name, "yes" if part.existing else "no", *(texts[at] for texts in shown.values())]
        for at, part in enumerate(parts)
    ]
    return aligned([["name", "existing", *shown], *rows])


def rule_lines(case: Case) -> Iterator[str]:
    wells = sum(unit.is_well for unit in case.units)
    compressors = sum(unit.is_compressor for unit in case.units)
    if wells or compressors:
        yield f"Equipment: {count(wells, 'well')}, {count(compressors, 'compressor')}"
    for quality in case.qualities:
        limits = [
            f"{unit.name} {sign} {limit}"
            for unit in case.units
            for sign, column in ((">=", quality.minimum), ("<=", quality.maximum))
            if (limit := number_text(unit.numbers.get(column))) != "-"
        ]
        yield f"Limits on {quality.name}: {listing(limits, 6) or 'none'}"
    for group in case.groups:
        yield f"Built together: {', '.join(group)}"


def uncertainty_lines(case: Case, scenarios: Scenarios, table: str | None) -> Iterator[str]:
    yield f"{count(len(scenarios), 'scenario')}{' of:' * bool(case.parameters)}"
    for parameter in case.parameters:
        values, law = scenarios.values[:, parameter.index], law_of(parameter.distribution)
        yield (
            f"  {parameter.name}: from {values.min():g} to {values.max():g}, "
            f"with mean {scenarios.expected(parameter):g}"
        )
        yield f"    {law}" if table is None else f"    {table} overrides the case's {law}"
        for use in uses_of(case, parameter):
            yield f"    {use}"
    for (first, second), value in case.correlations.items():
        unused = f", which {table} overrides" * (table is not None)
        yield f"  Correlation of {first} and {second}: {number_text(value)}{unused}"
    if case.parameters and len(scenarios) <= _MOST_SCENARIOS_LISTED:
        names = scenarios.names or range(len(scenarios))
        rows = zip(names, scenarios.probabilities, scenarios.values.tolist(), strict=True)
        header = ["scenario", "probability", *(parameter.name for parameter in case.parameters)]
        cells = [[str(name), f"{chance:.6g}", *map(number_text, row)] for name, chance, row in rows]
        yield from ["", *aligned([header, *cells])]


def uses_of(case: Case, parameter: Parameter) -> list[str]:
    typed = {(x.record, x.column): x.text for x in case.overrides}
    uses, scaled = [], dict[str, list[str]]()
    for record in (case.economics, *case.parts):
        for column, number in record.numbers.items():
            if not any(own is parameter for own in parameters_of(number)):
                continue
            if case.is_factor(parameter):
                scaled.setdefault(column, []).append(record.name)
            else:
                text = typed.get((record.name, column))
                instead = f", and overrides the typed {text}" if text else ""
                uses.append(f"sets {column} of {record.name}{instead}")
    return uses + [f"scales {column} of {listing(names)}" for column, names in scaled.items()]


def law_of(distribution: Distribution) -> str:
    if isinstance(distribution, Discrete):
        pairs = zip(distribution.values, distribution.probabilities, strict=True)
        shape = [
            f"{number_text(value)} at probability {number_text(chance)}" for value, chance in pairs
        ]
    else:
        assert dataclasses.is_dataclass(distribution)
        keys = dataclasses.asdict(distribution).items()
        shape = [f"{key} {number_text(value)}" for key, value in keys if math.isfinite(value)]
    return f"{type(distribution).__name__.lower()} distribution: {', '.join(shape)}"
