"""The two kinds of error that reach a user as a plain message."""

import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class InputError(ValueError):
    """The model, its data or an option is at fault; the message names the place and the cause."""


class SolveError(RuntimeError):
    """The run failed for a reason other than bad input."""


def describe_exception(error: BaseException) -> str:
    """An exception in one line, with the innermost place in the user's own code if there is one."""
    paths = sysconfig.get_paths()
    foreign = (paths["stdlib"], paths["purelib"], str(Path(__file__).parent), "<")
    frames = list(traceback.extract_tb(error.__traceback__))
    frames = [f for f in frames if not f.filename.startswith(foreign)] or frames
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


@contextmanager
def scenario_errors(scenario: str) -> Iterator[None]:
    """Whatever goes wrong while the user's model is built or read is bad input."""
    try:
        yield
    except InputError as error:
        raise InputError(f"scenario {scenario}: {error}") from None
    except RecursionError:
        raise InputError(
            f"scenario {scenario}: an expression is nested too deeply; split it with variables"
        ) from None
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"scenario {scenario}: {describe_exception(error)}") from error
