"""`verify` judges each kind of component by its own meaning, and names the user's."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements

from ngbd_mpi import Problem
from ngbd_mpi.checking.binding import Binding
from ngbd_mpi.identity.digest import Digester

ON, OFF = "on.binary_indicator_var", "off.binary_indicator_var"
GOOD = {"x[0]": 0, "x[1]": 1, "x[2]": 2, "size": 5, "a": 0, "b": 3, ON: 1, OFF: 0, "noisy": 1}


def model():
    m = pyo.ConcreteModel()
    m.x, m.a, m.b = pyo.Var(range(3), bounds=(-9, 9)), pyo.Var(), pyo.Var()
    m.size, m.noisy = pyo.Var(domain=pyo.Set(initialize=[0, 5, 7])), pyo.BooleanVar()
    m.on, m.off = Disjunct(), Disjunct()
    m.on.least = pyo.Constraint(expr=pyo.log(m.x[2]) >= 0)
    m.off.idle = pyo.Constraint(expr=m.x[2] <= 0)
    m.mode = Disjunction(expr=[m.on, m.off])
    m.rule = pyo.LogicalConstraint(expr=m.on.indicator_var.implies(m.noisy))
    m.pair = pyo.SOSConstraint(var=m.x, sos=2)
    m.market = Complementarity(expr=complements(m.a >= 0, m.b >= 0))
    m.cost = pyo.Objective(expr=m.size)
    return m


@pytest.mark.parametrize(
    ("changes", "broken"),
    [
        ({}, []),
        ({ON: 0, OFF: 1, "x[2]": -1, "noisy": 0}, []),
        ({"size": 6}, ["the domain of size"]),
        ({"x[2]": 0.5}, ["constraint on.least"]),
        ({"x[2]": -1}, ["constraint on.least"]),
        ({ON: 0}, ["disjunction mode"]),
        ({OFF: 1}, ["disjunction mode", "constraint off.idle"]),
        ({"noisy": 0}, ["logical constraint rule"]),
        ({"noisy": np.nan}, ["logical constraint rule"]),
        ({"x[0]": 1, "x[1]": 0}, ["SOS set pair"]),
        ({"a": 1}, ["complementarity market"]),
        ({"b": -1}, ["complementarity market"]),
    ],
)
def test_what_a_point_breaks(changes, broken):
    point = {name: np.array([value], float) for name, value in (GOOD | changes).items()}
    with np.errstate(all="ignore"):
        misses = list(Binding(Problem(model, 1, []), model(), slice(1), {}, point).violations())
    assert [what for what, miss, _ in misses if not np.all(miss <= 1e-9)] == broken


@pytest.mark.parametrize(
    "change",
    [
        "m.on.least.set_value(pyo.log(m.x[2]) >= 1)",
        "m.on.least.set_value(m.x[2] <= 0); m.off.idle.set_value(pyo.log(m.x[2]) >= 0)",
        "m.mode.xor = False",
        "m.off.deactivate()",
        "m.rule.set_value(m.noisy.implies(m.on.indicator_var))",
        "m.noisy.fix(True)",
        "m.pair.level = 1",
        "m.market.deactivate()",
        "m.size.domain = pyo.Set(initialize=[0, 4, 7])",
    ],
)
def test_the_fingerprint_sees_each_kind(change):
    def total(m):
        return sum(key for _, key in Digester().parts(m, [], {}))

    exec(change, {"m": (changed := model()), "pyo": pyo})
    assert total(model()) == total(model()) != total(changed)
