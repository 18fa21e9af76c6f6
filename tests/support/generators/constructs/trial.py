"""A recipe, solved once with a model for each scenario and once from a template, and judged."""

import logging
import math
import random
import tempfile
import time
import traceback
from dataclasses import dataclass, replace
from pathlib import Path

import ngbd_mpi
from ngbd_mpi.base.log import Log
from ngbd_mpi.checking.verification import verify
from ngbd_mpi.ranks.team import World
from ngbd_mpi.sources.target import Target

from ..changes import Change
from ..judge import Fault, faults_of
from ..solving import Answer
from .meaning import expected_cost
from .recipe import Recipe
from .writing import BUILT, TEMPLATES, Sheet, problem

# A point's rows may be off by this, and its cost by that. The numbers are all near 1.
FEASIBILITY, SLACK = 1e-5, 1e-3


@dataclass(frozen=True)
class ConstructsTrial:
    seed: int
    with_help: bool = False
    family = Recipe

    @property
    def changes(self):
        rng = random.Random(f"ways {self.seed}")
        return [Change(rng.choice(BUILT)), Change(rng.choice(TEMPLATES))]

    @property
    def kind(self):
        return self.changes[0].kind

    def run(self, limit, quiet=True):
        recipe = Recipe(self.seed)
        logging.getLogger("pyomo").setLevel(logging.ERROR)
        if not quiet:
            Sheet(recipe, recipe.scenarios[0][0]).model.pprint()
            print(f"First stage: {recipe.design}. Scenarios: {recipe.scenarios}")
            print(f"The least cost on the grid is {expected_cost(recipe)}")
        with tempfile.TemporaryDirectory() as folder:
            answers = [_solve(recipe, c, Path(folder, c.kind), limit, quiet) for c in self.changes]
        return answers, _judge(recipe, answers)


def _solve(recipe, change, folder, limit, quiet):
    start, sign = time.perf_counter(), -1 if recipe.maximize else 1
    try:
        posed = problem(recipe, change.kind)
        result = ngbd_mpi.solve(posed, ngbd_mpi.Options(time_limit=limit, out=folder, quiet=quiet))
        answer = Answer(change, result.status, result.stop_reason, time.perf_counter() - start)
        if result.bound is not None:
            answer = replace(answer, bound=sign * result.bound)
        if result.objective is None:
            return answer
        points = [_plain(result.first_stage | result.recourse(name)) for name in posed.scenarios]
        found = verify(World(), Target(posed), folder, Log(quiet=quiet))
        answer = answer if found.passed else replace(answer, note=f"verify fails: {found}")
        return replace(answer, cost=sign * result.objective, point=points, verified=found.passed)
    except Exception as error:
        if not quiet:
            traceback.print_exc()
        status = "refusal" if isinstance(error, ngbd_mpi.InputError) else "crash"
        return Answer(change, status, f"{type(error).__name__}: {error}")


def _plain(values):
    """An indicator goes by its disjunct's own name."""
    return {n.split(".")[-2] if "indicator_var" in n else n: v for n, v in values.items()}


def _judge(recipe, answers):
    faults, least = [], expected_cost(recipe)
    witnesses = [(least + 1e-7, least, "the grid's point")] * (least < math.inf)
    for answer in (answer for answer in answers if answer.point):
        cost, kind = expected_cost(recipe, answer.point, FEASIBILITY), answer.change.kind
        if abs(cost - answer.cost) <= 1e-6 * (1 + abs(answer.cost)) and answer.verified:
            witnesses.append((cost + SLACK, cost, f"the incumbent from {kind}"))
        else:
            flaw = f"it costs {cost:.9g}, not {answer.cost:.9g}" if answer.verified else answer.note
            faults.append(Fault("infeasible incumbent", kind, flaw))
    return faults + faults_of(answers, witnesses)
