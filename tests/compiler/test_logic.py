"""Disjunctions, logic, SOS sets and piecewise functions, against answers worked by cases."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction

import ngbd_mpi
from ngbd_mpi import Options, Problem
from ngbd_mpi.base.log import Log
from ngbd_mpi.checking.verification import verify
from ngbd_mpi.ranks.team import World
from ngbd_mpi.sources.target import Target

DEMANDS = [2.0, 5.0, 30.0]


def base(demand):
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(initialize=demand, mutable=True)
    m.y, m.x = pyo.Var(domain=pyo.Binary), pyo.Var(bounds=(0, 40))
    m.cost = pyo.Var(bounds=(0, 500))
    return m


def either(demand):
    """Buy at 4 each, or with the plant make at least 3 for 6 and 1 each."""
    m = base(demand)
    m.buy, m.make = Disjunct(), Disjunct()
    m.buy.price = pyo.Constraint(expr=m.cost >= 4 * m.demand)
    m.make.rows = pyo.ConstraintList()
    for row in (m.x >= m.demand, m.x >= 3, m.cost >= 6 + m.x, m.y >= 1):
        m.make.rows.add(row)
    m.way = Disjunction(expr=[m.buy, m.make])
    m.total = pyo.Objective(expr=7 * m.y + m.cost)
    return m


def implied_bounds(demand):
    m = either(demand)
    m.cost.setub(None)
    m.x.setub(None)
    m.most = pyo.Constraint(expr=m.x + m.cost <= 500)
    return m


def logic(demand):
    m = either(demand)
    m.noisy = pyo.BooleanVar()
    m.rule = pyo.LogicalConstraint(expr=m.make.indicator_var.implies(m.noisy))
    m.never = pyo.LogicalConstraint(expr=~m.noisy)
    return m


def one_of(demand):
    """Of two suppliers only one may be used, and the cheaper has 4 at most."""
    m = base(demand)
    m.take = pyo.Var([0, 1], bounds=lambda _, k: (0, (4, 40)[k]))
    m.one = pyo.SOSConstraint(var=m.take, sos=1)
    m.need = pyo.Constraint(expr=m.take[0] + m.take[1] >= m.demand)
    m.total = pyo.Objective(expr=m.y + m.take[0] + 2 * m.take[1])
    return m


def curve(demand):
    m = base(demand)
    points = {"pw_pts": [0, 4, 10, 40], "f_rule": [0, 12, 18, 33]}
    m.price = pyo.Piecewise(m.cost, m.x, **points, pw_constr_type="EQ")
    m.need = pyo.Constraint(expr=m.x >= m.demand)
    m.total = pyo.Objective(expr=m.y + m.cost)
    return m


@pytest.mark.parametrize("one_model", [False, True])
@pytest.mark.parametrize(
    ("build", "optimum"),
    [
        (either, 7 + (8 + 11 + 36) / 3),
        (implied_bounds, 7 + (8 + 11 + 36) / 3),
        (logic, 4 * 37 / 3),
        (one_of, (2 + 10 + 60) / 3),
        (curve, np.interp(DEMANDS, [0, 4, 10, 40], [0, 12, 18, 33]).mean()),
    ],
)
def test_the_optimum_and_the_users_own_model(tmp_path, build, optimum, one_model):
    given = build(DEMANDS[0])
    names = [component.name for component in given.component_objects(active=True)]
    problem = Problem(build, DEMANDS, ["y"])
    if one_model:
        problem = Problem.from_parameters(given, {"demand": DEMANDS}, ["y"], names=DEMANDS)
    result = ngbd_mpi.solve(problem, Options(quiet=True, out=tmp_path))
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-4))
    assert verify(World(), Target(problem), tmp_path, Log(quiet=True)).passed
    assert names == [component.name for component in given.component_objects(active=True)]
    values = []
    for demand in DEMANDS:
        result.load(model := problem.model(demand), demand)
        values.append(pyo.value(model.total))
    assert np.mean(values) == pytest.approx(result.objective)


def test_a_disjunct_in_the_first_stage():
    result = ngbd_mpi.solve(Problem(either, DEMANDS, ["y", "make.binary_indicator_var"]))
    assert result.objective == pytest.approx(7 + (9 + 11 + 36) / 3)
    assert result.first_stage == {"y": 1, "make.binary_indicator_var": 1}


@pytest.mark.parametrize("root", [pyo.sqrt, lambda g: g**1.5, lambda g: pyo.sqrt(pyo.sqrt(g))])
@pytest.mark.parametrize("as_template", [False, True])
def test_a_root_restricts_nothing_while_its_disjunct_is_off(root, as_template):
    def build(demand):
        m = base(demand)
        m.spare = pyo.Expression(expr=m.x - m.demand)
        m.way = Disjunction(expr=[[m.cost <= root(m.spare)], [m.x == 0, m.cost == 0]])
        m.total = pyo.Objective(expr=m.y + 9 * m.x - m.cost)
        return m

    problem = Problem(build, DEMANDS, ["y"])
    if as_template:
        problem = Problem.from_parameters(build(1), {"demand": DEMANDS}, ["y"])
    assert ngbd_mpi.solve(problem, Options(quiet=True)).objective == pytest.approx(0, abs=1e-5)


def test_logic_needs_no_disjunct():
    def build(demand):
        m = base(demand)
        m.a, m.b = pyo.BooleanVar(), pyo.BooleanVar()
        m.z = pyo.Var(domain=pyo.Binary)
        m.a.associate_binary_var(m.y)
        m.b.associate_binary_var(m.z)
        m.rule = pyo.LogicalConstraint(expr=m.a.implies(m.b))
        m.total = pyo.Objective(expr=demand * m.z - 20 * m.y)
        return m

    result = ngbd_mpi.solve(Problem(build, DEMANDS, ["y"]), Options(quiet=True))
    assert result.objective == pytest.approx(37 / 3 - 20)
