"""What a Python program may give: labelled data, numbers of any type, and first stages."""

import dataclasses
import json
from decimal import Decimal
from fractions import Fraction
from types import MappingProxyType

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from ngbd_mpi import (
    Discrete,
    InputError,
    LogNormal,
    Normal,
    Options,
    Problem,
    Triangular,
    Uniform,
    solve,
)
from ngbd_mpi.commands.cli import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
QUIET = Options(quiet=True)
DEMAND = {"low": 2, "mid": 4, "high": 6}
CHANCES = {"high": 0.25, "low": 0.5, "mid": 0.25}
IN_ORDER = [0.5, 0.25, 0.25]
TABLE = pd.DataFrame({"name": list(DEMAND), "demand": [2, 4, 6], "p": IN_ORDER})
NAMED, SHUFFLED = TABLE.set_index("name"), TABLE.iloc[[2, 0, 1]]
OPTIMUM = 3 + 0.5 * 2 + 0.25 * 4 + 0.25 * 9


def plant(demand=0):
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(initialize=demand, mutable=True)
    m.open = pyo.Var(within=pyo.Binary)
    m.make, m.buy = pyo.Var(bounds=(0, 5)), pyo.Var(bounds=(0, 100))
    m.capacity = pyo.Constraint(expr=m.make <= 5 * m.open)
    m.meet = pyo.Constraint(expr=m.make + m.buy >= m.demand)
    m.cost = pyo.Objective(expr=3 * m.open + m.make + 4 * m.buy)
    return m


def by_name(probabilities, names=tuple(DEMAND)):
    return Problem(lambda name: plant(DEMAND[name]), names, ["open"], probabilities)


def by_number(probabilities, names=3):
    return Problem(lambda k: plant(2 + 2 * k), names, ["open"], probabilities)


def by_column(demand, probabilities, names=None):
    return Problem.from_parameters(plant(), {"demand": demand}, ["open"], probabilities, names)


def by_law(*arguments):
    return Problem.from_distributions(plant(), {"demand": Discrete(*arguments)}, ["open"])


def param(values):
    m = pyo.ConcreteModel()
    m.p = pyo.Param(list(values), initialize=values, mutable=True)
    return m.p


def cases(table):
    return pytest.mark.parametrize("make", table.values(), ids=table)


@cases(
    {
        "series": lambda: by_name(pd.Series(CHANCES)),
        "dict": lambda: by_name(CHANCES),
        "mapping": lambda: by_name(MappingProxyType(CHANCES)),
        "param": lambda: by_name(param(CHANCES)),
        "frame": lambda: by_name(NAMED.sort_index()[["p"]]),
        "set of names": lambda: by_name(CHANCES, set(DEMAND)),
        "default index": lambda: by_name(TABLE.p),
        "unrelated labels": lambda: by_name(pd.Series(IN_ORDER, list("cab"))),
        "shuffled table": lambda: by_name(SHUFFLED.p, list(SHUFFLED.name)),
        "rows of the names": lambda: by_name(SHUFFLED.p, TABLE.name),
        "filtered table": lambda: by_number(pd.Series(IN_ORDER, [0, 2, 5])),
        "default index, numbers": lambda: by_number(pd.Series([0.25, 0.5, 0.25]), [2, 0, 1]),
        "numbers as text": lambda: by_number({"2": 0.25, "0": 0.5, "1": 0.25}),
        "named index": lambda: by_number(SHUFFLED.p.rename_axis("scenario")),
        "generator": lambda: by_name(p for p in IN_ORDER),
        "nothing masked": lambda: by_name(np.ma.array(IN_ORDER)),
        "exact": lambda: by_name([Fraction(1, 2), Decimal("0.25"), np.float32(0.25)]),
        "numpy count": lambda: by_number(IN_ORDER, np.uint8(3)),
        "columns by name": lambda: by_column(NAMED.demand[::-1], CHANCES, DEMAND),
        "list by name": lambda: by_column([2, 4, 6], CHANCES, DEMAND),
        "columns alike": lambda: by_column(NAMED.demand, NAMED.p.sort_index()),
        "dicts alike": lambda: by_column(DEMAND, CHANCES),
        "shuffled columns": lambda: by_column(SHUFFLED.demand, SHUFFLED.p),
        "list and series": lambda: by_column([2, 4, 6], NAMED.p),
        "generators": lambda: by_column(iter([2, 4, 6]), iter(IN_ORDER)),
        "table": lambda: Problem.from_parameters(plant(), NAMED[["demand"]], "open", CHANCES),
        "law by label": lambda: by_law(NAMED.demand, pd.Series(CHANCES)),
        "law of dicts": lambda: by_law(DEMAND, CHANCES),
        "law by value": lambda: by_law([6, 4, 2], {2: 0.5, 4: 0.25, 6: 0.25}),
        "law of counts": lambda: by_law({6, 4, 2}, pd.Series([6, 2, 4, 2]).value_counts(True)),
        "law of a table": lambda: by_law(SHUFFLED.demand, SHUFFLED.p),
        "law of generators": lambda: by_law(iter([2, 4, 6]), iter(IN_ORDER)),
    }
)
def test_numbers_reach_the_scenarios_that_they_are_for(make):
    assert solve(make(), QUIET).objective == pytest.approx(OPTIMUM)


