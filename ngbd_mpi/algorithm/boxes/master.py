"""The master problem of one box: its cuts and the rows on the design."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Floats
from ...subproblems import highs
from ...subproblems.highs import Outcome
from ...subproblems.scaling import Program, lagrangian
from .. import schedule
from ..search import Search
from ..state import FEASIBILITY, Box
from .binaries import BitsTree, GivenUp


@dataclass(frozen=True)
class Proposal:
    point: Floats
    value: float  # of the cuts there
    is_clipped: bool  # whether a missing bound had to be made up, so that nothing is proved
    prices: Floats  # by group: the slopes of its cuts, blended by their multipliers
    is_whole: bool = True  # else it only serves to take a cut at


class BoxMaster:
    """The columns are the design, then a cost for each group. `typical` scales the design."""

    def __init__(self, search: Search, typical: Floats) -> None:
        self.search, self.state, self.typical = search, search.state, typical
        self._poll, self._whole = search.sweeps.team.poll, search.outline.first_stage.is_whole
        self._tree: BitsTree | None = None
        self._use_tree = True

    def solve(self, box: Box) -> Proposal | None:
        """Raises the box's bound. None if it has no design below the cutoff, or if HiGHS fails."""
        if self._use_tree and BitsTree.suits(self.search, box):
            if self._tree is None or not self._tree.is_of(box):
                self._tree = BitsTree(self.search, box)
            try:
                if (found := self._tree.propose(box)) is None:
                    return None
                (point, value, is_whole), prices = found, np.zeros((0, self.state.linking))
                point = self._design(box, point) if is_whole else point
                return Proposal(point, value, False, prices, is_whole)
            except GivenUp:
                self._use_tree, self._tree = False, None
        return self._ask_highs(box, self._program(box))

    def relax(self, box: Box) -> Proposal | None:
        """As `solve`, with the integers relaxed, so that there are prices."""
        before = len(box.cuts)
        proposal = self._ask_highs(box, replace(self._program(box), integer=None))
        if len(box.cuts) < before and self._tree is not None and self._tree.is_of(box):
            self._tree = None
        return proposal

    def _ask_highs(self, box: Box, program: Program) -> Proposal | None:
        outcomes = set()
        if (_least(*self._cuts(box, feasibility=True)[1:], box) > 0).any():
            box.bound = math.inf
            return None
        gap, is_priced = schedule.MASTER_GAP * self.search.epsilon, program.cost.any()
        for attempt in range(len(highs.ATTEMPTS)):
            solution = highs.solve(program, attempt, self._poll, gap)
            outcomes.add(solution.outcome)
            if solution.point is not None and is_priced:
                box.bound = max(box.bound, self._bound(program, solution, gap))
            is_open = (
                np.isinf(box.high - box.low).any() and solution.outcome is not Outcome.INFEASIBLE
            )
            is_clipped = bool(
                is_open and (solution.point is None or (is_priced and box.bound == -math.inf))
            )
            if is_clipped:
                solution = highs.solve(self._clipped(program), attempt, self._poll, gap)
            if solution.point is not None and solution.multipliers is not None:
                value = float(program.cost @ solution.point) if is_priced else -math.inf
                prices = self._prices(box, solution.point, solution.multipliers)
                return Proposal(self._design(box, solution.point), value, is_clipped, prices)
        if outcomes == {Outcome.INFEASIBLE} and not _has_a_faint_slope(program):
            box.bound = math.inf
            self.state.trusted.add("HiGHS")
        return None

    def inside(self, box: Box, margin: float) -> Floats | None:
        """The best design that keeps a share of each feasibility cut's range as a margin."""
        program, free = self._program(box), ~self._whole
        groups, _, slopes = self._cuts(box)
        room = margin * (np.abs(slopes[:, free]) @ program.size[: self.state.linking][free])
        program.row_upper[len(program.row_upper) - len(groups) :] -= room * (groups == FEASIBILITY)
        gap = schedule.MASTER_GAP * self.search.epsilon
        point = highs.solve(self._clipped(program), 0, self._poll, gap).point
        return None if point is None else self._design(box, point)

    def region(self, box: Box) -> Program:
        """The designs that the rows and the feasibility cuts leave, integers relaxed."""
        cuts, linking = [cut for cut in box.cuts if cut.group == FEASIBILITY], self.state.linking
        program = self._program(Box(box.low, box.high, box.bound, cuts))
        columns = {n: getattr(program, n)[:linking] for n in ("cost", "lower", "upper", "size")}
        return replace(program, integer=None, **columns)

    def tighten(self, box: Box, chosen: np.ndarray) -> None:
        """Narrow the box to where the cuts leave room for a better design than the incumbent."""
        program, linking = self._program(box), self.state.linking
        if not (program.cost.any() and self.state.objective < math.inf):
            return
        costs = np.flatnonzero(program.cost)
        program = replace(
            program,
            start=np.append(program.start, program.start[-1] + len(costs)),
            index=np.append(program.index, costs),
            value=np.append(program.value, np.ones(len(costs))),
            row_lower=np.append(program.row_lower, -np.inf),
            row_upper=np.append(program.row_upper, self.state.objective),
            integer=None,
        )
        for j in np.flatnonzero(chosen).tolist():
            for sign in (1.0, -1.0):
                aimed = replace(program, cost=sign * np.eye(1, len(program.cost), j)[0])
                if (multipliers := highs.solve(aimed, 0, self._poll).multipliers) is not None:
                    end = lagrangian(aimed, multipliers)
                    end = np.ceil(end - 1e-6) if self._whole[j] else end
                    end = np.clip(sign * end, program.lower[j], program.upper[j])
                    (program.lower if sign > 0 else program.upper)[j] = end
        box.low, box.high = program.lower[:linking] + 0.0, program.upper[:linking] + 0.0

    def _bound(self, program: Program, solution: highs.Solution, gap: float) -> float:
        """From the multipliers where that is as good; else on HiGHS's word."""
        if program.integer is not None and _has_a_faint_slope(program):
            program = replace(program, integer=None)
            solution = highs.solve(program, 0, self._poll)
        if solution.multipliers is None:
            return -math.inf
        checked = lagrangian(program, solution.multipliers)
        # Along an open range, a slope that HiGHS overlooks may be worth anything.
        is_open = program.integer is None and np.isinf(program.upper - program.lower).any()
        if checked >= solution.bound - gap or is_open:
            return checked
        self.state.trusted.add("HiGHS")
        return solution.bound

    def _design(self, box: Box, point: Floats) -> Floats:
        """A solver's zero is often a speck, which a subproblem would take at its word."""
        design = np.clip(point[: self.state.linking], box.low, box.high)
        speck = 1e-11 * np.minimum(self.typical, box.high - box.low)
        for end in (np.clip(0.0, box.low, box.high), box.low, box.high):
            design = np.where(np.abs(design - end) <= speck, end, design)
        return np.where(self._whole, np.round(design), design) + 0.0

    def _prices(self, box: Box, point: Floats, multipliers: Floats) -> Floats:
        """The cuts that are farthest from binding are dropped here, if there are too many."""
        state, (groups, constants, slopes) = self.state, self._cuts(box)
        pull, priced = -multipliers[len(multipliers) - len(groups) :], groups != FEASIBILITY
        slack = point[state.linking + groups] - constants - slopes @ point[: state.linking]
        prices = np.zeros((state.groups, state.linking))
        np.add.at(prices, groups[priced], pull[priced, None] * slopes[priced])
        most = schedule.CUTS_OF_A_GROUP * state.groups + schedule.CUTS_OF_A_SIZE * state.linking
        if priced.sum() > 2 * most:
            is_kept = ~priced | (pull > 0) | (slack <= np.sort(slack[priced])[most])
            box.cuts = [cut for cut, kept in zip(box.cuts, is_kept, strict=True) if kept]
        return prices

    def _cuts(self, box: Box, feasibility: bool = False) -> tuple[np.ndarray, Floats, Floats]:
        cuts = [cut for cut in box.cuts if not feasibility or cut.group == FEASIBILITY]
        slopes = np.reshape([cut.gradient for cut in cuts], (len(cuts), self.state.linking))
        groups = np.array([cut.group for cut in cuts], dtype=np.int64)
        return groups, np.array([cut.constant for cut in cuts], dtype=float), slopes

    def _program(self, box: Box) -> Program:
        """Its cost is zero until each group has a cut."""
        state, rows = self.state, self.search.outline.design_rows
        groups, constants, slopes = self._cuts(box)
        priced, width = groups != FEASIBILITY, box.high - box.low
        size = np.minimum(width, schedule.SIZE_ABOVE_TYPICAL * self.typical)
        size = np.where((width > 0) & (width < np.inf), size, self.typical)
        ends = np.full((2, state.groups), -np.inf)
        np.maximum.at(ends[0], groups[priced], _least(constants, slopes, box)[priced])
        np.maximum.at(ends[1], groups[priced], -_least(-constants, -slopes, box)[priced])
        has_cut = np.isin(np.arange(state.groups), groups)
        ends[:, ~has_cut] = 0.0
        spread = np.abs(slopes[priced]) @ (size * (width > 0)) + 1e-4 * np.abs(constants[priced])
        # Each cut's entries, and last that of its group's cost.
        full = np.column_stack([slopes, -1.0 * priced])
        at, column = np.nonzero(full)
        lengths = np.bincount(at, minlength=len(groups))
        # One unit of a larger integer is too faint for HiGHS. Splitting boxes makes that whole.
        is_whole = self._whole & (width > 0) & (size <= schedule.LARGEST_INTEGER)
        is_integer = np.append(is_whole, np.zeros(state.groups, bool))
        return Program(
            np.append(np.zeros(state.linking), np.full(state.groups, float(has_cut.all()))),
            np.append(box.low, ends[0]),
            np.append(box.high, ends[1]),
            np.append(rows.start, rows.start[-1] + np.cumsum(lengths)),
            np.append(rows.index, column + (column == state.linking) * groups[at]),
            np.append(rows.value, full[at, column]),
            np.append(rows.lower, np.full(len(groups), -np.inf)),
            np.append(rows.upper, -constants),
            np.append(size, np.full(state.groups, spread.max(initial=0.0) or 1.0)),
            is_integer.astype(np.int64) if is_integer.any() else None,
        )

    def _clipped(self, program: Program) -> Program:
        linking, lower, upper = self.state.linking, program.lower.copy(), program.upper.copy()
        anchor, reach = (
            np.clip(0.0, lower[:linking], upper[:linking]),
            schedule.REACH * self.typical,
        )
        lower[:linking] = np.where(lower[:linking] == -np.inf, anchor - reach, lower[:linking])
        upper[:linking] = np.where(upper[:linking] == np.inf, anchor + reach, upper[:linking])
        return replace(program, lower=lower, upper=upper)


def _has_a_faint_slope(program: Program) -> bool:
    """Whether a column without a bound has a term that HiGHS might overlook."""
    terms, largest = (
        np.abs(program.value) * program.size[program.index],
        np.zeros(len(program.row_lower)),
    )
    np.maximum.at(largest, program.entry_rows, terms)
    is_open = np.isinf(program.upper - program.lower)[program.index]
    return bool((is_open & (terms < schedule.FAINT_SLOPE * largest[program.entry_rows])).any())


def _least(constants: Floats, slopes: Floats, box: Box) -> Floats:
    """Each cut's least value in the box, rounded down."""
    terms = slopes * np.where(slopes > 0, box.low, np.where(slopes < 0, box.high, 0.0))
    return constants + terms.sum(axis=1) - 1e-13 * (np.abs(constants) + np.abs(terms).sum(axis=1))
