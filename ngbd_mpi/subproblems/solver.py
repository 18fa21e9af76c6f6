"""Solves bounding and primal subproblems for lists of a rank's scenarios."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.interrupts import Poll
from ..base.phrases import listing
from ..compiler.structure import Family
from ..errors import InputError
from ..kernel.bounding import open_box
from ..kernel.model import Model, load_member
from ..kernel.simplex import FAILED, INFEASIBLE, OPTIMAL
from ..kernel.sweeps import Sweep, bounding_sweep, primal_sweep
from ..kernel.workspace import MOST_COLUMNS, Workspace
from ..uncertainty.risk import is_own
from .domains import open_variables, secure_domains
from .features import Features
from .hull_bounds import with_hull_bounds
from .implications import with_implications
from .points import offer_point, open_at_design, refutes
from .solver_thread import run_kernel_aside
from .typical import scaled_model

CORE_STEP = 1e-4  # far above the simplex's tolerances, yet too small to slacken a cut at its design
_PIVOTS_BETWEEN_POLLS = 20_000  # some hundredths of a second
# Multiplications, some seconds' worth. SCIP takes over sooner where it has integers to cut.
_EFFORT, _EFFORT_WITH_INTEGERS = 1.2e8, 4e7
_DESIGNS_WITH_HINTS = 8
_MOST_SAVED = 5  # unresolved subproblems that a worker warns of


@dataclass
class Cuts:
    """For each scenario, a bound at the design and its gradient.

    For an infeasible one they describe a function that no feasible design makes positive.
    """

    value: Floats
    gradient: Floats
    infeasible: list[int] = field(default_factory=list)  # positions in the list asked for


@dataclass
class Optima:
    """For each scenario, a proven bound, and the best value found with its recourse."""

    lower: Floats
    upper: Floats
    recourse: Floats
    infeasible: list[int] = field(default_factory=list)
    trusted: bool = False  # whether a bound or an "infeasible" rests on SCIP's word


class Pools(NamedTuple):
    """For each scenario. The tolerances then hold only for each pool's weighted sum."""

    number: Ints
    weight: Floats


