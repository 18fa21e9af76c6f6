"""Spatial branch and bound for one scenario under one design (the paper's PP)."""

from __future__ import annotations

from .branching import fractional_column, record_gain, score_arguments, split, widest_variable
from .duals import bound_of_box
from .intervals import INF
from .jit import inner
from .local import descend, offer_lp_point
from .model import Model
from .propagation import drop_settled_rows, narrow, propagate
from .relaxation import solve_relaxation
from .simplex import FAILED, INFEASIBLE
from .sizes import anchor_of, set_scale
from .switches import tighten_switches
from .tree import clear, least_key
from .workspace import Workspace, copy_basis, pop_node, push_node, save_box


@inner
def _propagate_below(m: Model, cutoff: float) -> bool:
    m.row_upper[m.objective_row] = cutoff - m.offset[0]
    feasible = propagate(m, 3)
    m.row_upper[m.objective_row] = INF
    return feasible


@inner
def _tighten_by_reduced_costs(m: Model, w: Workspace, room: float) -> int:
    """No better point lies farther from a bound than the room over the column's reduced cost."""
    lp, outcome = w.lp, 0
    for j in range(m.bits, m.columns):
        reduced = lp.reduced[j]
        if abs(reduced) * (m.high[j] - m.low[j]) > room:
            if reduced > 0.0 and m.low[j] > -INF:
                outcome = max(outcome, narrow(m, j, -INF, m.low[j] + room / reduced))
            elif reduced < 0.0 and m.high[j] < INF:
                outcome = max(outcome, narrow(m, j, m.high[j] + room / reduced, INF))
    return outcome


@inner
def _stand_in_for_lp(m: Model, w: Workspace) -> None:
    """Where the LP has failed, the middle of the box takes the place of its solution."""
    for j in range(m.columns):
        middle = 0.5 * (m.low[j] + m.high[j])
        w.lp.point[j] = middle if abs(middle) < INF else anchor_of(m, j)


@inner
def _is_within_rounding(m: Model, w: Workspace, bound: float) -> bool:
    """Whether no more splitting could close the gap to the incumbent."""
    size = abs(m.offset[0])
    for j in range(m.columns):
        size += abs(m.cost[j] * w.incumbent[j]) if m.cost[j] != 0.0 else 0.0
    return w.upper - bound <= 1e-12 * size


@inner
def search(m: Model, w: Workspace, tolerance: float, most_nodes: int) -> float:
    """Search the loaded scenario at `m.design`, and return a proven lower bound on its minimum.

    The best point goes to `w.incumbent` and its value to `w.upper`. The two are within the
    tolerance unless the nodes or the precision ran out. An infinite bound proves infeasibility.
    """
    lp, queue = w.lp, w.queue
    w.upper = INF
    for j in range(m.bits):
        m.low[j] = m.high[j] = m.design[j]
    if not propagate(m, 12):
        return INF
    tighten_switches(m)
    drop_settled_rows(m)
    m.live[m.live_count] = m.objective_row
    m.live_count += 1
    set_scale(m)
    save_box(m, w.root, 0)
    copy_basis(m, m.root_basis, m.basis)
    clear(queue)
    closed = INF  # the least bound of what has been discarded
    bound, made_by, distance = -INF, -1, 0.0
    in_hand, at_root, next_descent, descents, failures = True, True, 0, 0, 0
    for node in range(most_nodes):
        cutoff = w.upper - tolerance
        if lp.cancelled or 20 * failures > most_nodes:
            break
        if not in_hand:
            if least_key(queue) >= cutoff:
                break
            bound, made_by, distance = pop_node(m, w)
        in_hand = False
        if node > 0 and bound >= cutoff:
            closed = min(closed, bound)
            continue
        w.nodes += 1
        status, value = INFEASIBLE, INF
        if node == 0 or _propagate_below(m, cutoff):
            status, value = solve_relaxation(m, lp, m.basis, 8, 0.05 * tolerance, cutoff)
        bluntness, lp.bluntness = lp.bluntness, 1.0
        closed = min(closed, cutoff)
        if node == 0:
            copy_basis(m, m.basis, m.root_basis)
        certified = value
        if status == FAILED:
            value, failures = bound_of_box(m), failures + 1
            _stand_in_for_lp(m, w)
        value = INF if status == INFEASIBLE else max(value, bound)
        if made_by >= 0 and bound > -INF and status != FAILED:
            if distance > 0.0 and min(value, cutoff) < INF:
                record_gain(m, made_by, (min(value, cutoff) - bound) / distance)
            elif distance == 0.0 and bound < cutoff < INF:
                record_gain(m, made_by, min((value - bound) / (cutoff - bound), 1.0))
        bound, made_by = value, -1
        if bound >= cutoff:
            continue

        offer_lp_point(m, w)
        if bound >= w.upper - tolerance or _is_within_rounding(m, w, bound):
            closed = min(closed, bound)
            continue
        for q in range(m.columns):
            w.center[q] = lp.point[q]
        j = fractional_column(m, lp.point)
        spatial = j < 0
        if spatial and status != FAILED:
            j = score_arguments(m, w)
            if j < 0 and bluntness > 1e-7:
                # The LP's point looks exact, yet it closes nothing: its tolerances are too wide.
                lp.bluntness, in_hand = 1e-4 * bluntness, True
                continue
        if j < 0:
            j = widest_variable(m, lp.point)
        at = lp.point[j] if j >= 0 else 0.0
        if w.upper < INF and status != FAILED:
            cutoff = w.upper - tolerance
            closed = min(closed, cutoff)
            _tighten_by_reduced_costs(m, w, cutoff - certified)
        if spatial and node >= next_descent:
            next_descent = node + 1 + node // 2
            before, descents = w.upper, descents + 1
            # Where the root spans many orders of magnitude, only a node's own box is fine enough.
            box = w.saved if descents > 3 and descents % 2 == 0 else w.root
            descend(m, w, box, 0.5 if at_root else 0.1)
            if w.upper < before:
                in_hand = True  # look at this box again, under the better cutoff
                next_descent += 1
                continue
        if j < 0 or queue.count + 2 > queue.capacity:
            closed = min(closed, bound)
            if j < 0:
                continue
            break
        if m.high[j] == m.low[j]:
            in_hand = True
            continue
        at_root = False
        if not m.integer[j] and m.high[j] - m.low[j] < INF:
            at = 0.6 * at + 0.2 * (m.low[j] + m.high[j])
        made_by, distance = split(m, w, j, at, bound)
        in_hand = w.upper == INF and node < 200
        if not in_hand:
            push_node(m, w, bound, made_by, distance)
    lp.bluntness = 1.0
    return min(closed, least_key(queue), bound if in_hand else INF, w.upper)
