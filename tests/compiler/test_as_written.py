"""The model that is solved is the one that was written. All answers are worked by hand."""

import math

import pyomo.environ as pyo
import pyomo.kernel as pmo
import pyscipopt
import pytest
from pyomo.core.base.range import NumericRange
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements
from pyomo.network import Arc, Port
from small_models import assert_solves, builder, case, problem_of, refusal_of

import ngbd_mpi
from ngbd_mpi import InputError, Options, Problem, Result
from ngbd_mpi.checking.equivalent import deterministic_equivalent

SOLVED, REFUSED = [], []


def either(m, *cases):
    m.way = Disjunction(expr=[rows if isinstance(rows, list) else [rows] for rows in cases])
    return [disjunct.binary_indicator_var for disjunct in m.way.disjuncts]


@case(SOLVED, -(1 + math.sqrt(3)) / 2, [])
def a_param_as_exponent(m):
    m.x, m.n = pyo.Var(bounds=(-5, 5)), pyo.Param(initialize=2, mutable=True)
    either(m, m.x**m.n <= m.d, m.x == 0)
    return m.x


@case(SOLVED, -2, [])
def a_fixed_variable_as_exponent(m):
    m.x, m.n = pyo.Var(bounds=(-5, 5)), pyo.Var()
    m.n.fix(2)
    either(m, m.x**m.n <= 4, m.x >= m.d)
    return m.x


@case(SOLVED, (-2 + 0) / 2, [])
def a_root_in_a_branch_that_is_not_taken(m):
    m.x = pyo.Var(bounds=(-4, 4))
    either(m, pyo.Expr_if(m.d <= 2, m.x, pyo.sqrt(m.x)) >= -2, m.x >= 3)
    return m.x


@case(SOLVED, (1 + 0.5) / 2, [])
def a_branch_in_a_disjunct(m):
    m.x = pyo.Var(bounds=(-4, 4))
    either(m, pyo.Expr_if(m.d <= 2, m.x, 2 * m.x) >= 1, m.x >= 3)
    return m.x


@case(SOLVED, -(math.tanh(1) + math.tanh(3)) / 2, [])
def tanh_in_a_disjunct(m):
    m.x, m.gain = pyo.Var(bounds=(0, m.d)), pyo.Var(bounds=(0, 2))
    either(m, m.gain <= pyo.tanh(m.x), m.gain == 0)
    return -m.gain


@case(SOLVED, (3 - 3 * math.log(3) + 0) / 2, [])
def a_logarithm_that_its_disjunct_guards(m):
    m.feed, m.made = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 10))
    either(m, [m.made <= 3 * pyo.log(m.feed), m.feed >= 1], m.feed + m.made == 0)
    return m.d * m.feed - m.made


@case(SOLVED, 2, [])
def a_guard_in_small_units(m):
    m.x, m.z = pyo.Var(bounds=(-1e-6, 4e-6)), pyo.Var(bounds=(1e-6, 2e-6))
    either(m, pyo.sqrt(m.x * m.z) >= 2e-6, m.x >= m.d * 3e-6)
    return 1e6 * m.x


@case(SOLVED, -3, [])
def an_expression_that_disjuncts_share(m):
    m.x = pyo.Var(bounds=(-4, 9))
    m.root = pyo.Expression(expr=pyo.sqrt(m.x))
    first, _ = either(m, m.root >= 9 * m.d, m.root >= 2)
    return m.x - 7 - first


@case(SOLVED, -5, [])
def an_inner_indicator_is_free_while_its_parent_is_off(m):
    m.x, m.on, m.off = pyo.Var(bounds=(0, 10)), Disjunct(), Disjunct()
    m.off.idle, m.choice = pyo.Constraint(expr=m.x <= 0), Disjunction(expr=[m.on, m.off])
    big, _ = either(m.on, m.x >= 8, m.x <= m.d)
    return m.x + 100 * m.on.binary_indicator_var - 5 * big


