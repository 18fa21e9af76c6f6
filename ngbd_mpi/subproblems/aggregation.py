"""One LP for an aggregate of like scenarios, whose cut holds for their weighted mean.

Take a feasible point of each. Their mean meets the mean of every linear row, and any envelope on a
box that holds them all (Jensen's inequality). A coefficient that differs on a recourse column makes
a row give way, by its mean deviation times half of that column's range.
"""

from __future__ import annotations

from itertools import compress

import numpy as np

from ..base.arrays import Floats, Ints
from ..compiler.structure import Family
from ..kernel.model import Model
from ..kernel.simplex import INFEASIBLE, OPTIMAL
from ..kernel.sweeps import Sweep, bounding_sweep, gather_boxes
from .likeness import cells_of
from .solver import CORE_STEP, Cuts, Subproblems

_ROUNDING = 4e-15
_BY_WEIGHT = 0.8  # of the aggregates are shared out by probability, and the rest by count
_AT_ONCE, _PIVOTS_BETWEEN_POLLS = 200, 20_000


class Aggregates:
    """`weights` are by scenario. One of probability zero is in no aggregate."""

    def __init__(self, solver: Subproblems, weights: Floats, size: int) -> None:
        self.solver, self.weights, alone = solver, weights, [np.zeros(0, np.int64)]
        self._parts: list[tuple[Model, Floats, list[Ints]]] = []
        for family, model in zip(solver.families, solver.models, strict=True):
            members = np.flatnonzero(weights[family.scenarios] > 0)
            is_fit = solver.is_compiled(model) and len(members) >= size
            if is_fit and (part := self._aggregate(family, model, members, size)):
                self._parts.append(part)
            else:
                alone.append(family.scenarios[members])
        self._alone = np.concatenate(alone)

    def bound(self, design: Floats, progress: float) -> tuple[list[Ints], Floats, Cuts]:
        """Each aggregate's scenarios, weight and cut. One that fails is taken apart."""
        solver, work, alone = self.solver, self.solver.workspace, [self._alone]
        members, weights, values, gradients = list[Ints](), [], [], []
        for model, totals, scenarios in self._parts:
            count, is_solved = len(totals), np.ones(len(totals), bool)
            sweep = Sweep(np.arange(count), np.full(count, progress), design, model.linking)
            sweep.most_nodes, sweep.core_step = 1, CORE_STEP * solver.features.magnanti_wong
            while sweep.at < count:
                solver.poll()
                sweep.pause_after = work.lp.pivots + _PIVOTS_BETWEEN_POLLS
                if (status := bounding_sweep(model, work, sweep)) != OPTIMAL:
                    alone.append(scenarios[sweep.at])
                    is_solved[sweep.at], sweep.at = False, sweep.at + 1
                if (
                    status == INFEASIBLE
                    and (one := self._each(alone[-1], design, progress))[2].infeasible
                ):
                    return one
            solver.counts["bunched_problems"] += count
            members += compress(scenarios, is_solved.tolist())
            weights.append(totals[is_solved])
            values.append(sweep.lower[is_solved])
            gradients.append(sweep.vectors.reshape(count, model.linking)[is_solved])
        singles, own, cuts = self._each(np.concatenate(alone), design, progress)
        if cuts.infeasible:
            return singles, own, cuts
        joined = Cuts(np.concatenate([*values, cuts.value]), np.vstack([*gradients, cuts.gradient]))
        return members + singles, np.concatenate([*weights, own]), joined

    def _each(
        self, scenarios: Ints, design: Floats, progress: float
    ) -> tuple[list[Ints], Floats, Cuts]:
        cuts = self.solver.bound(scenarios, design, np.full(len(scenarios), progress), 1)
        return [*scenarios[:, None]], self.weights[scenarios], cuts

    def _aggregate(
        self, family: Family, model: Model, members: Ints, size: int
    ) -> tuple[Model, Floats, list[Ints]] | None:
        shape, (rows, columns) = family.structure, _places_of(family)
        exponents = shape.sections["exponent"]
        if ((exponents.start <= family.varying) & (family.varying < exponents.stop)).any():
            return None
        values = family.values if len(members) == len(family.values) else family.values[members]
        weights = self.weights[family.scenarios[members]]
        needs = _BY_WEIGHT * weights / weights.sum() + (1 - _BY_WEIGHT) / len(members)
        order, starts = cells_of(values, needs, columns >= shape.linking, len(members) / size)
        members, weights, ends = members[order], weights[order], np.append(starts, len(order))
        totals, sizes = np.add.reduceat(weights, starts), np.diff(ends)
        shares = weights / np.repeat(totals, sizes)
        boxes, spreads = (
            np.empty((len(starts), 4, shape.columns)),
            np.empty((len(starts), 2, len(rows))),
        )
        for first in range(0, len(starts), _AT_ONCE):
            self.solver.poll()
            last = min(first + _AT_ONCE, len(starts))
            if not gather_boxes(
                model, members, shares, ends, first, last, boxes.ravel(), spreads.ravel()
            ):
                return None
        means = _mean_family(family, boxes, spreads)
        mean_model = Model(means)
        mean_model.typical, mean_model.span, mean_model.speck = (
            model.typical,
            model.span,
            model.speck,
        )
        mean_model.hold_means()
        return mean_model, totals, np.split(family.scenarios[members], starts[1:])


