"""The largest network that is accepted."""

MAX_UNITS = 500
MAX_LINES = 2_000
MAX_QUALITIES = 20
MAX_PARAMETERS = 100
