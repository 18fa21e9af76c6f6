"""Other designs than the chosen one, and how they fare beside it."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..base.arrays import Floats, Ints


@dataclass
class Alternative:
    """None is what is not known. Without a design, `is_open` says whether there may be one."""

    design: dict[str, float] | None = None
    is_open: bool = True
    gain: float | None = None  # of the best design over this one; at most, if this one is open
    margin: float | None = None  # of that gain at 95%, if it is from a sample
    fails: bool = False  # whether it is proved not to work in some scenario
    failing: float = 0.0  # the chance of those
    unsettled: float = 0.0  # and of those in which it may not
    unmet: Floats | None = None  # demand, by scenario, in the best operation found


@dataclass
class Alternatives:
    """They are valued in the scenarios `rows`, which have these weights."""

    rows: Ints
    weights: Floats
    is_sample: bool
    level: float  # designs are valued no more finely than this
    nothing: Alternative = field(default_factory=Alternative)
    mean_value: Alternative | None = None  # None if nothing is uncertain
    rivals: list[Alternative] = field(default_factory=list)
    is_cut_short: bool = False  # whether some could not be valued
    better: dict[str, float] | None = None  # the best design, if it is not the run's
    improvement: float = 0.0  # of the best design, as operated here, on the run's objective
