"""Solves a model's linear rows over its box with the simplex, and certifies the outcome."""

from __future__ import annotations

from ..base.arrays import Floats
from .basis import Simplex, factorize
from .duals import certify
from .envelopes import add_tangents, build_envelopes
from .intervals import INF
from .machinery.jit import Flags, inner
from .model import Model
from .scales import ROUNDING, SLIVER, anchor_of, is_loose, play_of, scale_of, speck_of
from .simplex import FAILED, INFEASIBLE, OPTIMAL, optimize

MOST_REACH = 1e15


@inner
def _reject(model: Model, lp: Simplex, i: int, sign: float) -> bool:
    for r in range(model.rows):
        lp.multiplier[r] = 0.0
    lp.multiplier[i] = sign
    return False


@inner
def _load_bounds(model: Model, lp: Simplex) -> bool:
    low, high = lp.box_low, lp.box_high
    for j in range(model.columns):
        low[j], high[j] = (
            (model.design[j], model.design[j])
            if j < model.linking
            else (model.low[j], model.high[j])
        )
        lp.low_link[j] = lp.high_link[j] = -1
    for r in range(model.link_count):
        i, j, a, rest, size = model.links[r], 0, 0.0, 0.0, 0.0
        for e in range(model.row_start[i], model.row_start[i + 1]):
            if model.column[e] < model.linking:
                rest += model.coefficient[e] * model.design[model.column[e]]
                size += abs(model.coefficient[e] * model.design[model.column[e]])
            else:
                j, a = model.column[e], model.coefficient[e]
        if a == 0.0:
            continue
        least, most = (model.row_lower[i] - rest) / a, (model.row_upper[i] - rest) / a
        if a < 0.0:
            least, most = most, least
        if least > high[j] or most < low[j]:
            sign, end = (1.0, high[j]) if least > high[j] else (-1.0, low[j])
            margin = 1e-9 * min(abs(end), model.span[j]) + ROUNDING * (abs(end) + size / abs(a))
            if max(least - high[j], low[j] - most) > margin + model.speck[j]:
                return _reject(model, lp, i, sign / (a * scale_of(model, j)))
        if least > low[j]:
            low[j], lp.low_link[j] = min(least, high[j]), i
        if most < high[j]:
            high[j], lp.high_link[j] = max(most, low[j]), i
    n = 0
    for j in range(model.columns):
        size = scale_of(model, j)
        if j >= model.linking and is_loose(model, j):
            anchor = min(max(anchor_of(model, j), low[j]), high[j])
            if low[j] < anchor - model.reach * size:
                low[j], lp.low_link[j] = anchor - model.reach * size, -1
            if high[j] > anchor + model.reach * size:
                high[j], lp.high_link[j] = anchor + model.reach * size, -1
        width, near = high[j] - low[j], max(low[j], -high[j], 0.0)
        lp.blur[j] = ROUNDING * near if not model.integer[j] else 0.0
        least = SLIVER * near if near > 0.0 else 10.0 * model.speck[j] * min(lp.bluntness, 1.0)
        if width <= least and not (lp.steady and model.basis[j] == 0):
            lp.variable[j], lp.point[j] = -1, 0.5 * (low[j] + high[j]) if near > 0.0 else 0.0
            lp.blur[j] += width
        else:
            lp.variable[j], lp.origin[n], lp.norm[n] = n, j, size
            lp.lower[n], lp.upper[n] = low[j], high[j]
            n += 1
    lp.variables = n
    return True


@inner
def load(model: Model, lp: Simplex) -> bool:
    """Copy the live rows and the envelopes, less what is fixed or cannot bind in the box.

    False if one row alone cannot be met; `lp.multiplier` then holds it as a ray.
    """
    if not _load_bounds(model, lp):
        return False
    lp.rows = lp.row_start[0] = 0
    envelopes = model.rows - model.objective_row - 1 if model.operations > 0 else 0
    for r in range(model.live_count + envelopes):
        if not load_row(
            model,
            lp,
            model.live[r] if r < model.live_count else model.rows - 1 - (r - model.live_count),
        ):
            return False
    return True


@inner
def _leeway_here(model: Model, lp: Simplex, i: int, sign: float) -> float:
    """As `leeway`, within the LP's own box."""
    total = 0.0
    for e in range(model.row_start[i], model.row_start[i + 1]):
        a, j = model.coefficient[e], model.column[e]
        total += abs(a) * play_of(
            model, j, lp.box_high[j] if sign * a > 0.0 else lp.box_low[j], 1e-9
        )
    return total if total > 0.0 else speck_of(model, i)


