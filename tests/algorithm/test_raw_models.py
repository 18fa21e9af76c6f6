"""Models as engineers write them, each with an answer derived by hand or from a fine grid."""

import math
import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

import ngbd_mpi
from ngbd_mpi import InputError, Options, Problem
from ngbd_mpi.base.log import Log
from ngbd_mpi.checking.verification import verify
from ngbd_mpi.ranks.team import World
from ngbd_mpi.sources.target import Target

BOTH = pytest.mark.parametrize("algorithm", ["fast", "textbook"])


def model_of(bounds, rows, cost):
    """`y` is the design; `rows` and `cost` take the model."""
    m = pyo.ConcreteModel()
    m.y = pyo.Var(domain=pyo.Binary)
    m.p = pyo.Param(initialize=1.0, mutable=True)
    for name, ends in bounds.items():
        m.add_component(name, pyo.Var(bounds=ends))
    m.rows = pyo.ConstraintList()
    for row in rows(m):
        m.rows.add(row)
    m.cost = pyo.Objective(expr=cost(m))
    return m


@pytest.fixture
def solve(tmp_path):
    def run(problem, algorithm="fast"):
        if not isinstance(problem, Problem):
            problem = Problem(lambda _, model=problem: model, 1, ["y"])
        options = Options(quiet=True, algorithm=algorithm, out=tmp_path, overwrite=True)
        result = ngbd_mpi.solve(problem, options)
        if result.first_stage is not None:
            assert verify(World(), Target(problem), tmp_path, Log(quiet=True)).passed
        return result

    return run


def assert_optimum(result, value):
    assert result.status == "optimal"
    assert result.bound <= value + 1e-6 * abs(value)
    assert result.objective == pytest.approx(value, rel=1.1e-4, abs=2e-6)
    assert result.objective >= value - 1e-6 * abs(value) - 1e-9


def _head(flow, y):
    return 1.2e10 * flow**1.852 / (150 + 350 * y) ** 4.87


def _rate(temperature, exp):
    return 9e11 * exp(-80000 / (8.314 * temperature))


