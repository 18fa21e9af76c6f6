"""Solves a model's linear rows over its box with the simplex, and certifies the outcome."""

from __future__ import annotations

from ..structure import Floats
from .duals import certify
from .envelopes import add_tangents, build_envelopes
from .intervals import INF
from .jit import Flags, inner
from .model import Model
from .simplex import FAILED, INFEASIBLE, OPTIMAL, Simplex, exchange, express, optimize
from .sizes import ROUNDING, SLIVER, anchor_of, is_loose, play_of, size_of, speck_of

_MOST_REACH = 1e15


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
        i, j, a, rest, size = m.links[r], 0, 0.0, 0.0, 0.0
        for e in range(m.start[i], m.start[i + 1]):
            if m.index[e] < m.bits:
                rest += m.value[e] * m.design[m.index[e]]
                size += abs(m.value[e] * m.design[m.index[e]])
            else:
                j, a = m.index[e], m.value[e]
        if a == 0.0:
            continue
        least, most = (m.row_lower[i] - rest) / a, (m.row_upper[i] - rest) / a
        if a < 0.0:
            least, most = most, least
        if least > high[j] or most < low[j]:
            sign, end = (1.0, high[j]) if least > high[j] else (-1.0, low[j])
            margin = 1e-9 * min(abs(end), m.span[j]) + ROUNDING * (abs(end) + size / abs(a))
            if max(least - high[j], low[j] - most) > margin + m.speck[j]:
                return _reject(m, lp, i, sign / (a * size_of(m, j)))
        if least > low[j]:
            low[j], lp.low_link[j] = min(least, high[j]), i
        if most < high[j]:
            high[j], lp.high_link[j] = max(most, low[j]), i
    n = 0
    for j in range(m.columns):
        size = size_of(m, j)
        if j >= m.bits and is_loose(m, j):
            anchor = min(max(anchor_of(m, j), low[j]), high[j])
            if low[j] < anchor - m.reach * size:
                low[j], lp.low_link[j] = anchor - m.reach * size, -1
            if high[j] > anchor + m.reach * size:
                high[j], lp.high_link[j] = anchor + m.reach * size, -1
        width, near = high[j] - low[j], max(low[j], -high[j], 0.0)
        lp.blur[j] = ROUNDING * near if not m.integer[j] else 0.0
        if width <= (SLIVER * near if near > 0.0 else 10.0 * m.speck[j]):
            lp.variable[j], lp.point[j] = -1, 0.5 * (low[j] + high[j]) if near > 0.0 else 0.0
            lp.blur[j] += width
        else:
            lp.variable[j], lp.origin[n], lp.norm[n] = n, j, size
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
def _leeway_here(m: Model, lp: Simplex, i: int, sign: float) -> float:
    """As `leeway`, within the LP's own box."""
    total = 0.0
    for e in range(m.start[i], m.start[i + 1]):
        a, j = m.value[e], m.index[e]
        total += abs(a) * play_of(m, j, lp.box_high[j] if sign * a > 0.0 else lp.box_low[j], 1e-9)
    return total if total > 0.0 else speck_of(m, i)


@inner
def load_row(m: Model, lp: Simplex, i: int) -> bool:
    """Add a row to the loaded LP, outside its basis. False as for `load`."""
    if m.row_lower[i] == -INF and m.row_upper[i] == INF:
        return True
    fixed = least = most = norm = size = blur = 0.0
    end = lp.start[lp.rows]
    for e in range(m.start[i], m.start[i + 1]):
        a, j = m.value[e], m.index[e]
        v = lp.variable[j]
        blur += abs(a) * lp.blur[j]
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
    if most < lower or least > upper:
        sign, corner = (1.0, most) if most < lower else (-1.0, least)
        miss = max(lower - most, least - upper)
        margin = 2.0 * blur + 4.0 * ROUNDING * (size + abs(corner)) + 1e-12 * lp.bluntness * norm
        if miss > margin and miss > margin + _leeway_here(m, lp, i, sign):
            return _reject(m, lp, i, sign / max(norm, miss))
        lower, upper = min(lower, most), max(upper, least)
    if blur > 1e-13 * norm:
        # Rows whose terms are known only to their rounding must not contradict each other.
        lower, upper = lower - 0.25 * blur, upper + 0.25 * blur
    slack = 1e-14 * lp.bluntness * norm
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
    lp.objective = 0.0
    for j in range(m.columns):
        lp.objective += cost[j] * lp.point[j]
    if status == FAILED:
        return status
    along = lp.direction / lp.norm[lp.entering] if status == INFEASIBLE else 0.0
    for k in range(n):
        c = lp.active[k]
        basis[lp.origin[c]] = 1 if lp.side[k] > 0.0 else -1
        if c >= n:
            dual = lp.dual[k] if status == OPTIMAL else -along * lp.alpha[k]
            lp.multiplier[lp.origin[c] - m.columns] = dual
    if status == INFEASIBLE and lp.entering >= n:
        lp.multiplier[lp.origin[lp.entering] - m.columns] = along
    return status


@inner
def solve_rows(m: Model, lp: Simplex, basis: Flags, precision: float) -> tuple[int, float]:
    """Minimize the cost over the rows as they stand.

    Returns OPTIMAL with a certified bound, INFEASIBLE with the positive value of a certified ray,
    or FAILED. Tolerances are sharpened if the bound is not within `precision` of the LP's value.
    """
    reach, bluntness, failures, sharpenings = m.reach, lp.bluntness, 0, 0
    while True:
        status, value = INFEASIBLE, -INF
        if load(m, lp):
            factorize(lp, basis)
            status = reoptimize(m, lp, m.cost, basis)
        if status != FAILED:
            value = certify(m, lp, m.cost, 1.0 if status == OPTIMAL else 0.0)
            proved = value > (-INF if status == OPTIMAL else 0.0)
            if lp.clipped_ends > 0 and m.reach < _MOST_REACH and (status == OPTIMAL or not proved):
                m.reach *= 100.0
                continue
            if proved:
                if status == INFEASIBLE or lp.objective - value <= precision or sharpenings >= 2:
                    break
                sharpenings += 1
                lp.bluntness *= 1e-4
                continue
        # Start cold: as before, then with smaller pivots allowed, then with more noise allowed.
        status, failures, sharpenings, m.reach = FAILED, failures + 1, 2, reach
        if failures > 3 or lp.cancelled:
            break
        lp.bluntness = bluntness if failures == 1 else 1e-4 if failures == 2 else 1e2
        for c in range(m.columns + m.rows):
            basis[c] = 0
    lp.bluntness = bluntness
    return status, -INF if status == FAILED else value + m.offset[0] if status == OPTIMAL else value


@inner
def solve_relaxation(
    m: Model, lp: Simplex, basis: Flags, rounds: int, progress: float, cutoff: float
) -> tuple[int, float]:
    """Solve the box's relaxation, adding tangents while a round gains more than `progress`."""
    build_envelopes(m)
    before, stalled = -INF, 0
    while True:
        status, bound = solve_rows(m, lp, basis, 4.0 * progress)
        stalled = stalled + 1 if bound - before <= progress else 0
        rounds -= 1
        if status != OPTIMAL or bound >= cutoff or rounds < 0 or stalled > 1:
            return status, bound
        if add_tangents(m, lp.point, lp.multiplier) == 0:
            return status, bound
        before = bound
