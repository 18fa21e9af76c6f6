"""The adapter to SCIP: one scenario under one design, solved globally."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyscipopt

from ..structure import ABS, EXP, LOG, POWER, PRODUCT, QUOTIENT, Floats, Structure
from .interrupts import Interrupted, Poll, run_interruptibly

ATTEMPTS = 3
_FUNCTIONS = {EXP: pyscipopt.exp, LOG: pyscipopt.log, ABS: abs}


@dataclass(frozen=True)
class Subproblem:
    """A scenario's numbers, with the bounds of the bits fixed at a design."""

    structure: Structure
    numbers: dict[str, Floats]


@dataclass(frozen=True)
class Answer:
    """What SCIP claims. The bound is infinite for "infeasible", and -inf after an error."""

    bound: float = -math.inf
    point: Floats | None = None


def solve(subproblem: Subproblem, tolerance: float, attempt: int, poll: Poll) -> Answer:
    try:
        model, columns = _build(subproblem)
        model.setParam("limits/absgap", min(tolerance, 1e19))
        if attempt > 0:
            model.setEmphasis(pyscipopt.SCIP_PARAMEMPHASIS.NUMERICS)
            model.setParam("numerics/feastol", 1e-8)
            model.setParam("randomization/randomseedshift", attempt)
        if attempt > 1:
            model.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)

        def cancel() -> None:
            with contextlib.suppress(Exception):  # refused in some of SCIP's stages
                model.interruptSolve()

        run_interruptibly(model.optimizeNogil, cancel, poll)
        status = model.getStatus()
        if status == "infeasible":
            return Answer(math.inf)
        point = None
        if model.getNSols():
            best = model.getBestSol()
            point = np.array([model.getSolVal(best, column) for column in columns])
        bound = model.getDualbound()
        proved = status in ("optimal", "gaplimit") and abs(bound) < 1e19
        return Answer(bound if proved else -math.inf, point)
    except (Interrupted, MemoryError):
        raise
    except Exception:  # PySCIPOpt raises plain Exceptions
        return Answer()


def write(subproblem: Subproblem, path: str) -> None:
    _build(subproblem)[0].writeProblem(path, verbose=False)


def _units(subproblem: Subproblem) -> Floats:
    """A unit for each column. SCIP reads a tiny coefficient as zero, however wide its column."""
    structure, numbers = subproblem.structure, subproblem.numbers
    smallest = np.where(numbers["cost"] != 0, np.abs(numbers["cost"]), 1.0)
    entries = numbers["value"] != 0
    np.minimum.at(smallest, structure.index[entries], np.abs(numbers["value"][entries]))
    extent = np.maximum(np.abs(numbers["lower"]), np.abs(numbers["upper"]))
    units = np.clip(np.minimum(1e-4 / smallest, extent), 1.0, 1e12)
    return np.where(structure.integer, 1.0, np.exp2(np.floor(np.log2(units))))


def _build(subproblem: Subproblem) -> tuple[Any, list[Any]]:
    structure = subproblem.structure
    numbers = {name: values.tolist() for name, values in subproblem.numbers.items()}
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParam("misc/catchctrlc", False)

    def finite(side: float) -> float | None:
        return side if math.isfinite(side) else None

    x = []
    for j, unit in enumerate(_units(subproblem).tolist()):
        ends = finite(numbers["lower"][j] / unit), finite(numbers["upper"][j] / unit)
        domain = "I" if structure.integer[j] else "C"
        variable = model.addVar(f"x{j}", domain, *ends, numbers["cost"][j] * unit)
        x.append(variable if unit == 1.0 else unit * variable)
    model.addObjoffset(numbers["offset"][0])
    start, index, value = structure.start.tolist(), structure.index.tolist(), numbers["value"]
    for i, sides in enumerate(zip(numbers["row_lower"], numbers["row_upper"], strict=True)):
        if sides != (-math.inf, math.inf):
            body = pyscipopt.quicksum(value[e] * x[index[e]] for e in range(start[i], start[i + 1]))
            model.addCons(pyscipopt.ExprCons(body, *map(finite, sides)))
    # One operation to a constraint: given a power of a sum, SCIP 10 can prove a false bound.
    for kind, result, left, right, exponent in zip(
        structure.kind.tolist(),
        structure.result.tolist(),
        structure.left.tolist(),
        structure.right.tolist(),
        numbers["exponent"],
        strict=True,
    ):
        if kind == PRODUCT:
            model.addCons(x[result] == x[left] * x[right])
        elif kind == QUOTIENT:
            model.addCons(x[left] == x[result] * x[right])
        elif kind == POWER:
            model.addCons(x[result] == x[left] ** exponent)
        elif kind in _FUNCTIONS:
            model.addCons(x[result] == _FUNCTIONS[kind](x[left]))
    return model, x
