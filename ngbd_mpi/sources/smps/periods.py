"""The time file: which columns are the first stage."""

from __future__ import annotations

from typing import NamedTuple

from ...errors import InputError
from .core import Core
from .lines import File


class Periods(NamedTuple):
    names: list[str]
    first_stage: list[str]  # its columns


def read_periods(core: Core, file: File) -> Periods:
    """A period's name ends its line, so it may hold spaces in the free form too."""
    periods: list[str] = []
    starts: list[int] = []
    assigned: dict[str, str] = {}  # in the explicit form
    columns, is_explicit = list(core.columns), False
    for line in file.lines({"TIME", "NAME", "PERIODS", "ROWS", "COLUMNS"}):
        fields = line.fields
        if line.is_header:
            is_explicit = "EXPLICIT" in map(str.upper, fields)
        elif line.section == "PERIODS":
            has_start = len(fields) > 2 and not (is_explicit and fields[0] not in core.columns)
            if len(fields) == 2 and fields[0] in core.columns:
                line.expect("a column, a row and a period", 3)
            periods.append(" ".join(fields[2:] if has_start else fields))
            if len(periods) > 2:
                raise line.refuse(
                    f"{periods[2]!r} is a third period, and only two stages are supported"
                )
            if has_start:
                core.row(line, fields[1])
                starts.append(columns.index(core.column(line, fields[0])))
                if starts[0] != 0 or starts[1:] == [0]:
                    raise line.refuse("the periods must divide the core's columns in their order")
        elif line.section in ("ROWS", "COLUMNS"):
            if not (period := " ".join(fields[1:])):
                line.expect("a name and its period", 2)
            if period not in periods:
                raise line.refuse(f"PERIODS does not list {period!r}")
            if line.section == "COLUMNS":
                if assigned.setdefault(core.column(line, fields[0]), period) != period:
                    raise line.refuse(f"the column {fields[0]!r} has another period already")
        else:
            raise line.refuse(f"expected PERIODS, not {fields[0]!r}")
    if len(periods) < 2:
        raise InputError(f"{file.path} must list two periods, and has {len(periods)}")
    if len(starts) == 2:
        return Periods(periods, columns[: starts[1]])
    if missing := [column for column in columns if column not in assigned]:
        raise InputError(f"{file.path} gives the column {missing[0]!r} no period")
    return Periods(periods, [column for column in columns if assigned[column] == periods[0]])
