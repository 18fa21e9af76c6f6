"""Propagation and envelopes never lose a true point."""

from collections import Counter

import numpy as np
import pyomo.environ as pyo
import pytest
from model_support import EXTREMES, FUNCTIONS, MORE_FUNCTIONS, bound, check_relaxation, solver_for

import ngbd_mpi


@pytest.mark.parametrize("function", FUNCTIONS | EXTREMES | MORE_FUNCTIONS)
def test_each_function_keeps_its_true_points(function):
    counts = sum((check_relaxation(seed, function) for seed in range(15)), Counter())
    assert counts["envelope_rows"] > 100


def test_nested_functions_keep_their_true_points():
    counts = sum((check_relaxation(seed) for seed in range(150)), Counter())
    assert counts["tangents"] > 1000


@pytest.mark.parametrize("seed", [638, 1241, 1458])
def test_a_range_lost_to_rounding_in_a_sum_is_kept(seed):
    assert check_relaxation(seed)["envelope_rows"] > 0


@pytest.mark.parametrize(
    ("cost", "least"),
    [
        (lambda x, z: x * z, -2.0),
        (lambda x, z: -(x**2) + z, -4.0),
        (lambda x, z: x**3 - z, -3.0),
        (lambda x, z: x * abs(x) - 0.5 * x + z, -0.5),
        (lambda x, z: pyo.exp(x) - x + z, 1.0),
        (lambda x, z: abs(x - 0.5) + pyo.sqrt(z), 0.0),
        (lambda x, z: z - pyo.log(z + 0.5) + x, -0.5),
    ],
)
def test_the_relaxation_is_exact_where_the_convex_hull_is(cost, least):
    model = pyo.ConcreteModel()
    model.y = pyo.Var([0], domain=pyo.Binary)
    model.x, model.z = pyo.Var(bounds=(-1, 2)), pyo.Var(bounds=(0, 2))
    model.cost = pyo.Objective(expr=cost(model.x, model.z))
    assert least - 1e-4 <= bound(solver_for(model), [0]).value[0] <= least


@pytest.mark.parametrize("algorithm", ["fast", "textbook"])
@pytest.mark.parametrize("seed", range(8))
def test_waves_against_a_grid(seed, algorithm):
    rng = np.random.default_rng(seed)
    a, b, c, unit = *rng.uniform(-4, 4, 3).tolist(), 10.0 ** rng.integers(-6, 7)
    start = float(rng.choice([-3, 0.5, 900]))

    def cost(on, x, y):
        return on.sin(a * x) + y * on.cos(b * x + 1) + on.tanh(c * (x - start - 2)) + 0.3 * y

    def build(_):
        m = pyo.ConcreteModel()
        m.y, m.x = pyo.Var(domain=pyo.Binary), pyo.Var(bounds=(start * unit, (start + 6) * unit))
        m.cost = pyo.Objective(expr=cost(pyo, m.x / unit, m.y))
        return m

    least = cost(np, np.linspace(start, start + 6, 200_001), np.array([[0], [1]])).min()
    options = ngbd_mpi.Options(quiet=True, abs_gap=1e-4, algorithm=algorithm)
    result = ngbd_mpi.solve(ngbd_mpi.Problem(build, 1, ["y"]), options)
    assert result.status == "optimal" and result.bound <= least + 1e-9
    assert result.objective == pytest.approx(least, abs=4e-4)
