"""`run`: solve a model."""

from __future__ import annotations

import contextlib
import dataclasses

from . import EXIT_CODES, Context, Parser, add_options, options_of
from .models import MODEL_HELP, label_of, load_target, split_model


def main(arguments: list[str], context: Context) -> int:
    parser = Parser("run", usage="%(prog)s [MODEL] [options]", epilog=MODEL_HELP)
    add_options(parser)
    parsed, rest = parser.parse_known_args(arguments)
    options, (model, flags) = options_of(parsed), split_model(rest)
    world = context.world

    from ..api import solve_target
    from ..storage.folder import new_folder

    target = world.together(lambda: load_target(model, flags))
    if options.out is not None:
        return EXIT_CODES[solve_target(world, target, options, context.started).status]
    folder = world.once(lambda: new_folder(label_of(model)))
    try:
        options = dataclasses.replace(options, out=folder)
        return EXIT_CODES[solve_target(world, target, options, context.started).status]
    finally:
        # A model that was refused leaves no folder behind.
        with contextlib.suppress(OSError):
            if context.speaks and all(path.name[0] == "." for path in folder.iterdir()):
                for path in folder.iterdir():
                    path.unlink()
                folder.rmdir()
