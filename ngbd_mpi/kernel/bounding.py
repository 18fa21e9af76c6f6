"""Cuts from one scenario's relaxation (the paper's PBP and FP).

Nothing here tightens the box with the design or with a cutoff, so every cut holds for all designs.
"""

from __future__ import annotations

from ..base.arrays import Floats
from .branching import fractional_column, score_arguments, split
from .duals import certify
from .intervals import INF
from .machinery.jit import entry, inner
from .model import Model
from .propagation import propagate
from .relaxation import solve_relaxation
from .scales import set_scale
from .simplex import FAILED, INFEASIBLE, OPTIMAL
from .switches import tighten_switches
from .tree import clear, least_key
from .workspace import Workspace, copy_basis, pop_node, push_node, save_box


@entry
def open_box(model: Model) -> bool:
    """Find bounds that hold for every design. False if no design is feasible."""
    feasible = model.holds_means != 0 or propagate(model, 12)
    set_scale(model)
    if feasible:
        tighten_switches(model)
    return feasible


@inner
def _move_to_core_point(model: Model, design: Floats, core_step: float) -> bool:
    """Move `model.design` off the design. Rows on the design alone need not hold there, so they
    leave the live list; False if the design itself breaks one.
    """
    for j in range(model.linking):
        model.design[j] = 1.0  # first, the most that the binary outweighs the recourse in any row
    model.live_count, met = 0, True
    for i in range(model.objective_row):
        activity, size, recourse = 0.0, 0.0, 0.0
        for e in range(model.row_start[i], model.row_start[i + 1]):
            if model.column[e] >= model.linking:
                recourse += abs(model.coefficient[e]) * model.scale[model.column[e]]
            else:
                activity += model.coefficient[e] * design[model.column[e]]
                size += abs(model.coefficient[e])
        if recourse == 0.0:
            met &= max(model.row_lower[i] - activity, activity - model.row_upper[i]) <= 1e-9 * size
            continue
        model.live[model.live_count] = i
        model.live_count += 1
        if size > 10.0 * recourse:
            # A full step would open a big-M row wide, and the cut would be slack at the design.
            for e in range(model.row_start[i], model.row_start[i + 1]):
                if model.column[e] < model.linking:
                    weight = 0.1 * abs(model.coefficient[e]) / recourse
                    model.design[model.column[e]] = max(model.design[model.column[e]], weight)
    for j in range(model.linking):
        model.design[j] = design[j] + core_step / model.design[j] * (0.5 - design[j])
    return met


@inner
def relaxation_cut(
    model: Model, work: Workspace, design: Floats, core_step: float, progress: float
) -> tuple[int, float]:
    """The cut's value at the design, with its gradient in `work.gradient`.

    At a binary design the multipliers are far from unique. Solving a `core_step` towards the core
    point, the middle of the cube, picks those that say most of other designs (Magnanti and Wong).
    """
    lp, status, value = work.lp, FAILED, -INF
    if core_step > 0.0:
        if _move_to_core_point(model, design, core_step):
            status, value = solve_relaxation(model, lp, model.bounding_basis, 12, progress, INF)
        for i in range(model.objective_row):
            model.live[i] = i
        model.live_count = model.objective_row
    for j in range(model.linking):
        value += lp.reduced[j] * (design[j] - model.design[j]) if status != FAILED else 0.0
        model.design[j] = design[j]
    if status == INFEASIBLE:
        value = certify(model, lp, model.cost, 0.0)
    if status == FAILED or (status == INFEASIBLE and value <= 1e-7):
        status, value = solve_relaxation(model, lp, model.bounding_basis, 12, progress, INF)
    for j in range(model.linking):
        work.gradient[j] = lp.reduced[j]
    return status, value


@inner
def lift_cut(model: Model, work: Workspace, root: float, most_nodes: int, progress: float) -> float:
    """Raise the cut just found, whose value is `root`, by branching with the binaries left free.

    The design must be binary.

    Each leaf's multipliers bound that leaf at every design, and so does their blend with the
    root's that reaches the tree's bound at this design. Taking the worst slope over the leaves for
    each binary gives a cut that holds on all of them. Returns its value. An infinite value means
    an infeasible design, and `1 + work.gradient @ (other - design) <= 0` for feasible others.
    """
    lp, queue, linking = work.lp, work.queue, model.linking
    for j in range(linking):
        work.root_gradient[j], work.steepest[j] = work.gradient[j], INF
    save_box(model, work.root, 0)
    copy_basis(model, model.bounding_basis, model.basis)
    clear(queue)
    push_node(model, work, root, -1, 0.0)
    least, nodes = INF, 0
    while queue.count > 0:
        parent = least_key(queue)
        pop_node(model, work)
        nodes += 1
        if not propagate(model, 3):
            continue
        for j in range(linking):
            model.low[j], model.high[j] = work.root[j], work.root[model.columns + j]
        status, value = solve_relaxation(model, lp, model.basis, 4, progress, INF)
        if status == FAILED:
            return root
        if status == OPTIMAL:
            room = nodes + queue.count + 2 <= min(most_nodes, queue.capacity)
            j = -1
            if room and max(value, parent) < least:
                j = fractional_column(model, lp.point)
                if j < 0:
                    j = score_arguments(model, work)
            if j >= 0:
                at = lp.point[j]
                split(
                    model,
                    work,
                    j,
                    at if model.integer[j] else 0.6 * at + 0.2 * (model.low[j] + model.high[j]),
                    value,
                )
                push_node(model, work, value, -1, 0.0)
                continue
            least = min(least, value)
            if least <= root + progress:
                return root
        for j in range(linking):
            rate = lp.reduced[j] / value
            if status == OPTIMAL:
                rate = (lp.reduced[j] - work.root_gradient[j]) / (value - root)
            work.steepest[j] = min(work.steepest[j], rate if model.design[j] < 0.5 else -rate)
    # Where one flip already takes the cut below the root's, a steeper slope would add nothing.
    floor = -1.0
    for j in range(linking):
        work.steepest[j] = min(work.steepest[j], 0.0 if least == INF else 1e6)
        floor -= max(work.steepest[j], 0.0)
    for j in range(linking):
        rate = max(work.steepest[j], floor)
        if least < INF:
            rate *= least - root
        rate = rate if model.design[j] < 0.5 else -rate
        work.gradient[j] = rate if least == INF else work.root_gradient[j] + rate
    return least
