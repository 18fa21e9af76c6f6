"""The adapter to SCIP: one scenario under one design, scaled, and solved globally."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyscipopt

from ..base.arrays import Floats
from ..base.interrupts import Interrupted, Poll
from ..compiler.structure import (
    ABS,
    COS,
    ENTROPY,
    EXP,
    EXTREME,
    LOG,
    POWER,
    PRODUCT,
    QUOTIENT,
    SIGNED,
    SIN,
    SUM,
    TANH,
)
from ..kernel.model import Model
from .scaling import LEVEL, Program, power_of_two, scale, scales_of
from .solver_thread import run_interruptibly

# SCIP takes numbers within 1e-9 for equal, keeps 1e-9 away from poles, and meets rows to 1e-6. So
# a nonlinear term's numbers must stay within this factor of 1.
_SPREAD = 1e6
_POWER_OF_SIZE = -1  # a kind of equation: a power of an absolute value
_STEEP = 0.1  # the share of its range, from zero, in which a root is too steep
_NODES_FOR_A_POINT = 2000
COSTS_TOO_LARGE = "its costs are too large for the gap that is asked for"


class Subproblem:
    """The loaded scenario in its present box. `doubt` says why SCIP's claims on it cannot count."""

    def __init__(self, model: Model, tolerance: float) -> None:
        self.tolerance, self.constant, self.doubt = tolerance, float(model.offset[0]), ""
        rows, size = model.objective_row, scales_of(model)
        low, high = model.low.copy(), model.high.copy()
        anchor = np.clip(0.0, low, high)
        nonlinear = np.zeros(model.columns, dtype=bool)
        nonlinear[model.column[model.row_start[rows + 1] :]] = nonlinear[
            model.difference[model.kind == EXTREME]
        ] = True
        # These cannot be shifted: given a power of a sum, SCIP 10 can prove a false bound.
        levels = np.full(model.columns, LEVEL)
        levels[model.left[(model.kind == POWER) | (model.kind == SIGNED)]] = 1.0
        levels[
            model.result[(model.kind == POWER) & (0 < model.exponent) & (model.exponent < 1)]
        ] = 1.0
        units = np.where(nonlinear, power_of_two((np.abs(anchor) + size) / levels), np.nan)
        entries = slice(model.row_start[rows])
        matrix = model.row_start[: rows + 1], model.column[entries], model.coefficient[entries]
        sides = model.row_lower[:rows], model.row_upper[:rows]
        program = Program(model.cost, low, high, *matrix, *sides, size, model.integer)
        self.scaled = scaled = scale(program, tolerance, units)
        self._free = scaled.program.lower < scaled.program.upper
        self._low, self._high = low, high
        self.equations = [
            self._equation(model, k) for k in range(model.operations) if model.kind[k] != SUM
        ]
        extent, width = np.maximum(-low, high), high - low
        curved = nonlinear & self._free
        if len(scaled.faint_rows):
            self.doubt = "a row mixes numbers of very different sizes"
        elif not (extent[curved] <= _SPREAD * np.minimum(scaled.unit, width)[curved]).all():
            self.doubt = "a nonlinear term has very loose or very narrow bounds"
        elif (np.abs(scaled.program.value) < 1 / _SPREAD)[
            (model.integer != 0)[scaled.program.index]
        ].any():
            self.doubt = "an integer takes very large values"
        elif scaled.margin > 0.5 * tolerance and not self.doubt:
            self.doubt = COSTS_TOO_LARGE

    def _equation(self, model: Model, k: int) -> tuple[Any, ...] | None:
        """An operation in scaled columns: its kind, columns and numbers; None if it is idle."""
        kind, p = int(model.kind[k]), float(model.exponent[k])
        result, x, y = int(model.result[k]), int(model.left[k]), int(model.right[k])
        p = 2.0 if kind == SIGNED else p
        if kind == QUOTIENT:
            self._keep_from_zero(y)
            kind, result, x = PRODUCT, x, result
        arguments = [x] if y < 0 else [x, y]
        sizes = [self._unit(j) for j in arguments]
        if not self._free[arguments].any() or (kind == PRODUCT and 0.0 in sizes):
            return None
        if kind == EXTREME:
            d = int(model.difference[k])
            if self._low[d] >= 0 or self._high[d] <= 0:
                columns, weights = [result, x if (self._low[d] >= 0) == (p > 0) else y], [1.0, -1.0]
            else:
                columns, weights = [result, x, y, d], [2, -1, -1, -p]
            factors = np.array([w * self._unit(j) for w, j in zip(weights, columns, strict=True)])
            factors /= np.abs(factors).max() or 1.0
            self._require_moderate(*factors[factors != 0])
            return kind, columns, factors.tolist()
        if kind in (LOG, ENTROPY) or (kind == POWER and p < 0):
            self._keep_from_zero(x)
        if kind == EXP:
            self._keep_from_zero(result)
        if kind >= SIN:
            self._require_moderate(sizes[0])
        if kind == TANH and max(-self._low[x], self._high[x]) > 0.5 * math.log(_SPREAD):
            self.doubt = "a nonlinear term spans too many orders of magnitude"
        with np.errstate(all="ignore"):
            natural = np.power(sizes[0], p) if kind in (POWER, SIGNED) else math.prod(sizes)
            natural = 1.0 if kind in (EXP, LOG) or kind >= SIN else natural
            unit = self._unit(result) or natural
            factor = float(natural / unit)
        self._require_moderate(*([sizes[0]] if kind == EXP else [factor]))
        if kind == POWER and p > 0 and p % 1 and self._low[x] < _STEEP * self._high[x]:
            # Where an LP's noise beside a fixed zero leaves a power undefined or moves it by more
            # than SCIP's tolerance, SCIP 10 drops the node. A root's inverse is flat there.
            if p > 1:
                return _POWER_OF_SIZE, [result, x], [factor, p, 1.0]
            with np.errstate(all="ignore"):
                self._require_moderate(inverse := float(np.power(factor, -1 / p)))
            return _POWER_OF_SIZE, [x, result], [inverse, 1 / p, 0.5 * LEVEL]
        return kind, [result, *arguments], [factor, p, sizes[0], float(unit)]

    def _unit(self, j: int) -> float:
        """A fixed column is its own size times -1, 0 or 1."""
        return float(self.scaled.unit[j] if self._free[j] else abs(self.scaled.shift[j]))

    def _keep_from_zero(self, j: int) -> None:
        low, high = self._low[j], self._high[j]
        if not _SPREAD * max(low, -high) >= max(-low, high):
            self.doubt = "a nonlinear term spans too many orders of magnitude"

    def _require_moderate(self, *numbers: float) -> None:
        if not all(1 / _SPREAD <= abs(number) <= _SPREAD for number in numbers):
            self.doubt = "a nonlinear term joins numbers of very different sizes"


