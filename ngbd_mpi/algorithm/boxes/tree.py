"""Branch and cut over boxes of the first stage (Li and Grossmann, J. Global Optim. 75, 2019).

The box with the least bound gets Benders cuts until they converge, and its design is valued. If a
gap is left, that design's binaries get a box of their own. There, Lagrangian cuts follow as long
as they pay, and then the range of a variable is split.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator

import numpy as np

from ...base.arrays import Floats
from ...errors import InputError
from .. import schedule
from ..evaluator import Evaluator
from ..search import Search
from ..state import FEASIBILITY, Box, Cut
from ..workers.messages import Range, Ranged
from .master import BoxMaster, Proposal
from .prices import Prices
from .rounds import Round


class Boxes:
    def __init__(self, search: Search, evaluator: Evaluator) -> None:
        self.search, self.state, self.evaluator = search, search.state, evaluator
        self.stage, reports = search.outline.first_stage, list[Ranged]()
        search.sweeps.team.run(Range(), reports.append)
        self._low = np.max([report.low for report in reports], axis=0)
        self._high = np.min([report.high for report in reports], axis=0)
        typical = np.max([report.typical for report in reports], axis=0)
        self.master = BoxMaster(search, typical.copy())
        self.prices = Prices(search, self.master)
        self._typical = typical
        if not self.state.boxes and self.state.master_bound == -math.inf:
            is_empty = (self._low > self._high + 1e-8 * np.abs(self._high) + 1e-13 * typical).any()
            low = np.minimum(self._low, self._high)
            high = np.maximum(self._low, self._high)
            self.state.boxes = [Box(low, high, math.inf if is_empty else -math.inf, [])]
        self._work: dict[Box, Iterator[None]] = {}
        self._stuck: set[Box] = set()
        self._patterns, self._price_all_at = 0, schedule.PRICE_ALL_AFTER
        self._margin = schedule.MARGINS[0]

    def step(self) -> str | None:
        """One sweep or so, on the best box. Returns a reason to stop, if there is one."""
        search, state = self.search, self.state
        waiting = [b for b in state.boxes if b.bound < search.cutoff and b not in self._stuck]
        if (box := min(waiting, key=lambda box: box.bound, default=None)) is not None:
            if not search.may_add:
                return "iteration_limit"
            # Work that a stop or a better design has broken off begins again, with its cuts.
            work = self._work.pop(box, None) or self._work_on(box)
            if next(work, True) is None:
                self._work[box] = work
        self._take_stock()
        return "unresolved" if box is None and state.bound < search.cutoff else None

    def _take_stock(self) -> None:
        """A box within the gap is kept, since a resume may ask for a tighter one."""
        state = self.state
        state.boxes = [box for box in state.boxes if box.bound < state.objective]
        least = min((box.bound for box in state.boxes), default=state.objective)
        if least > state.master_bound:
            state.master_bound = least
            self.search.on_step("bounded")
        for known in (self._work, self.prices.inherited):
            for box in [box for box in known if box.bound >= self.search.cutoff]:
                del known[box]

    def _work_on(self, box: Box) -> Iterator[None]:
        """It ends when the box is closed, split or given up."""
        while (proposal := (yield from self._converge(box))) is not None:
            self._try(box, proposal.point)
            yield
            if (is_open := np.isinf(box.high - box.low)).any() and box.bound < self.search.cutoff:
                with self.search.phase("master"):
                    self.master.tighten(box, is_open)
                if not np.array_equal(is_open, np.isinf(box.high - box.low)):
                    continue
            free = self.stage.is_binary & (box.low < box.high)
            if not free.any():
                break
            self._split_off(box, proposal.point, free)
            self._patterns += 1
            if self._patterns >= self._price_all_at and self._can_price(box):
                self._price_all_at *= schedule.PRICE_ALL_GROWTH
                yield from self.prices.search_for(box)
        best = None
        if proposal is not None and self._can_price(box):
            if box not in self.prices.inherited:
                self._narrow(box)
            best = yield from self.prices.search_for(box)
            if best is not None and best.agreed is not None and box.bound < self.search.cutoff:
                self._try(box, self._rounded(box, best.agreed))
            if (proposal := (yield from self._converge(box))) is not None:
                self._try_scenarios_designs(box, proposal.point, best)
                yield
        if proposal is not None and box.bound < self.search.cutoff:
            self._branch(box, proposal.point, best)
        elif box.bound < self.search.cutoff:
            self._stuck.add(box)

    def _converge(self, box: Box) -> Generator[None, None, Proposal | None]:
        """Benders cuts, taken between the master's design and the best so far (in-out separation).

        Returns the master's last proposal with that best design, unless the box needs no more.
        """
        search, state = self.search, self.state
        best, least, idle, before = None, math.inf, 0, -math.inf
        reached, reaches = math.inf, 0  # the best value of a clipped master; idle reaches since
        while True:
            with search.phase("master"):
                proposal = self.master.solve(box)
            if proposal is None or box.bound >= search.cutoff:
                return None
            if not proposal.is_whole:
                search.stalls += 1
                with search.phase("bounding"):
                    search.sweeps.cut_at(proposal.point, search.epsilon, box)
                yield
                continue
            # Where the relaxation is far below the incumbent, its last digits decide nothing.
            far = schedule.RELAXED_SHARE * (state.objective - least) * self._is_nonconvex
            enough = max(schedule.RELAXED_GAP * search.epsilon, far if 0 < far < math.inf else 0)
            has_moved = proposal.value > before + 1e-3 * search.epsilon
            idle, before = 0 if has_moved else idle + 1, max(before, proposal.value)
            if least - proposal.value <= enough or idle > schedule.IDLE_ROUNDS + 4 * state.linking:
                reaches = reaches + 1 if least > reached - search.epsilon else 0
                if not proposal.is_clipped or reaches > schedule.IDLE_REACHES:
                    point = (
                        proposal.point if best is None or least < proposal.value - enough else best
                    )
                    return Proposal(point, proposal.value, False, proposal.prices)
                self._reach_farther(box, proposal.point)
                idle, before = 0, -math.inf
                least, reached = math.inf, min(reached, least)
            is_direct = not has_moved or bool((self.stage.is_whole & (box.low < box.high)).any())
            point = proposal.point if is_direct or best is None else (proposal.point + best) / 2
            with search.phase("bounding"):
                value = search.sweeps.cut_at(point, search.epsilon, box)
            if value < least:
                best, least = point, value
            elif value == math.inf and idle > 2:  # the cuts creep along a curved boundary
                best, least = self._step_inside(box, best, least)
            if best is not None and state.incumbent < 0:
                self._try_early(box, best)
            if best is not None and not proposal.is_clipped:
                self._close_ranges(box, best)
                best = np.clip(best, box.low, box.high)
            yield

    def _close_ranges(self, box: Box, design: Floats) -> None:
        """The tree over the binaries needs bounds on the rest, which an incumbent gives."""
        is_open = np.isinf(box.high - box.low)
        if is_open.any() and (self.stage.is_binary & (box.low < box.high)).any():
            if self.state.incumbent < 0:
                self._try(box, design)
            with self.search.phase("master"):
                self.master.tighten(box, is_open)

    def _step_inside(
        self, box: Box, best: Floats | None, least: float
    ) -> tuple[Floats | None, float]:
        with self.search.phase("master"):
            point = self.master.inside(box, self._margin)
        with self.search.phase("bounding"):
            sweeps, epsilon = self.search.sweeps, self.search.epsilon
            value = math.inf if point is None else sweeps.cut_at(point, epsilon, box)
        grown = self._margin * (
            schedule.MARGIN_GROWTH if value == math.inf and point is not None else 0.3
        )
        self._margin = float(np.clip(grown, *schedule.MARGINS))
        return (point, value) if value < least else (best, least)

    def _try_early(self, box: Box, design: Floats) -> None:
        """So that a stopped run has an incumbent."""
        if self.search.has_lasted(schedule.FIRST_INCUMBENT_SWEEPS * (1 + len(self.state.designs))):
            self._try(box, design)
        elif self.search.is_ending:
            self.evaluator.try_out(design, bound=box.bound, is_hasty=True)

    def _reach_farther(self, box: Box, point: Floats) -> None:
        """The columns that the clipped master has taken far out count as larger from now on."""
        typical = self.master.typical
        far = (
            np.abs(point - np.clip(0.0, box.low, box.high)) / typical * np.isinf(box.high - box.low)
        )
        typical[np.isinf(box.high - box.low) & (far >= 0.5 * far.max())] *= schedule.REACH
        if ((grown := typical / self._typical) > schedule.MOST_REACH).any():
            name = self.stage.names[int(grown.argmax())]
            raise InputError(
                "the problem is unbounded, or its relaxation is: the objective improves without "
                f"limit as first-stage variable {name} moves; bound it"
            )

    def _try(self, box: Box, design: Floats) -> bool:
        """Returns whether the design may be feasible. One on the boundary gets a step inward."""
        for attempt in range(2):
            self.evaluator.try_out(design, bound=box.bound)
            index = self.state.index_of(design)
            if index is not None and index == self.state.incumbent:
                self.evaluator.finish(index, box.bound)
            if index is None or self.state.infeasible_in[index] < 0:
                return True
            if attempt or not any(cut.group == FEASIBILITY for cut in box.cuts):
                break
            with self.search.phase("master"):
                if (inside := self.master.inside(box, self._margin)) is None:
                    break
            design = inside
        return False

    def _try_scenarios_designs(self, box: Box, point: Floats, best: Round | None) -> None:
        """The master's design, or else the largest of the scenarios' own, or their mean.

        With integer recourse, a capacity that is a little short can cost much, so all are tried.
        """
        is_feasible = self._try(box, point)
        if best is None or np.isnan(best.designs).any():
            return
        largest = np.quantile(best.designs, schedule.TRIED_QUANTILES, axis=0, method="higher")
        for design in (*largest, best.mean):
            if is_feasible and not self.search.outline.bulk.has_integers:
                return
            is_feasible = self._try(box, self._rounded(box, design))

    def _rounded(self, box: Box, design: Floats) -> Floats:
        design = np.where(self.stage.is_whole, np.round(design), design)
        return np.clip(design, box.low, box.high) + 0.0

    @property
    def _is_nonconvex(self) -> bool:
        return not self.search.outline.bulk.is_a_linear_program

    def _can_price(self, box: Box) -> bool:
        is_open = box.bound < self.search.cutoff
        return is_open and self._is_nonconvex and self.search.outline.bulk.fits_the_kernel

    def _split_off(self, box: Box, design: Floats, free: np.ndarray) -> None:
        """The design's binaries get a box of their own, and an integer cut takes them from this."""
        if box.bound < self.search.cutoff:
            low, high = (np.where(free, design, end) for end in (box.low, box.high))
            self.state.boxes.append(Box(low, high, box.bound, box.cuts))
            slopes = np.where(free, 2.0 * design - 1.0, 0.0)
            box.cuts = [*box.cuts, Cut(FEASIBILITY, 1.0 - design[free].sum(), slopes)]

    def _narrow(self, box: Box) -> None:
        if np.count_nonzero(box.low < box.high) * len(box.cuts) <= schedule.MOST_TO_TIGHTEN:
            with self.search.phase("master"):
                self.master.tighten(box, box.low < box.high)

    def _branch(self, box: Box, point: Floats, best: Round | None) -> None:
        """Split the variable on which the scenarios disagree most, for its range at the root."""
        search, state, typical = self.search, self.state, self.master.typical
        self._narrow(box)
        width, root = box.high - box.low, self._high - self._low
        scale = np.where((root > 0) & (root < np.inf), root, typical)
        merit, at = (
            np.where(width < np.inf, schedule.WIDTH_MERIT * width / scale, schedule.OPEN_MERIT),
            point,
        )
        if best is not None and not np.isnan(mean := best.mean).any():
            apart = best.weights @ np.nan_to_num(np.abs(best.designs - mean))
            merit, at = merit + np.minimum(apart, width) / scale * (width < np.inf), mean
        finest = schedule.FINEST_BOX * np.minimum(np.maximum(-box.low, box.high), scale)
        merit[
            (width <= finest) | (np.isinf(width) & (not self._is_nonconvex) & ~self.stage.is_whole)
        ] = 0.0
        if not merit.any():
            # Tightening may have left one design, which its own subproblems decide.
            if not width.any():
                self._try(box, box.low + 0.0)
            if not (width.any() or (index := state.index_of(box.low + 0.0)) is None):
                self.evaluator.finish(index, box.bound)
                box.bound = max(box.bound, float(state.bounds[index]))
            self._stuck.add(box)
            return
        if width[j := int(merit.argmax())] == np.inf:
            raise InputError(
                f"first-stage variable {self.stage.names[j]} has to be branched on, but it lacks a "
                "bound and the constraints imply none; give it bounds"
            )
        rim = schedule.LEAST_PART * width[j]
        below = above = float(np.clip(at[j], box.low[j] + rim, box.high[j] - rim))
        if self.stage.is_whole[j]:
            below, above = math.floor(below), math.floor(below) + 1
        other = Box(box.low.copy(), box.high.copy(), box.bound, box.cuts)
        box.low, box.high = box.low.copy(), box.high.copy()
        box.high[j], other.low[j] = below, above
        state.boxes.append(other)
        search.stalls += 1
        state.counts["boxes_split"] += 1
        if box in self.prices.inherited:
            self.prices.inherited[other] = self.prices.inherited[box]
