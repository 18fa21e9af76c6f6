"""The lines that open and close a run's log."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .. import __version__
from ..base.log import gap_text, measured
from ..base.phrases import count, listing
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
_SOME_CORNERS = (
    "There are too many ranges to combine all their ends: the extremes are all high, all low, and "
    "each against the others"
)
REFUTED = (
    "a checked point is better than a proven bound, by more than the gap. Either it is feasible "
    "only within the tolerances, or the bound is false; compare with --algorithm textbook"
)


def banner(target: Target, outline: Outline, options: Options, ranks: int) -> list[str]:
    own = sum(is_own(variable.name) for variable in outline.first_stage.variables)
    ranges = target.population.stated_ranges()
    team = "1 rank" if ranks == 1 else f"{ranks} ranks: a coordinator, {count(ranks - 1, 'worker')}"
    return [
        f"ngbd_mpi {__version__}" + (f": {target.title}" if target.title else ""),
        f"{'Maximizing' if outline.maximize else 'Minimizing'} over "
        f"{count(len(target.problem), 'scenario')}, with "
        f"{count(own, 'first-stage variable')}"
        + f"; the objective is in {target.unit}"
        * bool(target.unit),
        *[_SOME_CORNERS] * bool(target.choice.extremes and ranges and ranges.is_partial),
        f"A scenario has {count(len(outline.recourse_names), 'recourse variable')}, "
        f"{count(outline.constraints, 'constraint')} and "
        f"{count(outline.nonlinear_terms, 'nonlinear term')}",
        f"{team}; {options.algorithm} algorithm; gap {options.rel_gap:g} relative or "
        f"{options.abs_gap:g} absolute",
    ]


def migration_line(version: int, incumbent_stands: bool, originals: Path) -> str:
    start = "best designs and its checked incumbent" if incumbent_stands else "best designs"
    why = (
        "whose bounds may be false" if version == 1 else "whose release may have misread this model"
    )
    return (
        f"It has format {version}, {why}: its {start} are a start, and all is proved again. The "
        f"files as they were stay in {originals}"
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
    lines = ["", verdict(result)]
    if result.conflict is not None and target.names_constraints:
        lines += conflict_lines(result.conflict)
    if result.first_stage is not None:
        lines += target.describe(result.first_stage)
        expected = result.objective if result.risk is None else result.risk["mean"]
        lines.append(f"{target.objective_name}: {target.amount(expected)}")
        if result.risk is not None:
            lines += risk_lines(result.risk | {"objective": result.objective or 0.0}, target)
    if result.bound is not None:
        gap = "" if result.rel_gap is None else f" (gap {gap_text(result.rel_gap)})"
        lines.append(f"Proven bound: {target.amount(result.bound)}{gap}")
    lines += trust_lines(result)
    phases = ", ".join(f"{k} {v:.2f}" for k, v in result.seconds.items() if k != "total")
    lines.append(
        f"{count(result.iterations, 'iteration')} in {result.seconds['total']:.2f} s ({phases})"
    )
    if options.out is not None:
        again = result._stopped and result.stop_reason != "unresolved"
        lines.append(f"Results: {options.out}" + ("; go on with --resume and this --out" * again))
    return lines


def risk_lines(figures: dict[str, float], target: Target) -> list[str]:
    """What follows the mean."""
    mix = f"{figures['mean_weight']:g} times the mean and {figures['weight']:g} times that tail"
    return [
        f"Mean of the worst {100 * (1 - figures['alpha']):.4g}%: {target.amount(figures['tail'])}",
        f"Objective, {mix}: {target.amount(figures['objective'])}",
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


def shortfall_lines(found: dict[str, Any]) -> list[str]:
    """A lead, and then indented details."""
    if cause := found.get("cause"):
        is_solved = found["design"] is not None or found["kind"] == "limits"
        details = shortfall_lines(found | {"cause": None}) if is_solved else []
        return [f"No design can work: {cause}.", *(f"  {line}" for line in details)]
    rows, unit = found["scenarios"], found["unit"]
    where = f"scenario{'s' * (len(rows) > 1)} {listing([row['scenario'] for row in rows])}"
    if found["kind"] == "limits":
        lead = f"Even with no demand to meet and no supply to take, no design works in {where}."
        return [
            f"{lead} These conflict with the limits on pressure:",
            *(f"  {name}" for name in found["constraints"][:30]),
        ]
    verb, what = ("lacks", "demand") if found["kind"] == "demand" else ("cannot deliver", "supply")
    amount = measured(found["at_least"], unit, 4)
    fate = "goes unmet" if what == "demand" else "that must be taken has nowhere to go"
    lead = f"Whatever is built, at least {amount} of {what} {fate} in {where}"
    if not found["at_least"] > 0:
        lead = f"Under each design found, some {what} {fate} in {where}"
    lines = [lead + " together" * (len(rows) > 1) + ". With the best design found:"]
    for row in (row for row in rows if row["missed"]):
        values = listing([f"{name} {value:.4g}" for name, value in row["parameters"].items()], 6)
        total = measured(sum(row["missed"].values()), unit, 4)
        places = [f"{name} {verb} {measured(x, unit, 4)}" for name, x in row["missed"].items()]
        name = f"Scenario {row['scenario']}" + f" ({values})" * bool(values)
        lines.append(f"  {name} misses {total}: {listing(places)}")
    lines += ["  Without the limits on qualities, nothing would be missed."] * found["is_quality"]
    return [*lines, "  Where several places compete for the gas, another split may be as good."]


def extremes_lines(found: dict[str, Any] | None) -> list[str]:
    """Nothing, unless the design fails or may fail at the ends of the stated ranges."""
    if found is None or not (found["failed"] or found["open"]):
        return []
    extremes = count(found["count"], "extreme")
    if not found["failed"]:
        return [
            "Whether the design works at the ends of the stated ranges is open in "
            f"{found['open']:,} of {extremes}. To find out, evaluate it with --extremes."
        ]
    values = listing([f"{name} {value:.4g}" for name, value in found["example"].items()], 12)
    failed = "at least " * bool(found["open"]) + f"{found['failed']:,}"
    return [
        "The design fails at the ends of the stated ranges, which the scenarios leave out.",
        f"It is infeasible in {failed} of {extremes}, such as: {values}.",
        "So the scenarios decided it. To require that it works there too, run with --extremes.",
    ]
