"""A gas network's case file as a target."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pyomo.core import Constraint

from .. import gas
from ..base.arrays import Floats, Ints
from ..base.log import measured
from ..base.phrases import listing
from ..gas.bottlenecks import Cause
from ..gas.case import NODE, Part, Quality
from ..gas.equations.builder import variable_name
from ..gas.formats import parameter_meanings, plainest_cause, shortfall_problem
from ..gas.results.design import design_labels, new_parts
from ..gas.results.limits import against_limits
from ..gas.transmission.case import Transmission
from ..spreadsheets.remarks import remark
from ..uncertainty.choice import Population
from ..uncertainty.joint import Draws
from .parser import Parser
from .scenario_flags import take_choice
from .target import Shortfall, Target


class CaseTarget(Target):
    def __init__(self, case: gas.Case, draws: Draws, formulation: str) -> None:
        scenarios = gas.Scenarios(draws.values, draws.probabilities, draws.names, draws.axes)
        super().__init__(gas.build_problem(case, scenarios, formulation), case.title)
        self.case, self.scenarios, self.formulation = case, scenarios, formulation
        self.unit, self.draws, self.population = case.money_unit, draws, _population(case)
        self.tables = partial(gas.operations, case, scenarios)
        self.outcome = "cost" if isinstance(case, Transmission) and case.is_least_cost else "NPV"
        self.names_constraints = not isinstance(case, Transmission)

    def on(self, draws: Draws) -> CaseTarget:
        return CaseTarget(self.case, draws, self.formulation)

    def without_limits(self) -> Target | None:
        if not self._limits():
            return None
        lifted = {q.minimum: -math.inf for q in self.case.qualities}
        lifted |= {q.maximum: math.inf for q in self.case.qualities}
        units = tuple(
            dataclasses.replace(
                unit, numbers={k: lifted.get(k, n) for k, n in unit.numbers.items()}
            )
            for unit in self.case.units
        )
        return CaseTarget(dataclasses.replace(self.case, units=units), self.draws, self.formulation)

    def limits_held(
        self, scenarios: Ints, recourse: Mapping[str, Floats]
    ) -> dict[str, NDArray[np.bool_]]:
        some = gas.Scenarios(self.draws.values[scenarios], self.draws.probabilities[scenarios])
        tables, held = gas.operations(self.case, some, slice(None), recourse), {}
        for unit, quality, column in self._limits():
            names, levels = tables[f"quality/{quality.name}"]
            limit, level = some.of(unit.numbers[column]), levels[:, names.index(unit.name)]
            ends = (-math.inf, limit) if column == quality.maximum else (limit, math.inf)
            if unit.kind == NODE:
                takers, amounts = tables["delivery"]
                level = np.where(amounts[:, takers.index(unit.name)] > 0, level, np.nan)
            # A terminal that gets no gas has no quality, and breaks no limit.
            held[f"{unit.name} {column}"] = ~against_limits(level, *ends).beyond_limit
        return held

    def _limits(self) -> list[tuple[Part, Quality, str]]:
        return [
            (unit, quality, column)
            for unit in self.case.units
            for quality in self.case.qualities
            for column in (quality.minimum, quality.maximum)
            if unit.numbers.get(column, math.inf) not in (math.inf, -math.inf)
            and (unit.kind != NODE or "demand" in unit.numbers)
        ]

    def shortfall(self, kind: str) -> Shortfall | None:
        count = len(self.scenarios)  # a scenario of probability zero can fall short too
        alike = dataclasses.replace(self.scenarios, probabilities=np.full(count, 1 / count))
        if (problem := shortfall_problem(self.case, alike, kind)) is None:
            return None
        places = {variable_name("short", unit): unit.name for unit in self.case.units}
        owed = sum(variable.ub for variable in problem._template.short.values())
        return Shortfall(kind, problem, owed or 1.0, places, self.case.flow_unit)

    def plainest_cause(self) -> Cause | None:
        return plainest_cause(self.case, self.scenarios)

    def other_than(self, design: Mapping[str, float], is_leaner: bool) -> Target:
        """The same model, if it must leave out a part of this design or else, maybe, add one."""
        problem = gas.build_problem(self.case, self.scenarios, self.formulation)
        model, built = problem._template, new_parts(self.case, design)
        changes = [1 - model.build[part.name] for part in built]
        changes += [
            model.build[p.name] for p in self.case.candidates if not (is_leaner or p in built)
        ]
        model.differs = Constraint(expr=sum(changes) >= 1)
        problem._reformulation = None
        return Target(problem)

    def amount(self, value: float | None) -> str:
        return measured(value, self.unit)

    def capital(self, first_stage: Mapping[str, float]) -> float:
        return gas.capital(self.case, self.scenarios, first_stage)

    def labels(self) -> dict[str, str]:
        return design_labels(self.case)

    def describe(self, first_stage: Mapping[str, float]) -> list[str]:
        return gas.describe_design(self.case, self.scenarios, first_stage)


def _population(case: gas.Case) -> Population:
    names = [parameter.name for parameter in case.parameters]
    how = case.encoding, case.decimal, parameter_meanings(case)
    return Population(names, case.uncertainty, case.points, None, *how)


def _remark_on_overrides(case: gas.Case) -> None:
    for parameter in case.parameters:
        own = [x for x in case.overrides if x.parameter is parameter]
        typed = [f"{x.column} of {x.record}, {x.text} ({x.place})" for x in own]
        if typed:
            remark(f"the uncertain {parameter.name!r} overrides the typed {listing(typed)}")


def load_case(path: Path, flags: list[str], parser: Parser, is_bundled: bool = False) -> CaseTarget:
    parser.add_argument("--formulation", choices=gas.FORMULATIONS, default="auto")
    parsed = parser.parse_args(flags)
    case, choice = gas.read_case(path), take_choice(parsed)
    # Bundled cases share their tables, so one makes uncertain what another needs typed.
    if not is_bundled:
        _remark_on_overrides(case)

    def sample(stream: int) -> CaseTarget:
        return CaseTarget(case, choice.draw(_population(case), stream), parsed.formulation)

    target = sample(0)
    target.choice, target.sample = choice, sample
    return target