@dataclass(frozen=True)
class Answer:
    """What SCIP claims. The bound is infinite for "infeasible", and -inf after an error."""

    bound: float = -math.inf
    point: Floats | None = None


def prepared(subproblem: Subproblem, tolerance: float, attempt: int) -> tuple[Any, list[Any]]:
    """SCIP's model and its columns. Later attempts take other paths through SCIP."""
    scaled = subproblem.scaled
    model, columns = _build(subproblem, scaled.program)
    gap = max(tolerance - scaled.margin, 0.1 * tolerance) / scaled.cost_unit
    model.setParam("limits/absgap", min(gap, 1e19))
    if attempt > 0:
        model.setEmphasis(pyscipopt.SCIP_PARAMEMPHASIS.NUMERICS)
        model.setParam("numerics/feastol", 1e-7)
        model.setParam("randomization/randomseedshift", attempt)
    if attempt > 1:
        # With no presolve at all, SCIP 10 can crash.
        model.setPresolve(pyscipopt.SCIP_PARAMSETTING.FAST)
    return model, columns


def solve(
    subproblem: Subproblem,
    tolerance: float,
    attempt: int,
    poll: Poll,
    settings: dict[str, float] | None = None,
) -> Answer:
    """On a doubtful subproblem SCIP only looks for a point, and claims nothing."""
    scaled = subproblem.scaled
    try:
        model, columns = prepared(subproblem, tolerance, attempt)
        if subproblem.doubt:
            model.setParam("limits/totalnodes", _NODES_FOR_A_POINT)
        model.setParams(settings or {})

        def cancel() -> None:
            with contextlib.suppress(Exception):  # refused in some of SCIP's stages
                model.interruptSolve()

        run_interruptibly(model.optimizeNogil, cancel, poll)
        status = model.getStatus()
        if status == "infeasible":
            return Answer() if subproblem.doubt else Answer(math.inf)
        point = None
        if model.getNSols():
            best = model.getBestSol()
            point = scaled.point(np.array([model.getSolVal(best, column) for column in columns]))
        bound = model.getDualbound()
        proved = status in ("optimal", "gaplimit") and abs(bound) < 1e19 and not subproblem.doubt
        return Answer(scaled.bound(bound) + subproblem.constant if proved else -math.inf, point)
    except (Interrupted, MemoryError):
        raise
    except Exception:  # PySCIPOpt raises plain Exceptions
        return Answer()


