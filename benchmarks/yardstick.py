"""The yardstick: SCIP's time to merely evaluate the optimal design on every scenario.

SCIP has its default settings and a gap of 1e-4, and gets the concentration form. Only its solve
is timed, not the making of its models. Past 625 scenarios, a seeded sample is scaled up.
"""

from __future__ import annotations

import argparse
import random
import tempfile
import time
from pathlib import Path
from typing import Any

import measure
import pyomo.environ  # noqa: F401  (registers the .nl writer)
import pyscipopt

from ngbd_mpi.commands.models import load_target

_SAMPLE = 625


def scip_model(model: Any) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "model.nl"))
        model.write(path)
        scip = pyscipopt.Model()
        scip.hideOutput()
        scip.readProblem(path)
    scip.setParam("limits/gap", 1e-4)
    return scip


def seconds_of(scip: Any) -> float:
    start = time.perf_counter()
    scip.optimize()
    return time.perf_counter() - start


def yardstick(name: str, points: int, design: dict[str, int]) -> float:
    problem = load_target(name, ["--points", str(points)]).problem
    sample = random.Random(0).sample(problem.scenarios, min(len(problem), _SAMPLE))
    total = 0.0
    for scenario in sample:
        model = problem.model(scenario)
        for variable in model.build.values():
            variable.bounds = (design[variable.name],) * 2
        scip = scip_model(model)
        total += seconds_of(scip)
        if scip.getStatus() not in ("optimal", "gaplimit"):
            raise SystemExit(f"SCIP says {scip.getStatus()} for scenario {scenario}")
    return total * len(problem) / len(sample)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", nargs="?", default="sarawak1")
    parser.add_argument("--points", type=int, default=5)
    arguments = parser.parse_args()
    measure.warm_up()
    record = measure.run(arguments.model, "--points", arguments.points, repeats=3)
    seconds = yardstick(arguments.model, arguments.points, record["first_stage"])
    print(
        f"{record['scenarios']} scenarios: {record['wall']:.2f} s for the whole process, "
        f"{seconds:.2f} s for the yardstick; ratio {record['wall'] / seconds:.3f}"
    )


if __name__ == "__main__":
    main()
