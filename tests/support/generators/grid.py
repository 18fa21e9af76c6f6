"""A good feasible point of a model from its explicit formulas, without Pyomo or a solver."""

import itertools
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

# Points on each axis of the first grid and of the finer ones, by the number of axes.
POINTS = {1: (401, 21), 2: (33, 9), 3: (9, 5)}
REFINEMENTS = 12
DESIGN_LEVELS, DESIGN_REFINEMENTS = 7, 6


def evaluate(model, scenario, values):
    """All variables, and the cost, which is infinite where the point is infeasible."""
    v = SimpleNamespace(**values)
    with np.errstate(all="ignore"):
        conditions, cost = model.follow(v, SimpleNamespace(**model.scenarios[scenario]))
    feasible = np.isfinite(cost)
    for condition in conditions:
        feasible = feasible & condition
    for name, span in model.states.items():
        low, high = span.binding
        feasible = feasible & (low <= getattr(v, name)) & (getattr(v, name) <= high)
    return vars(v), np.where(feasible, model.money * cost, np.inf)


def levels(span):
    return np.linspace(span.low, span.high, span.width + 1 if span.integer else DESIGN_LEVELS)


def search(model):
    """The best point found, as each scenario's values by name, and its cost; or None and inf."""
    design, best = dict(model.design), (None, np.inf)
    sizes = {name: span for name, span in design.items() if not span.integer}
    for _ in range(DESIGN_REFINEMENTS if sizes else 1):
        best = min(best, _search_levels(model, design), key=lambda found: found[1])
        if best[0] is None:
            break
        for name, span in sizes.items():
            at, reach = best[0]["s0"][name], design[name].width / (DESIGN_LEVELS - 1)
            design[name] = replace(
                span, low=max(at - reach, span.low), high=min(at + reach, span.high)
            )
    return best


def _search_levels(model, ranges):
    listed = ranges | {name: span for name, span in model.controls.items() if span.integer}
    table = np.array(list(itertools.product(*map(levels, listed.values()))))
    fixed = {name: table[:, [k]] for k, name in enumerate(listed)}
    designs = np.prod([len(levels(span)) for span in ranges.values()])
    found = {name: _refine(model, name, fixed, len(table)) for name in model.scenarios}
    costs = np.array([cost.reshape(designs, -1) for _, cost in found.values()])
    totals = model.overall(costs.min(axis=2))
    design = totals.argmin()
    if not np.isfinite(totals[design]):
        return None, np.inf
    point = {}
    for (scenario, (controls, _)), cost in zip(found.items(), costs, strict=True):
        row = design * cost.shape[1] + cost[design].argmin()
        chosen = {name: column[row, 0] for name, column in (fixed | controls).items()}
        values, _ = evaluate(model, scenario, chosen)
        point[scenario] = {name: float(values[name]) for name in model.variables}
    return point, float(totals[design])


def _refine(model, scenario, fixed, rows):
    """For each row of `fixed`, the best continuous controls on ever finer grids, and their cost."""
    axes = {name: span for name, span in model.controls.items() if not span.integer}
    if not axes:
        return {}, np.broadcast_to(evaluate(model, scenario, fixed)[1], (rows, 1))[:, 0]
    low, high = np.array([(span.low, span.high) for span in axes.values()]).T[..., None, None]
    best, lowest = np.tile((low + high) / 2, (1, rows, 1)), np.full(rows, np.inf)
    reach, (first, later) = 0.501 * (high - low), POINTS[len(axes)]
    for count in [first] + [later] * REFINEMENTS:
        steps = np.indices([count] * len(axes)).reshape(len(axes), 1, -1) * 2 / (count - 1) - 1
        points = np.clip(best + reach * steps, low, high)
        _, cost = evaluate(model, scenario, fixed | dict(zip(axes, points, strict=True)))
        where = cost.argmin(axis=1)
        better = np.flatnonzero(cost[np.arange(rows), where] < lowest)
        best[:, better, 0] = points[:, better, where[better]]
        lowest[better] = cost[better, where[better]]
        reach = reach * min(0.5, 3 / (count - 1))
    return dict(zip(axes, best, strict=True)), lowest