@case(SOLVED, (0.5 + 2.5) / 2, [])
def a_piecewise_in_a_disjunct(m):
    m.x, m.paid, m.deal = pyo.Var(bounds=(0, 4)), pyo.Var(bounds=(0, 9)), Disjunct()
    how = {"pw_pts": [0, 2, 4], "f_rule": [0, 1, 4], "pw_constr_type": "EQ"}
    m.deal.price, m.spot = pyo.Piecewise(m.paid, m.x, **how), Disjunct()
    m.spot.price, m.need = pyo.Constraint(expr=m.paid >= m.x), pyo.Constraint(expr=m.x >= m.d)
    m.way = Disjunction(expr=[m.deal, m.spot])
    return m.paid


@case(SOLVED, 1 + math.sqrt(3), [])
def an_open_variable_three_disjuncts_deep(m):
    m.p, m.work, scope = pyo.Var(bounds=(1, 9)), pyo.Var(bounds=(0, None)), m
    for _ in range(3):
        either(scope, m.p >= 1, m.work >= 50)
        scope = scope.way.disjuncts[0]
    scope.law = pyo.Constraint(expr=m.work >= m.p + m.d / m.p)
    return m.work


@case(SOLVED, -100, [])
def a_big_m_that_is_too_small(m):
    m.x, m.BigM = pyo.Var(bounds=(0, 100)), pyo.Suffix()
    m.dual, m.BigM[None] = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT), 10
    m.dual[m.x] = 1.0
    either(m, m.x <= m.d, m.x >= 5)
    return -m.x


@case(SOLVED, 5, ["way_disjuncts[0].indicator_var", "way_disjuncts[1].indicator_var"])
def booleans_in_the_first_stage(m):
    m.paid = pyo.Var(bounds=(0, 40))
    either(m, m.paid >= 5, m.paid >= m.d**2 + 1)
    return m.paid


@case(SOLVED, -1, [])
def a_count_that_is_not_whole(m):
    m.z, m.truth = pyo.Var(range(2), domain=pyo.Binary), pyo.BooleanVar(range(2))
    for k in range(2):
        m.truth[k].associate_binary_var(m.z[k])
    m.rule = pyo.LogicalConstraint(expr=~pyo.atleast(1 + m.d / 4, *m.truth.values()))
    return -m.z[0] - m.z[1]


@case(SOLVED, -1, [])
def products_of_binaries_that_can_be_negative(m):
    m.a, m.b, m.rows = (
        pyo.Var(range(2), domain=pyo.Binary),
        pyo.Var(range(3), domain=pyo.Binary),
        pyo.ConstraintList(),
    )
    a, b = m.a, m.b
    for row in (b[0] <= b[2], b[0] + b[1] == 1, (a[0] + 2 * a[1] - 2.0) * b[1] <= 0):
        m.rows.add(row)
    m.rows.add((a[0] + a[1]) * b[2] <= 0)
    return m.d * m.y - a[0] - a[1]


@case(SOLVED, -2, [])
def a_set_in_suffixes(m):
    m.x = pyo.Var(range(2), bounds=(0, m.d))
    m.sosno, m.ref = (pyo.Suffix(direction=pyo.Suffix.EXPORT) for _ in range(2))
    for k in range(2):
        m.sosno[m.x[k]], m.ref[m.x[k]] = 1, k + 1
    return -m.x[0] - m.x[1]


@case(SOLVED, -7.5, ["price"])
def a_buyer_who_responds(m):
    m.price, m.sold = pyo.Var(bounds=(0, 8)), pyo.Var(bounds=(0, 3))
    loss = m.price + m.sold - 2 - 2 * m.d
    m.best = Complementarity(expr=complements(pyo.inequality(0, m.sold, 3), loss))
    return -m.price * m.sold


@case(SOLVED, -1, ["x"])
def bounds_of_a_size_that_differ(m):
    m.x, m.z = pyo.Var(bounds=(0, pyo.Expr_if(m.d - 1, 1, 10))), pyo.Var(bounds=(0, 1))
    return pyo.Expr_if(m.d >= 2, m.z**2, m.z) - m.x


@pytest.mark.parametrize("as_template", [False, True])
@pytest.mark.parametrize(("write", "optimum", "first_stage"), SOLVED)
def test_the_optimum(write, optimum, first_stage, as_template):
    result = assert_solves(problem_of(write, as_template, first_stage), optimum)
    assert result.first_stage.keys() == {"y", *first_stage}


