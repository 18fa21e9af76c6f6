"""Seeded random models, independent answers for them, and checks of the solver against both.

Each `check_*` function takes a seed, asserts its property, and returns counts of what it met.
"""

import itertools
import math
import random
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyomo.environ as pyo
import pyscipopt
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from scipy.optimize import linprog
from scipy.special import xlogy

from ngbd_mpi.compiler.slices import compile_slice
from ngbd_mpi.compiler.structure import (
    ABS,
    COS,
    ENTROPY,
    EXP,
    EXTREME,
    LOG,
    POWER,
    PRODUCT,
    QUOTIENT,
    SIGNED,
    SIN,
    SUM,
    TANH,
)
from ngbd_mpi.kernel.envelopes import add_tangents, build_envelopes
from ngbd_mpi.kernel.model import load_member
from ngbd_mpi.kernel.propagation import propagate
from ngbd_mpi.problem import Problem
from ngbd_mpi.subproblems.features import Features
from ngbd_mpi.subproblems.solver import Subproblems

# Each takes a source of randomness and a maker of arguments.
FUNCTIONS = {
    "product": lambda r, arg: arg() * arg(),
    "long product": lambda r, arg: math.prod(arg() for _ in range(r.randint(3, 4))),
    "quotient": lambda r, arg: arg() / (r.choice([1, -1]) * _above(arg(), r.uniform(0.2, 2))),
    "even power": lambda r, arg: arg() ** r.choice([2, 2, 4]),
    "odd power": lambda r, arg: arg() ** r.choice([3, 3, 5, 7]),
    "real power": lambda r, arg: _above(arg(), r.choice([0, 0.5])) ** r.choice([0.6, 1.5, 2.7]),
    "negative power": lambda r, arg: _above(arg(), 0.5) ** r.choice([-0.5, -1, -1.7, -2]),
    "negative base": lambda r, arg: (-_above(arg(), 0.5)) ** r.choice([-1, -2, -3]),
    "variable power": lambda r, arg: _above(_within(arg(), 2), 0.5) ** _within(arg(), 2),
    "sqrt": lambda r, arg: pyo.sqrt(_above(arg(), r.choice([0, 0.3]))),
    "exp": lambda r, arg: pyo.exp(_within(arg(), 3)),
    "log": lambda r, arg: r.choice([pyo.log, pyo.log10])(_above(arg(), r.uniform(0.05, 2))),
    "abs": lambda r, arg: abs(arg()),
    "entropy": lambda r, arg: (x := _above(arg(), 0.01)) * pyo.log(r.choice([1, 3]) * x),
}
# Pyomo's .nl writer, which the reference solves need, does not take these.
EXTREMES = {
    "max": lambda r, arg: MaxExpression([arg(), r.choice([arg(), 0.5])]),
    "min": lambda r, arg: MinExpression([arg(), arg(), arg()]),
}
# Kept apart, so that the seeded models stay as they are.
MORE_FUNCTIONS = {
    "signed square": lambda r, arg: r.choice([1, -2.5]) * (x := arg()) * abs(r.choice([1, -3]) * x),
    "sin": lambda r, arg: pyo.sin(r.choice([0.3, 1, 7]) * arg()),
    "cos": lambda r, arg: pyo.cos(r.choice([0.3, 1, 7]) * arg()),
    "tanh": lambda r, arg: pyo.tanh(r.choice([0.3, 1, 30]) * arg()),
}


def _above(expression, least):
    # The margin keeps rounding from taking a root of a negative number.
    low = compute_bounds_on_expr(expression)[0]
    return expression + (least - low + (0 if expression.is_variable_type() else 1e-3))


def _within(expression, most):
    size = max(map(abs, compute_bounds_on_expr(expression)))
    return expression if size <= most else expression * (most / size)


def random_term(r, variables, depth, function=None):
    def argument():
        if depth > 1 and r.random() < 0.6:
            return _within(random_term(r, variables, depth - 1), 4)
        if r.random() < 0.6:
            return r.choice(variables)
        a, b = r.sample(variables, 2)
        return r.choice([1, -1, 0.5]) * a + r.choice([1, -2, 0.3]) * b + r.choice([0, 0, 1])

    return (FUNCTIONS | EXTREMES | MORE_FUNCTIONS)[function or r.choice(list(FUNCTIONS))](
        r, argument
    )


def _variables(r, bits, count, integers):
    """A model whose variables hold a random point, which its constraints will admit."""
    model = pyo.ConcreteModel()
    model.y = pyo.Var(range(bits), domain=pyo.Binary)
    model.x = pyo.Var(range(count))
    model.rows = pyo.ConstraintList()
    for j, x in model.x.items():
        low = r.choice([0, 0, -1, -2, 1, round(r.uniform(-3, 1), 2)])
        x.bounds = low, low + r.choice([1, 2, 3, round(r.uniform(1, 4), 2)])
        if j < integers:
            x.domain, x.bounds = pyo.Integers, (math.floor(x.lb), math.ceil(x.ub))
    move_to_random_point(r, model)
    return model


