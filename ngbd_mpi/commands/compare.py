"""`compare`: what planning for uncertainty is worth."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..log import Log, number, percent
from ..words import conflict_lines, count, listing, verdict
from . import STUDY_OPTIONS, Context, Parser, add_options, options_of
from .models import MODEL_HELP, load_target, split_model
from .outputs import output_file, save_figures

if TYPE_CHECKING:
    from ..studies.comparison import Comparison, Plan
    from ..target import Target

_SHOWN = 12  # scenarios, one by one


def main(arguments: list[str], context: Context) -> int:
    parser = Parser("compare", usage="%(prog)s [MODEL] [options]", epilog=MODEL_HELP)
    parser.add_argument(
        "--most-solves",
        type=int,
        default=200,
        metavar="N",
        help="past N scenarios, estimate perfect information from a sample of N (default: 200)",
    )
    parser.add_argument("--json", type=output_file, metavar="FILE", help="save the figures")
    add_options(parser, STUDY_OPTIONS)
    parsed, rest = parser.parse_known_args(arguments)
    if parsed.most_solves < 2:
        raise InputError("--most-solves must be 2 or more")
    options, world = options_of(parsed), context.world

    from ..studies.comparison import compare
    from ..studies.solves import solve_quietly

    target = world.together(lambda: load_target(*split_model(rest), "compare"))
    log = Log(options.quiet or not world.leads)
    log.line(f"Comparing designs on {count(len(target.problem), 'scenario')} of {target.title}")
    best = solve_quietly(world, target, options)
    if best.first_stage is None:
        log.line(
            "\n".join([verdict(best), *(conflict_lines(best.conflict) if best.conflict else [])])
        )
        return 4
    found = compare(world, target, best, options, parsed.most_solves)
    log.line("\n".join(_describe(target, found)))
    record = vars(found) | {"plans": [_record(target, plan) for plan in found.plans]}
    world.once(lambda: save_figures(parsed.json, record))
    return 0


def _holding(plan: Plan) -> dict[str, Any]:
    """By limit and scenario, when the design is operated as it was planned."""
    operated = plan.unlimited or plan.appraisal
    assert operated is not None
    return {"feasible": ~operated.infeasible} | operated.held


def _record(target: Target, plan: Plan) -> dict[str, Any]:
    if plan.appraisal is None:
        return {"name": plan.name, "first_stage": None}
    return {
        "name": plan.name,
        "first_stage": plan.appraisal.design,
        "capital": target.capital(plan.appraisal.design),
        "objective": plan.appraisal.expected,
        "objective_without_limits": plan.unlimited and plan.unlimited.expected,
        "holds": {name: held.tolist() for name, held in _holding(plan).items()},
    }


def _describe(target: Target, found: Comparison) -> list[str]:
    unit, lines = f" {target.unit}".rstrip(), []
    for plan in found.plans:
        lines += [
            "",
            f"The design from {plan.name}",
            *(f"  {x}" for x in _plan(target, plan, unit)),
        ]
    margin = "" if found.margin is None else f" (from a sample, ± {found.margin:.3g} at 95%)"
    gain = "without limit: the deterministic plan gives no design that is always feasible"
    if found.stochastic_value is not None:
        gain = f"{found.stochastic_value:.6g}{unit}"
    return [
        *lines,
        "",
        f"Value of the stochastic solution: {gain}",
        f"With perfect information: {number(found.foresight)}{unit}{margin}",
        f"Value of perfect information: {found.information_value:.6g}{unit}{margin}",
    ]


def _plan(target: Target, plan: Plan, unit: str) -> list[str]:
    own = plan.appraisal
    if own is None:
        return ["There is none: that problem is infeasible."]
    value = f"{number(own.expected)}{unit}"
    if own.expected is None:
        failing = own.infeasible.nonzero()[0].tolist()
        names = listing([str(target.problem.scenarios[index]) for index in failing])
        value = f"none, since it has no feasible operation in scenario {names}"
    lines = [*target.describe(own.design), f"{target.objective_name}: {value}"]
    if plan.unlimited is not None:
        lines.append(f"With the limits ignored: {number(plan.unlimited.expected)}{unit}, and then")
    for name, held in _holding(plan).items():
        marks = "/".join("Y" if kept else "N" for kept in held[:_SHOWN])
        chance = percent(own.probabilities[held].sum())
        lines.append(f"  {name}: {marks if len(held) <= _SHOWN else f'with probability {chance}'}")
    return lines
