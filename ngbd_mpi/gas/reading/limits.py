"""The largest network that is accepted."""

MAX_UNITS = 500
MAX_LINES = 2_000
MAX_QUALITIES = 20
MAX_PARAMETERS = 100
MAX_NODES = 5_000
MAX_LINKS = 10_000  # in each table
MAX_DIAMETERS = 20  # of one candidate
MAX_SCENARIO_LINKS = 20_000_000  # scenarios times links
