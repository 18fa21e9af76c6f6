"""The largest case that is accepted. Each limit is checked before the memory is allocated."""

MAX_SCENARIOS = 1_000_000
MAX_UNITS = 500
MAX_LINES = 2_000
MAX_QUALITIES = 20
MAX_PARAMETERS = 100
MAX_FILE_BYTES = 5_000_000
# Solvers read numbers near 1e20 as infinite, and lose their tolerances well before that.
MAX_MAGNITUDE = 1e15