def test_an_index_that_may_be_old_row_numbers_is_read_by_label_with_a_warning():
    with pytest.warns(UserWarning, match="read by label"):
        problem = by_number(SHUFFLED.p)
    assert solve(problem, QUIET).objective == pytest.approx(OPTIMUM)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: by_name({"low": 0.5, "mid": 0.25, "hgih": 0.25}), "'high' is missing, and 'hgih'"),
        (lambda: by_name(pd.Series(CHANCES).rename(str.title)), "'High' is unknown"),
        (lambda: by_name(pd.Series(IN_ORDER, ["mid", "low", "low"])), "'high' is missing"),
        (lambda: by_name(CHANCES | {"none": 0}), "'none' is unknown"),
        (lambda: by_number(CHANCES), "labels are not the scenarios"),
        (lambda: by_name({0.5, 0.3, 0.2}), "a set has no order"),
        (lambda: by_name(IN_ORDER, set(DEMAND)), "the scenarios are a set"),
        (lambda: by_name(np.ma.array(IN_ORDER, mask=[0, 1, 0])), "position 1 is masked"),
        (lambda: by_name(pd.Series(CHANCES | {"mid": None})), "labelled 'mid' is nan"),
        (lambda: by_name(np.array(IN_ORDER) + 1j), "list of real numbers"),
        (lambda: by_name("100"), "list of real numbers"),
        (lambda: by_name(NAMED), "not a table of 3 by 2"),
        (lambda: by_name(iter(lambda: 0.25, None)), "more than 3 values"),
        (lambda: by_name(None, "low"), "give a list of names"),
        (lambda: by_number(None, 2.5), "or a whole number"),
        (lambda: by_number(None, True), "or a whole number"),
        (lambda: by_column([2, 4, 6], SHUFFLED.p), "label both"),
        (lambda: by_column([2, 4, 6], CHANCES), "labels are not the scenarios"),
        (lambda: by_column(NAMED.demand, pd.Series(CHANCES), "abc"), "give a list of names"),
        (lambda: by_column(NAMED.demand, pd.Series(CHANCES), list("abc")), "different orders"),
        (lambda: by_column(NAMED.demand, NAMED.p.iloc[[1, 0, 0]]), "not those of Param"),
        (lambda: by_law({2, 40, 6}, IN_ORDER), "the values are a set"),
        (lambda: by_law({2: 0.5, 4: 0.5}), "as two lists"),
        (lambda: by_law("246"), "list of real numbers"),
    ],
)
def test_what_could_be_misread_is_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()


NUMBER_TYPES = [int, float, Fraction, Decimal, np.float32, np.longdouble, np.uint8, np.array]


@pytest.mark.parametrize("kind", NUMBER_TYPES)
def test_options_take_any_type_of_number(kind, tmp_path):
    numbers = {"rel_gap": 0, "abs_gap": 1, "time_limit": 200, "checkpoint_every": 9}
    given = {name: kind(value) for name, value in numbers.items()}
    options = Options(**given, max_iterations=kind(50), quiet=np.True_)
    plain = Options(**{k: float(v) for k, v in numbers.items()}, max_iterations=50, quiet=True)
    assert json.dumps(dataclasses.asdict(options)) == json.dumps(dataclasses.asdict(plain))

    def concave(k):
        m = plant(1 + k / 50)
        m.cost.expr += m.make**0.6
        return m

    result = solve(Problem(concave, kind(200), "open"), dataclasses.replace(options, out=tmp_path))
    demands = 1 + np.arange(200) / 50
    assert result.objective == pytest.approx(3 + np.mean(demands + demands**0.6), abs=1)


@pytest.mark.parametrize(
    "given",
    [
        {"time_limit": False},
        {"time_limit": np.timedelta64(5, "m")},
        {"abs_gap": 10**400},
        {"abs_gap": Decimal("sNaN")},
        {"abs_gap": np.complex128(1)},
        {"rel_gap": "0.01"},
        {"rel_gap": np.array([0.01, 0.02])},
        {"max_iterations": 2.5},
        {"overwrite": "no"},
        {"out": 3},
    ],
)
def test_other_options_are_refused_by_their_flag(given):
    with pytest.raises(InputError, match=f"--{next(iter(given)).replace('_', '-')} is"):
        Options(**given)


