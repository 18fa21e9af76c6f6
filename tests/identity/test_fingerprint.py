"""A fingerprint changes with the user's model, and with nothing else."""

import math
import random

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.numeric_expr import MaxExpression

from ngbd_mpi import Problem
from ngbd_mpi.identity.fingerprint import NAMES, Fingerprint, Ledger

COSTS = {"a": 0.1, "b": 0.2, "c": 0.3, "d": 0.7, "e": 1 / 3}


def fingerprint(problem, workers=1):
    ledgers = [Ledger(problem) for _ in range(workers)]
    for index, name in enumerate(problem.scenarios if problem._template is None else []):
        ledgers[index % workers].add(index, problem.model(name))
    shares = [Fingerprint.of_unbuilt(problem), *(ledger.fingerprint() for ledger in ledgers)]
    return Fingerprint.merge(shares)


def model(keys=tuple(COSTS), change=""):
    m = pyo.ConcreteModel()
    m.y = pyo.Var(domain=pyo.Binary)
    m.x = pyo.Var(keys, bounds=(0, 4), initialize=random.random())
    m.p, m.q = pyo.Param(initialize=2, mutable=True), pyo.Param(initialize=3, mutable=True)
    m.rows = pyo.ConstraintList()
    for key in keys:
        m.add_component(f"cap_{key}", pyo.Constraint(expr=m.x[key] <= m.p * m.y))
        m.rows.add(COSTS[key] * m.x[key] ** 2 <= sum(COSTS[k] for k in keys))
    first, second = (key for key in keys if key in "ab")
    m.twins = pyo.Constraint(expr=m.x[first] == m.x[second])
    m.mixed = pyo.Constraint(expr=sum(m.x[k] if k in "ab" else COSTS[k] for k in keys) <= 9)
    m.volume = pyo.Constraint(expr=(1, math.prod(m.x[k] + 1 for k in keys), 80))
    m.peak = pyo.Constraint(expr=MaxExpression([m.x[k] for k in keys]) <= 3)
    m.tariff = pyo.Expression(expr=pyo.Expr_if(m.p >= 1, m.q, 1) * pyo.exp(m.x["a"]) / m.x["b"])
    m.cost = pyo.Objective(expr=m.tariff + sum(COSTS[k] * m.x[k] for k in keys))
    exec(change, {"m": m, "pyo": pyo})
    return m


def built(**more):
    return Problem(lambda _: model(**more), 2, ["y"])


def templated(**more):
    return Problem.from_parameters(model(**more), {"p": [1, 2]}, ["y"])


@pytest.mark.parametrize("make", [built, templated])
def test_the_order_of_a_set_changes_nothing(make):
    orders = [random.Random(seed).sample(list(COSTS), 5) for seed in range(30)]
    assert len({sum(COSTS[key] for key in keys) for keys in orders}) > 1
    assert len({fingerprint(make(keys=keys)).total for keys in orders}) == 1


@pytest.mark.parametrize("make", [built, templated])
@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("m.x['c'].setub(5)", "changed: variable x[c]"),
        ("m.x['c'].setlb(None)", "changed: variable x[c]"),
        ("m.x['c'].domain = pyo.Integers", "changed: variable x[c]"),
        ("m.x['c'].fix(0)", "changed: variable x[c]"),
        ("m.q = 3.00000001", "changed: objective cost"),
        ("m.cost.sense = pyo.maximize", "changed: objective cost"),
        ("m.tariff = m.q * pyo.exp(m.x['b']) / m.x['a']", "changed: objective cost"),
        ("m.twins.set_value(m.x['a'] <= m.x['b'])", "changed: constraint twins"),
        ("m.cap_a.set_value(m.x['a'] >= m.p * m.y)", "changed: constraint cap_a"),
        ("m.cap_a.set_value(m.x['a'] <= m.q * m.y)", "changed: constraint cap_a"),
        ("m.rows[2].deactivate()", "gone: constraint rows[2]"),
        ("m.b = pyo.Block(); m.b.c = pyo.Constraint(expr=m.y >= 1)", "new: constraint b.c"),
    ],
)
def test_a_change_is_named(make, change, words):
    before = fingerprint(make(keys=tuple("ebcda")))
    found = fingerprint(make(change=change)).changes(before, str, True)
    assert found == words


def test_bounds_and_fixed_values_that_change_places_show():
    for change in ("m.x['a'].setub({}); m.x['b'].setub({})", "m.x['a'].fix({}); m.x['b'].fix({})"):
        one, other = (fingerprint(built(change=change.format(*v))) for v in ((1, 2), (2, 1)))
        assert one.total != other.total


def test_scenarios_add_up_over_workers_and_keep_their_places():
    def problem(values, names=4, first_stage="y"):
        return Problem(lambda k: model(change=f"m.p = {values[int(k)]}"), names, [first_stage])

    whole = fingerprint(problem([1, 2, 3, 4]))
    assert whole.parts == fingerprint(problem([1, 2, 3, 4]), workers=3).parts
    assert whole.total == fingerprint(problem([1, 2, 3, 4], list("0123"))).total
    assert fingerprint(problem([1, 3, 2, 4])).changes(whole, str, True).endswith("scenario 1, 2")
    assert NAMES in fingerprint(problem([1, 1, 1, 1], [1, 0, 2, 3])).changes(whole, str, True)
    other = fingerprint(problem([1, 2, 3, 4], first_stage="x"))
    assert other.changes(whole, str, True) == "changed: the first stage"


def test_a_template_stands_for_its_values_and_not_for_the_one_that_it_holds():
    def total(values, change=""):
        return fingerprint(Problem.from_parameters(model(change=change), {"p": values}, "y")).total

    values = np.arange(5000) / 3
    assert total(values) == total(np.nextafter(values, 9e9), "m.p = 7")
    assert total(values) != total(values[[2039, *range(1, 2039), 0, *range(2040, 5000)]])
    assert total(values) != total(-values)


def test_deep_and_shared_expressions():
    def total(start):
        m = pyo.ConcreteModel()
        m.y, m.x = pyo.Var(domain=pyo.Binary), pyo.Var()
        deep = shared = start * m.x
        for _ in range(50_000):
            deep = 0.5 * (deep + m.y)
        for _ in range(200):
            shared = shared * shared + shared
        m.deep, m.shared = pyo.Constraint(expr=deep <= 1), pyo.Objective(expr=shared)
        return fingerprint(Problem.from_parameters(m, {}, ["y"]))

    assert total(2).changed(total(3)) == {"changed": ["constraint deep", "objective shared"]}


def test_a_python_function_of_numbers_counts_by_its_value():
    def total(factor):
        change = f"m.f = pyo.ExternalFunction(lambda v: {factor} * v); m.tariff = m.f(m.q) * m.y"
        return fingerprint(built(change=change)).total

    assert total(2) == total(2) != total(3)
