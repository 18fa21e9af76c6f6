"""The rows of `flows.csv` and `scenarios.csv`."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from ..gas.transmission.case import Transmission
from ..ranks.team import stop_on_signal
from .csv_files import write_csv
from .gas.drawing import state_of
from .gas.sections import GasSections
from .gas.spreads import Spread
from .stored import Stored

# A spreadsheet gives these back as they were, so a scenario's number need not become text.
_PLAIN_NUMBER = re.compile(r"0|[1-9][0-9]{0,10}")


def write_flows(path: Path, gas: GasSections, flows: Mapping[str, Spread]) -> None:
    rows = (
        (x.name, x.origin, x.destination, state_of(x, gas.built), f.expected, f.least, f.greatest)
        for x in gas.case.lines
        for f in [flows[x.name]]
    )
    header, unit = (
        ("name", "from", "to", "status", "expected", "least", "greatest"),
        gas.case.flow_unit,
    )
    if isinstance(gas.case, Transmission):
        return write_csv(path, (*header, "unit"), ((*row, unit) for row in rows))
    write_csv(path, header, rows)


def write_scenarios(path: Path, stored: Stored) -> None:
    tables = ["parameters", "flow"] if "flow" in stored.labels else ["recourse"]

    def rows() -> Iterator[list[object]]:
        for piece in stored.pieces():
            columns = [stored.probabilities[piece], stored.objective[piece]]
            numbers = np.column_stack(columns + [stored.values(name, piece) for name in tables])
            for name, row in zip(stored.scenario_names(piece), numbers, strict=True):
                yield [int(name) if _PLAIN_NUMBER.fullmatch(name) else name, *row.tolist()]
            stop_on_signal()

    labels = [label for name in tables for label in stored.labels[name]]
    write_csv(path, ["scenario", "probability", "objective", *labels], rows())
