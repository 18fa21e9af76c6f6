"""Lines that lead back to where they started, and what the pressure laws then force on them.

No line lets the pressure rise. So round a loop without a compressor all pressures are equal, and a
line with a `kappa` above 0 carries nothing. A two-way pipe typed as two lines is the usual cause.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator, Sequence

from ...base.phrases import listing
from ...spreadsheets.mistakes import Mistakes
from ...spreadsheets.remarks import remark
from ..case import SOURCE, TERMINAL, Case, Line
from ..equations.pressure_graph import units_with_pressure
from ..network import Network

_REMEDY = (
    "a line runs one way only, so keep the direction that the gas takes, or make both directions "
    "candidates for the solver to choose from"
)


def check_loops(case: Case, mistakes: Mistakes) -> None:
    """Refuse a loop that is sure to spoil the answer, and remark on any other."""
    network = Network(case)
    if not (lines := [line for line in case.lines if network.is_in_cycle(line)]):
        return
    free = {unit.name for unit in units_with_pressure(network) if not unit.is_compressor}
    lines = [line for line in lines if {line.origin, line.destination} <= free]
    existing = _outlets(line for line in lines if line.existing)
    every, refused, doubtful = _outlets(lines), set[Line](), []
    for line in lines:
        bound = _outlets(_built_with(case, line, lines))
        present = {n: existing.get(n, []) + bound.get(n, []) for n in free} if bound else existing
        loop = None if line in refused else _loop(line, present)
        if loop and (cause := _harm(network, line, loop)):
            refused.update(loop)
            mistakes.add(line.place, f"{_forces(loop)}, {cause}; {_REMEDY}")
        elif loop := loop or _loop(line, every):
            doubtful.append(loop)
    covered = set(refused)
    for loop in doubtful:
        # Lines with a kappa of 0 all round ask for equal pressures themselves.
        if not covered.issuperset(loop) and any(x.numbers.get("kappa") != 0 for x in loop):
            covered.update(loop)
            idle = [line.name for line in loop if _resists(line)]
            effect = f", so no gas flows in {listing(idle)}" * bool(idle)
            unless = " if all are built" * (not all(line.existing for line in loop))
            remark(f"{loop[0].place}: {_forces(loop)}{unless}{effect}; a line runs one way only")


def _forces(loop: Sequence[Line]) -> str:
    names = [line.name for line in loop]
    shape = f"{' and '.join(names)} run opposite ways"
    if len(loop) > 2:
        shape = f"{listing(names)} form a loop with no compressor"
    return f"the lines {shape}, which makes the pressures at their ends equal"


def _resists(line: Line) -> bool:
    return line.numbers.get("kappa", 0.0) != 0


def _built_with(case: Case, line: Line, lines: Sequence[Line]) -> list[Line]:
    """The candidates among these lines that [[together]] ties to this one."""
    names, size = {line.name}, 0
    while size < (size := len(names)):
        names.update(*(group for group in case.groups if not names.isdisjoint(group)))
    return [other for other in lines if other.name in names] if len(names) > 1 else []


def _outlets(lines: Iterable[Line]) -> dict[str, list[Line]]:
    outlets: dict[str, list[Line]] = {}
    for line in lines:
        outlets.setdefault(line.origin, []).append(line)
    return outlets


def _loop(line: Line, outlets: dict[str, list[Line]]) -> list[Line] | None:
    """The shortest loop that starts with this line."""
    reached_by, waiting = {line.destination: line}, deque([line.destination])
    while waiting and line.origin not in reached_by:
        for onward in outlets.get(waiting.popleft(), ()):
            if reached_by.setdefault(onward.destination, onward) is onward:
                waiting.append(onward.destination)
    if line.origin not in reached_by:
        return None
    loop = [reached_by[line.origin]]
    while loop[-1] is not line:
        loop.append(reached_by[loop[-1].origin])
    return loop[::-1]


def _harm(network: Network, line: Line, loop: Sequence[Line]) -> str | None:
    """What is lost, given that the rest of the loop is there whenever the line is."""
    if line.numbers["max_flow"] == 0 or not _is_on_a_route(network, line):
        return None
    if _resists(line):
        return f"so no gas could ever flow in {line.name}"
    if "kappa" in line.numbers:
        return None
    floor = max(_limits(network, line.origin, "min_pressure", loop), default=0.0)
    ceiling = min(_limits(network, line.destination, "max_pressure", loop), default=floor)
    return (
        f"but they must be at least {floor:g} and at most {ceiling:g}" if floor > ceiling else None
    )


def _is_on_a_route(network: Network, line: Line) -> bool:
    """Whether gas could take it from a source to a terminal without passing its ends twice."""

    def reaches(start: str, barred: str, kind: str) -> bool:
        seen, waiting = {start, barred}, [start]
        while waiting:
            if network.units[name := waiting.pop()].kind == kind:
                return True
            if kind == SOURCE:
                fresh = {x.origin for x in network.inlets[name]} - seen
            else:
                fresh = {x.destination for x in network.outlets[name]} - seen
            seen |= fresh
            waiting += fresh
        return False

    ends = (line.origin, line.destination)
    return reaches(*ends, SOURCE) and reaches(*ends[::-1], TERMINAL)


def _limits(network: Network, start: str, column: str, loop: Sequence[Line]) -> Iterator[float]:
    """The pressure limits that bind a unit through existing lines and the loop."""
    is_floor, seen, waiting = column == "min_pressure", {start}, [start]
    while waiting:
        unit = network.units[waiting.pop()]
        if unit.is_well or unit.is_compressor:
            continue
        if isinstance(limit := unit.numbers.get(column), float):
            yield limit
        for line in (*network.inlets[unit.name], *network.outlets[unit.name]):
            leaves = line.origin == unit.name
            other = line.destination if leaves else line.origin
            binds = leaves == is_floor or line.numbers.get("kappa") == 0
            if binds and (line.existing or line in loop) and other not in seen:
                seen.add(other)
                waiting.append(other)
