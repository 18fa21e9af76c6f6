"""What the parts of the search share: the state, the master, the sweeps and the waiting designs."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cached_property

import numpy as np

from ..base.arrays import Floats
from ..ranks.team import Stop
from ..subproblems.features import Features
from ..uncertainty.risk import Risk
from . import schedule
from .master import Master, Stalled
from .pace import Pace
from .state import State
from .sweeps import Sweeps
from .workers.assembly import Outline


def new_state(outline: Outline, features: Features) -> State:
    scenarios = outline.partition.scenarios
    grouped = features.groups and scenarios <= schedule.GROUPS_UP_TO
    groups = min(scenarios, schedule.GROUPS) if grouped else 1
    stage = outline.first_stage
    if stage.has_continuous:
        is_linear = outline.bulk.is_a_linear_program
        groups = min(scenarios, schedule.BOX_GROUPS if is_linear else schedule.PRICED_GROUPS)
    return State(
        outline.partition, stage.linking, groups, len(outline.recourse_names), stage.has_continuous
    )


class Preempted(Stop):
    """A long step was dropped for something better. The state is whole, as after any stop."""


class Search:
    """`phase` times a kind of work, and `on_step` logs a step by its name."""

    def __init__(
        self,
        outline: Outline,
        sweeps: Sweeps,
        phase: Callable[[str], AbstractContextManager[None]],
        on_step: Callable[[str], None],
        deadline: float = math.inf,
        risk: Risk | None = None,
    ) -> None:
        self.risk = risk
        self.outline, self.sweeps, self.phase, self.on_step = outline, sweeps, phase, on_step
        self.state, self.features = sweeps.state, sweeps.features
        self.improved_at = -math.inf  # the seconds at which the incumbent last gained much
        self.stalls = 0  # how often the master has run out of patience
        self.pace, self.last_design = Pace(deadline), math.inf
        # Recourse that has been found for a design, by scenario, and is still to be checked.
        self.offered: dict[bytes, dict[int, Floats]] = {}
        # Each is called often, and says whether it has news that is worth dropping a long step for.
        self.watchers: list[Callable[[], bool]] = []
        self._step_ends, self._step_seconds = math.inf, schedule.LONGEST_STEP
        self._tick, sweeps.team.tick = sweeps.team.tick, self._watch
        if sweeps.team.has_idle_core(outline.partition.scenarios):
            sweeps.meanwhile = self._advance_master
        # What each design is likely to be worth; infinite if no more work on it can help.
        self._promises = np.full(len(self.state.designs), math.inf)

    @cached_property
    def master(self) -> Master:
        rows, poll = self.outline.design_rows, self.sweeps.team.poll
        return Master(self.state, rows, self.features.master_tree, poll)

    @property
    def cutoff(self) -> float:
        """A design whose bound reaches this cannot win."""
        return self.sweeps.tolerance.cutoff(self.state.objective)

    @property
    def epsilon(self) -> float:
        """The gap that will be allowed in the end. An incumbent near zero is no guide to that."""
        state = self.state
        is_telling = (
            state.incumbent >= 0 and not abs(state.objective) < 0.5 * abs(state.bound) < math.inf
        )
        return self.epsilon_at(state.objective if is_telling else state.bound)

    def epsilon_at(self, value: float) -> float:
        finest = schedule.FINEST_SHARE * abs(value) if abs(value) < math.inf else 0.0
        return max(self.sweeps.tolerance.at(value), finest) or schedule.FINEST_SHARE

    @property
    def is_robust(self) -> bool:
        """Whether many scenarios only say which designs are feasible, and add nothing to a cost."""
        bulk, scenarios = self.outline.bulk, self.outline.partition.scenarios
        is_apt = (
            self.features.scenario_generation
            and bulk.design_cost is not None
            and not self.state.has_continuous
        )
        return (
            is_apt
            and scenarios > schedule.GENERATION_FROM
            and bulk.entries <= schedule.SCIP_ENTRIES * scenarios
        )

    @property
    def may_add(self) -> bool:
        """Whether the limit on iterations leaves room for a new design."""
        return len(self.state.designs) < self.last_design

    def has_lasted(self, sweeps: float) -> bool:
        """Whether the run is slow, and not just because each of its sweeps is long."""
        if self.state.partition.scenarios < schedule.PROBE_FROM:
            sweeps *= schedule.FEW_SCENARIOS_SHARE
        return self.pace.seconds > schedule.HELP_AFTER + sweeps * self.sweeps.usual_seconds

    @property
    def is_ending(self) -> bool:
        """Whether the time limit leaves little more than it takes to value one design."""
        return self.pace.left < schedule.LAST_INCUMBENT_SWEEPS * self.sweeps.usual_seconds

    def is_poor(self, promise: float) -> bool:
        """Whether there is no incumbent, or one that this value would beat by far."""
        return not self.state.objective - promise <= schedule.POOR_INCUMBENT * abs(promise)

    @property
    def relaxed_gap(self) -> float:
        """Between the master's bound and the least of any design, as a share of the former."""
        least, bound = float(self.state.bounds.min(initial=math.inf)), self.state.master_bound
        return (least - bound) / abs(bound) if 0 < abs(bound) < math.inf else float(least > bound)

    def arrange_workers(self) -> None:
        crew = self.sweeps.crew
        if crew.has_spares and self.has_lasted(schedule.HELP_AFTER_SWEEPS):
            crew.hand_out_copies()
        if crew.rebalance():
            self.state.counts["rebalancings"] += 1

    def is_struggling(self) -> bool:
        """Whether the master's search shows a sign that it will not end soon."""
        state, counts = self.state, self.state.counts
        losers = counts["designs_evaluated"] + counts["designs_infeasible_in_truth"]
        return (
            self.stalls > 0
            or len(state.designs) >= schedule.WARM_UP_AFTER
            or losers >= schedule.STRUGGLING_LOSERS
            or self.relaxed_gap > schedule.STRUGGLING_GAP
            or self.has_lasted(schedule.STRUGGLING_SWEEPS)
            or not self.outline.bulk.fits_the_kernel
        )

    def weight_of(self, bound: float) -> float:
        """The share of time that a search with this bound deserves."""
        state, best = self.state, self.state.bound
        gap = state.objective - best if state.incumbent >= 0 else schedule.GUESSED_GAP * abs(best)
        is_close = bound >= best or bound >= best - schedule.CLOSE_BEHIND * gap
        return 1.0 if is_close and not state.claim_leads(bound) else schedule.TRAILING_WEIGHT

    @contextmanager
    def preemptible(self) -> Iterator[None]:
        self._step_ends = self.pace.seconds + self._step_seconds
        try:
            yield
        finally:
            self._step_ends = math.inf

    def _watch(self) -> None:
        state, has_news = self.state, any([watch() for watch in self.watchers])  # noqa: C419
        self._tick()
        if self._step_ends < math.inf and state.claims and state.bound >= self.cutoff:
            raise Preempted
        if has_news and self.pace.seconds > self._step_ends:
            # Unless another search leads, the step must get to its end some time.
            self._step_seconds *= 1 if state.claim_leads(state.own_bound) else 2
            raise Preempted

    def _advance_master(self) -> bool:
        """A master that is slow to close searches on while the workers solve."""
        if not self.stalls or self.state.has_continuous:
            return False
        with self.phase("master"):
            return self.master.advance(self.cutoff)

    def propose(self, promise: float, pivots: float) -> tuple[Floats, float] | None:
        """The master's best new design and its bound, if that is below the promise."""
        with self.phase("master"):
            gap = schedule.MASTER_GAP * self.epsilon
            return self.master.propose(self.cutoff, min(self.cutoff, promise), gap, pivots)

    def admit(self, design: Floats, bound: float) -> int:
        """Take a new design out of the master, and bound it. Returns its index."""
        indices = [self.enlist(design, bound)]
        # Spare teams bound the next best designs in the same sweep.
        with suppress(Stalled):
            while len(indices) < self.sweeps.crew.teams and self.may_add and self.master.is_priced:
                if (other := self.propose(math.inf, self.sweeps.usual_pivots)) is None:
                    break
                indices.append(self.enlist(*other))
        self.bound(*indices)
        return indices[0]

    def enlist(self, design: Floats, bound: float) -> int:
        """As `admit`, with the bounding left for the design's turn."""
        self._promises = np.append(self._promises, -math.inf)
        self.state.evaluation(index := self.state.add_design(design, bound))
        if not self.state.linking:
            self.state.master_bound = math.inf
        return index

    def bound(self, *indices: int) -> None:
        """Solve some designs' bounding problems, which gives the master cuts."""
        with self.phase("bounding"):
            self.sweeps.bound([*indices], self.epsilon)
        for index in indices:
            self.on_step("infeasible" if self.state.infeasible_in[index] >= 0 else "bounded")
            self.rank(index)

    def cut_at(self, point: Floats) -> None:
        """Give the master the cuts at a fractional design."""
        with self.phase("bounding"):
            self.sweeps.cut_at(point, self.epsilon)

    def cut_best_node(self, fixed: Floats | None = None) -> tuple[Floats, float] | None:
        """Cut off the LP solution of the master's best node, and return it with its value."""
        with self.phase("master"):
            relaxed = self.master.relax(fixed)
        if relaxed is not None:
            self.cut_at(relaxed[0])
        return relaxed

    def rank(self, index: int) -> None:
        """Note what a design is likely to be worth. One that is half bounded comes first."""
        work, bound = self.state.evaluation(index), self.state.bounds[index]
        guess = work.estimate if work.estimate > bound else min(bound, np.finfo(float).max)
        is_ranked = work.bounded.all() or (work.is_coarsely_bounded and not work.bounded.any())
        self._promises[index] = guess if is_ranked else -math.inf

    def shelve(self, index: int) -> None:
        """Stop work on a design that no solver can close. It stays in the bound."""
        self._promises[index] = math.inf

    def most_promising(self) -> tuple[int | None, float]:
        """The best design that waits for more work, and its likely value."""
        state, promises = self.state, self._promises
        for index in np.flatnonzero((state.bounds >= self.cutoff) & (promises < math.inf)).tolist():
            promises[index] = math.inf
            state.forget(index)
        if promises.min(initial=math.inf) == math.inf:
            return None, math.inf
        return int(promises.argmin()), float(promises.min())