_T, _HOT, _X = (
    np.linspace(310, 390, 200_001),
    np.linspace(320, 1800, 200_001),
    np.linspace(0, 100, 10**6),
)
_AREA = 2 * 1800.0**4 / (_HOT**4 - 300.0**4)
CASES = {
    "pipe in millimetres": (
        {"q": (0, 50), "h": (0, 100)},
        lambda m: [m.h == _head(m.q, m.y)],
        lambda m: 10 * m.y + 0.05 * m.q * m.h - 1.5 * m.q,
        10 + 2.5 * _head(50, 1) - 75,
    ),
    "Arrhenius": (
        {"T": (310, 390), "X": (0, 1)},
        lambda m: [m.X == _rate(m.T, pyo.exp) * (1 - m.X), m.y == 0],
        lambda m: (m.T - 310) / 80 - 2 * m.X,
        ((_T - 310) / 80 - 2 / (1 + 1 / _rate(_T, np.exp))).min(),
    ),
    "radiation": (
        {"T": (320, 1800), "area": (0, 10)},
        lambda m: [5.67e-8 * m.area * (m.T**4 - 300**4) == 2 * 5.67e-8 * 1800**4],
        lambda m: m.y + 0.05 * m.area + (m.T / 1800) ** 2,
        (0.05 * _AREA + (_HOT / 1800) ** 2)[_AREA <= 10].min(),
    ),
    "logistic": (
        {"x": (0, 100)},
        lambda m: [m.x <= 100 * m.y],
        lambda m: 0.1 * m.y + 0.005 * m.x - 1 / (1 + pyo.exp(40 - m.x)),
        (0.1 + 0.005 * _X - 1 / (1 + np.exp(40 - _X))).min(),
    ),
    "logistic that overflows": (
        {"x": (0, 100)},
        lambda m: [m.x <= 100 * m.y],
        lambda m: 0.1 * m.y + 0.005 * m.x - 1 / (1 + pyo.exp(50 * (40 - m.x))),
        (0.1 + 0.005 * _X - 1 / (1 + np.exp(np.minimum(50 * (40 - _X), 700)))).min(),
    ),
    "guarded divisor": (
        {"x": (0, 1e8), "z": (0, 1e8)},
        lambda m: [m.x <= 1e8 * m.y, m.x / (m.x + m.z + 1e-9) <= 0.5],
        lambda m: 0.1 * m.y + (0.5 * m.z - m.x) / 1e8,
        -0.4,
    ),
    "variable power from zero": (
        {"x": (0, 4), "e": (0.5, 2)},
        lambda m: [m.x <= 4 * m.y],
        lambda m: m.y + m.x**m.e - 2 * m.x,
        -5,
    ),
    "entropy from zero": (
        {"x": (0, 1), "z": (0, 1)},
        lambda m: [m.x + m.z == 1, m.x <= m.y],
        lambda m: 0.1 * m.y + m.x * pyo.log(m.x) + m.z * pyo.log(m.z),
        0.1 - math.log(2),
    ),
    "Gibbs energy from zero": (
        {"x": (0, 1), "z": (0, 1)},
        lambda m: [m.x + m.z == 1],
        lambda m: (
            m.y + sum(n * (g + 3 * pyo.log(n / (m.x + m.z))) for n, g in ((m.x, 0), (m.z, 3)))
        ),
        -3 * math.log(1 + math.exp(-1)),
    ),
    "the entropy of a remainder": (
        {"x": (0, 1), "z": (0.3, 0.3)},
        lambda m: [],
        lambda m: m.y - (1 - m.x - m.z) * pyo.log(1 - m.x - m.z) - m.x,
        -0.7,
    ),
    "a range that one design makes huge": (
        {"t": (0, 35), "x": (0, None), "z": (0, None), "s": (0, 1)},
        lambda m: [m.t <= 35 * m.y, m.x + m.z <= pyo.exp(m.t), m.s <= m.x, m.x <= m.z],
        lambda m: 0.75 * m.y - m.s,
        -0.5,
    ),
    "a small side beside a big M": (
        {"x": (2**-11, 5)},
        lambda m: [m.x + 1e12 * m.y <= 1e12 + 2**-10, m.y == 1],
        lambda m: -1024 * m.x,
        -1,
    ),
    "a side of 1e20": ({"x": (0, 2e10)}, lambda m: [m.x**2 <= 1e20], lambda m: m.y - m.x, -1e10),
    "a divisor that only looks as if it reached zero": (
        {"x": (-3, 5)},
        lambda m: [],
        lambda m: m.y - 1 / (m.x**4 - 2 * m.x * m.x + 1.25),
        -4,
    ),
    "a bounded term of an unbounded variable": (
        {"x": (0, None)},
        lambda m: [],
        lambda m: m.y + pyo.exp(-m.x) - 4 / (1 + (m.x - 3) ** 2 * 1e4),
        math.exp(-3) - 4,
    ),
    "molecules": (
        {"n": (0, 5e22), "k": (0, None)},
        lambda m: [m.n + m.k >= 7e22],
        lambda m: m.y + 1e-22 * m.n + 3e-22 * m.k,
        11,
    ),
    "a cost of 1e20": (
        {"x": (0, 2), "short": (0, None)},
        lambda m: [m.x * m.x + m.short >= 2, m.x <= 2 * m.y],
        lambda m: m.y + m.x + 1e20 * m.short,
        1 + math.sqrt(2),
    ),
    "a row of 1e-12": (
        {"x": (0, 2), "z": (0, 2)},
        lambda m: [1e-12 * m.x * m.z >= 1e-12],
        lambda m: m.y + m.x + m.z,
        2,
    ),
    "a side that rounding made negative": (
        {"x": (0, 2)},
        lambda m: [m.x <= 0.3 - 0.1 - 0.2],
        lambda m: m.y + 1 - m.x,
        1,
    ),
    "the larger of two": (
        {"x": (-2, 2), "z": (-2, 2)},
        lambda m: [MaxExpression([m.x, m.z, -1]) >= 1.5],
        lambda m: m.y + m.x**2 + 2 * m.z**2,
        2.25,
    ),
}
SWITCHED = {
    "a least of two": (
        {"x": (0, 2), "w": (1, 3), "z": (0, 2)},
        lambda m, big: [m.z <= MinExpression((m.x * m.w, big * m.y)), m.x + m.w <= 2.5],
        lambda m: 0.1 * m.y - m.z,
        0.1 - 1.25**2,
    ),
    "a binary": (
        {"x": (0, 4), "out": (0, 10)},
        lambda m, big: [m.out <= pyo.sqrt(m.x) + 0.3 + big * (1 - m.y)],
        lambda m: 20 * (1 - m.y) + 0.4 * m.x - m.out,
        -0.925,
    ),
    "a binary, multiplied out": (
        {"x": (0, 4), "out": (0, 10)},
        lambda m, big: [m.out + big * m.y <= pyo.sqrt(m.x) + big],
        lambda m: 20 - 20 * m.y + 0.4 * m.x - m.out,
        -0.625,
    ),
    "a variable": (
        {"x": (0, 2), "z": (0, 2), "w": (1, 3)},
        lambda m, big: [m.x * m.z >= 2 - big * (1 - m.y) * m.w],
        lambda m: 5 * (1 - m.y) + m.x + m.z,
        2 * math.sqrt(2),
    ),
}


