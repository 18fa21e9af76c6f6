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
    from ..base.files import write_json
    from ..base.log import Log
    from ..running.announcements import shortfall_lines
    from ..storage.folder import SUMMARY
    from ..studies.limit import Limit
    from ..studies.shortfall import find_shortfall

    world, limit = context.world, Limit(options.time_limit, context.started)
    if (found := find_shortfall(world, target, result, limit)) is None:
        return result
    result = dataclasses.replace(result, shortfall=found)
    Log(options.quiet or not world.leads).line("\n".join(["", *shortfall_lines(found)]))
    if (folder := options.out) is not None:
        with contextlib.suppress(OSError):  # the summary that is there stays true
            if world.leads:
                write_json(Path(folder, SUMMARY), result._record())
    return result


def solve_into_folder(
    context: Context, target: Target, options: Options, model: str
) -> tuple[Result, Path]:
    from ..api import solve_target
    from ..storage.folder import new_folder

    world = context.world

    def solve(options: Options) -> Result:
        result = solve_target(world, target, options, context.started)
        return explained(context, target, result, options)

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
