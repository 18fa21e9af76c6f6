"""Cells that a header or a number format marks as percentages, or as parts per million."""

from __future__ import annotations

import math
from collections.abc import Iterator

from ..base.phrases import listing
from .layout import Layout, Table
from .numbers import Stored, is_number
from .remarks import remark
from .sheet import Unreadable
from .units import SHARE, parse_unit


def apply_shares(table: Table, layout: Layout) -> None:
    """Rewrite such cells as they would be typed without the mark. A doubtful one is unreadable."""
    labels = []
    for name in layout.numbers:
        if name not in table.columns:
            continue
        is_fraction, unit = layout.meaning(name).is_fraction, table.units.get(name, "")
        size = _share(unit, is_fraction)
        if size not in (None, 1):
            remark(f"{table.header_place}: {name} is in {unit}, so 1 there is read as {size:g}")
        elif unit and not layout.converts:
            labels.append(f"{name} in {unit}")
        if is_fraction is not False and (size or Stored in set(map(type, table.columns[name]))):
            table.columns[name] = list(_converted(table, name, size, is_fraction))
    if labels:
        remark(f"{table.header_place}: read {listing(labels, 100)}, with no conversion")


def _share(unit: str, is_fraction: bool | None) -> float | None:
    """What 1 in this unit comes to, if the column takes it for a share."""
    parsed = parse_unit(unit) if unit and is_fraction is not False else None
    is_share = parsed and parsed.kind == SHARE and (is_fraction or parsed.size == 0.01)
    return parsed.size if parsed and is_share else None


def _shown_unit(cell: str) -> str:
    return cell.shown_unit if isinstance(cell, Stored) else ""


def _converted(
    table: Table, name: str, size: float | None, is_fraction: bool | None
) -> Iterator[str]:
    cells, shown_in = table.columns[name], []
    has_signs = any(cell.endswith("%") for cell in cells)
    for number, cell in zip(table.row_numbers, cells, strict=True):
        own = 0.01 if cell.endswith("%") else _share(_shown_unit(cell), is_fraction)
        if not is_number(cell):
            yield cell
        elif own and size not in (None, 1, own):
            cause = f"the cell and its column's title, in {table.units[name]}, differ in unit"
            yield Unreadable(cell, cause)
        elif cell.endswith("%"):
            yield cell
        elif own:
            shown_in += [f"row {number} ({cell}{_shown_unit(cell)})"] * (own != 1)
            yield _scaled(cell, own)
        elif (
            size == 0.01 and has_signs and cell.lstrip("0")[:1] in (".", ",") and cell.strip("0.,")
        ):
            yield Unreadable(
                cell,
                f"{cell} among percentages may be a fraction or {cell}%; give it a percent sign",
            )
        else:
            yield _scaled(cell, size or 1)
    if shown_in:
        remark(
            f"{table.place}, column {name!r}: the number format adds the unit without scaling the "
            f"number, so these are read as they are shown: {listing(shown_in)}"
        )


def _scaled(cell: str, size: float) -> str:
    """Moving the exponent, unlike multiplying, gives the very float of the typed fraction."""
    if size == 1:
        return cell
    mantissa, _, exponent = cell.lower().partition("e")
    shifted = f"{mantissa}e{int(exponent[:9] or 0) + round(math.log10(size))}"
    return type(cell)(f"{cell}%" if size == 0.01 else shifted)
