"""Solves a model's linear rows over its box with the simplex, and certifies the outcome."""

from __future__ import annotations

from ..structure import Floats
from .duals import certify
from .envelopes import add_tangents, build_envelopes
from .intervals import INF
from .jit import Flags, inner
from .model import Model
from .simplex import FAILED, INFEASIBLE, OPTIMAL, Simplex, exchange, express, optimize


@inner
def _reject(m: Model, lp: Simplex, i: int, sign: float) -> bool:
    for r in range(m.rows):
        lp.multiplier[r] = 0.0
    lp.multiplier[i] = sign
    return False


@inner
def _load_bounds(m: Model, lp: Simplex) -> bool:
    low, high = lp.box_low, lp.box_high
    for j in range(m.columns):
        low[j], high[j] = (m.design[j], m.design[j]) if j < m.bits else (m.low[j], m.high[j])
        lp.low_link[j] = lp.high_link[j] = -1
    for r in range(m.link_count):
        i, j, a, rest = m.links[r], 0, 0.0, 0.0
        for e in range(m.start[i], m.start[i + 1]):
            if m.index[e] < m.bits:
                rest += m.value[e] * m.design[m.index[e]]
            else:
                j, a = m.index[e], m.value[e]
        if a == 0.0:
            continue
        least, most = (m.row_lower[i] - rest) / a, (m.row_upper[i] - rest) / a
        if a < 0.0:
            least, most = most, least
        if least > high[j] + 1e-9 * (1.0 + abs(least)):
            return _reject(m, lp, i, 1.0 / a)
        if most < low[j] - 1e-9 * (1.0 + abs(most)):
            return _reject(m, lp, i, -1.0 / a)
        if least > low[j]:
            low[j], lp.low_link[j] = min(least, high[j]), i
        if most < high[j]:
            high[j], lp.high_link[j] = max(most, low[j]), i
    n = lp.open_ended = 0
    for j in range(m.columns):
        if high[j] - low[j] == INF:
            lp.open_ended += 1
            if low[j] == -INF:
                low[j] = min(high[j], 0.0) - m.reach
            if high[j] == INF:
                high[j] = max(low[j], 0.0) + m.reach
        if high[j] - low[j] <= 1e-13 * (1.0 + abs(low[j])):
            lp.variable[j], lp.point[j] = -1, low[j] if abs(low[j]) < abs(high[j]) else high[j]
        else:
            lp.variable[j], lp.origin[n], lp.norm[n] = n, j, m.scale[j]
            lp.lower[n], lp.upper[n] = low[j], high[j]
            n += 1
    lp.n = n
    return True


@inner
def load(m: Model, lp: Simplex) -> bool:
    """Copy the live rows and the envelopes, less what is fixed or cannot bind in the box.

    False if one row alone cannot be met; `lp.multiplier` then holds it as a ray.
    """
    if not _load_bounds(m, lp):
        return False
    lp.rows = lp.start[0] = 0
    envelopes = m.rows - m.objective_row - 1 if m.operations > 0 else 0
    for r in range(m.live_count + envelopes):
        if not load_row(m, lp, m.live[r] if r < m.live_count else m.rows - 1 - (r - m.live_count)):
            return False
    return True


@inner
def load_row(m: Model, lp: Simplex, i: int) -> bool:
    """Add a row to the loaded LP, outside its basis. False as for `load`."""
    if m.row_lower[i] == -INF and m.row_upper[i] == INF:
        return True
    fixed = least = most = norm = size = 0.0
    end = lp.start[lp.rows]
    for e in range(m.start[i], m.start[i + 1]):
        a, j = m.value[e], m.index[e]
        v = lp.variable[j]
        if v < 0:
            fixed += a * lp.point[j]
            size += abs(a * lp.point[j])
        elif a != 0.0:
            lp.index[end], lp.value[end] = v, a
            end += 1
            least += min(a * lp.lower[v], a * lp.upper[v])
            most += max(a * lp.lower[v], a * lp.upper[v])
            norm = max(norm, abs(a) * lp.norm[v])
    lower, upper = m.row_lower[i] - fixed, m.row_upper[i] - fixed
    margin = 1e-9 * (1.0 + size) + 1e-13 * (most - least)
    if most < lower - margin or least > upper + margin:
        return _reject(m, lp, i, 1.0 if most < lower - margin else -1.0)
    lower, upper = min(lower, most), max(upper, least)
    slack = 1e-14 * (most - least + size)
    if end == lp.start[lp.rows] or (least >= lower - slack and most <= upper + slack):
        return True
    c = lp.n + lp.rows
    lp.lower[c] = max(lower, least - 0.01 * norm)
    lp.upper[c] = min(upper, most + 0.01 * norm)
    lp.norm[c], lp.origin[c], lp.position[c] = norm, m.columns + i, -1
    lp.rows += 1
    lp.start[lp.rows] = end
    return True


