"""The time file: which columns are the first stage."""

from __future__ import annotations

from pathlib import Path

from ...errors import InputError
from .core import Core
from .lines import Line, read_lines


def read_first_stage(path: Path, core: Core, is_fixed: bool) -> list[str]:
    periods: list[str] = []
    starts: list[int] = []
    assigned: dict[str, str] = {}  # in the explicit form
    columns = list(core.columns)

    def add_period(line: Line, name: str) -> None:
        periods.append(name)
        if len(periods) > 2:
            raise line.refuse(f"{name!r} is a third period, and only two stages are supported")

    for line in read_lines(path, {"TIME", "NAME", "PERIODS", "ROWS", "COLUMNS"}, is_fixed):
        fields = line.fields
        if line.is_header:
            continue
        if line.section == "PERIODS":
            line.expect("a column, a row and a period", 1, 3)
            add_period(line, fields[-1])
            if len(fields) == 3:
                core.row(line, fields[1])
                starts.append(columns.index(core.column(line, fields[0])))
                if starts[0] != 0 or starts[1:] == [0]:
                    raise line.refuse("the periods must divide the core's columns in their order")
        elif line.section in ("ROWS", "COLUMNS"):
            line.expect("a name and its period", 2)
            if fields[1] not in periods:
                raise line.refuse(f"PERIODS does not list {fields[1]!r}")
            if line.section == "COLUMNS":
                assigned[core.column(line, fields[0])] = fields[1]
        else:
            raise line.refuse(f"expected PERIODS, not {fields[0]!r}")
    if len(periods) < 2:
        raise InputError(f"{path} must list two periods, and has {len(periods)}")
    if len(starts) == 2:
        return columns[: starts[1]]
    if missing := [column for column in columns if column not in assigned]:
        raise InputError(f"{path} gives the column {missing[0]!r} no period")
    return [column for column in columns if assigned[column] == periods[0]]
