"""A design in the planner's terms: what is built, how large, and for how much."""

from __future__ import annotations

from collections.abc import Mapping

from ...base.log import measured
from ...errors import InputError
from ..case import LINE, LINK_KINDS, UNIT_KINDS, Case, Part, parameters_of
from ..equations.builder import build_name, size_name
from ..scenarios import Scenarios


def design_labels(case: Case) -> dict[str, str]:
    """What a design file calls each first-stage variable."""
    labels, taken = {}, {part.name for part in case.parts}
    for part in case.candidates:
        labels[build_name(part)] = part.name
        if part.is_sized:
            label = f"size of {part.name}"
            labels[size_name(part)] = size_name(part) if label in taken else label
    return labels


def new_parts(case: Case, first_stage: Mapping[str, float]) -> list[Part]:
    """The candidates that a design builds. Its keys are variable names, as in `build[HL]`."""
    if missing := [name for name in design_labels(case) if name not in first_stage]:
        raise InputError(f"the design gives no value for {', '.join(missing)}")
    return [part for part in case.candidates if first_stage[build_name(part)] > 0.5]


def size_cost(part: Part, scenarios: Scenarios, first_stage: Mapping[str, float]) -> float:
    """What is expected to be paid for the design's size of a part, beyond its `capital_cost`."""
    if not part.is_sized:
        return 0.0
    exponent = scenarios.expected(part.numbers.get("size_exponent", 1.0))
    return scenarios.expected(part.numbers["size_cost"]) * first_stage[size_name(part)] ** exponent


def part_cost(part: Part, scenarios: Scenarios, first_stage: Mapping[str, float]) -> float:
    fixed = scenarios.expected(part.numbers.get("capital_cost", 0.0))
    return fixed + size_cost(part, scenarios, first_stage)


def with_size(case: Case, part: Part, first_stage: Mapping[str, float]) -> str:
    """A part's name, and the size chosen for it."""
    if not part.is_sized:
        return part.name
    return f"{part.name} at {first_stage[size_name(part)]:,.6g} {case.flow_unit}".rstrip()


def capital(case: Case, scenarios: Scenarios, first_stage: Mapping[str, float]) -> float:
    """The design's expected capital cost, with the fixed capital and that of existing parts."""
    built = new_parts(case, first_stage)
    return _fixed_capital(case, scenarios) + _cost(built, scenarios, first_stage)


def describe_design(
    case: Case, scenarios: Scenarios, first_stage: Mapping[str, float]
) -> list[str]:
    """Lines of text: the new parts by kind, and then the capital."""

    def money(amount: float) -> str:
        return measured(amount, case.money_unit, grouping=",")

    built = new_parts(case, first_stage)
    lines = [] if built else ["Build nothing new."]
    for kind in (*UNIT_KINDS, LINE, *LINK_KINDS):
        if parts := [part for part in built if part.kind == kind]:
            names = ", ".join(with_size(case, part, first_stage) for part in parts)
            lines.append(f"New {kind}s ({money(_cost(parts, scenarios, first_stage))}): {names}")
    if fixed := _fixed_capital(case, scenarios):
        lines.append(f"Fixed capital and existing parts: {money(fixed)}")
    paid = [part for part in case.parts if part.existing or part in built]
    label = "Expected capital" if has_uncertain_capital(case, paid) else "Capital"
    return [*lines, f"{label}: {money(capital(case, scenarios, first_stage))}"]


def has_uncertain_capital(case: Case, parts: list[Part]) -> bool:
    costs = [part.numbers.get(name) for part in parts for name in ("capital_cost", "size_cost")]
    return any(map(parameters_of, (*costs, case.economics.numbers["fixed_capital"])))


def _cost(parts: list[Part], scenarios: Scenarios, first_stage: Mapping[str, float]) -> float:
    return sum(part_cost(part, scenarios, first_stage) for part in parts)


def _fixed_capital(case: Case, scenarios: Scenarios) -> float:
    existing = _cost([part for part in case.parts if part.existing], scenarios, {})
    return scenarios.expected(case.economics.numbers["fixed_capital"]) + existing