@pytest.mark.parametrize(("write", "optimum", "first_stage"), SOLVED)
def test_scip_agrees_on_the_export(tmp_path, write, optimum, first_stage):
    if write.__name__.startswith(("tanh", "a_guard", "bounds", "a_root", "a_branch")):
        pytest.skip("SCIP reads neither tanh nor Expr_if, and takes 1e-12 for zero")
    deterministic_equivalent(problem_of(write, True, first_stage)).write(str(tmp_path / "all.nl"))
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(tmp_path / "all.nl"))
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(optimum, abs=1e-4)


def test_a_guard_in_small_units_suits_scip():
    assert_solves(problem_of(a_guard_in_small_units, False), 2, algorithm="textbook")


STEPS = NumericRange(0, 10, 1), NumericRange(10, 100, 10)


@pytest.mark.parametrize("stage", ["first", "second"])
@pytest.mark.parametrize(
    ("domain", "needed", "chosen"),
    [
        (lambda: pyo.Set(initialize=[10, 0, 5]), (4, 7), (5, 10)),
        (lambda: pyo.RangeSet(0, 10, 5), (4, 7), (5, 10)),
        (lambda: pyo.RangeSet(0.5, 500), (4, 7), (4.5, 7.5)),
        (lambda: pyo.RangeSet(0, 3, 0.25), (0.1, 2.6), (0.25, 2.75)),
        (lambda: pyo.Set(initialize=[-1e7, 0.001, 0.1, 20]), (-5, 0.001), (0.001, 0.001)),
        (lambda: pyo.Set(initialize=[-9, -4, -1.5, 2]), (-20, -5), (-9, -4)),
        (lambda: pyo.RangeSet(ranges=STEPS), (7, 33), (7, 40)),
        (lambda: pyo.RangeSet(0, 2**36, 2**30), (1, 2), (2**30, 2**30)),
    ],
)
def test_a_finite_domain(domain, needed, chosen, stage):
    def write(m):
        m.sizes = domain()
        m.size = pyo.Var(domain=m.sizes)
        m.need = pyo.Constraint(expr=m.size >= m.d)
        return m.size

    is_first = stage == "first"
    problem = problem_of(write, True, ["size"] * is_first, needed)
    result = assert_solves(problem, chosen[1] if is_first else sum(chosen) / 2)
    assert result.first_stage == {"y": 0} | ({"size": chosen[1]} if is_first else {})


@case(REFUSED, "scenarios 1 and 3 fix the first-stage variable x at 1 and at 3", False)
def a_size_that_is_fixed_differently(m):
    m.x.fix(pyo.value(m.d))


@case(REFUSED, "variable x in scenario 3 leave no value", False)
def sizes_that_do_not_meet(m):
    m.x.bounds = m.d, m.d + 1


@case(REFUSED, "Piecewise curve depends on the uncertain Param 'd'", True)
def a_param_in_a_piecewise(m):
    m.z, how = pyo.Var(), {"pw_pts": [0, 2, 4], "pw_constr_type": "EQ"}
    m.curve = pyo.Piecewise(m.z, m.x, **how, f_rule=lambda _, x: pyo.value(m.d) * x * x)


@case(REFUSED, "the domain of z depends on the uncertain Param 'd'", True)
def a_param_in_a_domain(m):
    m.z = pyo.Var(domain=pyo.RangeSet(m.d, 9))


@case(REFUSED, "variable z: its domain is not one interval", False)
def a_domain_of_intervals(m):
    m.z = pyo.Var(domain=pyo.RangeSet(0, 1, 0) | pyo.RangeSet(2, 5, 0))


@case(REFUSED, "variable z: its domain holds 'DN50'", False)
def a_domain_of_words(m):
    m.z = pyo.Var(domain=pyo.Set(initialize=["DN50", "DN80"]))


@case(REFUSED, "suffix semicontinuous is exported", False)
def an_unknown_suffix(m):
    m.semicontinuous = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.semicontinuous[m.x] = 1


