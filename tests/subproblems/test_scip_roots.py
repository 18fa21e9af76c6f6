"""SCIP's claims on plants with a falling cost, whose roots it fixes at zero as it branches."""

import itertools
import random
from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
import pytest

from ngbd_mpi import Problem
from ngbd_mpi.compiler.slices import compile_slice
from ngbd_mpi.subproblems.extensive.messages import Claim
from ngbd_mpi.subproblems.extensive.solves import ExtensiveForm


@pytest.mark.parametrize("seed", range(12))
def test_no_claim_passes_the_optimum(seed):
    rng = random.Random(seed)
    rents, sizes, prices, demands = (
        [number * rng.uniform(0.9, 1.1) for number in numbers]
        for numbers in ((3.4, 1.5), (5.0, 3.3), (12.7, 5.4), (4.3, 4.8, 3.7))
    )

    def cost(opened, made, bought):
        return sum(rents[k] * opened[k] + prices[k] * made[k] ** 0.6 for k in (0, 1)) + 17 * bought

    def build(demand):
        m = pyo.ConcreteModel()
        m.open, m.bought = pyo.Var([0, 1], domain=pyo.Binary), pyo.Var(bounds=(0, None))
        m.made = pyo.Var([0, 1], bounds=lambda _, k: (0, sizes[k]))
        m.link = pyo.Constraint([0, 1], rule=lambda m, k: m.made[k] <= 6 * m.open[k])
        m.met = pyo.Constraint(expr=m.made[0] + m.made[1] + m.bought >= demand)
        m.cost = pyo.Objective(expr=cost(m.open, m.made, m.bought))
        return m

    def least(opened, d):
        """A concave cost is least at a vertex."""
        room = [size * is_open for size, is_open in zip(sizes, opened, strict=True)]
        ends = [np.clip([0, d, d - room[1 - k]], 0, room[k]) for k in (0, 1)]
        return min(cost(opened, x, max(d - sum(x), 0)) for x in itertools.product(*ends))

    designs = itertools.product((0, 1), repeat=2)
    optimum = min(np.mean([least(opened, d) for d in demands]) for opened in designs)
    built = compile_slice(Problem(build, demands, ["open"]), np.arange(3), True, lambda _: None)
    stage, posts = built.signature.first_stage, []
    request = SimpleNamespace(
        families=built.families, weights=built.probabilities, stage=stage, gap=1e-3
    )
    ExtensiveForm(request, posts.append).run(use_highs=False)
    assert optimum - 2e-3 <= max(p.bound for p in posts if isinstance(p, Claim)) <= optimum
