"""A design in the planner's terms: what is built, and for how much."""

from __future__ import annotations

from collections.abc import Mapping

from ...errors import InputError
from ..case import LINE, UNIT_KINDS, Case, Parameter, Part
from ..equations.builder import build_name
from ..scenarios import Scenarios


def new_parts(case: Case, first_stage: Mapping[str, float]) -> list[Part]:
    """The candidates that a design builds. Its keys are variable names, as in `build[HL]`."""
    names = {build_name(part): part for part in case.candidates}
    missing = [name for name in names if name not in first_stage]
    if missing:
        raise InputError(f"the design gives no value for {', '.join(missing)}")
    return [part for name, part in names.items() if first_stage[name] > 0.5]


def capital(case: Case, scenarios: Scenarios, first_stage: Mapping[str, float]) -> float:
    """The design's expected capital cost, with the fixed capital and that of existing parts."""
    return _fixed_capital(case, scenarios) + _cost(new_parts(case, first_stage), scenarios)


def describe_design(
    case: Case, scenarios: Scenarios, first_stage: Mapping[str, float]
) -> list[str]:
    """Lines of text: the new parts by kind, and then the capital."""

    def money(amount: float) -> str:
        return f"{amount:,.10g} {case.money_unit}".rstrip()

    built = new_parts(case, first_stage)
    lines = [] if built else ["Build nothing new."]
    for kind in (*UNIT_KINDS, LINE):
        if parts := [part for part in built if part.kind == kind]:
            names = ", ".join(part.name for part in parts)
            lines.append(f"New {kind}s ({money(_cost(parts, scenarios))}): {names}")
    if fixed := _fixed_capital(case, scenarios):
        lines.append(f"Fixed capital and existing parts: {money(fixed)}")
    costs = [part.numbers["capital_cost"] for part in case.parts if part.existing or part in built]
    costs.append(case.economics.numbers["fixed_capital"])
    label = "Expected capital" if any(isinstance(c, Parameter) for c in costs) else "Capital"
    return [*lines, f"{label}: {money(capital(case, scenarios, first_stage))}"]


def _cost(parts: list[Part], scenarios: Scenarios) -> float:
    return sum(scenarios.expected(part.numbers["capital_cost"]) for part in parts)


def _fixed_capital(case: Case, scenarios: Scenarios) -> float:
    existing = _cost([part for part in case.parts if part.existing], scenarios)
    return scenarios.expected(case.economics.numbers["fixed_capital"]) + existing
