"""Cuts from one scenario's relaxation (the paper's PBP and FP).

Nothing here tightens the box with the design or with a cutoff, so every cut holds for all designs.
"""

from __future__ import annotations

from ..structure import Floats
from .branching import fractional_column, score_arguments, split
from .duals import certify
from .intervals import INF
from .jit import entry, inner
from .model import Model
from .propagation import propagate
from .relaxation import solve_relaxation
from .simplex import FAILED, INFEASIBLE, OPTIMAL
from .sizes import set_scale
from .switches import tighten_switches
from .tree import clear, least_key
from .workspace import Workspace, copy_basis, pop_node, push_node, save_box


@entry
def open_box(m: Model) -> bool:
    """Find bounds that hold for every design. False if no design is feasible."""
    feasible = propagate(m, 12)
    set_scale(m)
    if feasible:
        tighten_switches(m)
    return feasible


@inner
def _nudge_design(m: Model, design: Floats, nudge: float) -> bool:
    """Move `m.design` off the design. Rows on the bits alone need not hold there, so they leave
    the live list; False if the design itself breaks one.
    """
    for j in range(m.bits):
        m.design[j] = 1.0  # first, the most that the bit outweighs the recourse in any row
    m.live_count, met = 0, True
    for i in range(m.objective_row):
        activity, size, recourse = 0.0, 0.0, 0.0
        for e in range(m.start[i], m.start[i + 1]):
            if m.index[e] >= m.bits:
                recourse += abs(m.value[e]) * m.scale[m.index[e]]
            else:
                activity += m.value[e] * design[m.index[e]]
                size += abs(m.value[e])
        if recourse == 0.0:
            met &= max(m.row_lower[i] - activity, activity - m.row_upper[i]) <= 1e-9 * size
            continue
        m.live[m.live_count] = i
        m.live_count += 1
        if size > 10.0 * recourse:
            # A full nudge would open a big-M row wide, and the cut would be slack at the design.
            for e in range(m.start[i], m.start[i + 1]):
                if m.index[e] < m.bits:
                    weight = 0.1 * abs(m.value[e]) / recourse
                    m.design[m.index[e]] = max(m.design[m.index[e]], weight)
    for j in range(m.bits):
        m.design[j] = design[j] + nudge / m.design[j] * (0.5 - design[j])
    return met


@inner
def relaxation_cut(
    m: Model, w: Workspace, design: Floats, nudge: float, progress: float
) -> tuple[int, float]:
    """The cut's value at the design, with its gradient in `w.gradient`.

    At a binary design the multipliers are far from unique. Solving a `nudge` towards the middle of
    the cube picks those that say most about other designs (Magnanti and Wong's choice).
    """
    lp, status, value = w.lp, FAILED, -INF
    if nudge > 0.0:
        if _nudge_design(m, design, nudge):
            status, value = solve_relaxation(m, lp, m.bounding_basis, 12, progress, INF)
        for i in range(m.objective_row):
            m.live[i] = i
        m.live_count = m.objective_row
    for j in range(m.bits):
        value += lp.reduced[j] * (design[j] - m.design[j]) if status != FAILED else 0.0
        m.design[j] = design[j]
    if status == INFEASIBLE:
        value = certify(m, lp, m.cost, 0.0)
    if status == FAILED or (status == INFEASIBLE and value <= 1e-7):
        status, value = solve_relaxation(m, lp, m.bounding_basis, 12, progress, INF)
    for j in range(m.bits):
        w.gradient[j] = lp.reduced[j]
    return status, value


@inner
def lift_cut(m: Model, w: Workspace, root: float, most_nodes: int, progress: float) -> float:
    """Raise the cut just found, whose value is `root`, by branching with the bits left free.

    The design must be binary.

    Each leaf's multipliers bound that leaf at every design, and so does their blend with the
    root's that reaches the tree's bound at this design. Taking the worst slope over the leaves for
    each bit gives a cut that holds on all of them. Returns its value. An infinite value means that
    the design is infeasible, and that `1 + w.gradient @ (other - design) <= 0` for feasible others.
    """
    lp, queue, bits = w.lp, w.queue, m.bits
    for j in range(bits):
        w.root_gradient[j], w.steepest[j] = w.gradient[j], INF
    save_box(m, w.root, 0)
    copy_basis(m, m.bounding_basis, m.basis)
    clear(queue)
    push_node(m, w, root, -1, 0.0)
    least, nodes = INF, 0
    while queue.count > 0:
        parent = least_key(queue)
        pop_node(m, w)
        nodes += 1
        if not propagate(m, 3):
            continue
        for j in range(bits):
            m.low[j], m.high[j] = w.root[j], w.root[m.columns + j]
        status, value = solve_relaxation(m, lp, m.basis, 4, progress, INF)
        if status == FAILED:
            return root
        if status == OPTIMAL:
            room = nodes + queue.count + 2 <= min(most_nodes, queue.capacity)
            j = -1
            if room and max(value, parent) < least:
                j = fractional_column(m, lp.point)
                if j < 0:
                    j = score_arguments(m, w)
            if j >= 0:
                at = lp.point[j]
                split(
                    m, w, j, at if m.integer[j] else 0.6 * at + 0.2 * (m.low[j] + m.high[j]), value
                )
                push_node(m, w, value, -1, 0.0)
                continue
            least = min(least, value)
            if least <= root + progress:
                return root
        for j in range(bits):
            rate = lp.reduced[j] / value
            if status == OPTIMAL:
                rate = (lp.reduced[j] - w.root_gradient[j]) / (value - root)
            w.steepest[j] = min(w.steepest[j], rate if m.design[j] < 0.5 else -rate)
    # Where one flip already takes the cut below the root's, a steeper slope would add nothing.
    floor = -1.0
    for j in range(bits):
        w.steepest[j] = min(w.steepest[j], 0.0 if least == INF else 1e6)
        floor -= max(w.steepest[j], 0.0)
    for j in range(bits):
        rate = max(w.steepest[j], floor)
        if least < INF:
            rate *= least - root
        rate = rate if m.design[j] < 0.5 else -rate
        w.gradient[j] = rate if least == INF else w.root_gradient[j] + rate
    return least