@pytest.mark.parametrize("kind", NUMBER_TYPES)
def test_distributions_take_any_type_of_number(kind):
    def columns(n):
        m = plant()
        m.more = pyo.Param(range(4), initialize=0, mutable=True)
        laws = {
            "demand": Normal(n(200), n(100), n(1)),
            "more[0]": LogNormal(n(3), n(1)),
            "more[1]": Uniform(n(100), n(200)),
            "more[2]": Triangular(n(1), n(2), n(4)),
            "more[3]": Discrete([n(1), n(2)]),
        }
        grid = Problem.from_distributions(m, laws, "open", points=n(4))
        tied = {("demand", "more[0]"): n(1)}
        drawn = Problem.from_distributions(m, laws, "open", tied, samples=n(200), seed=n(7))
        return [column.tolist() for p in (grid, drawn) for column in p._parameters.values()]

    assert columns(kind) == columns(float)


def sites(demand=0):
    def site(b, k):
        b.open, b.make = pyo.Var(within=pyo.Binary), pyo.Var(bounds=(0, 5))
        b.capacity = pyo.Constraint(expr=b.make <= 5 * b.open)
        b.cost = pyo.Expression(expr=(3 + k) * b.open + b.make)

    m = pyo.ConcreteModel()
    m.demand = pyo.Param(initialize=demand, mutable=True)
    m.site, m.buy = pyo.Block([0, 1], rule=site), pyo.Var(bounds=(0, 100))
    m.opened = pyo.Reference(m.site[:].open)
    m.meet = pyo.Constraint(expr=sum(m.site[:].make) + m.buy >= m.demand)
    m.cost = pyo.Objective(expr=sum(m.site[:].cost) + 4 * m.buy)
    return m


STAGES = {
    "slice": lambda m: m.site[:].open,
    "ellipsis": lambda m: m.site[...].open,
    "slice with a call": lambda m: m.site[:].component("open"),
    "slice with any call": lambda m: m.site[:].find_component("open"),
    "list": lambda m: [m.site[:].open, m.site[0].open],
    "nested": lambda m: [[m.site[0].open], ("site[1].open",)],
    "reference": lambda m: pyo.Reference(m.site[:].open),
    "reference to a list": lambda m: pyo.Reference([m.site[0].open, m.site[1].open]),
    "attached reference": lambda m: m.opened,
    "its name": lambda m: "opened",
    "uid": lambda m: pyo.ComponentUID(m.site[:].open),
    "uids": lambda m: [pyo.ComponentUID(f"site[{k}].open") for k in (0, 1)],
    "star": lambda m: "site[*].open",
    "stars": lambda m: ["site[**].open"],
    "colon": lambda m: "site[:].open",
    "generator": lambda m: (site.open for site in m.site.values()),
    "dict": lambda m: {k: m.site[k].open for k in m.site},
}


@cases(STAGES)
def test_any_way_to_name_the_first_stage(make):
    other = sites()
    for problem in (
        Problem(sites, [2, 4, 6], make),
        Problem(sites, [2, 4, 6], make(other)),
        Problem(sites, [2, 4, 6], lambda _: make(other)),
        Problem.from_parameters(other, {"demand": [2, 4, 6]}, make(other)),
    ):
        result = solve(problem, QUIET)
        assert result.first_stage == {"site[0].open": 1, "site[1].open": 0}
        assert result.objective == pytest.approx(8)


@pytest.mark.parametrize(
    ("stage", "words"),
    [
        ("site[*].shut", r"no variable named 'site\[\*\].shut'"),
        ("site[", "no variable named"),
        ("site[*].capacity", "but a Constraint"),
        (lambda m: m.site[:].shut, "does not fit the model"),
        (lambda m: None, "not NoneType"),
        ([3], "not int"),
    ],
)
def test_a_first_stage_without_variables_is_refused(stage, words):
    with pytest.raises(InputError, match=words):
        solve(Problem(sites, 2, stage), QUIET)


@pytest.mark.parametrize(
    "problem",
    [
        "Problem(sites, [2, 4, 6], lambda m: m.site[:].open)",
        "Problem.from_parameters(m := sites(), {'demand': [2, 4, 6]}, [m.site[:].open])",
    ],
)
def test_a_slice_serves_every_command(problem, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sliced.py").write_text(f"from test_inputs import *\nproblem = {problem}\n")
    for command in (
        "check sliced.py",
        "run sliced.py --out run",
        "run sliced.py --out run --resume",
        "verify run",
        "report run",
        "evaluate run --json value.json",
        "compare sliced.py",
        "saa sliced.py --samples 3 --replications 2",
        "export sliced.py",
    ):
        assert main(command.split()) == 0, command
    assert json.loads((tmp_path / "value.json").read_text())["objective"] == pytest.approx(8)
