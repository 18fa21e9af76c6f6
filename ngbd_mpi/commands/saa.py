"""`saa`: sample average approximation, with a confidence interval on the design's gap."""

from __future__ import annotations

import dataclasses
from statistics import fmean
from typing import TYPE_CHECKING

from ..base.log import Log, number, percent
from ..errors import InputError
from ..sources.loading import MODEL_HELP, load_target, split_model
from . import EXIT_CODES, STUDY_OPTIONS, Context, add_options, options_of, parser_for
from .outputs import save_figures
from .run import solve_into_folder

if TYPE_CHECKING:
    from ..studies.replication import Unfinished


def main(arguments: list[str], context: Context) -> int:
    parser = parser_for("saa", usage="%(prog)s [MODEL] --samples N [options]", epilog=MODEL_HELP)
    for flag, kind, default, text in (
        ("--replications", int, 20, "the number of further samples that test the design"),
        ("--confidence", float, 0.95, "the interval's level"),
    ):
        parser.add_argument(flag, type=kind, default=default, help=f"{text} (default: {default})")
    add_options(parser, (*STUDY_OPTIONS, "out", "resume", "overwrite"))
    parsed, rest = parser.parse_known_args(arguments)
    if parsed.replications < 2 or not 0.5 <= parsed.confidence < 1:
        raise InputError("give 2 or more --replications, and a --confidence from 0.5 to below 1")
    options, (model, flags), world = options_of(parsed), split_model(rest), context.world

    from ..storage.folder import CONFIDENCE
    from ..studies.limit import Limit
    from ..studies.replication import Unfinished, replicate

    target = world.together(lambda: load_target(model, flags, "saa"))
    if target.choice.samples is None or target.choice.reduce is not None:
        raise InputError("saa needs --samples N, and no --reduce, which would bias the interval")
    if target.risk is not None:
        raise InputError("saa's interval holds for a mean alone; leave out --cvar, or use run")
    result, folder = solve_into_folder(context, target, options, model)
    log, unit = Log(options.quiet or not world.leads), f" {target.unit}".rstrip()
    if result.status != "optimal" or result.first_stage is None:
        if result._stopped:
            log.line("No replication was made, so the design's true gap is open.")
        return EXIT_CODES[result.status]
    log.line()
    unstored = dataclasses.replace(options, out=None, resume=False)
    design, limit = result.first_stage, Limit(options.time_limit, context.started)
    found = replicate(
        world, target, design, unstored, parsed.replications, parsed.confidence, limit
    )
    if isinstance(found, Unfinished):
        log.line("\n".join(_describe_unfinished(found, parsed.replications, unit)))
        return 3
    world.once(lambda: save_figures(folder / CONFIDENCE, vars(found)))
    if found.gap_at_most is None:
        share = percent(found.infeasible_share)
        log.line(f"\nThe design is not feasible in {share} of the new scenarios; raise --samples.")
        return 4
    log.line(
        f"\nWith {percent(found.confidence)} confidence:\n"
        f"  the design is within {found.gap_at_most:.6g}{unit} of the true optimum "
        f"(estimate {found.gap_estimate:.6g})\n"
        f"  its expected value is {number(found.value_estimate)} ± {found.value_margin:.4g}{unit}"
    )
    return 0


def _describe_unfinished(found: Unfinished, replications: int, unit: str) -> list[str]:
    lines = [
        "",
        f"Stopped at the time limit, after {found.done} of {replications} replications: there is "
        "no interval, and the design's true gap is open.",
    ]
    if failed := found.done - len(found.gaps):
        lines.append(f"In {failed} of them the design is not feasible; raise --samples.")
    elif found.done:
        lines.append(
            f"Their mean gap is {fmean(found.gaps):.6g}{unit}, and their mean value "
            f"{number(fmean(found.values))}{unit}."
        )
    return lines
