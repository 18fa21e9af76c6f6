"""A variable needs bounds only where the proof needs them."""

import math

import pyomo.environ as pyo
import pytest
from pyomo.core.expr.numeric_expr import MaxExpression
from pyomo.gdp import Disjunction
from small_models import assert_solves, problem_of, refusal_of


def with_rows(cost, *rows):
    """`u` and `x` are free, and `p` and `q` are not negative."""

    def write(m):
        m.u, m.x, m.rows = pyo.Var(), pyo.Var(), pyo.ConstraintList()
        m.p, m.q = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
        names = {name: m.component(name) for name in "uxpqdy"} | vars(pyo) | {"Max": MaxExpression}
        for row in rows:
            m.rows.add(eval(row, names))
        return eval(cost, names)

    return write


BUYER = ["inequality(0, u, 8)", "inequality(0, x, 3)", "2 + 2 * d - u - x + p - q == 0"]


@pytest.mark.parametrize("algorithm", ["fast", "textbook"])
@pytest.mark.parametrize(
    ("cost", "rows", "optimum"),
    [
        ("(u - d) ** 2 + x**2", ["u + x == d"], 2),
        ("(u - 1e6 * d) ** 2", [], 1e12),
        ("(u - 1e6 - d) ** 4", [], 1),
        ("x", ["x == (u - d) ** 2"], 1),
        ("abs(u - d)", [], 1),
        ("Max([3 * (d - u), u - d])", [], 1),
        ("x**2 / 1000 - d * x", [], -1250),
        ("exp(x) - d * x", [], (4 - 3 * math.log(3)) / 2),
        ("p / (1000 * d) - log(p)", ["p >= 1"], 1 - math.log(3e6) / 2),
        ("p / 100 - d * sqrt(p)", [], -125),
        ("p * log(p) - d * p", [], -(1 + math.exp(2)) / 2),
        ("x + p", ["x**2 + (p - 9) ** 2 <= 2 * d"], 8 - math.sqrt(3)),
        ("-u * x", [*BUYER, "p * x == 0", "q * (3 - x) == 0"], -7.5),
        ("-u * x", [*BUYER, "p * x + q * (3 - x) <= 0"], -7.5),
        ("-u * x", [*BUYER, "p * x <= 0", "3 * q - q * x == 0"], -7.5),
        ("-p - q", ["p * q == 0", "p - q == d"], -2),
    ],
)
def test_no_bounds_are_needed(cost, rows, optimum, algorithm):
    first_stage = ["u"] * ("u" in cost + "".join(rows))
    problem = problem_of(with_rows(cost, *rows), True, first_stage)
    assert_solves(problem, optimum, algorithm=algorithm)


def test_nor_under_cvar():
    problem = problem_of(with_rows("(u - d) ** 2"), True, ["u"])
    assert_solves(problem, 2, cvar=True, cvar_alpha=0.5)


@pytest.mark.parametrize("options", [{}, {"cvar": True, "cvar_alpha": 0.5}])
def test_nor_in_a_disjunct(options):
    def write(m):
        m.x = pyo.Var()
        m.way = Disjunction(expr=[[m.x >= m.d], [m.x >= 2]])
        return m.x

    assert_solves(problem_of(write, False), 1.5 + 2 * bool(options), **options)


@pytest.mark.parametrize(
    ("cost", "rows", "words"),
    [
        ("-(x**2)", [], "variable x stands in the nonlinear term (x**2)"),
        ("p", ["p + x**2 >= d"], "variable x stands in the nonlinear term (x**2)"),
        ("p + q", ["p * q >= d"], "stands in the nonlinear term p*q"),
        (
            "-log(p)",
            ["p >= 1"],
            "give bounds to the variables of its nonlinear terms that lack them: p",
        ),
        ("-p", ["p * q == 0"], "that lack them: p"),
        ("x**2 - p", [], "the objective improves without limit as p moves"),
    ],
)
def test_elsewhere_the_refusal_stays(cost, rows, words):
    assert words in refusal_of(with_rows(cost, *rows))
