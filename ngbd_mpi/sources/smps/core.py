"""The core file: one scenario as an MPS model.

HiGHS reads MPS too, but it drops the names of the vectors and the rows' kinds, which the other
two files refer to, and it names no line in its errors.
"""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from ...errors import InputError
from ...spreadsheets.remarks import remark
from .lines import File, Line, is_number

_READ = {"NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS"}
_REFUSED = {"QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION", "SOS", "INDICATORS"}
VALUED_BOUNDS = {"UP": ["upper"], "UI": ["upper"], "LO": ["lower"], "LI": ["lower"]}
VALUED_BOUNDS["FX"] = ["lower", "upper"]
_PLAIN_BOUNDS: dict[str, dict[str, float]] = {
    "FR": {"lower": -math.inf, "upper": math.inf},
    "MI": {"lower": -math.inf},
    "PL": {"upper": math.inf},
    "BV": {"lower": 0.0, "upper": 1.0},
}

# ("entry", row, column), ("rhs" or "range", row, "") or ("lower" or "upper", "", column).
Key = tuple[str, str, str]


@dataclass
class Core:
    name: str = ""
    maximize: bool = False
    objective: str = ""
    rows: dict[str, str] = field(default_factory=dict)  # with their kinds: N, L, G or E
    columns: dict[str, bool] = field(default_factory=dict)  # with whether they are integer
    numbers: dict[Key, float] = field(default_factory=dict)
    vectors: dict[str, str] = field(default_factory=dict)  # the name of each section's vector

    def value(self, key: Key) -> float:
        return self.numbers.get(key, math.inf if key[0] == "upper" else 0.0)

    def row(self, line: Line, name: str) -> str:
        if name not in self.rows:
            raise line.refuse(f"the core has no row {name!r}{respelt(name, self.rows)}")
        return name

    def column(self, line: Line, name: str) -> str:
        if name not in self.columns:
            raise line.refuse(f"the core has no column {name!r}{respelt(name, self.columns)}")
        return name


def name_of(key: Key) -> str:
    """What messages, and a table of scenarios, call a number."""
    kind, row, column = key
    return f"{column}/{row}" if kind == "entry" else f"{kind}/{row or column}"


def respelt(name: str, known: Collection[str]) -> str:
    """A hint, if the core has this name with other brackets or in another letter case."""
    words = re.findall(r"[^\W_]+", name.casefold())
    like = (other for other in known if re.findall(r"[^\W_]+", other.casefold()) == words)
    return f"; it has {other!r}, and the files must agree" if (other := next(like, "")) else ""


def put(numbers: dict[Key, float], line: Line, key: Key, value: float) -> None:
    """A number may be repeated. Of two that differ, nobody can say which was meant."""
    if (first := numbers.setdefault(key, value)) != value:
        raise line.refuse(f"{name_of(key)} is given twice, as {first:.15g} and as {value:.15g}")


def read_core(file: File) -> Core:
    core, is_integer = Core(), False
    bounds: dict[str, dict[Key, float]] = {kind: {} for kind in VALUED_BOUNDS | _PLAIN_BOUNDS}
    for line in file.lines(_READ | _REFUSED):
        fields, section = line.fields, line.section
        if section in _REFUSED:
            raise line.refuse(f"the section {section} is not supported; write the model in Pyomo")
        if section == "NAME" and line.is_header:
            core.name = " ".join(fields)
        elif section == "OBJSENSE" and fields:
            if fields[0].upper()[:3] not in ("MIN", "MAX"):
                raise line.refuse(f"expected MIN or MAX, not {fields[0]!r}")
            core.maximize = fields[0].upper().startswith("MAX")
        elif section == "OBJNAME" and fields:
            core.objective = fields[0]
        elif line.is_header:
            continue
        elif section == "ROWS":
            _read_row(core, line)
        elif section == "COLUMNS" and len(fields) == 3 and fields[1].upper() == "MARKER":
            is_integer = fields[2].upper() == "INTORG"
        elif section == "COLUMNS":
            line.expect("a column, and one or two rows with their values", 3, 5)
            core.columns.setdefault(fields[0], is_integer)
            for row, value in _pairs(core, line, 1):
                _put_entry(core, line, ("entry", row, fields[0]), value)
        elif section in ("RHS", "RANGES"):
            line.expect("one or two rows with their values", 2, 3, 4, 5)
            _name_vector(core, line, fields[0] if len(fields) % 2 else "")
            for row, value in _pairs(core, line, len(fields) % 2):
                put(core.numbers, line, ("rhs" if section == "RHS" else "range", row, ""), value)
        elif section == "BOUNDS":
            _read_bound(core, line, bounds)
        else:
            raise line.refuse(f"{fields[0]!r} is no section of an MPS file")
    if core.rows.get(core.objective) != "N" or not core.columns:
        raise InputError(f"{file.path} needs columns, and an objective: a row of the kind N")
    return core


def _read_row(core: Core, line: Line) -> None:
    line.expect("a kind and a row", 2)
    kind, name = line.fields[0].upper(), line.fields[1]
    if kind not in ("N", "L", "G", "E"):
        raise line.refuse(f"a row's kind is N, L, G or E, not {line.fields[0]!r}")
    if name in core.rows:
        raise line.refuse(f"there is a row {name!r} already")
    core.rows[name] = kind
    core.objective = core.objective or name * (kind == "N")


def _pairs(core: Core, line: Line, first: int) -> Iterator[tuple[str, float]]:
    for at in range(first, len(line.fields), 2):
        yield core.row(line, line.fields[at]), line.number(at + 1)


def _put_entry(core: Core, line: Line, key: Key, value: float) -> None:
    if math.isinf(value):
        raise line.refuse(f"the coefficient in row {key[1]!r} is infinite")
    if value and core.numbers.get(key) == value:
        remark(f"{line.path} repeats coefficients; each counts once, though some readers add them")
    put(core.numbers, line, key, value)


def _name_vector(core: Core, line: Line, name: str) -> None:
    if name and core.vectors.setdefault(line.section, name) != name:
        first = core.vectors[line.section]
        raise line.refuse(
            f"{name!r} is a second vector of {line.section} after {first!r}; keep one"
        )


def _read_bound(core: Core, line: Line, given: dict[str, dict[Key, float]]) -> None:
    """`given` has the bounds so far by their kind, since one kind may override another."""
    kind, fields = line.fields[0].upper(), line.fields
    if kind not in given:
        raise line.refuse(f"a bound of the kind {fields[0]!r} is not supported")
    has_value = kind in VALUED_BOUNDS or len(fields) == 4
    has_value |= len(fields) == 3 and fields[2] not in core.columns and is_number(fields[2])
    line.expect("a kind, a column and its bound", 2 + has_value, 3 + has_value)
    _name_vector(core, line, fields[1] if len(fields) == 3 + has_value else "")
    column = core.column(line, fields[-1 - has_value])
    ends = _PLAIN_BOUNDS.get(kind) or dict.fromkeys(VALUED_BOUNDS[kind], line.number(-1))
    # By the format's old rule, a negative upper bound lifts the default lower one.
    if ends.get("upper", 0.0) < 0:
        core.numbers.setdefault(("lower", "", column), -math.inf)
    for end, value in ends.items():
        put(given[kind], line, (end, "", column), value)
        core.numbers[end, "", column] = value
    core.columns[column] |= kind in ("BV", "UI", "LI")
