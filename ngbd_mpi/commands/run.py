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


def solve_into_folder(
    context: Context, target: Target, options: Options, model: str
) -> tuple[Result, Path]:
    from ..api import solve_target
    from ..storage.folder import new_folder

    world = context.world
    if options.out is not None:
        return solve_target(world, target, options, context.started), Path(options.out)
    folder = world.once(lambda: new_folder(label_of(model)))
    try:
        options = dataclasses.replace(options, out=folder)
        return solve_target(world, target, options, context.started), folder
    finally:
        # A model that was refused leaves no folder behind.
        with contextlib.suppress(OSError):
            if context.speaks and all(path.name[0] == "." for path in folder.iterdir()):
                for path in folder.iterdir():
                    path.unlink()
                folder.rmdir()
