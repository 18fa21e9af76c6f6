"""A gas network's case file as a target."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from pathlib import Path

from .. import gas
from ..target import Target
from . import Parser


class CaseTarget(Target):
    objective_name = "Expected NPV"

    def __init__(self, case: gas.Case, scenarios: gas.Scenarios, formulation: str) -> None:
        super().__init__(gas.build_problem(case, scenarios, formulation), case.title)
        self.case, self.scenarios, self.formulation = case, scenarios, formulation
        self.unit = case.money_unit
        self.tables = partial(gas.operations, case, scenarios)

    def describe(self, first_stage: Mapping[str, int]) -> list[str]:
        return gas.describe_design(self.case, self.scenarios, first_stage)


def load_case(path: Path, flags: list[str], parser: Parser) -> CaseTarget:
    parser.add_argument("--points", type=int)
    parser.add_argument("--formulation", choices=gas.FORMULATIONS, default="auto")
    parsed = parser.parse_args(flags)
    case = gas.read_case(path)
    return CaseTarget(case, gas.grid(case, parsed.points), parsed.formulation)