def write(subproblem: Subproblem, path: str) -> None:
    """The columns are scaled. The objective is in the model's own units, if SCIP can take them."""
    scaled = subproblem.scaled
    cost, offset = scaled.program.cost * scaled.cost_unit, scaled.offset + subproblem.constant
    if max(np.abs(cost).max(initial=0.0), abs(offset)) > 1e15:
        cost, offset = scaled.program.cost, 0.0
    model, _ = _build(subproblem, replace(scaled.program, cost=cost))
    model.addObjoffset(offset)
    model.writeProblem(path, verbose=False)


def new_model() -> Any:
    """An empty, silent SCIP. Its Ipopt takes options only from a file."""
    model = pyscipopt.Model()
    model.hideOutput()
    with contextlib.suppress(KeyError):  # a SCIP that was built without Ipopt
        model.setParam("nlpi/ipopt/optfile", str(Path(__file__).with_name("ipopt.opt")))
    return model


def _build(subproblem: Subproblem, program: Program) -> tuple[Any, list[Any]]:
    model = new_model()
    model.setParam("misc/catchctrlc", False)
    # SCIP retries an LP with a thousandth of a tolerance, and its LP solver objects below 1e-10.
    model.setParam("propagating/obbt/dualfeastol", 1e-7)

    def sides(lower: float, upper: float) -> tuple[float | None, float | None]:
        """Dropping one that SCIP would call huge is a relaxation; an impossible one is drawn in."""
        return min(lower, 1e14) if lower > -1e14 else None, max(
            upper, -1e14
        ) if upper < 1e14 else None

    assert program.integer is not None
    columns = [
        model.addVar(f"x{j}", "I" if whole else "C", *sides(lower, upper), cost)
        for j, (whole, lower, upper, cost) in enumerate(
            zip(
                *(
                    a.tolist()
                    for a in (program.integer, program.lower, program.upper, program.cost)
                ),
                strict=True,
            )
        )
    ]
    start, index, value = program.start.tolist(), program.index.tolist(), program.value.tolist()
    for i, ends in enumerate(map(sides, program.row_lower.tolist(), program.row_upper.tolist())):
        if ends != (None, None):
            terms = (value[e] * columns[index[e]] for e in range(start[i], start[i + 1]))
            model.addCons(pyscipopt.ExprCons(pyscipopt.quicksum(terms), *ends))
    signs = np.sign(subproblem.scaled.shift).tolist()
    x = [
        c if free else sign for c, free, sign in zip(columns, subproblem._free, signs, strict=True)
    ]
    for kind, members, numbers in filter(None, subproblem.equations):
        if (
            all(abs(number) < 1e14 for number in (numbers if kind == EXTREME else numbers[:1]))
            or kind == EXP
        ):
            model.addCons(_residual(kind, [x[j] for j in members], numbers) == 0)
    return model, columns


def _residual(kind: int, x: list[Any], numbers: list[float]) -> Any:
    """One operation to a constraint, so that SCIP sees no power of a sum."""
    if kind == EXTREME:
        terms = [*x[:3], *map(abs, x[3:])]
        return pyscipopt.quicksum([]) + sum(
            a * term for a, term in zip(numbers, terms, strict=True)
        )
    if kind == _POWER_OF_SIZE:
        factor, exponent, weight = numbers
        return weight * factor * abs(x[1]) ** exponent - weight * x[0]
    factor, exponent, argument_unit, result_unit = numbers
    if kind == PRODUCT:
        term = factor * x[1] * x[2]
    elif kind == POWER:
        term = factor * x[1] ** exponent
    elif kind == EXP:
        term = pyscipopt.exp(argument_unit * x[1] - math.log(result_unit))
    elif kind in (SIN, COS):
        term = factor * (pyscipopt.sin if kind == SIN else pyscipopt.cos)(argument_unit * x[1])
    elif kind == TANH:  # which SCIP lacks
        term = factor * (1 - 2 / (pyscipopt.exp(2 * argument_unit * x[1]) + 1))
    elif kind == SIGNED:
        term = factor * x[1] * abs(x[1])
    elif kind == ABS:
        term = factor * abs(x[1])
    else:
        term = factor * (pyscipopt.log(x[1]) + math.log(argument_unit))
        term = term * x[1] if kind == ENTROPY else term
    return term - x[0]