@case(REFUSED, "alone.pipe is a Arc, which is not supported", False)
def an_unknown_component_in_a_disjunct(m):
    m.alone, m.a, m.b = Disjunct(), Port(initialize={"x": m.x}), Port(initialize={"x": m.y})
    m.alone.pipe, m.way = Arc(source=m.a, destination=m.b), Disjunction(expr=[m.alone])


@case(REFUSED, "disjunct alone stands in no active Disjunction", False)
def a_disjunct_in_no_disjunction(m):
    m.alone = Disjunct()


@case(REFUSED, "constraint way_disjuncts[0].constraint[1]: log(x) needs a positive", False)
def a_logarithm_that_nothing_guards(m):
    either(m, pyo.log(m.x) <= 1, m.x >= 3)


@case(REFUSED, "logical constraint rule: a condition of a variable is not supported", False)
def a_comparison_in_logic(m):
    m.truth = pyo.BooleanVar()
    m.rule = pyo.LogicalConstraint(expr=m.truth.implies(m.x >= 2))


@pytest.mark.parametrize(("write", "words", "as_template"), REFUSED)
def test_a_refusal_names_the_users_component(write, words, as_template):
    def whole(m):
        m.x = pyo.Var(bounds=(0, 4))
        write(m)
        return m.x

    assert words in refusal_of(whole, as_template, ["x"])


def test_a_kernel_model_is_refused_by_name():
    with pytest.raises(InputError, match="written in pyomo.kernel"):
        ngbd_mpi.solve(Problem(lambda _: pmo.block(), 2, ["y"]), Options(quiet=True))


def test_an_uncertain_param_without_effect_gets_a_warning(capsys):
    assert_solves(problem_of(lambda m: pyo.value(m.d), True), 1)
    assert "no expression holds the uncertain Param d" in capsys.readouterr().err
    assert_solves(problem_of(lambda m: m.d, True), 2)
    assert not capsys.readouterr().err


def test_a_problem_keeps_its_model_as_it_was():
    m, problems = builder(lambda m: 0)(1), []
    m.price, m.x = pyo.Param(initialize=1, mutable=True), pyo.Var(bounds=(m.d, 9))
    m.cost.expr += m.price * m.x
    for price in (1, 10):
        m.price = price
        problems.append(Problem.from_parameters(m, {"d": [2, 4]}, lambda _, y=m.y: [y]))
    m.del_component(m.y)
    for problem, optimum in zip(problems, (3, 30), strict=True):
        assert assert_solves(problem, optimum).first_stage == {"y": 0}


def test_under_cvar_a_refusal_names_no_added_component():
    for cost, words in (("-m.x**2", "the objective: variable x"), ("m.x", "as x moves")):

        def write(m, cost=cost):
            m.x = pyo.Var()
            return eval(cost)

        with pytest.raises(InputError, match=words):
            ngbd_mpi.solve(problem_of(write, False), Options(quiet=True, cvar=True))


def test_a_deep_expression_is_copied_whole():
    def write(m):
        m.x = total = pyo.Var(bounds=(m.d, 5))
        for _ in range(5000):
            total = (total + 1) * m.d / m.d - 1
        return total

    assert_solves(problem_of(write, True), 2)


@pytest.mark.parametrize("is_stored", [False, True])
def test_loading_sets_the_params_and_the_booleans(tmp_path, is_stored):
    def write(m):
        m.x, m.large = pyo.Var(bounds=(0, 9)), pyo.BooleanVar()
        either(m, m.x == m.d, m.x >= 2)
        m.rule = pyo.LogicalConstraint(expr=m.large.xor(m.way.disjuncts[0].indicator_var))
        return m.x

    options = Options(quiet=True, out=tmp_path if is_stored else None)
    result, m = ngbd_mpi.solve(problem_of(write, True), options), builder(write)(7)
    for d in (1, 3):
        (Result.read(tmp_path) if is_stored else result).load(m, d)
        assert (m.d.value, m.large.value, m.cost()) == (d, d > 2, pytest.approx(min(d, 2)))
        assert not any("ngbd" in name for name in result.recourse(d))
