"""The columns of a matgas file's tables: by the comment above each, or else by their order."""

from __future__ import annotations

import re
from collections import Counter
from difflib import get_close_matches

from ....base.phrases import count
from ....spreadsheets.units import LENGTHS, is_same_unit, parse_unit
from .matlab import Entry, MatlabFile, Matrix

_ENDS = "id fr_junction to_junction"
_PIPE = f"{_ENDS} diameter length friction_factor p_min p_max status"
_COMPRESSOR = (
    f"{_ENDS} c_ratio_min c_ratio_max power_max flow_min flow_max inlet_p_min inlet_p_max "
    "outlet_p_min outlet_p_max status"
)
_WITHDRAWAL = (
    "id junction_id withdrawal_min withdrawal_max withdrawal_nominal is_dispatchable status"
)
TITLES = {
    "junction": "id p_min p_max p_nominal junction_type status pipeline_name edi_id lat lon",
    "pipe": f"{_PIPE} is_bidirectional",
    "ne_pipe": f"{_PIPE} construction_cost is_bidirectional",
    "compressor": f"{_COMPRESSOR} operating_cost directionality",
    "ne_compressor": f"{_COMPRESSOR} construction_cost operating_cost directionality",
    "short_pipe": f"{_ENDS} status is_bidirectional",
    "resistor": f"{_ENDS} drag diameter status is_bidirectional",
    "loss_resistor": f"{_ENDS} p_loss status is_bidirectional",
    "regulator": f"{_ENDS} reduction_factor_min reduction_factor_max flow_min flow_max status",
    "valve": f"{_ENDS} status",
    "receipt": _WITHDRAWAL.replace("withdrawal", "injection") + " offer_price",
    "delivery": f"{_WITHDRAWAL} bid_price",
    "transfer": f"{_WITHDRAWAL} bid_price offer_price",
}
_ALIASES = {"f_junction": "fr_junction", "t_junction": "to_junction", "junction": "junction_id"}
# Of pressures, lengths, diameters, powers and flows.
SYSTEMS = {"si": ("Pa", "m", "m", "W", "kg/s"), "usc": ("psi", "miles", "in", "hp", "MMscfd")}
_MEASURED = (r"(\w+_)?p_\w+", "length", "diameter", "power_max", r"(flow|injection|withdrawal)_\w+")
_KNOWN = {*" ".join(TITLES.values()).split(), "flow_direction", "elevation"}
_MARKED = "%column_names%"
_TITLE = re.compile(r"([^\s,;(\[]+)\s*(?:[(\[]([^)\]]*)[)\]])?")


def entries_of(file: MatlabFile, name: str) -> list[Entry]:
    """A table's rows, with those of its `_data` table."""
    if (table := file.tables.get(name)) is None:
        return []
    entries = _entries(file, table, TITLES[name].split())
    if more := file.tables.get(f"{name}_data"):
        if len(more.rows) != len(entries) or not any(_MARKED in text for _, text in more.comments):
            raise file.refuse(
                more.line,
                f"the table {name}_data needs a {_MARKED} line, and a row for each of the "
                f"{len(entries)} of {name}",
            )
        for entry, extra in zip(entries, _entries(file, more, []), strict=True):
            entry.cells |= extra.cells
            entry.places |= dict.fromkeys(extra.cells, extra.place)
    return entries


def _entries(file: MatlabFile, table: Matrix, usual: list[str]) -> list[Entry]:
    """A cell too many or too few would shift those after it into other columns."""
    line, titles = _titles(file, table, usual)
    widths = Counter(len(row) for _, row in table.rows)
    width = max(widths, key=lambda cells: (widths[cells], cells == len(titles)), default=0)
    # All rows may leave off the optional columns, which follow the status.
    least = titles.index("status") + 1 if "status" in titles else len(titles)
    for number, row in table.rows:
        lead = f"this row has {count(len(row), 'cell')}, but"
        if line and not least <= len(row) <= len(titles):
            raise file.refuse(number, f"{lead} line {line} names {count(len(titles), 'column')}")
        if len(row) != width:
            raise file.refuse(number, f"{lead} others of its table have {width}")
    return [
        Entry(f"{file.place}, line {number}", dict(zip(titles, row, strict=False)))
        for number, row in table.rows
    ]


def _titles(file: MatlabFile, table: Matrix, usual: list[str]) -> tuple[int, list[str]]:
    """With their line, which is 0 if the table has none."""
    for line, comment in reversed(table.comments):
        found = _TITLE.findall(comment.removeprefix(_MARKED).lstrip("%"))
        titles = [_ALIASES.get(title.casefold(), title.casefold()) for title, _ in found]
        if comment.startswith(_MARKED) or ("id" in titles and _is_header(titles)):
            titles = [_meant(titles, at, usual) for at in range(len(titles))]
            for title, (_, unit) in zip(titles, found, strict=True):
                if titles.count(title) > 1 and title in _KNOWN:
                    raise file.refuse(line, f"the column {title} is named twice")
                _check_unit(file, line, title, unit.strip())
            return line, titles
    return 0, usual


def _is_header(words: list[str]) -> bool:
    return words[0] == "id" or len(_KNOWN.intersection(words)) > len(words) / 2


def _meant(titles: list[str], at: int, usual: list[str]) -> str:
    """GasModels.jl goes by position, so another word in a column's place stands for that column."""
    if titles[at] in _KNOWN or at >= len(usual) or usual[at] in titles:
        return titles[at]
    is_meant = "status" in usual[at:] or get_close_matches(titles[at], [usual[at]], cutoff=0.4)
    return usual[at] if is_meant else titles[at]


def _check_unit(file: MatlabFile, line: int, title: str, unit: str) -> None:
    system = file.values.text("units").casefold()
    for pattern, wanted in zip(_MEASURED, SYSTEMS[system], strict=True):
        if re.fullmatch(pattern, title) and (parse_unit(unit) or unit.casefold() in LENGTHS):
            if not is_same_unit(*(LENGTHS.get(text.casefold(), text) for text in (unit, wanted))):
                raise file.refuse(
                    line, f"{title} is said to be in {unit}, but units = {system!r} means {wanted}"
                )
