"""SVG pictures, and the room that their text takes.

Text is measured by a table and not by a font library, because the reader's browser chooses the
font.
"""

from __future__ import annotations

import unicodedata

from .markup import Markup, short, tag

INK, MUTED, RULE, BLUE, PALE, RED = "#1b2733", "#566471", "#dbe1e7", "#12508a", "#e6eaee", "#b3402a"
FONT_SIZE = 12
# Upper limits on widths in ems, in Arial and the fonts that share its measures.
FONTS = "Arial,Helvetica,'Liberation Sans',sans-serif"
_WIDTHS = (
    dict.fromkeys("0123456789abcdeghknopqsuvxyzJL_#$?", 0.56)
    | dict.fromkeys("ijlftrI.,:;!|'()[]/\\- ", 0.34)
    | dict.fromkeys("CDGHNOQRUw", 0.78)
    | dict.fromkeys("mMW@%…", 1.02)
)
_SMALLEST_SCALE = 0.62  # a picture that would shrink further scrolls instead


def text_width(text: str) -> float:
    """The page has no script to measure text with, so this errs on the wide side."""
    return FONT_SIZE * sum(map(_width, unicodedata.normalize("NFD", text)))


def _width(character: str) -> float:
    if character.isascii() or character in _WIDTHS:
        return _WIDTHS.get(character, 0.68)
    category = unicodedata.category(character)
    if category == "Mn":
        return 0.0
    if category == "So":
        return 1.4
    wide = unicodedata.east_asian_width(character) in "WF" or category in ("Lu", "Lo")
    return 1.05 if wide else 0.85


def wrap(text: str, width: float, most: int) -> list[str]:
    """At most `most` lines. What does not fit goes from the middle: names differ at the end."""
    rest, lines = " ".join(text.split()), list[str]()
    while text_width(rest) > width and len(lines) < most - 1:
        fits = _fitting(rest, width)
        gap = max(rest.rfind(mark, fits // 3, fits) for mark in " -_/")
        cut = gap + 1 if gap > 0 else fits
        lines.append(rest[:cut].rstrip())
        rest = rest[cut:].lstrip()
    if text_width(rest) > width:
        rest = "…" + rest[-_fitting(rest[::-1], width - text_width("…")) :]
    return [*lines, rest]


def _fitting(text: str, width: float) -> int:
    count = 1
    while count < len(text) and text_width(text[: count + 1]) <= width:
        count += 1
    return count


def label(x: float, y: float, text: str, anchor: str = "middle", fill: str | None = None) -> Markup:
    """One line of text, with its middle at the height `y`."""
    return tag("text", text, x=x, y=y + 0.35 * FONT_SIZE, text_anchor=anchor, fill=fill)


def stroke(path: str, colour: str, width: float = 1, **more: str | float | None) -> Markup:
    return tag("path", d=path, fill="none", stroke=colour, stroke_width=width, **more)


def segment(x0: float, y0: float, x1: float, y1: float) -> str:
    return f"M{short(x0)} {short(y0)}L{short(x1)} {short(y1)}"


def picture(width: float, height: float, description: str, *children: str) -> Markup:
    """It has its own white ground and needs no style sheet, so it can stand alone on any page."""
    return tag(
        "svg",
        tag("rect", width=width, height=height, rx=6, fill="#fff"),
        *children,
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {short(width)} {short(height)}",
        width=width,
        height=height,
        role="img",
        aria_label=description,
        font_family=FONTS,
        font_size=FONT_SIZE,
        fill=INK,
        style=f"min-width:{_SMALLEST_SCALE * width:.0f}px",
    )


def framed(drawing: Markup) -> Markup:
    return tag("figure", drawing, class_="scroll")
