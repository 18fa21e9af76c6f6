"""Collects the mistakes in a user's files, so that one error reports them all."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from difflib import get_close_matches

from ..errors import InputError

_MOST_SHOWN = 100


class Mistakes:
    def __init__(self) -> None:
        self._found: dict[str, None] = {}

    def __len__(self) -> int:
        return len(self._found)

    def __iter__(self) -> Iterator[str]:
        return iter(self._found)

    def add(self, place: str, cause: str) -> None:
        self._found[f"{place}: {cause}"] = None

    def unknown(
        self, place: str, what: str, name: object, known: Iterable[str], advice: str = ""
    ) -> str | None:
        """A name that is not among `known`. Returns the nearest one, if it suggests any."""
        folded = {option.casefold(): option for option in known if option}
        # Matching is slow on long lists, and mistakes past the last one shown need no hint.
        shown = len(self) < _MOST_SHOWN
        near = get_close_matches(str(name).casefold(), folded, n=1) if shown else []
        hint = ""
        if near:
            hint = f"; did you mean {folded[near[0]]!r}?"
        elif 0 < len(folded) <= 16:
            hint = f"; expected one of: {', '.join(folded.values())}"
        cause = f"unknown {what} {name!r}" if name != "" else f"the {what} is blank"
        self.add(place, cause + hint + (f"; {advice}" if advice and not near else ""))
        return folded[near[0]] if near else None

    def error(self) -> InputError:
        found = list(self._found)
        if len(found) == 1:
            return InputError(found[0])
        lines = [f"{len(found)} mistakes:", *found[:_MOST_SHOWN]]
        if len(found) > _MOST_SHOWN:
            lines.append(f"and {len(found) - _MOST_SHOWN} more")
        return InputError("\n  ".join(lines))

    def raise_any(self) -> None:
        if self._found:
            raise self.error()
