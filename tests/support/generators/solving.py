"""Ask the solver, and put what it says in the plain model's terms."""

import contextlib
import math
import time
import traceback
from dataclasses import dataclass

from helping import helped

import ngbd_mpi
from ngbd_mpi.base.log import Log
from ngbd_mpi.checking.verification import verify
from ngbd_mpi.ranks.team import World
from ngbd_mpi.sources.target import Target

from .changes import Change
from .writing import Sheet, plain_values

REL_GAP, ABS_GAP = 1e-4, 1e-6


@dataclass(frozen=True)
class Answer:
    """`status` is the solver's, "refusal" or "crash". `cost` and `bound` are of a minimum."""

    change: Change
    status: str
    note: str = ""
    seconds: float = 0.0
    cost: float = math.inf
    bound: float = -math.inf
    point: dict | None = None
    verified: bool = True

    @property
    def closed(self):
        return self.status in ("optimal", "infeasible")


def problem(model, change):
    names, first_stage = change.order(model.scenarios), list(model.design)
    probabilities = [model.probabilities[name] for name in names]

    def build(name):
        return Sheet(model, name, change).pyomo

    if not model.from_parameters:
        return ngbd_mpi.Problem(build, names, first_stage, probabilities)
    columns = {
        f"{key}_factor": [model.scenarios[name][key] for name in names]
        for key in model.scenarios["s0"]
    }
    return ngbd_mpi.Problem.from_parameters(build("s0"), columns, first_stage, probabilities, names)


def solve(model, change, folder, limit, quiet=True, with_help=False):
    """Every rank calls this, with the same new folder. With help, any helper's bound counts."""
    unit = change.objective_unit()
    gaps = {"rel_gap": REL_GAP, "abs_gap": ABS_GAP * unit}
    gaps |= {"cvar": True, **model.risk} if model.risk else {}
    options = ngbd_mpi.Options(**gaps, time_limit=float(limit), out=folder, quiet=quiet)
    start = time.perf_counter()
    try:
        posed = problem(model, change)
        with helped() if with_help else contextlib.nullcontext({}) as bounds:
            result = ngbd_mpi.solve(posed, options)
        found = {"seconds": time.perf_counter() - start}
        if result.bound is not None:
            found["bound"] = max([model.sign * result.bound, *bounds.values()]) / unit
        if result.objective is not None:
            found["cost"] = model.sign * result.objective / unit
            found["point"] = {
                name: plain_values(model, change, result.first_stage | result.recourse(name))
                for name in model.scenarios
            }
            found["verified"] = verify(World(), Target(posed), folder, Log(quiet=quiet)).passed
    except Exception as error:
        if not quiet:
            traceback.print_exc()
        status = "refusal" if isinstance(error, ngbd_mpi.InputError) else "crash"
        note = f"{type(error).__name__}: {error}"
        return Answer(change, status, note, time.perf_counter() - start)
    return Answer(change, result.status, result.stop_reason, **found)