@BOTH
@pytest.mark.parametrize("name", CASES)
def test_raw_units_and_wide_ranges(solve, capfd, name, algorithm):
    *parts, optimum = CASES[name]
    assert_optimum(solve(model_of(*parts), algorithm), optimum)
    assert "ERROR" not in capfd.readouterr().err


@BOTH
@pytest.mark.parametrize("big", [1e2, 1e6, 1e10, 1e16])
@pytest.mark.parametrize("name", SWITCHED)
def test_a_big_m_of_any_size(solve, name, big, algorithm):
    bounds, rows, cost, optimum = SWITCHED[name]
    assert_optimum(solve(model_of(bounds, lambda m: rows(m, big), cost), algorithm), optimum)


def plant(demand=4.0):
    return model_of(
        {"make": (0, 5), "buy": (0, 100)},
        lambda m: [m.make <= 5 * m.y, m.make + m.buy >= demand * m.p],
        lambda m: 3 * m.y + m.make + 4 * m.buy,
    )


@BOTH
def test_a_huge_link_between_binaries(solve, algorithm):
    m = plant()
    m.permit = pyo.Var(domain=pyo.Binary)
    m.rows.add(m.y <= 1e16 * m.permit)
    m.cost.expr += m.permit
    assert_optimum(solve(Problem(lambda _: m, 1, ["y", "permit"]), algorithm), 8)


@pytest.mark.parametrize("budget", [1e9 + 0.1, 1e13 + 0.3, 0.7e-9])
@pytest.mark.parametrize(("error", "status"), [(0, "optimal"), (1e-6, "infeasible")])
def test_fixed_parts_add_up_to_their_rounding(solve, budget, error, status):
    m = plant()
    m.part = pyo.Var([0.1, 0.2, 0.7])
    for share, part in m.part.items():
        part.fix(budget * share)
    m.rows.add(sum(m.part.values()) == budget * (1 + error))
    assert solve(m).status == status


