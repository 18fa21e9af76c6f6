"""Spatial branch and bound for one scenario under one design (the paper's PP)."""

from __future__ import annotations

import numpy as np

from .branching import (
    fractional_column,
    loosest_variable,
    open_switch,
    record_gain,
    score_arguments,
    split,
    widest_variable,
)
from .duals import bound_of_box
from .intervals import INF
from .local import close_in, descend, hold_factors, offer_lp_point
from .machinery.jit import inner
from .model import Model
from .propagation import drop_settled_rows, narrow, propagate
from .relaxation import solve_relaxation
from .scales import anchor_of, set_scale
from .simplex import FAILED, INFEASIBLE
from .switches import tighten_switches
from .tree import clear, least_key
from .workspace import Workspace, copy_basis, pop_node, push_node, save_box

_HOLDING_PAYS = 0.25  # it costs about that share of a descent
_CLOSING_AFTER = 3  # nodes without a point. Easy searches have one by then
_LOOSE_AFTER = 200  # nodes. A search that takes this long may be lost among loose bounds


@inner
def propagate_below(model: Model, cutoff: float) -> bool:
    model.row_upper[model.objective_row] = cutoff - model.offset[0]
    feasible = propagate(model, 3)
    model.row_upper[model.objective_row] = INF
    return feasible


@inner
def tighten_by_reduced_costs(model: Model, work: Workspace, room: float) -> int:
    """No better point lies farther from a bound than the room over the column's reduced cost."""
    lp, outcome = work.lp, 0
    for j in range(model.linking, model.columns):
        reduced = lp.reduced[j]
        if abs(reduced) * (model.high[j] - model.low[j]) > room:
            if reduced > 0.0 and model.low[j] > -INF:
                outcome = max(outcome, narrow(model, j, -INF, model.low[j] + room / reduced))
            elif reduced < 0.0 and model.high[j] < INF:
                outcome = max(outcome, narrow(model, j, model.high[j] + room / reduced, INF))
    return outcome


@inner
def stand_in_for_lp(model: Model, work: Workspace) -> None:
    """Where the LP has failed, the middle of the box takes the place of its solution."""
    for j in range(model.columns):
        middle = 0.5 * (model.low[j] + model.high[j])
        work.lp.point[j] = middle if abs(middle) < INF else anchor_of(model, j)


@inner
def _is_within_rounding(model: Model, work: Workspace, bound: float) -> bool:
    """Whether no more splitting could close the gap to the incumbent."""
    size = abs(model.offset[0])
    for j in range(model.columns):
        size += abs(model.cost[j] * work.incumbent[j]) if model.cost[j] != 0.0 else 0.0
    return work.upper - bound <= 1e-12 * size


@inner
def _holding_closes(model: Model, work: Workspace, enough: float) -> bool:
    """Where it has stopped paying, it is tried ever less often."""
    if model.holding_pays < _HOLDING_PAYS:
        model.holding_pays += 0.002
        return False
    hold_factors(model, work)
    model.holding_pays += 0.1 * ((work.upper <= enough) - model.holding_pays)
    return work.upper <= enough


