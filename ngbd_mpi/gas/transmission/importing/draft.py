"""An imported network, and the files of its case."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from ....base.phrases import count, listing
from ....spreadsheets.summaries import is_bare_label, label_kind
from ....spreadsheets.text import tidy

Cell = str | float | bool | None
Record = dict[str, Cell]
_ORDER = {
    "nodes": "name min_pressure max_pressure min_supply max_supply demand min_demand "
    "group latitude longitude x y",
    "pipes": "name from to kind existing capital_cost length diameter friction "
    "roughness one_way max_flow max_pressure",
    "compressors": "name from to existing capital_cost min_ratio max_ratio one_way bypass "
    "can_close max_flow min_inlet max_outlet max_power efficiency",
    "valves": "name from to kind existing min_ratio max_ratio one_way bypass "
    "max_flow min_inlet max_outlet",
}
_ALWAYS = ("name", "from", "to", "existing", "group")
_UNITS = {
    **dict.fromkeys(["min_pressure", "max_pressure", "min_inlet", "max_outlet"], "bar"),
    **{"length": "km", "diameter": "mm", "roughness": "mm", "max_power": "MW"},
}
_FLOWS = ("min_supply", "max_supply", "demand", "min_demand", "max_flow")
_HOW_TO_GO_ON = """
# To make demands uncertain, remove the # from these lines. The group "*" is every node; name your
# own in the nodes' column `group`. The supplies must then have room to follow.
# [[uncertain]]
# name = "Demand growth"
# distribution = "uniform"
# low = 0.9
# high = 1.1
# targets = [{ group = "*" }]
"""


@dataclass
class Draft:
    """Pressures are in bar, lengths in km, diameters in mm and powers in MW."""

    title: str
    source: str
    flow_unit: str
    gas: dict[str, str | float] = field(default_factory=dict)
    tables: dict[str, list[Record]] = field(default_factory=lambda: {name: [] for name in _ORDER})
    _notes: dict[str, list[str]] = field(default_factory=dict)

    def note(self, text: str, names: Iterable[str] | None = None) -> None:
        """What was left out or simplified, and where. With an empty list of names, nothing was."""
        if (listed := None if names is None else list(names)) != []:
            self._notes.setdefault(text, []).extend(listed or [])

    @property
    def notes(self) -> list[str]:
        return [
            tidy(f"{text}: {listing([*dict.fromkeys(names)], 6)}" if names else text)
            for text, names in self._notes.items()
        ]

    @property
    def size(self) -> str:
        links = [row for name, rows in self.tables.items() if name != "nodes" for row in rows]
        new = sum(not row["existing"] for row in links)
        parts = (
            (len(self.tables["nodes"]), "node"),
            (len(links) - new, "existing link"),
            (new, "candidate"),
        )
        return ", ".join(count(*part) for part in parts)

    def grids(self) -> dict[str, list[list[str | float]]]:
        """Each table that has rows, with its header."""
        units, grids = _UNITS | dict.fromkeys(_FLOWS, self.flow_unit), {}
        for name, rows in self.tables.items():
            used = [
                c
                for c in _ORDER[name].split()
                if c in _ALWAYS or any(r.get(c) is not None for r in rows)
            ]
            header: list[str | float] = [f"{c} ({units[c]})" if c in units else c for c in used]
            if rows:
                grids[name] = [header, *([_cell(row.get(c)) for c in used] for row in rows)]
        return grids

    def case_file(self) -> str:
        lines = [f"# Imported from {tidy(self.source)}.", *(f"# - {note}" for note in self.notes)]
        lines += [
            "format = 2",
            f"title = {_toml(self.title)}",
            'study = "least cost"',
            'decimal = "."',
        ]
        lines += [
            "",
            "[tables]",
            *(f'{name} = "{name}.csv"' for name, rows in self.tables.items() if rows),
        ]
        lines += ["", "[gas]", *(f"{key} = {_toml(value)}" for key, value in self.gas.items())]
        return (
            "\n".join("".join(filter(str.isprintable, line)) for line in lines)
            + "\n"
            + _HOW_TO_GO_ON
        )


def as_pipe(draft: Draft, resistor: Record, diameter: float, drag: float) -> Record:
    """The loss of a resistor is that of a pipe as long as it is wide, with the drag as friction."""
    cause = (
        "wrote each resistor as a pipe with its drag, at the gas's mean density and not its inlet's"
    )
    draft.note(cause, [str(resistor["name"])])
    return {"diameter": diameter, "length": diameter / 1e6, "friction": drag}


def plain_name(text: str) -> str:
    """A name that no spreadsheet takes for a formula, and no reader for a comment or a total."""
    text = tidy(text)
    is_odd = text[:1] in "=+-@#'" or (label_kind(text) and is_bare_label(text))
    return f"id {text}" if is_odd else text


def _toml(value: str | float) -> str:
    return json.dumps(value, ensure_ascii=False)


def _cell(value: Cell) -> str | float:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return float(f"{value:.13g}") if math.isfinite(value) else ""
    return value or ""