def move_to_random_point(r, model):
    for v in model.component_data_objects(pyo.Var):
        inside = r.randint(v.lb, v.ub) if v.is_integer() else r.uniform(v.lb, v.ub)
        v.value = r.choice([v.lb, v.ub, min(max(0, v.lb), v.ub), *[inside] * 5])


def _admit(r, model, body, equal):
    at, slack = pyo.value(body), r.choice([0.05, 0.3, 1])
    if equal:
        model.rows.add(body == at)
    else:
        model.rows.add(body <= at + slack if r.random() < 0.5 else body >= at - slack)


def random_model(seed, bits=3):
    """A nonconvex scenario that some designs make infeasible. A third have integer recourse, a
    third unbounded linear recourse, and a third a blend that gets product rows."""
    r = random.Random(seed)
    model = _variables(r, bits, r.randint(3, 5), r.choice([0, 0, 2]))
    x, y = list(model.x.values()), list(model.y.values())

    def linear(variables, count):
        return sum(r.choice([-2, -1, -0.5, 0.7, 1, 3]) * v for v in r.sample(variables, count))

    def term():
        return r.choice([-1, 1]) * _within(random_term(r, x + y[:1], r.choice([1, 1, 2])), 10)

    cost = linear(x, len(x)) + linear(y, bits) + term() + term() + r.choice([0, 7])
    for _ in range(r.randint(1, 3)):
        # An equation such as x**4 == 0 would let SCIP's tolerance pass points far from feasible.
        equal = r.random() < 0.2
        body = term() + linear(x, len(x) if equal else r.randint(1, 2))
        _admit(r, model, body + linear(y, r.randint(0, min(bits, 2))), equal)
    for bit in y:
        v = r.choice(x)
        if bit.value:
            model.rows.add(v <= v.lb + (v.ub - v.lb) * r.choice([1, 1, 1000]) * bit)
        else:
            _admit(r, model, linear(x, 2) + r.choice([-3, 3]) * bit, False)
    if r.random() < 1 / 3:
        _admit(r, model, x[0] + 2 * x[1], r.random() < 0.5)
        cost += r.choice([-1, 1]) * x[0] * x[2] + r.choice([-1, 2]) * x[1] * x[2]
    if r.random() < 1 / 3:
        model.short, model.spare = (pyo.Var(domain=pyo.NonNegativeReals) for _ in range(2))
        model.free = pyo.Var()
        model.rows.add(model.free / r.choice([1, 3000]) == term() + linear(x + y, 2))
        model.rows.add(model.free + model.short - model.spare == 1)
        cost += r.choice([0.001, 0.3]) * (3 * model.short + model.spare)
    model.cost = pyo.Objective(expr=cost)
    return model


def subproblems_of(problem, features=None):
    features = features or Features()
    compiled = compile_slice(
        problem, np.arange(len(problem)), features.product_rows, lambda _: None
    )
    solver = Subproblems(compiled.families, len(problem), features, str, None, lambda: None)
    names = (name for family in compiled.families for name in family.structure.recourse_names)
    solver.lay_out(tuple(dict.fromkeys(names)))
    return solver


def solver_for(model, features=None):
    return subproblems_of(Problem(lambda _: model, 1, ["y"]), features)


def bound(solver, design, nodes=1):
    return solver.bound(np.arange(1), np.array(design, dtype=float), np.full(1, 1e-6), nodes)


def optimize(solver, design, tolerance):
    return solver.optimize(np.arange(1), np.array(design, dtype=float), np.full(1, tolerance))


def scip_values(model, designs):
    """SCIP's optimum at each design, from Pyomo's own .nl file: inf if infeasible."""
    values = []
    with TemporaryDirectory() as folder:
        path = str(Path(folder, "model.nl"))
        model.write(path, io_options={"symbolic_solver_labels": True})
        for design in designs:
            scip = pyscipopt.Model()
            scip.hideOutput()
            scip.readProblem(path)
            scip.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
            scip.setParams({"limits/absgap": 1e-5, "limits/nodes": 3000, "numerics/feastol": 1e-8})
            variables = {v.name: v for v in scip.getVars()}
            for j, bit in enumerate(design):
                scip.addCons(variables[f"y[{j}]"] == bit)
            scip.optimize()
            values.append(scip.getObjVal() if scip.getNSols() else math.inf)
    return np.array(values)