@inner
def load_row(model: Model, lp: Simplex, i: int) -> bool:
    """Add a row to the loaded LP, outside its basis. False as for `load`."""
    if model.row_lower[i] == -INF and model.row_upper[i] == INF:
        return True
    fixed = least = most = norm = size = blur = 0.0
    end = lp.row_start[lp.rows]
    for e in range(model.row_start[i], model.row_start[i + 1]):
        a, j = model.coefficient[e], model.column[e]
        v = lp.variable[j]
        blur += abs(a) * lp.blur[j]
        if v < 0:
            fixed += a * lp.point[j]
            size += abs(a * lp.point[j])
        elif a != 0.0:
            lp.column[end], lp.coefficient[end] = v, a
            end += 1
            least += min(a * lp.lower[v], a * lp.upper[v])
            most += max(a * lp.lower[v], a * lp.upper[v])
            norm = max(norm, abs(a) * lp.norm[v])
    lower, upper = model.row_lower[i] - fixed, model.row_upper[i] - fixed
    if most < lower or least > upper:
        sign, corner = (1.0, most) if most < lower else (-1.0, least)
        miss = max(lower - most, least - upper)
        margin = 2.0 * blur + 4.0 * ROUNDING * (size + abs(corner)) + 1e-12 * lp.bluntness * norm
        if miss > margin and miss > margin + _leeway_here(model, lp, i, sign):
            return _reject(model, lp, i, sign / max(norm, miss))
        lower, upper = min(lower, most), max(upper, least)
    if blur > 1e-13 * norm:
        # Rows whose terms are known only to their rounding must not contradict each other.
        lower, upper = lower - 0.25 * blur, upper + 0.25 * blur
    slack = 1e-14 * lp.bluntness * norm
    idle = least >= lower - slack and most <= upper + slack
    if end == lp.row_start[lp.rows] or (
        idle and not (lp.steady and model.basis[model.columns + i])
    ):
        return True
    c = lp.variables + lp.rows
    lp.lower[c] = max(lower, least - 0.01 * norm)
    lp.upper[c] = min(upper, most + 0.01 * norm)
    lp.norm[c], lp.origin[c], lp.position[c] = norm, model.columns + i, -1
    lp.rows += 1
    lp.row_start[lp.rows] = end
    return True


@inner
def reoptimize(model: Model, lp: Simplex, cost: Floats, basis: Flags) -> int:
    """Optimize the loaded LP, and report its point, multipliers and basis in the model's terms."""
    n = lp.variables
    for v in range(n):
        lp.cost[v] = cost[lp.origin[v]]
    status = optimize(lp)
    for i in range(model.rows):
        lp.multiplier[i], basis[model.columns + i] = 0.0, 0
    for v in range(n):
        lp.point[lp.origin[v]], basis[lp.origin[v]] = lp.vertex[v], 0
    for j in range(model.columns if lp.steady else 0):
        basis[j] = 1 if lp.variable[j] < 0 else 0
    lp.objective = 0.0
    for j in range(model.columns):
        lp.objective += cost[j] * lp.point[j]
    if status == FAILED:
        return status
    along = lp.direction / lp.norm[lp.entering] if status == INFEASIBLE else 0.0
    for k in range(n):
        c = lp.active[k]
        basis[lp.origin[c]] = 1 if lp.side[k] > 0.0 else -1
        if c >= n:
            dual = lp.dual[k] if status == OPTIMAL else -along * lp.combination[k]
            lp.multiplier[lp.origin[c] - model.columns] = dual
    if status == INFEASIBLE and lp.entering >= n:
        lp.multiplier[lp.origin[lp.entering] - model.columns] = along
    return status


@inner
def solve_rows(model: Model, lp: Simplex, basis: Flags, precision: float) -> tuple[int, float]:
    """Minimize the cost over the rows as they stand.

    Returns OPTIMAL with a certified bound, INFEASIBLE with the positive value of a certified ray,
    or FAILED. Tolerances are sharpened if the bound is not within `precision` of the LP's value.
    """
    reach, bluntness, failures, sharpenings = model.reach, lp.bluntness, 0, 0
    while True:
        status, value = INFEASIBLE, -INF
        if load(model, lp):
            factorize(lp, basis)
            status = reoptimize(model, lp, model.cost, basis)
        if status != FAILED:
            value = certify(model, lp, model.cost, 1.0 if status == OPTIMAL else 0.0)
            proved = value > (-INF if status == OPTIMAL else 0.0)
            if (
                lp.clipped_ends > 0
                and model.reach < MOST_REACH
                and (status == OPTIMAL or not proved)
            ):
                model.reach *= 100.0
                if model.has_open_ends:
                    build_envelopes(model)
                continue
            if proved:
                if status == INFEASIBLE or lp.objective - value <= precision or sharpenings >= 2:
                    break
                sharpenings += 1
                lp.bluntness *= 1e-4
                continue
        # Start cold: as before, then with smaller pivots allowed, then with more noise allowed.
        status, failures, sharpenings, model.reach = FAILED, failures + 1, 2, reach
        if failures > 3 or lp.cancelled:
            break
        lp.bluntness = bluntness if failures == 1 else 1e-4 if failures == 2 else 1e2
        for c in range(model.columns + model.rows):
            basis[c] = 0
    lp.bluntness = bluntness
    return status, -INF if status == FAILED else value + model.offset[
        0
    ] if status == OPTIMAL else value


@inner
def solve_relaxation(
    model: Model, lp: Simplex, basis: Flags, rounds: int, progress: float, cutoff: float
) -> tuple[int, float]:
    """Solve the box's relaxation, adding tangents while a round gains more than `progress`."""
    build_envelopes(model)
    before, stalled = -INF, 0
    while True:
        status, bound = solve_rows(model, lp, basis, 4.0 * progress)
        stalled = stalled + 1 if bound - before <= progress else 0
        rounds -= 1
        if status != OPTIMAL or bound >= cutoff or rounds < 0 or stalled > 1:
            return status, bound
        if add_tangents(model, lp.point, lp.multiplier) == 0:
            return status, bound
        before = bound
