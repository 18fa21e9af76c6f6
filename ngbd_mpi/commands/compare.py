"""`compare`: what planning for uncertainty is worth."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING, Any

from ..base.log import Log, measured, percent
from ..base.phrases import count, listing
from ..errors import InputError
from ..running.announcements import conflict_lines, risk_lines, verdict
from ..sources.loading import MODEL_HELP, load_target, split_model
from . import STUDY_OPTIONS, Context, add_options, options_of, parser_for
from .outputs import output_file, save_figures
from .run import explained

if TYPE_CHECKING:
    from ..sources.target import Target
    from ..storage.result import Result
    from ..studies.comparison import Comparison, Plan

_SHOWN = 12  # scenarios, one by one


def main(arguments: list[str], context: Context) -> int:
    parser = parser_for("compare", usage="%(prog)s [MODEL] [options]", epilog=MODEL_HELP)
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
    from ..studies.limit import Limit
    from ..studies.solves import solve_within

    target = world.together(lambda: load_target(*split_model(rest), "compare"))
    log = Log(options.quiet or not world.leads)
    log.line(f"Comparing designs on {count(len(target.problem), 'scenario')} of {target.title}")
    limit = Limit(options.time_limit, context.started)
    neutral = copy.copy(target)
    neutral.risk = None
    best = solve_within(world, neutral, options, limit)
    if best.status == "infeasible":
        named = conflict_lines(best.conflict) if best.conflict and target.names_constraints else []
        log.line("\n".join([verdict(best), *named]))
        explained(context, neutral, best, options)
        return 4
    found = compare(
        world,
        neutral,
        best,
        options,
        parsed.most_solves,
        limit,
        None if target.risk is None else target,
    )
    log.line("\n".join(_describe(target, found, best)))
    record = vars(found) | {
        "plans": [_record(target, plan, best) for plan in found.plans],
        "stop_reason": "time_limit" if found.open else None,
    }
    world.once(lambda: save_figures(parsed.json, record))
    return 3 if found.open else 0


def _holding(plan: Plan) -> dict[str, Any]:
    """By limit and scenario, when the design is operated as it was planned."""
    operated = plan.unlimited or plan.appraisal
    assert operated is not None
    return {"feasible": ~operated.infeasible} | operated.held


def _record(target: Target, plan: Plan, best: Result) -> dict[str, Any]:
    record = {"name": plan.name, "open": plan.open, "first_stage": plan.design}
    if plan.open and plan.stochastic:
        return record | {"objective": best.objective, "bound": best.bound}
    if plan.appraisal is None:
        return record
    return record | {
        "capital": target.capital(plan.appraisal.design),
        "objective": plan.appraisal.expected,
        **({} if target.risk is None else {"risk": plan.appraisal.under(target.risk)}),
        "objective_without_limits": plan.unlimited and plan.unlimited.expected,
        "holds": {name: held.tolist() for name, held in _holding(plan).items()},
    }


def _describe(target: Target, found: Comparison, best: Result) -> list[str]:
    lines = []
    for plan in found.plans:
        told = _open_plan(target, plan, best) if plan.open else _plan(target, plan)
        lines += ["", f"The design from {plan.name}", *(f"  {x}" for x in told)]
    margin = (
        ""
        if found.margin is None
        else f" (from a sample, ± {measured(found.margin, target.unit, 3)} at 95%)"
    )
    gain = "without limit: the deterministic plan gives no design that is always feasible"
    if found.stochastic_value is not None:
        gain = measured(found.stochastic_value, target.unit)
    foresight = information = "open"
    if found.obstacle:
        foresight, information = f"not known, since alone, {found.obstacle}", "not known"
    if found.information_value is not None:
        foresight = f"{target.amount(found.foresight)}{margin}"
        information = measured(found.information_value, target.unit) + margin
    return [
        *lines,
        "",
        f"Value of the stochastic solution: {'open' if 'stochastic_value' in found.open else gain}",
        f"With perfect information: {foresight}",
        f"Value of perfect information: {information}",
        *["Stopped at the time limit."] * bool(found.open),
    ]


def _open_plan(target: Target, plan: Plan, best: Result) -> list[str]:
    lines = ["It is open." if plan.design is None else "Its value is open."]
    if plan.stochastic:
        lines = [verdict(best)]
    if plan.design is not None:
        lines += target.describe(plan.design)
    if plan.stochastic and best.objective is not None:
        lines.append(f"{target.objective_name}: {target.amount(best.objective)}")
    if plan.stochastic and best.bound is not None:
        lines.append(f"Proven bound: {target.amount(best.bound)}")
    return lines


def _plan(target: Target, plan: Plan) -> list[str]:
    own = plan.appraisal
    if own is None:
        return ["There is none: that problem is infeasible."]
    value = target.amount(own.expected)
    if own.expected is None:
        failing = own.infeasible.nonzero()[0].tolist()
        names = listing([str(target.problem.scenarios[index]) for index in failing])
        value = f"none, since it has no feasible operation in scenario {names}"
    lines = [*target.describe(own.design), f"{target.objective_name}: {value}"]
    lines += risk_lines(risk, target) if (risk := own.under(target.risk)) else []
    if plan.unlimited is not None:
        lines.append(f"With the limits ignored: {target.amount(plan.unlimited.expected)}, and then")
    for name, held in _holding(plan).items():
        marks = "/".join("Y" if kept else "N" for kept in held[:_SHOWN])
        chance = percent(own.probabilities[held].sum())
        lines.append(
            f"  {name}: {marks if len(held) <= _SHOWN else f'kept with probability {chance}'}"
        )
    return lines
