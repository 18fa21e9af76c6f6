"""The lines that open and close a run's log."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .. import __version__
from ..base.log import number, percent
from ..base.phrases import count
from ..uncertainty.risk import is_own

if TYPE_CHECKING:
    from pathlib import Path

    from ..algorithm.workers.assembly import Outline
    from ..options import Options
    from ..sources.target import Target
    from ..storage.result import Result

_REASONS = {
    "time_limit": "at the time limit",
    "iteration_limit": "at the iteration limit",
    "signal": "on a signal",
    "unresolved": "with subproblems that could not be solved to the tolerance",
}


def banner(target: Target, outline: Outline, options: Options, ranks: int) -> list[str]:
    own = sum(is_own(variable.name) for variable in outline.first_stage.variables)
    team = "1 rank" if ranks == 1 else f"{ranks} ranks: a coordinator, {count(ranks - 1, 'worker')}"
    return [
        f"ngbd_mpi {__version__}" + (f": {target.title}" if target.title else ""),
        f"{'Maximizing' if outline.maximize else 'Minimizing'} over "
        f"{count(len(target.problem), 'scenario')}, with "
        f"{count(own, 'first-stage variable')}",
        f"A scenario has {count(len(outline.recourse_names), 'recourse variable')}, "
        f"{count(outline.constraints, 'constraint')} and "
        f"{count(outline.nonlinear_terms, 'nonlinear term')}",
        f"{team}; {options.algorithm} algorithm; gap {options.rel_gap:g} relative or "
        f"{options.abs_gap:g} absolute",
    ]


def migration_line(incumbent_stands: bool, originals: Path) -> str:
    start = "best designs and its checked incumbent" if incumbent_stands else "best designs"
    return (
        f"It has format 1, whose bounds may be false: its {start} are a start, and all is proved "
        f"again. The files as they were stay in {originals}"
    )


def trust_lines(result: Result) -> list[str]:
    """What the bound, or the verdict that there is no design, rests on."""
    if result.trusted is None or (result.bound is None and result.status != "infeasible"):
        return []
    claim = "verdict" if result.status == "infeasible" else "bound"
    if not result.trusted:
        return [f"The {claim} rests on checked arithmetic alone; no outside solver is trusted."]
    return [f"The {claim} rests on unchecked claims of {' and '.join(result.trusted)}."]


def verdict(result: Result) -> str:
    if result.status == "optimal":
        return "Optimal: proved within the gap."
    if result.status == "infeasible":
        return "Infeasible: no design is feasible in every scenario."
    found = "the gap is open" if result.status == "feasible" else "no feasible design is known yet"
    return f"Stopped {_REASONS.get(result.stop_reason, result.stop_reason)}: {found}."


def closing(target: Target, result: Result, options: Options) -> list[str]:
    lines, unit = ["", verdict(result)], f" {target.unit}".rstrip()
    if result.conflict is not None:
        lines += conflict_lines(result.conflict)
    if result.first_stage is not None:
        lines += target.describe(result.first_stage)
        expected = result.objective if result.risk is None else result.risk["mean"]
        lines.append(f"{target.objective_name}: {number(expected)}{unit}")
        if result.risk is not None:
            lines += risk_lines(result.risk | {"objective": result.objective or 0.0}, unit)
    if result.bound is not None:
        gap = "" if result.rel_gap is None else f" (gap {percent(result.rel_gap)})"
        lines.append(f"Proven bound: {number(result.bound)}{unit}{gap}")
    lines += trust_lines(result)
    phases = ", ".join(f"{k} {v:.2f}" for k, v in result.seconds.items() if k != "total")
    lines.append(
        f"{count(result.iterations, 'iteration')} in {result.seconds['total']:.2f} s ({phases})"
    )
    if options.out is not None:
        again = result._stopped and result.stop_reason != "unresolved"
        lines.append(f"Results: {options.out}" + ("; go on with --resume and this --out" * again))
    return lines


def risk_lines(figures: dict[str, float], unit: str) -> list[str]:
    """What follows the mean."""
    mix = f"{figures['mean_weight']:g} times the mean and {figures['weight']:g} times that tail"
    return [
        f"Mean of the worst {100 * (1 - figures['alpha']):.4g}%: {number(figures['tail'])}{unit}",
        f"Objective, {mix}: {number(figures['objective'])}{unit}",
    ]


def conflict_lines(conflict: dict[str, Any]) -> list[str]:
    scenario, names, design = conflict["scenario"], conflict["constraints"], conflict["design"]
    if design is None:
        lead = f"Under any design, scenario {scenario} cannot meet these together"
    else:
        chosen = ", ".join(f"{k} = {v}" for k, v in design.items() if v) or "all 0"
        lead = f"Under the last design tried ({chosen}), scenario {scenario} cannot meet these"
    more = [f"  and {len(names) - 30} more, listed in the summary"] * (len(names) > 30)
    listed = [f"  {name}" for name in names[:30] or ["its constraints"]]
    return [f"{lead}, within its variables' bounds:", *listed, *more]
