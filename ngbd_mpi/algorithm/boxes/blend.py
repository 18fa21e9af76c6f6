"""The next prices, from the best blend of the designs that the scenarios have chosen so far.

This is Dantzig and Wolfe's master, with a box around the best prices (Marsten's boxstep). It only
steers: any prices give a valid cut.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.interrupts import Poll
from ...subproblems import highs
from ...subproblems.scaling import Program
from ..state import Box


class Choices(NamedTuple):
    """Designs that groups of scenarios can work with, and their weighted costs."""

    groups: Ints
    designs: Floats
    costs: Floats

    def joined(self, other: Choices) -> Choices:
        return Choices(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))

    def within(self, box: Box, most: int) -> Choices:
        """The latest of those that lie in the box."""
        is_inside = ((box.low <= self.designs) & (self.designs <= box.high)).all(axis=1)
        kept = np.flatnonzero(is_inside & np.isfinite(self.costs))[-most:]
        return Choices(self.groups[kept], self.designs[kept], self.costs[kept])


class Blend(NamedTuple):
    prices: Floats
    value: float  # no prices within reach give a higher bound
    design: Floats  # on which the groups' blends agree best
    is_held: bool  # whether they still disagree, so that more reach would raise the value


def best_blend(
    region: Program, choices: Choices, centre: Floats, reach: Floats, poll: Poll
) -> Blend | None:
    """`centre` and `reach` are prices by group. None if a group has no choice, or HiGHS fails."""
    widths = region.upper - region.lower
    free = np.flatnonzero((widths > 0) & (widths < np.inf))
    (groups, linking), count, sizes = centre.shape, len(choices.costs), len(free)
    if not sizes or len(np.unique(choices.groups)) < groups:
        return None
    low, width, links = region.lower[free], widths[free], groups * sizes
    least, link = np.full(groups, np.inf), np.arange(links)
    np.minimum.at(least, choices.groups, choices.costs)
    # The columns are the design, the choices' weights, and two slacks for each link. A link sets a
    # variable, as a share of its range, against a group's blend. The last rows add the weights up.
    chosen, slack = linking + np.arange(count), linking + count + link
    own_links = choices.groups[:, None] * sizes + np.arange(sizes)
    entries = [
        (link, np.tile(free, groups), np.tile(1 / width, groups)),
        (own_links, np.repeat(chosen, sizes), (low - choices.designs[:, free]) / width),
        (link, slack, -np.ones(links)),
        (link, slack + links, np.ones(links)),
        (links + choices.groups, chosen, np.ones(count)),
    ]
    row, column, value = (np.concatenate([e[k].ravel() for e in entries]) for k in range(3))
    order = np.argsort(row, kind="stable")
    ends = np.searchsorted(row[order], np.arange(links + groups), "right")
    sides, ones = (
        np.append(np.tile(low / width, groups), np.ones(groups)),
        np.ones(count + 2 * links),
    )
    middle, play = ((prices[:, free] * width).ravel() for prices in (centre, reach))
    program = Program(
        np.r_[region.cost, choices.costs - least[choices.groups], play + middle, play - middle],
        np.append(region.lower, 0 * ones),
        np.append(region.upper, ones),
        np.append(region.start, region.start[-1] + ends),
        np.append(region.index, column[order]),
        np.append(region.value, value[order]),
        np.append(region.row_lower, sides),
        np.append(region.row_upper, sides),
        np.append(region.size, ones),
    )
    solution = highs.solve(program, 0, poll)
    if solution.point is None or solution.multipliers is None:
        return None
    prices, duals = np.zeros_like(centre), solution.multipliers[len(region.row_lower) :][:links]
    prices[:, free] = -duals.reshape(groups, sizes) / width
    design = np.clip(solution.point[:linking], region.lower, region.upper)
    total = float(program.cost @ solution.point + least.sum())
    return Blend(prices, total, design, bool(solution.point[linking + count :].max() > 1e-6))