@inner
def search(model: Model, work: Workspace, tolerance: float, most_nodes: int) -> float:
    """Search the loaded scenario at `model.design`, and return a proven lower bound on its minimum.

    The best point goes to `work.incumbent` and its value to `work.upper`. The two are within the
    tolerance unless the nodes or the precision ran out. An infinite bound proves infeasibility.
    """
    lp, queue = work.lp, work.queue
    work.upper = INF
    for j in range(model.linking):
        model.low[j] = model.high[j] = model.design[j]
    if not propagate(model, 12):
        return INF
    tighten_switches(model)
    drop_settled_rows(model)
    model.live[model.live_count] = model.objective_row
    model.live_count += 1
    set_scale(model)
    save_box(model, work.root, 0)
    copy_basis(model, model.root_basis, model.basis)
    clear(queue)
    closed = INF  # the least bound of what has been discarded
    bound, made_by, distance = -INF, -1, 0.0
    in_hand, at_root, next_descent, descents, failures = True, True, 0, 0, 0
    next_closing = _CLOSING_AFTER
    for node in range(most_nodes):
        cutoff = work.upper - tolerance
        if lp.cancelled or 20 * failures > most_nodes:
            break
        if not in_hand:
            if not least_key(queue) < cutoff:
                break
            bound, made_by, distance = pop_node(model, work)
        in_hand = False
        if node > 0 and bound >= cutoff:
            closed = min(closed, bound)
            continue
        work.nodes += 1
        status, value = INFEASIBLE, INF
        if node == 0 or propagate_below(model, cutoff):
            status, value = solve_relaxation(model, lp, model.basis, 8, 0.05 * tolerance, cutoff)
        bluntness, lp.bluntness = lp.bluntness, 1.0
        closed = min(closed, cutoff)
        if node == 0:
            copy_basis(model, model.basis, model.root_basis)
        certified = value
        if status == FAILED:
            value, failures = bound_of_box(model), failures + 1
            stand_in_for_lp(model, work)
        value = INF if status == INFEASIBLE else max(value, bound)
        if made_by >= 0 and bound > -INF and status != FAILED:
            if distance > 0.0 and min(value, cutoff) < INF:
                record_gain(model, made_by, (min(value, cutoff) - bound) / distance)
            elif distance == 0.0 and bound < cutoff < INF:
                record_gain(model, made_by, min((value - bound) / (cutoff - bound), 1.0))
        bound, made_by = value, -1
        if bound >= cutoff:
            continue

        offer_lp_point(model, work)
        if bound >= work.upper - tolerance or _is_within_rounding(model, work, bound):
            closed = min(closed, bound)
            continue
        for q in range(model.columns):
            work.center[q] = lp.point[q]
        j = open_switch(model) if status == FAILED else -1
        if j < 0:
            j = fractional_column(model, lp.point)
        spatial = j < 0
        if spatial and status != FAILED:
            j = score_arguments(model, work)
            if j < 0 and bluntness > 1e-7:
                # The LP's point looks exact, yet it closes nothing: its tolerances are too wide.
                lp.bluntness, in_hand = 1e-4 * bluntness, True
                continue
        if j < 0:
            j = widest_variable(model, lp.point)
        at = lp.point[j] if j >= 0 else 0.0
        loose = loosest_variable(model) if spatial and node >= _LOOSE_AFTER else -1
        if loose >= 0:
            j, at = loose, np.nan
        if work.upper < INF and status != FAILED:
            cutoff = work.upper - tolerance
            closed = min(closed, cutoff)
            tighten_by_reduced_costs(model, work, cutoff - certified)
        if spatial and node >= next_descent:
            next_descent = node + 1 + node // 2
            before, descents = work.upper, descents + 1
            if descents == 1 and _holding_closes(model, work, bound + tolerance):
                closed = min(closed, bound)
                continue
            # Where the root spans many orders of magnitude, only a node's own box is fine enough.
            box = work.saved if descents > 3 and descents % 2 == 0 else work.root
            descend(model, work, box, 0.5 if at_root else 0.1)
            if work.upper < before:
                in_hand = True  # look at this box again, under the better cutoff
                next_descent += 1
                continue
        if node >= next_closing and work.upper == INF:
            for q in range(model.columns):
                if model.has_guide and next_closing == _CLOSING_AFTER:
                    work.center[q] = model.guide[q]
            next_closing = 3 * node
            close_in(model, work)
            if work.upper < INF:
                in_hand = True
                continue
        if j < 0 or queue.count + 2 > queue.capacity:
            closed = min(closed, bound)
            if j < 0:
                continue
            break
        if model.high[j] == model.low[j]:
            in_hand = True
            continue
        if at_root and work.upper < INF:
            set_scale(model)  # the cutoff may have drawn loose bounds in
        at_root = False
        if not model.integer[j] and model.high[j] - model.low[j] < INF:
            at = 0.6 * at + 0.2 * (model.low[j] + model.high[j])
        made_by, distance = split(model, work, j, at, bound)
        in_hand = work.upper == INF and node < 200
        if not in_hand:
            push_node(model, work, bound, made_by, distance)
    lp.bluntness = 1.0
    if work.upper < INF:
        model.has_guide = 1
        for j in range(model.columns):
            model.guide[j] = work.incumbent[j]
    return min(closed, least_key(queue), bound if in_hand else INF, work.upper)