def _places_of(family: Family) -> tuple[Ints, Ints]:
    """The row and column of each varying coefficient, the costs' row being the last; else -1."""
    shape, at = family.structure, family.varying
    costs, rows, columns = shape.sections["cost"], np.full(len(at), -1), np.full(len(at), -1)
    is_entry, is_cost = at < len(shape.index), (costs.start <= at) & (at < costs.stop)
    rows[is_entry], columns[is_entry] = shape.entry_rows[at[is_entry]], shape.index[at[is_entry]]
    rows[is_cost], columns[is_cost] = shape.rows, at[is_cost] - costs.start
    return rows, columns


def _mean_family(family: Family, boxes: Floats, spreads: Floats) -> Family:
    """By aggregate, `boxes` has the hull's and the mean ends, `spreads` means and deviations."""
    shape, (rows, columns), sections = (
        family.structure,
        _places_of(family),
        family.structure.sections,
    )
    low, high, mean_low, mean_high = boxes.swapaxes(0, 1)
    means, deviations = spreads.swapaxes(0, 1)
    numbers = np.tile(family.base, (len(boxes), 1))
    numbers[:, family.varying] = means
    give = np.zeros((len(boxes), shape.rows + 1))
    with np.errstate(invalid="ignore"):
        rounding = np.where(deviations > 0, _ROUNDING * (np.abs(means) + 1e2 * deviations), 0.0)
        for k in np.flatnonzero(rows >= 0).tolist():
            j = columns[k]
            half = 0.5 * (high[:, j] - low[:, j]) if j >= shape.linking else 0.0
            reach = deviations[:, k] * half + rounding[:, k] * np.maximum(-low[:, j], high[:, j])
            give[:, rows[k]] += np.where(deviations[:, k] > 0, reach, 0.0)
        blur = np.zeros_like(numbers)
        blur[:, family.varying] = np.nan_to_num(rounding, posinf=0.0)
    for name, sign, by in (
        ("row_lower", -1, give[:, :-1]),
        ("row_upper", 1, give[:, :-1]),
        ("offset", -1, give[:, -1:]),
    ):
        numbers[:, sections[name]] += sign * (by + blur[:, sections[name]])
    is_linear = (
        (shape.curved == 0) & (shape.integer == 0) & (np.arange(shape.columns) >= shape.linking)
    )
    numbers[:, sections["lower"]] = np.where(is_linear, mean_low, low)
    numbers[:, sections["upper"]] = np.where(is_linear, mean_high, high)
    return Family.stack(shape, np.arange(len(boxes)), numbers)