def value_at(model, solver, design, recourse):
    """The objective at a solver's point, by Pyomo, which must find the point feasible."""
    for j, bit in enumerate(design):
        model.y[j].value = bit
    for name, value in zip(solver.families[0].structure.recourse_names, recourse, strict=True):
        variable = model.find_component(name)
        assert variable.lb is None or value >= variable.lb
        assert variable.ub is None or value <= variable.ub
        assert not variable.is_integer() or value == round(value)
        variable.set_value(float(value), skip_validation=True)
    for row in model.component_data_objects(pyo.Constraint):
        size = max(1, *np.abs(recourse))
        assert min(row.lslack(), row.uslack()) >= -1e-6 * size, row.name
    return pyo.value(model.cost)


def all_columns(family, model):
    """Every column's true value at the point that the Pyomo model holds."""
    structure, numbers = family.structure, family.numbers(0)
    z = np.zeros(structure.columns)
    for j, name in enumerate(structure.column_names[: structure.variables]):
        z[j] = model.find_component(name).value
    for k, (kind, left) in enumerate(zip(structure.kind, structure.left, strict=True)):
        if kind == SUM:
            row = slice(*structure.start[left : left + 2])
            value = numbers["value"][row] @ z[structure.index[row]] - numbers["row_lower"][left]
        elif kind in (PRODUCT, QUOTIENT):
            value = (np.multiply if kind == PRODUCT else np.divide)(z[left], z[structure.right[k]])
        elif kind == EXTREME:
            value = (max if numbers["exponent"][k] > 0 else min)(z[left], z[structure.right[k]])
        elif kind == POWER:
            value = z[left] ** numbers["exponent"][k]
        else:
            curves = {EXP: np.exp, LOG: np.log, ABS: np.abs, ENTROPY: lambda x: xlogy(x, x)}
            value = (
                curves | {SIN: np.sin, COS: np.cos, TANH: np.tanh, SIGNED: lambda x: x * abs(x)}
            )[kind](z[left])
        z[structure.result[k]] = value
    return z


def check_relaxation(seed, function=None):
    """The compiled objective is Pyomo's, and no box around a true point loses that point."""
    r = random.Random(seed)
    model = _variables(r, 1, 3, r.choice([0, 0, 1]))
    variables = [*model.x.values(), model.y[0]]
    depth = 1 if function else 3
    model.cost = pyo.Objective(expr=random_term(r, variables, depth, function) + sum(variables))
    solver = solver_for(model)
    family, m, counts = solver.families[0], solver.models[0], Counter()
    for _ in range(25):
        move_to_random_point(r, model)
        z = all_columns(family, model)
        load_member(m, 0)
        assert math.isclose(m.cost @ z + m.offset[0], model.cost(), rel_tol=1e-9, abs_tol=1e-9)
        for j in range(m.columns):
            if not m.integer[j] and r.random() < 0.4:
                # An auxiliary column's value is itself rounded.
                least = 0 if j < m.variables else 1e-12 * (1 + abs(z[j]))
                m.low[j] = max(m.low[j], z[j] - r.choice([least, 1e-6, 0.1, 1]))
                m.high[j] = min(m.high[j], z[j] + r.choice([least, 1e-6, 0.1, 1]))
        assert propagate(m, 12)
        margin = 1e-9 * (1 + abs(z))
        assert (m.low <= z + margin).all() and (z - margin <= m.high).all()
        build_envelopes(m)
        elsewhere = np.array([value + r.uniform(-1, 1) for value in z])
        counts["tangents"] += add_tangents(m, elsewhere, np.zeros(m.rows))
        terms, rows = (
            m.coefficient * z[m.column],
            np.repeat(np.arange(m.rows), np.diff(m.row_start)),
        )
        activity = np.bincount(rows, terms, m.rows)
        margin = 1e-9 * (1 + np.bincount(rows, abs(terms), m.rows))
        assert (m.row_lower <= activity + margin).all() and (activity - margin <= m.row_upper).all()
        sides = np.isfinite(m.row_lower) | np.isfinite(m.row_upper)
        counts["envelope_rows"] += int(sides[m.objective_row :].sum())
    return counts


