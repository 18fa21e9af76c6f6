"""The relaxed master problem (the paper's RMP), and its feasibility version (FRMP)."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..base.arrays import Floats
from ..base.interrupts import Poll
from ..compiler.structure import DesignRows
from ..kernel.master_problem import EXHAUSTED, FULL, PAUSED, MasterProblem
from ..ranks.team import Stop
from ..subproblems.scaling import Program
from . import schedule
from .state import FEASIBILITY, State

Proposal = tuple[Floats, float]


class Stalled(Exception):
    """The search has used up its pivots. It goes on from where it is at the next call."""


class Master:
    """Proposes designs that have not been seen, and raises `state.master_bound`.

    Until each group has a cut the costs are unbounded, and the design with the fewest binaries set
    is proposed.
    """

    def __init__(self, state: State, rows: DesignRows, use_tree: bool, poll: Poll) -> None:
        self.state, self.poll = state, poll
        self.problem = MasterProblem(state.linking, state.groups, rows)
        self._tree_works = self.problem.fits_the_tree
        self._use_tree = use_tree and self._tree_works
        self._designs = self._cuts = 0  # of the state's, those that the problem has
        self._learnt = 0  # all the cuts that there have been
        self._restart_at, self._seconds = 0.0, schedule.MASTER_SECONDS

    @property
    def pivots(self) -> int:
        return self.problem.pivots

    @property
    def is_priced(self) -> bool:
        return self.problem.priced

    def advance(self, cutoff: float) -> bool:
        """A few nodes of the tree. False once the best design is at hand, or none is left."""
        self._catch_up()
        is_current = self._use_tree and self.problem.priced and self._learnt < self._restart_at
        return (
            is_current and self.problem.search(cutoff, cutoff, schedule.NODES_MEANWHILE) == PAUSED
        )

    def propose(
        self, cutoff: float, limit: float, gap: float, pivots: float = math.inf
    ) -> Proposal | None:
        """The best design left and its bound, unless that bound reaches the limit."""
        state = self.state
        self._catch_up()
        if not state.linking and state.designs:
            state.master_bound = math.inf
        if state.master_bound >= limit:
            return None
        solve = self._search_tree if self._use_tree else self._ask_highs
        return solve(cutoff, limit, gap, pivots)

    def start_over(self) -> None:
        """Drop the tree and what it has learnt about branching."""
        self._restart_at = 0
        self.problem.forget_branching()
        if self._use_tree:
            self.problem.restart()

    def relax(self, fixed: Floats | None = None) -> Proposal | None:
        """The solution and value of the best node's LP, with the whole binaries of `fixed` held."""
        self._catch_up()
        return self.problem.relax(fixed) if self._use_tree and self.problem.priced else None

    def fullest(self) -> Floats | None:
        """A new design with about as many binaries set as the rows and feasibility cuts allow."""
        self._catch_up()
        linking = self.state.linking
        if self.state.index_of(design := np.ones(linking)) is None and self.problem.admits(design):
            return design
        from ..subproblems import highs

        program = Program(*self.problem.arrays())
        program = replace(program, cost=np.where(np.arange(len(program.cost)) < linking, -1.0, 0.0))
        gap, seconds = schedule.FULLEST_GAP * linking, schedule.MASTER_SECONDS
        point = highs.solve(program, 0, self.poll, gap, seconds).point
        return None if point is None else np.round(point[:linking]) + 0.0

    def _search_tree(
        self, cutoff: float, limit: float, gap: float, pivots: float
    ) -> Proposal | None:
        problem, state = self.problem, self.state
        if self._learnt >= self._restart_at:
            small = self._learnt < schedule.RESTART_UNTIL
            self._restart_at = 2 * self._learnt + 1 if small else math.inf
            problem.restart()
        if self._cuts > 2 * schedule.KEPT_CUTS:
            state.cuts = [state.cuts[k] for k in problem.keep_busiest_cuts(schedule.KEPT_CUTS)]
            self._cuts = len(state.cuts)
        ends = (cutoff, limit) if problem.priced else (math.inf, math.inf)
        nodes = max(schedule.WORK_BETWEEN_POLLS / problem.work_of_a_node, 4)
        nodes, last = min(nodes, pivots / schedule.PIVOTS_OF_A_NODE + 2), problem.pivots + pivots
        while True:
            outcome = problem.search(*ends, int(nodes))
            if problem.priced or problem.bound == math.inf:
                state.master_bound = max(state.master_bound, problem.bound)
            if outcome != PAUSED:
                break
            self.poll()
            if problem.pivots > last:
                raise Stalled
        if outcome == EXHAUSTED:
            return None
        design, bound = problem.found()
        if outcome == FULL or state.index_of(design) is not None:
            self._use_tree = self._tree_works = False
            return self._ask_highs(cutoff, limit, gap, pivots)
        return design, max(state.master_bound, bound)

    def _ask_highs(self, cutoff: float, limit: float, gap: float, pivots: float) -> Proposal | None:
        from ..subproblems import highs

        problem, state, outcomes = self.problem, self.state, set()
        program = Program(*problem.arrays())
        if not problem.priced:
            gap = max(1.0, schedule.FULLEST_GAP * state.linking * (not problem.fits_the_tree))
        seconds = self._seconds if pivots < math.inf else math.inf
        for attempt in range(len(highs.ATTEMPTS)):
            solution = highs.solve(program, attempt, self.poll, gap, seconds)
            outcomes.add(solution.outcome)
            if solution.outcome is highs.Outcome.STOPPED and seconds < math.inf:
                self._seconds *= schedule.RETRY_GROWTH
                if solution.point is None:
                    raise Stalled
            if solution.point is not None:
                design = np.round(solution.point[: state.linking]) + 0.0
                if state.index_of(design) is not None:
                    continue
                if problem.priced and solution.bound > state.master_bound:
                    state.master_bound = solution.bound
                    state.trusted.add("HiGHS")
                return None if state.master_bound >= limit else (design, state.master_bound)
            if self._tree_works:  # the tree proves what HiGHS only claims
                self._use_tree, self._restart_at = True, 0
                return self._search_tree(cutoff, limit, gap, pivots)
        if outcomes != {highs.Outcome.INFEASIBLE}:
            raise Stop("unresolved")
        state.master_bound = math.inf
        state.trusted.add("HiGHS")
        return None

    def _catch_up(self) -> None:
        """Give the problem what the state has learnt since the last call."""
        state, problem, priced = self.state, self.problem, self.problem.priced
        for design in state.designs[self._designs :]:
            problem.exclude(design)
        for cut in state.cuts[self._cuts :]:
            if cut.group == FEASIBILITY:
                problem.add_feasibility_cut(cut.constant, cut.gradient)
            else:
                problem.add_optimality_cut(cut.group, cut.constant, cut.gradient)
        self._learnt += len(state.cuts) - self._cuts
        self._designs, self._cuts = len(state.designs), len(state.cuts)
        if problem.priced and not priced:
            self._restart_at = 0
