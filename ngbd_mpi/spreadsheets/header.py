"""A table's header: where each column is, its unit, and which columns are left out."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice

from ..base.phrases import listing
from .layout import Layout
from .mistakes import Mistakes
from .numbers import is_number
from .remarks import Caution, remark
from .sheet import Rows, Unreadable, is_blank
from .text import YES_OR_NO, keyword
from .titles import Titles
from .units import is_length, is_same_unit, looks_like_unit, parse_unit

_UNITS_LABEL = re.compile(r"units?(_of_measure(ment)?)?:?|uom|text|y(es)?_?/_?no?")
_BRACKETED = re.compile(r"[(\[{](.*)[)\]}]")
_MEASURE = re.compile(r"[-+]?[0-9][0-9.,]* ?([^\s0-9.,].{0,30})")
_ROWS_SAMPLED = 2000


@dataclass
class Header:
    """Positions by column name, and by title for the `others`, which are not read."""

    columns: dict[str, int] = field(default_factory=dict)
    others: dict[str, int] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)


def units_in(cells: Sequence[str], top: Sequence[str], titles: Titles, layout: Layout) -> list[str]:
    """The unit under each of the `top` titles, if these cells are a row of units; else nothing."""
    cells = [*cells[: len(top)], *[""] * (len(top) - len(cells))]
    names = [found and found[0] for found in (titles.match(t) or titles.reworded(t) for t in top)]
    labels = [cell for name, cell in zip(names, cells, strict=True) if name in layout.texts]
    rest = [cell for name, cell in zip(names, cells, strict=True) if name not in layout.texts]
    numeric = [cell for name, cell in zip(names, cells, strict=True) if name in layout.numbers]
    if any(is_number(cell) or (cell and isinstance(cell, Unreadable)) for cell in numeric):
        return []
    if any(keyword(cell) in YES_OR_NO for cell in numeric):
        return []
    marks = [cell for cell in labels if not is_blank(cell)]
    if not all(_UNITS_LABEL.fullmatch(keyword(m)) or _BRACKETED.fullmatch(m) for m in marks):
        return []
    has_units = any(looks_like_unit(cell) or _BRACKETED.fullmatch(cell) for cell in rest)
    # Where rows have names, one without a name or a number can be nothing else.
    if not (has_units or (labels and not all(map(is_blank, numeric)))):
        return []
    bare = (found[1].strip() if (found := _BRACKETED.fullmatch(cell)) else cell for cell in cells)
    return ["" if is_blank(unit) else unit for unit in bare]


def read_header(
    place: str,
    top: Sequence[str],
    below: Sequence[str],
    body: Rows,
    layout: Layout,
    mistakes: Mistakes,
) -> Header:
    """`top` are the titles, and `below` their row of units, which may be empty."""
    titles, header = Titles(layout), Header()
    below = below or [""] * len(top)
    claims: dict[str, list[tuple[int, str]]] = {}
    for at, title in enumerate(top):
        if found := titles.match(title):
            claims.setdefault(found[0], []).append((at, found[1]))
    named = set(claims)
    for at, title in enumerate(top):
        if not titles.match(title) and (found := titles.reworded(title)) and found[0] not in named:
            claims.setdefault(found[0], []).append((at, found[1]))
            remark(f"{place}: read the column {title!r} as {found[0]}")
    for at, title in enumerate(top):
        found = None if titles.match(title) else titles.synonym(title, below[at])
        if found and found[0] not in claims:
            claims[found[0]] = [(at, found[1])]
            remark(f"{place}: read the column {title!r} as {found[0]}")
    settled = set()
    for name, rivals in claims.items():
        (at, unit), *twins = _likeliest(rivals, name, below, layout)
        for twin, _ in twins:
            mistakes.add(f"{place}, column {twin + 1}", f"the column {name!r} appears twice")
        settled |= {at, *(twin for twin, _ in twins)}
        (header.others if name in layout.ignored else header.columns)[name] = at
        if name in layout.numbers and (stated := [u for u in (unit, below[at]) if not is_blank(u)]):
            if cause := _objection(stated, name, layout):
                mistakes.add(f"{place}, column {top[at]!r}", cause)
            else:
                header.units[name] = stated[0]
    suggested, left_out = set(), []
    for at, title in enumerate(top):
        if not title or at in settled:
            continue
        cells = [cells[at] for _, cells in islice(body, _ROWS_SAMPLED) if at < len(cells)]
        has_numbers = any(is_number(cell) or isinstance(cell, Unreadable) for cell in cells)
        near = None if title[0] == "#" else titles.near_miss(title, claims, has_numbers)
        if near:
            cause = f"unknown column {title!r}; did you mean {near!r}?"
            way_out = " To leave the column out, start its title with #"
            mistakes.add(
                f"{place}, column {at + 1}", cause + way_out * (near not in layout.required)
            )
            suggested.add(near)
        else:
            header.others[title if title not in header.others else f"{title} {at + 1}"] = at
            if title[0] == "#":
                continue
            unit = titles.unit_of(title) or titles.unit_of(f"it ({below[at]})")
            akin = [] if titles.match(title) else titles.akin(title, claims)
            if (has_numbers and (unit or akin)) or (unit := _unit_of_cells(cells)):
                remark(_caution(place, title, unit, akin))
            else:
                left_out.append(repr(title))
    if left_out:
        plural = "s" * (len(left_out) > 1)
        remark(f"{place}: left out the unknown column{plural} {listing(left_out, 100)}")
    for name in layout.required:
        if name not in claims and name not in suggested:
            mistakes.add(place, f"the column {name!r} is missing")
    return header


def _unit_of_cells(cells: Sequence[str]) -> str:
    """That of cells such as "45 barg", if all that are filled have one."""
    found = [_MEASURE.fullmatch(cell) for cell in cells if not is_blank(cell)]
    units = [own[1] if own else "" for own in found]
    return units[0] if units and all(parse_unit(u) or is_length(u) for u in set(units)) else ""


def _caution(place: str, title: str, unit: str, akin: Sequence[str]) -> Caution:
    units, hint = f" in {unit}" * bool(unit), f", such as {listing(list(akin), 3)}" * bool(akin)
    return Caution(
        f"{place}: left out the unknown column {title!r}, though it holds numbers{units}. If they "
        f"should count, give it a known title{hint}; if not, start its title with #"
    )


def _likeliest(
    rivals: list[tuple[int, str]], name: str, below: Sequence[str], layout: Layout
) -> list[tuple[int, str]]:
    """Of one column's titles, those that are not a copy in another unit or for another year."""

    def doubt(rival: tuple[int, str]) -> int:
        unit = rival[1] or (below[rival[0]] if name in layout.numbers else "")
        if unit and name in layout.numbers and layout.meaning(name).objection(unit):
            return 2
        return int(bool(rival[1]) and not (name in layout.numbers and parse_unit(unit)))

    least = min(map(doubt, rivals))
    return [rival for rival in rivals if doubt(rival) == least]


def _objection(stated: Sequence[str], name: str, layout: Layout) -> str | None:
    if not is_same_unit(stated[0], stated[-1]):
        return f"its title says {stated[0]!r}, but the row of units says {stated[-1]!r}"
    return layout.meaning(name).objection(stated[0])
