"""From Pyomo models to arrays: the same problem, or a clear refusal."""

import math
import random

import numpy as np
import pyomo.environ as pyo
import pytest
from model_support import (
    all_columns,
    bound,
    move_to_random_point,
    optimize,
    solver_for,
    subproblems_of,
)

from ngbd_mpi.compiler.slices import compile_slice
from ngbd_mpi.compiler.structure import PRODUCT, DesignRows
from ngbd_mpi.errors import InputError
from ngbd_mpi.problem import Problem
from ngbd_mpi.subproblems.features import Features


def base_model(cost=lambda m: m.x + m.z):
    model = pyo.ConcreteModel()
    model.y = pyo.Var([0], domain=pyo.Binary)
    model.x, model.z = pyo.Var(bounds=(0, 2)), pyo.Var(bounds=(1, 3))
    model.free = pyo.Var()
    model.p = pyo.Param(initialize=2.0, mutable=True)
    model.cost = pyo.Objective(expr=cost(model))
    return model


def compiled(problem):
    return compile_slice(problem, np.arange(len(problem)), True, lambda _: None)


def test_a_shared_product_is_one_operation():
    model = base_model(lambda m: m.x * m.z + 3 * m.z * (2 * m.x) + (m.z / 4) * m.x)
    assert solver_for(model).families[0].structure.kind.tolist() == [PRODUCT]


def test_params_give_the_same_answers_as_a_model_for_each_scenario():
    def build(p):
        model = base_model(lambda m: m.p * m.x * m.z - pyo.exp(m.p) * m.x + m.z**m.p + m.p * m.y[0])
        model.row = pyo.Constraint(expr=model.x + model.z >= 1 + abs(model.p))
        model.p.value = p
        return model

    values = [2.0, 0.0, 1.0, -1.0, 0.5, 3.0]
    x, z = np.meshgrid(np.linspace(0, 2, 401), np.linspace(1, 3, 401))
    grid = [(p * x * z - math.exp(p) * x + z**p + p)[x + z >= 1 + abs(p)].min() for p in values]
    shared = Problem.from_parameters(build(2.0), {"p": values}, ["y"])
    assert len(compiled(shared).families) == 1
    for problem in (shared, Problem(build, values, ["y"])):
        optima = subproblems_of(problem).optimize(np.arange(6), np.ones(1), np.full(6, 1e-5))
        assert optima.upper == pytest.approx(grid, abs=1e-3)
        assert (optima.lower <= grid).all()


def test_a_maximum_is_negated():
    model = base_model(lambda m: pyo.log10(m.z) + m.x / m.z + 4)
    model.cost.sense = pyo.maximize
    del model.free
    family = solver_for(model).families[0]
    move_to_random_point(random.Random(0), model)
    numbers = family.numbers(0)
    value = numbers["cost"] @ all_columns(family, model) + numbers["offset"][0]
    assert value == pytest.approx(-model.cost())


def test_an_integer_first_stage_is_written_in_bits():
    model = base_model()
    model.n = pyo.Var(domain=pyo.Integers, bounds=(-2, 3))
    model.cost.expr += model.n**2 * model.z
    problem = Problem(lambda _: model, 1, ["n"])
    result, solver = compiled(problem), subproblems_of(problem)
    stage, rows = result.signature.first_stage, DesignRows.of(result.families[0], 0)
    for n in range(-2, 6):
        design = stage.encode({"n": n})
        assert stage.decode(design) == {"n": n}
        assert (rows.activities(design) <= rows.upper).all() == (n <= 3)
        assert optimize(solver, design, 1e-6).upper[0] == (1 + n * n if n <= 3 else math.inf)


def test_product_rows_tighten_a_blend():
    model = base_model(lambda m: 0)
    model.share = pyo.Var([0, 1, 2], bounds=(0, 1))
    model.whole = pyo.Constraint(expr=sum(model.share.values()) == 1)
    model.cost.expr = sum(share * model.x for share in model.share.values()) - model.x
    assert bound(solver_for(model), [0]).value[0] == pytest.approx(0, abs=1e-9)
    assert bound(solver_for(model, Features(product_rows=False)), [0]).value[0] < -0.5


def test_bounds_that_only_an_lp_implies_are_found():
    model = base_model(lambda m: -(m.free**2))
    model.other = pyo.Var()
    model.sum = pyo.Constraint(expr=(-1, model.free + model.other, 3))
    model.difference = pyo.Constraint(expr=(-1, model.free - model.other, 3))
    assert optimize(solver_for(model), [0], 1e-6).upper[0] == pytest.approx(-9)


@pytest.mark.parametrize(
    ("cost", "message"),
    [
        (lambda m: pyo.tan(m.x), "objective cost: tan of a variable is not supported"),
        (lambda m: m.x * m.free, "variable free stands in the nonlinear term .* no lower or upper"),
        (lambda m: pyo.log(m.x), r"log\(x\) needs a positive argument"),
        (lambda m: m.z / m.x, "divides by zero"),
        (lambda m: (m.z - 2) ** -2, "divides by zero"),
        (lambda m: m.x * pyo.log(m.p - 3), "the objective holds a number that is NaN"),
    ],
)
def test_a_model_that_cannot_be_solved_is_refused(cost, message):
    with pytest.raises(InputError, match=f"scenario 0: .*{message}"):
        solver_for(base_model(cost))


def test_scenarios_must_share_their_sense():
    def build(sense):
        model = base_model()
        model.cost.sense = sense
        return model

    with pytest.raises(InputError, match="one minimizes, one maximizes"):
        compiled(Problem(build, [1, -1], ["y"]))