@pytest.mark.parametrize(
    ("domain", "bounds", "value", "status"),
    [
        (pyo.Reals, (0, 100), 120, "infeasible"),
        (pyo.Reals, (0, 100), 100 + 1e-9, "optimal"),
        (pyo.NonNegativeReals, (None, None), -1e-9, "optimal"),
        (pyo.Binary, (None, None), 0.5, "infeasible"),
        (pyo.Reals, (4, 3), None, "infeasible"),
        (pyo.Integers, (0.2, 0.8), None, "infeasible"),
        (pyo.Reals, (0.1 + 0.2, 0.3), None, "optimal"),
    ],
)
@pytest.mark.parametrize("used", [False, True])
def test_the_bounds_of_fixed_and_unused_variables_count(solve, domain, bounds, value, status, used):
    m = plant()
    m.odd = pyo.Var(domain=domain, bounds=bounds)
    if value is not None:
        m.odd.fix(value, skip_validation=True)
    if used:
        m.cost.expr += m.odd
    result = solve(m)
    assert result.status == status
    assert status == "optimal" or "odd" in result.conflict["constraints"][0]


def test_a_running_stock_of_a_year_of_hours(solve):
    m = model_of({}, lambda m: [], lambda m: m.y)
    m.buy, stock = pyo.Var(range(8760), bounds=(0, 1)), 0
    for buy in m.buy.values():
        stock = 0.99 * stock + buy
    m.rows.add(stock >= 2)
    m.cost.expr += sum(m.buy.values())
    assert_optimum(solve(m), 2 + 0.01 / 0.99**2)


def test_a_deep_expression_that_uses_each_part_twice(solve):
    def population(x):
        for _ in range(150):
            x = x + 0.001 * x * (1 - x)
        return x

    m = model_of({"x": (0.2, 0.2)}, lambda m: [], lambda m: m.y + population(m.x))
    assert_optimum(solve(m), population(0.2))


@pytest.mark.parametrize("one_model", [False, True])
@pytest.mark.parametrize(
    ("extra", "costs"),
    [
        (lambda m: pyo.Expr_if(m.p >= 1, 0, m.make), [2, 0, 0]),
        # The root's argument is negative in the scenarios that do not take its branch.
        (
            lambda m: pyo.Expr_if(m.p <= 0.5, 0 * pyo.sqrt(3 - m.make) + 1, 1 / (m.p - 0.5)),
            [1, 2, 1],
        ),
    ],
)
def test_a_branch_on_a_param(solve, extra, costs, one_model):
    def build(factor):
        m = plant()
        m.p.value = factor
        m.cost.expr += extra(m)
        return m

    factors = [0.5, 1.0, 1.5]
    problem = Problem(build, factors, ["y"])
    if one_model:
        problem = Problem.from_parameters(build(1.0), {"p": factors}, ["y"])
    assert_optimum(solve(problem), 8 + sum(costs) / 3)


def test_a_variable_power_of_a_base_that_may_be_negative_is_refused(solve):
    m = model_of({"x": (-2, 2), "e": (1, 2)}, lambda m: [], lambda m: m.y + m.x**m.e)
    with pytest.raises(InputError, match="needs a base of 0 or more"):
        solve(m)


def test_the_summary_names_the_solvers_that_are_trusted(solve):
    m = model_of(*CASES["a row of 1e-12"][:3])
    assert solve(m).trusted == []
    assert "SCIP" in solve(m, "textbook").trusted
    assert "SCIP" not in solve(model_of(*CASES["logistic"][:3]), "textbook").trusted


def test_the_users_own_highs_and_ours_leave_each_other_alone():
    script = """
import highspy, pyomo.environ as pyo, ngbd_mpi
def own():
    h = highspy.Highs(); h.silent(); h.setOptionValue("threads", 2); h.addVar(0, 1)
    assert h.run() == highspy.HighsStatus.kOk
m = pyo.ConcreteModel(); m.y = pyo.Var(domain=pyo.Binary); m.a, m.b = pyo.Var(), pyo.Var()
m.sum, m.difference = (pyo.Constraint(expr=(-2, m.a + s * m.b, 2)) for s in (1, -1))
m.cost = pyo.Objective(expr=m.y + m.a * m.b)
for _ in range(2):
    result = ngbd_mpi.solve(ngbd_mpi.Problem(lambda _: m, 1, ["y"]), ngbd_mpi.Options(quiet=True))
    own()
    print(round(result.objective, 3))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=120
    )
    assert done.stdout.split() == ["-1.0", "-1.0"], done.stderr
