"""Which column a title stands for, or comes close to."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from difflib import SequenceMatcher

from .layout import Layout
from .text import NARROW, keyword, tidy
from .units import is_length, looks_like_unit, parse_unit

_LONGEST_TITLE = 200
_SET_OFF = re.compile(r"[ _,:/-]*(?:in )?[(\[{](.*)[)\]}]|\s*,\s*(.+)")
_PLAIN_WORDS = {"maximum": "max", "maximal": "max", "minimum": "min", "minimal": "min"}
_PLAIN_WORDS |= {"costs": "cost", "prices": "price", "flowrate": "flow", "press": "pressure"}
_PLAIN_WORDS |= {"upper": "max", "lower": "min"}
_LIKELY_WORDS = {**_PLAIN_WORDS, "limit": "max", "spec": "max"}


def readings(title: str, has_lengths: bool = False) -> Iterator[tuple[str, str]]:
    """The ways to take a title as a name and a unit, with the longest name first."""
    yield title, ""
    title = title.translate(NARROW)
    if len(title) > _LONGEST_TITLE:
        return
    for cut in reversed([mark.start() for mark in re.finditer(r"(?<=\S)[ _(\[{,:%]", title)]):
        if found := _SET_OFF.fullmatch(title, cut):
            yield title[:cut], (found[1] or found[2] or "").strip()
        elif looks_like_unit(unit := title[cut:].lstrip(" _/:-").removeprefix("in ")):
            yield title[:cut], unit
        elif has_lengths and is_length(unit):
            yield title[:cut], unit
    if found := re.fullmatch(r"((?:mol|vol)? ?%) ?(.+)", title):
        yield found[2], found[1]


class Titles:
    """The columns' names by the titles that stand for them; an exact spelling comes first."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.names = list(dict.fromkeys([*layout.texts, *layout.numbers, *layout.ignored]))
        self._exact = {tidy(name): name for name in self.names}
        self._loose: dict[str, str | None] = {}
        for name in self.names:
            self._loose[keyword(name)] = None if keyword(name) in self._loose else name
        self._worded = {
            frozenset(_words(wording, _PLAIN_WORDS)): name
            for name, wordings in layout.wordings.items()
            for wording in wordings
            if name in self.names
        }

    def _name(self, title: str) -> str | None:
        return self._exact.get(title) or self._loose.get(keyword(title))

    def match(self, title: str) -> tuple[str, str] | None:
        """The title's column and unit."""
        stems = readings(title, self._layout.converts)
        known = ((name, unit) for stem, unit in stems if (name := self._name(stem)))
        return next(known, None)

    def reworded(self, title: str) -> tuple[str, str] | None:
        """The column and unit of a title that is one of the layout's other wordings."""
        for stem, unit in readings(title, self._layout.converts) if self._worded else ():
            words = frozenset(_words(stem[:_LONGEST_TITLE], _PLAIN_WORDS))
            if title[:1] != "#" and (name := self._worded.get(words)):
                return name, unit
        return None

    def score(self, cells: Sequence[str]) -> float:
        # A caption such as "Price (forecast)" must not outrank the plain header below it.
        known = [*filter(None, map(self.match, cells))]
        others = {found[0] for found in map(self.reworded, cells) if found} - dict(known).keys()
        return sum(0.99 if unit else 1 for _, unit in known) + 0.9 * len(others)

    def synonym(self, title: str, unit_below: str) -> tuple[str, str] | None:
        """The column and unit of a title that is another word for it, if the unit confirms that."""
        for stem, unit in readings(title):
            if parsed := parse_unit(unit := unit or unit_below):
                for name, meaning in self._layout.meanings.items():
                    if parsed.kind == meaning.kind and keyword(stem) in meaning.synonyms:
                        return name, unit
        return None

    def unit_of(self, title: str) -> str:
        """That of any title, if it has one."""
        stated = (unit for _, unit in readings(title, True) if unit)
        return next((unit for unit in stated if looks_like_unit(unit) or is_length(unit)), "")

    def akin(self, title: str, present: Collection[str]) -> list[str]:
        """The numeric columns that the table lacks, and that measure what this title names."""
        lacking = (name for name in self._layout.numbers if name not in present)
        words = _words(title[:_LONGEST_TITLE])
        return [n for n in lacking if self._layout.meaning(n).kind and _words(n)[-1] in words]

    def near_miss(self, title: str, present: Collection[str], has_numbers: bool) -> str | None:
        """The column that an unknown title may well have been meant for."""
        stems = [stem for stem, _ in readings(title[:_LONGEST_TITLE]) if not self._name(stem)]
        closeness = {
            name: max(self._closeness(stem, name, name in present, has_numbers) for stem in stems)
            for name in (*self._layout.texts, *self._layout.numbers)
            if stems
        }
        # Of two columns that are about as close, the one that the table lacks is the likelier.
        best = max(closeness, key=lambda n: closeness[n] * (0.8 if n in present else 1), default="")
        return best if closeness.get(best) else None

    def _closeness(self, title: str, name: str, is_present: bool, has_numbers: bool) -> float:
        """From 0, for a title that is clearly something else, to 1."""
        ours, theirs = _words(name), _words(title)
        spelt = "".join(ours)
        likeness = SequenceMatcher(None, spelt, "".join(theirs)).ratio()
        if is_present:
            # Beside the column itself, "max_flow 2019" is another column and "max_flw" a slip.
            is_slip = len(spelt) > 4 and likeness >= 0.85 and len(theirs) <= len(ours)
            return likeness * is_slip
        if name in self._layout.required and likeness >= 0.6:
            return likeness
        if len(spelt) > 2 and likeness >= min(0.8, 0.999 - 1 / len(spelt)):
            return likeness
        if not (has_numbers and theirs and name in self._layout.numbers):
            return 0.0
        if (meaning := self._layout.meaning(name)).is_rare:
            return float(set(ours) == set(theirs))
        if keyword(title) in meaning.synonyms or not set(theirs).isdisjoint(meaning.hints):
            return 0.75
        is_related = set(ours) <= set(theirs) or all(_abbreviates(word, ours) for word in theirs)
        return (0.5 + likeness / 4 + (set(ours) == set(theirs)) / 4) * is_related


def _words(title: str, plain: Mapping[str, str] = _LIKELY_WORDS) -> list[str]:
    title = re.sub("(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", title))
    return [plain.get(word, word) for word in re.findall(r"[^\W_]+", title.casefold())]


def _abbreviates(short: str, words: Sequence[str]) -> bool:
    return any(word == short or (len(short) > 1 and word.startswith(short)) for word in words)
