"""`run`: solve a model."""

from __future__ import annotations

import contextlib
import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING

from ..options import Options
from ..sources.loading import MODEL_HELP, label_of, load_target, split_model
from . import EXIT_CODES, Context, add_options, options_of, parser_for

if TYPE_CHECKING:
    from ..sources.target import Target
    from ..storage.result import Result

# For trying the design at the extremes: this share of the run's time, or else these seconds.
_EXTREMES_SHARE, _EXTREMES_SECONDS = 0.1, 2.0


def main(arguments: list[str], context: Context) -> int:
    parser = parser_for("run", usage="%(prog)s [MODEL] [options]", epilog=MODEL_HELP)
    add_options(parser)
    parsed, rest = parser.parse_known_args(arguments)
    options, (model, flags) = options_of(parsed), split_model(rest)
    target = context.world.together(lambda: load_target(model, flags))
    return EXIT_CODES[solve_into_folder(context, target, options, model)[0].status]


def explained(context: Context, target: Target, result: Result, options: Options) -> Result:
    """Says what an infeasible case misses, and adds that to its summary."""
    if result.status != "infeasible":
        return result
    from ..base.log import Log
    from ..running.announcements import shortfall_lines
    from ..studies.limit import Limit
    from ..studies.shortfall import find_shortfall

    world, limit = context.world, Limit(options.time_limit, context.started)
    if (found := find_shortfall(world, target, result, limit)) is None:
        return result
    Log(options.quiet or not world.leads).line("\n".join(["", *shortfall_lines(found)]))
    return _stored(context, dataclasses.replace(result, shortfall=found), options)


def _tried_at_extremes(
    context: Context, target: Target, result: Result, options: Options
) -> Result:
    """Says if the design fails at the ends of the stated ranges, and adds that to its summary."""
    if result.first_stage is None or result.stop_reason == "signal":
        return result
    from ..base.log import Log
    from ..running.announcements import extremes_lines
    from ..studies.extremes import try_extremes
    from ..studies.limit import Limit

    seconds = max(_EXTREMES_SHARE * result.seconds["total"], _EXTREMES_SECONDS)
    world, limit = context.world, Limit(options.time_limit, context.started).part(seconds)
    if (found := try_extremes(world, target, result.first_stage, limit)) is None:
        return result
    if (lines := extremes_lines(found)) and world.leads:
        log = Log(options.quiet)
        log.line("\n" + "Warning: " * bool(found["failed"]) + "\n".join(lines))
        if options.quiet and found["failed"]:
            log.warn(" ".join(lines))
    return _stored(context, dataclasses.replace(result, extremes=found), options)


def _stored(context: Context, result: Result, options: Options) -> Result:
    from ..base.files import write_json
    from ..storage.folder import SUMMARY

    if options.out is not None and context.world.leads:
        with contextlib.suppress(OSError):  # the summary that is there stays true
            write_json(Path(options.out, SUMMARY), result._record())
    return result


def solve_into_folder(
    context: Context, target: Target, options: Options, model: str
) -> tuple[Result, Path]:
    from ..api import solve_target
    from ..storage.folder import new_folder

    world = context.world

    def solve(options: Options) -> Result:
        result = solve_target(world, target, options, context.started)
        result = explained(context, target, result, options)
        return _tried_at_extremes(context, target, result, options)

    if options.out is not None:
        return solve(options), Path(options.out)
    folder = world.once(lambda: new_folder(label_of(model)))
    try:
        return solve(dataclasses.replace(options, out=folder)), folder
    finally:
        # A model that was refused leaves no folder behind.
        with contextlib.suppress(OSError):
            if context.speaks and all(path.name[0] == "." for path in folder.iterdir()):
                for path in folder.iterdir():
                    path.unlink()
                folder.rmdir()