def check_model(seed, features=None):
    """At every design, `optimize` agrees with SCIP, and every cut from `bound` holds."""
    model, r = random_model(seed), random.Random(seed)
    designs = np.array(list(itertools.product([0.0, 1.0], repeat=len(model.y))))
    solver, counts = solver_for(model, features), Counter()
    truth = scip_values(model, designs)
    for at, design in enumerate(designs):
        tolerance = r.choice([1e-3, 1e-3, 0.3, 1e30])
        optima = optimize(solver, design, tolerance)
        lower, upper = optima.lower[0], optima.upper[0]
        assert bool(optima.infeasible) == (lower == math.inf)
        if optima.infeasible:
            counts["infeasible_designs"] += 1
            assert truth[at] == math.inf, f"design {design} is feasible"
            continue
        assert lower <= truth[at] + 1e-4 * (1 + abs(lower)), f"false bound at {design}"
        assert upper - tolerance <= lower <= upper, f"gap left at {design}"
        value = value_at(model, solver, design, optima.recourse[0])
        assert math.isclose(value, upper, rel_tol=1e-7, abs_tol=1e-7)
        counts["better_than_scip"] += bool(upper < truth[at] - 1e-3 * (1 + abs(upper)))
        truth[at] = min(truth[at], upper)
    feasible = np.isfinite(truth)
    fractional = [[r.choice([0, 1, r.random(), r.random()]) for _ in model.y] for _ in range(4)]
    for design in [*designs, *fractional]:
        values = []
        for nodes in (1, 5, 60):
            cuts = bound(solver, design, nodes)
            heights = (cuts.value[0] + (designs - design) @ cuts.gradient[0])[feasible]
            if cuts.infeasible:
                assert cuts.value[0] > 0 and (heights <= 1e-6).all(), f"false cut at {design}"
                counts["lifted_feasibility_cuts" if values else "feasibility_cuts"] += 1
                break
            ceiling = truth[feasible] + 1e-4 * (1 + abs(truth[feasible]))
            assert math.isfinite(cuts.value[0]), f"no cut at {design}"
            assert (heights <= ceiling).all(), f"false cut at {design}, {nodes} nodes"
            values.append(cuts.value[0])
            counts["lifted_cuts"] += bool(values[-1] > values[0] + 1e-3)
    return counts + solver.counts


def random_lp(seed):
    """`cost, matrix, row bounds, column bounds`, and the powers of ten that its rows and columns
    are to be scaled by. Small integers make most of them degenerate; none is unbounded."""
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(2, 25, 2)
    matrix = rng.integers(-3, 4, (rows, columns)) * (rng.random((rows, columns)) < 0.4) * 1.0
    if seed % 3 == 0:
        matrix *= rng.uniform(0.5, 2, matrix.shape)
    matrix[-1] = matrix[0] + matrix[rows // 2]
    point = rng.integers(-2, 4, columns) * rng.choice([1.0, 1.0, 500.0])

    def around(center):
        gaps = rng.choice([0, 0, 1, 5, np.inf, np.inf], (2, len(center)))
        return np.array([center - gaps[0], center + gaps[1]])

    def multipliers(sides):
        return (rng.integers(0, 3, sides.shape) * np.isfinite(sides) * [[1], [-1]]).sum(axis=0)

    row_bounds, bounds = around(matrix @ point), around(point)
    cost = multipliers(row_bounds) @ matrix + multipliers(bounds)
    if seed % 5 == 0:
        row_bounds += rng.integers(-2, 3, rows)
    spread = 3 * (seed % 2)
    scales = [10.0 ** rng.integers(-spread, spread + 1, size) for size in (rows, columns)]
    return cost, matrix, row_bounds, bounds, *scales


def check_lp(seed):
    """`optimize` and `bound` on the scaled LP agree with HiGHS on the unscaled one."""
    cost, matrix, row_bounds, bounds, row_scale, scale = random_lp(seed)
    sides = np.concatenate([-row_bounds[0], row_bounds[1]])
    kept = np.isfinite(sides)
    answer = linprog(cost, np.vstack([-matrix, matrix])[kept], sides[kept], bounds=bounds.T)
    assert answer.status in (0, 2)
    model = pyo.ConcreteModel()
    model.y = pyo.Var([0], domain=pyo.Binary)
    model.x = pyo.Var(range(len(cost)), bounds=lambda _, j: tuple(bounds[:, j] / scale[j]))
    model.rows = pyo.ConstraintList()

    def dot(row):
        return model.y[0] + sum(float(a) * model.x[j] for j, a in enumerate(row * scale) if a)

    for row, (low, high), factor in zip(matrix, row_bounds.T, row_scale, strict=True):
        if np.isfinite([low, high]).any():
            model.rows.add((low * factor, dot(row * factor), high * factor))
    model.cost = pyo.Objective(expr=dot(cost))
    solver = solver_for(model)
    if answer.status == 2:
        assert optimize(solver, [0], 1e-6).infeasible and bound(solver, [0]).infeasible
        return solver.counts + Counter(infeasible_designs=1)
    margin = 1e-6 * (1 + abs(cost) @ abs(answer.x))
    optima, cuts = optimize(solver, [0], margin), bound(solver, [0])
    assert not optima.infeasible and not cuts.infeasible
    assert answer.fun - 2 * margin <= optima.lower[0] <= answer.fun + 0.01 * margin
    assert abs(optima.upper[0] - answer.fun) <= 2 * margin
    assert cuts.value[0] <= answer.fun + 0.01 * margin
    return solver.counts + Counter(slack_cuts=int(cuts.value[0] < answer.fun - margin))
