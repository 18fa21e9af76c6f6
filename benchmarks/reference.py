"""SCIP as the reference, with default settings and a gap of 1e-4. Only its solves are timed."""

from __future__ import annotations

import random
import tempfile
import time
from pathlib import Path
from typing import Any

import pyomo.environ  # noqa: F401  (registers the .nl writer)
import pyscipopt
from measure import Record

from ngbd_mpi.checking.equivalent import deterministic_equivalent
from ngbd_mpi.sources.loading import load_target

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
        record = _solve(model, 600)
        if record["status"] != "optimal":
            raise SystemExit(f"SCIP did not evaluate scenario {scenario}")
        total += record["wall"]
    return total * len(problem) / len(sample)


def whole(name: str, points: int, limit: float) -> Record:
    """SCIP on the deterministic equivalent of the formulation that the solver gets."""
    problem = load_target(name, ["--points", str(points)]).problem
    return _solve(deterministic_equivalent(problem), limit)


def _solve(model: Any, limit: float) -> Record:
    scip = pyscipopt.Model()
    scip.hideOutput()
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "model.nl"))
        model.write(path)
        scip.readProblem(path)
    scip.setParams({"limits/gap": 1e-4, "limits/time": limit})
    start = time.perf_counter()
    scip.optimize()
    seconds, found, bound = time.perf_counter() - start, scip.getNSols() > 0, scip.getDualbound()
    objective = scip.getObjVal() if found else None
    return {
        "status": "optimal" if scip.getStatus() in ("optimal", "gaplimit") else scip.getStatus(),
        "wall": seconds,
        "objective": objective,
        "rel_gap": abs(bound / objective - 1) if objective and abs(bound) < 1e19 else None,
    }
