"""The two kinds of error that reach a user as a plain message."""


class InputError(ValueError):
    """The model, its data or an option is at fault; the message names the place and the cause."""


class SolveError(RuntimeError):
    """The run failed for a reason other than bad input."""
