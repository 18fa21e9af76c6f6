"""HTML and SVG elements. A plain string is always escaped, so a user's name cannot be markup."""

from __future__ import annotations

import html
import re
from collections.abc import Iterable, Sequence

# XML cannot hold these at all, and the overrides would turn the text beside them round.
_UNPRINTABLE = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\x7f\u202a-\u202e\ud800-\udfff\ufffe\uffff]")
MOST_ROWS = 150


class Markup(str):
    """Text that is escaped already."""


def join(pieces: Iterable[str]) -> Markup:
    return Markup("".join(p if isinstance(p, Markup) else _escape(p) for p in pieces))


def tag(name: str, /, *children: str, **attributes: str | float | None) -> Markup:
    """`class_` is written `class`, and `stroke_width` is `stroke-width`."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_escape(v) if isinstance(v, str) else short(v)}"'
        for key, v in attributes.items()
        if v is not None
    )
    return Markup(f"<{name}{written}>{join(children)}</{name}>")


def short(coordinate: float) -> str:
    return f"{coordinate:.1f}".removesuffix(".0")


def section(title: str, *children: str, style: str | None = None) -> Markup:
    return tag("section", tag("h2", title), *children, class_=style)


def note(text: str) -> Markup:
    return tag("p", text, class_="note")


def table(
    header: Sequence[str],
    rows: Iterable[Sequence[str]],
    total: Sequence[str] = (),
    texts: int = 1,
    style: str = "",
) -> Markup:
    """The first `texts` columns hold words, and the others figures."""

    def row(cells: Sequence[str], kind: str = "td") -> Markup:
        return tag("tr", *(tag(kind, cell) for cell in cells))

    last = [tag("tbody", row(total), class_="total")] if total else []
    parts = tag("thead", row(header, "th")), tag("tbody", *map(row, rows)), *last
    return tag(
        "div", tag("table", *parts, class_=f"texts{texts} {style}".rstrip()), class_="scroll"
    )


def tiles(entries: Iterable[tuple[str, str, str]]) -> Markup:
    """Headline figures, each with a name above and a remark below."""
    boxes = (
        tag("div", tag("dt", name), tag("dd", value), tag("dd", remark, class_="note"))
        for name, value, remark in entries
    )
    return tag("dl", *boxes, class_="tiles")


def _escape(text: str) -> str:
    return html.escape(_UNPRINTABLE.sub("\ufffd", text))