@inner
def factorize(lp: Simplex, basis: Flags) -> None:
    """Start from as much of an earlier basis as is still there and independent."""
    n = lp.n
    lp.basic_count = 0
    for j in range(n):
        side = basis[lp.origin[j]]
        lp.position[j], lp.active[j], lp.x[j] = j, j, 0.0
        lp.side[j] = side if side != 0 else 1.0 if abs(lp.lower[j]) <= abs(lp.upper[j]) else -1.0
        lp.scratch[j] = lp.norm[j] if side == 0 else 0.0
    for c in range(n, n + lp.rows):
        lp.position[c] = -1
    for c in range(n, n + lp.rows):
        if basis[lp.origin[c]] != 0:
            express(lp, c)
            chosen, best = -1, 1e-6 * lp.norm[c]
            for k in range(n):
                size = abs(lp.alpha[k]) * lp.scratch[k]
                if size > best:
                    chosen, best = k, size
            if chosen >= 0:
                exchange(lp, c, chosen, 0.0)
                lp.side[chosen], lp.scratch[chosen] = basis[lp.origin[c]], 0.0


@inner
def reoptimize(m: Model, lp: Simplex, cost: Floats, basis: Flags) -> int:
    """Optimize the loaded LP, and report its point, multipliers and basis in the model's terms."""
    n = lp.n
    for v in range(n):
        lp.cost[v] = cost[lp.origin[v]]
    status = optimize(lp)
    for i in range(m.rows):
        lp.multiplier[i], basis[m.columns + i] = 0.0, 0
    for v in range(n):
        lp.point[lp.origin[v]], basis[lp.origin[v]] = lp.x[v], 0
    if status == FAILED:
        return status
    for k in range(n):
        c = lp.active[k]
        basis[lp.origin[c]] = 1 if lp.side[k] > 0.0 else -1
        if c >= n:
            dual = lp.dual[k] if status == OPTIMAL else -lp.direction * lp.alpha[k]
            lp.multiplier[lp.origin[c] - m.columns] = dual
    if status == INFEASIBLE and lp.entering >= n:
        lp.multiplier[lp.origin[lp.entering] - m.columns] = lp.direction
    return status


@inner
def solve_rows(m: Model, lp: Simplex, basis: Flags) -> tuple[int, float]:
    """Minimize the cost over the rows as they stand.

    Returns OPTIMAL with a certified bound, INFEASIBLE with the positive value of a certified ray,
    or FAILED.
    """
    reach, cold = m.reach, False
    while True:
        status = INFEASIBLE
        if load(m, lp):
            factorize(lp, basis)
            status = reoptimize(m, lp, m.cost, basis)
        if status == OPTIMAL:
            bound = certify(m, lp, m.cost, 1.0) + m.offset[0]
            if bound > -INF:
                return OPTIMAL, bound
        elif status == INFEASIBLE:
            excess = certify(m, lp, m.cost, 0.0)
            if excess > 0.0:
                return INFEASIBLE, excess
        if status != FAILED and lp.open_ended > 0 and m.reach < 1e9:
            m.reach *= 100.0
        elif cold:
            m.reach = reach
            return FAILED, -INF
        else:
            cold = True
            for c in range(m.columns + m.rows):
                basis[c] = 0


@inner
def solve_relaxation(
    m: Model, lp: Simplex, basis: Flags, rounds: int, progress: float, cutoff: float
) -> tuple[int, float]:
    """Solve the box's relaxation, adding tangents while a round gains more than `progress`."""
    build_envelopes(m)
    before, stalled = -INF, 0
    while True:
        status, bound = solve_rows(m, lp, basis)
        stalled = stalled + 1 if bound - before <= progress else 0
        rounds -= 1
        if status != OPTIMAL or bound >= cutoff or rounds < 0 or stalled > 1:
            return status, bound
        if add_tangents(m, lp.point, lp.multiplier) == 0:
            return status, bound
        before = bound