class Subproblems:
    """All values are for minimization and unweighted. With `abandon`, a list ends at the first
    infeasible scenario, and the rest of it is left unsolved.
    """

    def __init__(
        self,
        families: list[Family],
        total: int,
        features: Features,
        name_of: Callable[[int], str],
        folder: Path | None,
        poll: Poll,
        is_ready: bool = False,
    ) -> None:
        """Families that another solver has shared are ready, with their bounds and added rows."""
        self.features, self.name_of, self.folder, self.poll = features, name_of, folder, poll
        self.total, self.own = total, self  # a reformulation's `own` solves the problem as written
        self.counts: Counter[str] = Counter()
        self.warnings: list[str] = []
        self.models = [scaled_model(family) for family in families]
        self.workspace = Workspace(self.models)
        self.families, has_grown = [], False
        self._family, self._member = np.zeros(total, np.int32), np.zeros(total, np.int64)
        for k, family in enumerate(families):
            secured = family
            if not is_ready:
                if (family := with_hull_bounds(family, self.models[k], poll)) is not secured:
                    self.models[k] = scaled_model(family)
                secured = secure_domains(family, self.models[k], self.workspace, name_of, poll)
            if secured is not family:
                self.models[k] = scaled_model(secured)
            if features.implications and not is_ready and self.is_compiled(self.models[k]):
                if (tighter := with_implications(secured, self.models[k], poll)) is not secured:
                    secured, self.models[k] = tighter, scaled_model(tighter)
                    has_grown = True
            self.families.append(secured)
            self._family[family.scenarios] = k
            self._member[family.scenarios] = np.arange(len(family.scenarios))
        if has_grown:
            self.workspace = Workspace(self.models)
        self._places: list[Ints] = []
        self._width = 0
        first, linking = self.models[0], self.models[0].linking
        is_binary = (first.integer != 0) & (first.lower == 0) & (first.upper == 1)
        self.has_continuous = not is_binary[:linking].all()
        self._hints: dict[tuple[int, bytes], Floats] = {}

    def lay_out(self, names: tuple[str, ...]) -> None:
        """Fix the column of each recourse variable in `Optima.recourse`."""
        place = {name: k for k, name in enumerate(names)}
        self._width = len(names)
        self._places = [
            np.array([place[name] for name in family.structure.recourse_names], dtype=np.int64)
            for family in self.families
        ]

    def locate(self, scenario: int) -> tuple[Family, int]:
        return self.families[self._family[scenario]], int(self._member[scenario])

    @contextlib.contextmanager
    def within(self, box: tuple[Floats, Floats] | None) -> Iterator[None]:
        """Meanwhile, the design has these bounds. Cuts are then tighter, and hold only there."""
        ends = [e[: m.linking] for m in self.models for e in (m.lower, m.upper)] if box else []
        before = [end.copy() for end in ends]
        for end, narrow in zip(ends, itertools.cycle(box or ()), strict=False):
            end[:] = narrow
        try:
            yield
        finally:
            for end, wide in zip(ends, before, strict=True):
                end[:] = wide

    def design_range(self, scenarios: Ints) -> tuple[Floats, Floats, Floats]:
        """The bounds that these scenarios imply for the design, and its typical scale."""
        linking = self.models[0].linking
        low, high = np.full(linking, -np.inf), np.full(linking, np.inf)
        for scenario in scenarios.tolist():
            model = self.models[self._family[scenario]]
            load_member(model, int(self._member[scenario]))
            if not open_box(model):  # the first sweep finds that too, and names the scenario
                load_member(model, int(self._member[scenario]))
            low, high = np.maximum(low, model.low[:linking]), np.minimum(high, model.high[:linking])
        return low, high, np.max([model.typical[:linking] for model in self.models], axis=0)

    def share(self, scenarios: Ints) -> list[Family]:
        """Those of these scenarios that are here, as they are solved."""
        chosen = [(family, np.isin(family.scenarios, scenarios)) for family in self.families]
        return [
            replace(family, scenarios=family.scenarios[kept], values=family.values[kept])
            for family, kept in chosen
            if kept.any()
        ]

    def hint(self, scenario: int, point: Floats) -> None:
        """Keep a point, which starts with its design, for when that design is evaluated."""
        self._hints[scenario, point[: self.models[0].linking].tobytes()] = point
        if len(self._hints) > _DESIGNS_WITH_HINTS * self.total:
            del self._hints[next(iter(self._hints))]

    def steering(self, scenario: int) -> Callable[[Floats], Floats] | None:
        """What turns a relaxation's point into a better start, if anything does."""
        return None

    def is_compiled(self, model: Model) -> bool:
        return self.features.kernel and model.columns <= MOST_COLUMNS

    def check(self, scenario: int, design: Floats, recourse: Floats) -> float:
        """The value of a row of `Optima.recourse`, which may be mended; infinite if infeasible."""
        k, work = self._family[scenario], self.workspace
        model, places = self.models[k], self._places[k]
        point = np.concatenate([design, recourse[places]])
        work.upper = math.inf
        if offer_point(model, work, int(self._member[scenario]), design, point):
            recourse[places] = work.incumbent[model.linking : model.variables]
        return work.upper

    def refutation(self, scenario: int, design: Floats, recourse: Floats, bound: float) -> float:
        """By how much a row of `Optima.recourse` beats a bound; 0 if tolerances can explain it."""
        value = self.check(scenario, design, recourse.copy())
        model, point = self.models[self._family[scenario]], self.workspace.incumbent
        return bound - value if refutes(model, point, value, bound) else 0.0

    def bound(self, scenarios: Ints, design: Floats, progress: Floats, nodes: int) -> Cuts:
        """Solve relaxations, refining each while a round gains more than its `progress`.

        At a binary design, each cut is then lifted by a tree of at most `nodes` nodes.
        """
        if self.has_continuous or ((design != 0.0) & (design != 1.0)).any():
            nodes = 1  # lifting counts on each binary having only one way to move
        cuts = Cuts(np.zeros(len(scenarios)), np.zeros((len(scenarios), len(design))))
        for k, where in self._by_family(scenarios):
            model, work = self.models[k], self.workspace
            sweep = Sweep(self._member[scenarios[where]], progress[where], design, model.linking)
            sweep.most_nodes, sweep.core_step = (
                nodes,
                CORE_STEP * (self.features.magnanti_wong and not self.has_continuous),
            )
            gradients = sweep.vectors.reshape(sweep.count, model.linking)
            for at, status in self._run(bounding_sweep, model, sweep):
                if status == FAILED:
                    progress_at = sweep.tolerance[at]
                    status, sweep.lower[at] = self._highs_cut(k, sweep, at, progress_at)
                    gradients[at] = work.lp.reduced[: model.linking]
                if status == INFEASIBLE:
                    cuts.infeasible.append(int(where[at]))
                    if self.features.abandon:
                        break
            cuts.value[where], cuts.gradient[where] = sweep.lower, gradients
            self.counts["bounding_problems"] += sweep.at
            if cuts.infeasible and self.features.abandon:
                break
        return cuts

    def optimize(
        self,
        scenarios: Ints,
        design: Floats,
        tolerance: Floats,
        nodes: int = 0,
        is_hasty: bool = False,
        pools: Pools | None = None,
    ) -> Optima:
        """With `nodes`, it is heuristic: short searches for good points, which may leave gaps.

        A hasty one takes the point of the scenario before, wherever that is feasible.
        """
        count = len(scenarios)
        recourse = np.full((count, self._width), np.nan)
        optima = Optima(np.full(count, -np.inf), np.full(count, np.inf), recourse)
        for k, where in self._by_family(scenarios):
            model = self.models[k]
            width = model.variables - model.linking
            sweep = Sweep(self._member[scenarios[where]], tolerance[where], design, width)
            sweep.most_nodes, sweep.is_hasty = nodes or _most_nodes(model), is_hasty
            if pools is not None:
                sweep.pool, sweep.weight = pools.number[where], pools.weight[where]
                sweep.unused, sweep.is_pooled = np.zeros(pools.number.max() + 1), 1
            for at, status in self._run(primal_sweep, model, sweep):
                if status == FAILED:
                    optima.trusted |= self._close_gap(k, sweep, at, is_heuristic=nodes > 0)
                elif self._hints:
                    self._take_hint(k, sweep, at)
                if sweep.lower[at] == math.inf:
                    optima.infeasible.append(int(where[at]))
                    break
            optima.lower[where], optima.upper[where] = sweep.lower, sweep.upper
            recourse[where[:, None], self._places[k]] = sweep.vectors.reshape(sweep.count, width)
            self.counts["primal_problems"] += sweep.at
            if optima.infeasible:
                break
        return optima

    def _by_family(self, scenarios: Ints) -> Iterator[tuple[int, Ints]]:
        """In the order of their indices, since each starts from the basis of the one before."""
        order = np.argsort(scenarios)
        if len(self.families) == 1:
            yield 0, order
            return
        families = self._family[scenarios[order]]
        for k in dict.fromkeys(families.tolist()):
            yield k, order[families == k]

    def _run(
        self, loop: Callable[[Model, Workspace, Sweep], int], model: Model, sweep: Sweep
    ) -> Iterator[tuple[int, int]]:
        """Run a kernel loop, yielding the position and status of each subproblem it stops at."""
        work, compiled = self.workspace, self.is_compiled(model)
        while sweep.at < sweep.count:
            sweep.pause_after = work.lp.pivots + _PIVOTS_BETWEEN_POLLS
            if compiled and sweep.most_nodes > 1:
                status = run_kernel_aside(lambda: loop(model, work, sweep), work.lp, self.poll)
            else:
                status = loop(model, work, sweep) if compiled else FAILED
            if status != OPTIMAL:
                sweep.at += 1
                yield sweep.at - 1, status
            if sweep.at < sweep.count:
                self.poll()

    def _highs_cut(self, k: int, sweep: Sweep, at: int, progress: float) -> tuple[int, float]:
        from . import highs, linear

        model, lp, member = self.models[k], self.workspace.lp, int(sweep.members[at])
        load_member(model, member)
        if not open_box(model):
            lp.reduced[:] = 0.0
            return INFEASIBLE, 1.0
        self.counts["highs_solves"] += 1
        try:
            status, value = linear.relaxation_cut(model, lp, sweep.design, progress, self.poll)
        except linear.Unbounded:
            ray = linear.improving_ray(model, self.poll)
            if ray is None:
                lp.reduced[:] = 0.0
                return FAILED, -math.inf
            family = self.families[k]
            names = family.structure.column_names
            order = np.lexsort((-np.abs(ray) / model.typical, model.cost * ray))
            name = next(names[j] for j in order if is_own(names[j]))
            raise InputError(
                f"scenario {self.name_of(family.scenarios[member])}: the problem is unbounded, "
                f"unless it has no feasible point at all: the objective improves without limit "
                f"as {name} moves; bound that variable"
            ) from None
        if status == FAILED and not open_variables(self.families[k].structure, model):
            program = linear.program_of(model, sweep.design)
            self._give_up(k, member, "mps", lambda path: highs.write(program, path))
        return status, value

    def _close_gap(self, k: int, sweep: Sweep, at: int, is_heuristic: bool) -> bool:
        """Returns whether the bound now rests on a claim of SCIP."""
        scenario = int(self.families[k].scenarios[sweep.members[at]])
        point = self._hints.get((scenario, sweep.design.tobytes()))
        steer = self.steering(scenario) if sweep.upper[at] == math.inf else None
        if is_heuristic and point is None and steer is None and self.is_compiled(self.models[k]):
            return False
        from .open_gap import OpenGap

        give_up = partial(self._give_up, k, int(sweep.members[at]))
        gap = OpenGap(self.models[k], self.workspace, sweep, at, self.counts, self.poll)
        if point is not None:
            gap.offer(point)
        if steer is not None and gap.upper == math.inf:
            gap.follow(steer)
        if (
            is_heuristic
            and gap.lower < gap.upper == math.inf
            and not self.is_compiled(self.models[k])
        ):
            gap.find_point()
        is_trusted = not (is_heuristic or gap.is_closed) and gap.close(
            self.features.kernel, give_up
        )
        if not is_heuristic and gap.lower == -math.inf:
            self._require_bounds(k, int(sweep.members[at]), sweep.design)
        return is_trusted

    def _require_bounds(self, k: int, member: int, design: Floats) -> None:
        """A term that seemed to need none has left the scenario without any bound."""
        family, model = self.families[k], self.models[k]
        if open_at_design(model, member, design, math.inf):
            if names := open_variables(family.structure, model):
                raise InputError(
                    f"scenario {self.name_of(family.scenarios[member])}: the problem is unbounded, "
                    f"or its relaxation is; give bounds to the variables of its nonlinear terms "
                    f"that lack them: {listing(names)}"
                )

    def _take_hint(self, k: int, sweep: Sweep, at: int) -> None:
        """On its boundary, a design that a search finds infeasible may pass within tolerance."""
        from .open_gap import OpenGap

        scenario = int(self.families[k].scenarios[sweep.members[at]])
        if (point := self._hints.get((scenario, sweep.design.tobytes()))) is not None:
            gap = OpenGap(self.models[k], self.workspace, sweep, at, self.counts, self.poll)
            gap.offer(point)
            gap.lower = gap.upper

    def _give_up(
        self, k: int, member: int, suffix: str, write: Callable[[str], None], why: str = ""
    ) -> None:
        scenario = int(self.families[k].scenarios[member])
        self.counts["unresolved_subproblems"] += 1
        if self.counts["unresolved_subproblems"] > _MOST_SAVED:
            return
        message = f"a subproblem of scenario {self.name_of(scenario)} stays unresolved, in the gap"
        message += why
        if self.folder is not None:
            path = self.folder / "unresolved" / f"scenario-{scenario}.{suffix}"
            with contextlib.suppress(Exception):  # the file is a courtesy
                path.parent.mkdir(exist_ok=True)
                write(str(path))
                message += f"; saved as {path}"
        self.warnings.append(message)


def _most_nodes(model: Model) -> int:
    whole = model.integer[model.linking : model.variables].any()
    effort = _EFFORT_WITH_INTEGERS if whole else _EFFORT
    return max(int(effort / (len(model.column) + 0.1 * model.columns**2 + 200)), 50)
