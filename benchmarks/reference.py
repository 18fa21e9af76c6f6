"""SCIP and HiGHS as references, at their defaults. `wall` is the time of their solves alone."""

from __future__ import annotations

import math
import random
import tempfile
import time
from pathlib import Path
from typing import Any

import highspy
import pyomo.environ  # noqa: F401  (registers the .nl writer)
from measure import Record
from pyomo.core import Constraint, Objective

from ngbd_mpi import Problem
from ngbd_mpi.checking.algebra import make_algebraic
from ngbd_mpi.checking.equivalent import deterministic_equivalent
from ngbd_mpi.sources.averse import averse
from ngbd_mpi.sources.loading import load_target
from ngbd_mpi.subproblems.scip import new_model

_SAMPLE = 625


def yardstick(name: str, points: int, design: dict[str, int]) -> float:
    """The seconds to merely evaluate a design on every scenario, in the concentration form.

    Past 625 scenarios, a seeded sample is scaled up.
    """
    problem = load_target(name, ["--points", str(points), "--formulation", "concentration"]).problem
    sample = random.Random(0).sample(problem.scenarios, min(len(problem), _SAMPLE))
    total = 0.0
    for scenario in sample:
        model = problem.model(scenario)
        for variable in model.build.values():
            variable.bounds = (design[variable.name],) * 2
        record = _scip(model, 600)
        if record["status"] != "optimal":
            raise SystemExit(f"SCIP did not evaluate scenario {scenario}")
        total += record["wall"]
    return total * len(problem) / len(sample)


def extensive_form(
    arguments: list[str], limit: float, solver: str = "SCIP", gap: float = 1e-4
) -> Record | None:
    """On the deterministic equivalent of a MODEL and its flags; None if HiGHS cannot take it."""
    start, target = time.perf_counter(), load_target(arguments[0], arguments[1:])
    problem = averse(target.problem, target.risk)
    if solver == "HiGHS" and not _is_linear(problem):
        return None
    record = SOLVERS[solver](deterministic_equivalent(problem), limit, gap)
    return record | {"with_build": time.perf_counter() - start}


def _is_linear(problem: Problem) -> bool:
    make_algebraic(model := problem._model_at(0).clone(), [])
    parts = model.component_data_objects((Constraint, Objective), active=True)
    return all(part.expr.polynomial_degree() in (0, 1) for part in parts)


def _scip(model: Any, limit: float, gap: float = 1e-4) -> Record:
    scip = new_model()
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "model.nl"))
        model.write(path)
        scip.readProblem(path)
    scip.setParams({"limits/gap": gap, "limits/time": limit})
    start = time.perf_counter()
    scip.optimize()
    status = "optimal" if scip.getStatus() in ("optimal", "gaplimit") else scip.getStatus()
    objective = scip.getObjVal() if scip.getNSols() else None
    return _record(status, time.perf_counter() - start, objective, scip.getDualbound())


def _highs(model: Any, limit: float, gap: float) -> Record:
    highs, settings = highspy.Highs(), {"time_limit": float(limit), "mip_rel_gap": gap}
    for name, value in ({"output_flag": False, "threads": 1} | settings).items():
        highs.setOptionValue(name, value)
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "model.lp"))
        model.write(path)
        highs.readModel(path)
    start = time.perf_counter()
    highs.run()
    info, seconds = highs.getInfo(), time.perf_counter() - start
    status = highs.modelStatusToString(highs.getModelStatus()).lower()
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    objective = info.objective_function_value if found else None
    if info.mip_node_count < 0:  # a linear program
        return _record(status, seconds, objective, objective if status == "optimal" else math.inf)
    return _record(status, seconds, objective, info.mip_dual_bound)


def _record(status: str, seconds: float, objective: float | None, bound: float) -> Record:
    known = abs(bound) < 1e19
    return {
        "status": status,
        "wall": seconds,
        "objective": objective,
        "bound": bound if known else None,
        "rel_gap": abs(bound / objective - 1) if objective and known else None,
    }


SOLVERS = {"HiGHS": _highs, "SCIP": _scip}
