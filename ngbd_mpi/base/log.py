"""What the user sees while a run goes on."""

from __future__ import annotations

import contextlib
import math
import re
import sys
import time
from typing import NamedTuple, TextIO

_HEADER = f"{'iter':>6} {'seconds':>9} {'incumbent':>16} {'bound':>16} {'gap':>9} {'open':>6}  step"
_BAR = 30
# What would steer a terminal, or turn its text round.
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


class Row(NamedTuple):
    """One moment of a run, in the user's sense."""

    iteration: int
    seconds: float
    objective: float | None
    bound: float | None
    rel_gap: float | None
    waiting: int
    step: str


def number(value: float | None) -> str:
    return "-" if value is None or not math.isfinite(value) else f"{value + 0.0:.9g}"


def measured(value: float | None, unit: str, digits: int = 6, grouping: str = "") -> str:
    """Rounded for a reader, but with all digits before the point."""
    if value is None or not math.isfinite(value):
        return "-"
    precision = ".0f" if 10**digits - 1 < abs(value) < 1e15 else f".{digits}g"
    return f"{value + 0.0:{grouping}{precision}} {unit}".rstrip()


def percent(gap: float | None) -> str:
    return "-" if gap is None else f"{100 * gap:{'.0f' if 1 <= gap < 1e4 else '.3g'}}%"


def gap_text(gap: float | None) -> str:
    """What is only rounding counts as closed."""
    return percent(gap and round(gap, 9))


def say(text: str, stream: TextIO | None = None, end: str = "\n") -> None:
    """Print. Names come from users' files, so their control characters are spelt out."""
    _write(_CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text) + end, stream)


def _write(text: str, stream: TextIO | None = None) -> None:
    """Whatever the stream's encoding. A closed pipe must not end a run."""
    stream = stream or sys.stdout
    encoding = getattr(stream, "encoding", None) or "utf-8"
    with contextlib.suppress(OSError):
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()


class Log:
    def __init__(self, quiet: bool) -> None:
        self.quiet = quiet
        self.activity = "starting"
        self._terminal = sys.stdout.isatty()
        self._spoke = time.monotonic()
        self._bar = False
        self._rows = 0
        self._held: Row | None = None

    def line(self, text: str = "") -> None:
        if not self.quiet:
            self.clear()
            say(text)
            self._spoke = time.monotonic()

    def warn(self, text: str) -> None:
        self.clear()
        say(f"warning: {text}", sys.stderr)

    def row(self, row: Row) -> None:
        """After the first rows, a fast run shows one a second, and each new incumbent."""
        self._held, self.activity = row, "solving"
        if self._rows < 30 or row.step == "incumbent" or time.monotonic() - self._spoke > 1.0:
            self.flush()

    def flush(self) -> None:
        if (row := self._held) is not None:
            if not self._rows:
                self.line(_HEADER)
            self._rows, self._held = self._rows + 1, None
            self.line(
                f"{row.iteration:>6} {row.seconds:>9.2f} {number(row.objective):>16} "
                f"{number(row.bound):>16} {gap_text(row.rel_gap):>9} {row.waiting:>6}  {row.step}"
            )

    def progress(self, what: str, done: int, total: int) -> None:
        """A bar on a terminal, and a plain line every ten seconds in a job's log."""
        self.activity = f"{what}: {done:,} of {total:,}"
        silent = time.monotonic() - self._spoke
        if self.quiet or silent < (10.0 if not self._terminal else 0.1 if self._bar else 0.5):
            return
        if self._terminal:
            bar = ("#" * (_BAR * done // total)).ljust(_BAR)
            _write(f"\r[{bar}] {self.activity}\x1b[K")
            self._bar, self._spoke = True, time.monotonic()
        else:
            self.line(f"{'':>6} {self.activity} ({100 * done // total}%)")

    def silent_for(self) -> float:
        return time.monotonic() - self._spoke

    def clear(self) -> None:
        if self._bar:
            _write("\r\x1b[K")
            self._bar = False
