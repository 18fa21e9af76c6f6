"""The command line: it picks a command, and turns what goes wrong into one message."""

from __future__ import annotations

import atexit
import gc
import os
import sys
import time
import traceback
from collections.abc import Sequence
from importlib import import_module

from .. import __version__
from ..base.log import say
from ..errors import InputError, SolveError, describe_exception
from ..ranks import signals
from ..ranks.team import Stop
from ..sources.parser import Parser
from ..spreadsheets.remarks import remarks_to
from . import COMMANDS, Context

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit code."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    # The ranks are the parallelism. These must be set before numpy is imported.
    for name in _THREAD_VARIABLES:
        os.environ.setdefault(name, "1")
    # Imports make many objects and no garbage; looking for some would take a tenth of the start.
    gc.set_threshold(100_000)
    if argv is None:
        atexit.register(gc.freeze)  # nor need Python look at the end, when the process goes anyway
    context = Context(time.monotonic())

    def warn(text: str) -> None:
        if context.speaks:
            say(f"warning: {text}", sys.stderr)

    try:
        with signals.listening(), signals.enforced(context.abandon), remarks_to(warn):
            return _dispatch(arguments, context)
    except SystemExit as leaving:  # after --help
        return int(leaving.code or 0)
    except (KeyboardInterrupt, Stop):
        if context.speaks:
            say("Stopped on a signal.", sys.stderr)
        return 3
    except Exception as error:
        if os.environ.get("NGBD_MPI_TRACEBACK"):
            traceback.print_exc()
        expected = isinstance(error, InputError | SolveError)
        if context.speaks:
            say(f"error: {error if expected else describe_exception(error)}", sys.stderr)
        else:
            time.sleep(0.3)  # a launcher may end the job at the first exit, before the message
        return 2 if isinstance(error, InputError) else 1


def _dispatch(arguments: list[str], context: Context) -> int:
    if not arguments or arguments[0] not in COMMANDS:
        listing = "\n".join(f"  {name:<10}{text}" for name, text in COMMANDS.items())
        parser = Parser(
            "",
            "Certified global optima of two-stage stochastic nonconvex MINLPs.",
            epilog=f"commands:\n{listing}\n\nngbd-mpi COMMAND --help describes a command.",
        )
        parser.add_argument("--version", action="version", version=f"ngbd-mpi {__version__}")
        parser.add_argument("command", choices=COMMANDS, metavar="COMMAND", help="see below")
        parser.parse_args(arguments[:1] or ["--help"])
    command = import_module(f".{arguments[0]}", __package__)
    return int(command.main(arguments[1:], context))
