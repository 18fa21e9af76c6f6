"""The entry points that serve both kinds of network: pooling (format 1) and transmission (2)."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from os import PathLike
from pathlib import Path

from ..base.arrays import Floats, Ints
from ..errors import InputError
from ..problem import Problem
from ..spreadsheets.layout import Meaning
from ..spreadsheets.mistakes import Mistakes
from ..spreadsheets.units import SHARE, Unit, is_same_unit, parse_unit
from .bottlenecks import Cause, bottleneck, pooling_balances
from .case import Case
from .equations.model import pooling_problem, pooling_shortfall
from .grids import check_scenarios
from .reading import meanings
from .reading.limits import MAX_SCENARIO_LINKS
from .reading.reader import read_pooling_case
from .reading.settings import load_case_file
from .results.flows import pooling_operations
from .scenarios import Folded, Scenarios
from .transmission.case import Transmission


def read_case(path: str | PathLike[str]) -> Case:
    """Read a case file and its tables. One `InputError` lists every mistake found in them."""
    values = load_case_file(Path(path), mistakes := Mistakes())
    if values["format"] == 1:
        return read_pooling_case(Path(path), values, mistakes)
    from .transmission.reading.reader import read_transmission_case

    return read_transmission_case(Path(path), values, mistakes)


def build_problem(case: Case, scenarios: Scenarios, formulation: str = "auto") -> Problem:
    """The problem of the design with the best expected NPV or cost over these scenarios."""
    if not isinstance(case, Transmission):
        return pooling_problem(case, scenarios, formulation)
    from .transmission.equations.model import transmission_problem

    if formulation != "auto":
        raise InputError(f"the formulation {formulation!r} is only for a case of format 1")
    if len(scenarios) * len(case.lines) > MAX_SCENARIO_LINKS:
        raise InputError(
            f"{len(scenarios):,} scenarios of {len(case.lines):,} links are past the limit of "
            f"{MAX_SCENARIO_LINKS:,} for their product; take a sample with --samples"
        )
    check_scenarios(case, scenarios)
    return transmission_problem(case, scenarios)


def shortfall_problem(case: Case, scenarios: Scenarios, kind: str) -> Problem | None:
    """The least by which the firm "demand", or else the least "supply", must be missed."""
    if not isinstance(case, Transmission):
        return pooling_shortfall(case, scenarios) if kind == "demand" else None
    from .transmission.equations.model import transmission_problem

    problem = transmission_problem(case, scenarios, kind)
    return problem if hasattr(problem._template, "short") else None


def plainest_cause(case: Case, scenarios: Scenarios) -> Cause | None:
    """Why no design works, if that can be shown without a solve."""
    folded = Folded.like(scenarios)
    if not isinstance(case, Transmission):
        balances, pressure = pooling_balances(case, folded), None
    else:
        from .transmission.limits import pressure_out_of_reach, transmission_balances

        balances, pressure = (
            transmission_balances(case, folded),
            pressure_out_of_reach(case, folded),
        )
    causes = (bottleneck(balance, folded, case.flow_unit) for balance in balances)
    return pressure or next(filter(None, causes), None)


def describe_case(case: Case, scenarios: Scenarios, table: str | None = None) -> list[str]:
    """`table` is the file that the scenarios came from, in place of the case's distributions."""
    from .reading.summary import describe_pooling_case
    from .transmission.reading.summary import describe_transmission

    if isinstance(case, Transmission):
        return describe_transmission(case, scenarios, table)
    return describe_pooling_case(case, scenarios, table)


def parameter_meanings(case: Case) -> Mapping[str, Meaning]:
    """A parameter in a scenario table means what the cell that it replaces does."""
    if not isinstance(case, Transmission):
        return meanings.parameter_meanings(case)
    factor = ("", True)
    units = {p.name: case.parameter_units.get(p.name, factor) for p in case.parameters}
    return {name: Meaning(own[1], partial(_other_unit, *own)) for name, own in units.items()}


def _other_unit(unit: str, is_fraction: bool, text: str) -> str | None:
    if is_fraction:
        return (
            None
            if (parse_unit(text) or Unit("")).kind == SHARE
            else f"a factor or a fraction cannot be in {text!r}"
        )
    if not unit or is_same_unit(text, unit):
        return None
    return f"this parameter is in {unit}, as the cell that it replaces is; give its values in that"


def operations(
    case: Case, scenarios: Scenarios, rows: slice | Ints, values: Mapping[str, Floats]
) -> dict[str, tuple[list[str], Floats]]:
    """Tables of the scenarios in `rows`, each as its column labels and a row for each scenario.

    `values` holds each recourse variable's values in those scenarios, by its Pyomo name.
    """
    chosen = Scenarios(scenarios.values[rows], scenarios.probabilities[rows])
    if isinstance(case, Transmission):
        from .transmission.results import transmission_operations

        tables = transmission_operations(case, chosen, values)
    else:
        tables = pooling_operations(case, chosen, values)
    return tables | {"parameters": ([p.name for p in case.parameters], chosen.values)}
