"""Two-stage models of every supported kind, and their optima by enumeration."""

import itertools
import math
import random

import pyomo.environ as pyo
import pyscipopt

KINDS = ("linear", "coupled", "integer_design", "integer_recourse", "components", "all")


def scenario(seed, kind, index):
    """The structure depends on the seed, and every number on the scenario too."""
    shape, data = random.Random(f"{seed} {kind}"), random.Random(f"{seed} {kind} {index}")

    def has(feature):
        return kind in (feature, "all")

    def number():
        return shape.choice([-2, -1, 1, 2]) * data.uniform(0.5, 1.5)

    m = pyo.ConcreteModel()
    m.y = pyo.Var([0, 1], domain=pyo.Binary)
    m.n = pyo.Var(domain=pyo.Integers, bounds=(-1, 3) if has("integer_design") else (0, 1))
    m.part = pyo.Block()
    home = m.part if has("components") else m
    home.x = pyo.Var([0, 1, 2], bounds=(0.5, 3))
    x, y = list(home.x.values()), [m.y[0], m.y[1], m.n]
    if has("integer_recourse"):
        x[0].domain, x[1].domain, x[1].bounds = pyo.Integers, pyo.Binary, (0, 1)
    terms = [lambda a, b: a * b, lambda a, b: a / (b + 1), lambda a, b: pyo.sqrt(a + b)]
    terms += [
        lambda a, b: pyo.exp(0.5 * a - b),
        lambda a, b: abs(a - b),
        lambda a, b: (a - b) ** 3 / 4,
    ]

    def body():
        total = sum(number() * v for v in shape.sample(x, 2) + shape.sample(y, 2))
        if kind != "linear":
            total += number() * shape.choice(terms)(*shape.sample(x, 2))
        if has("coupled") or has("integer_design"):
            a, b = shape.choice(y), shape.choice(x)
            total += number() * shape.choice(
                [a * b, pyo.log(2 + a + b), a * a * b / 3, b / (2 + a)]
            )
        return total

    home.rows = pyo.ConstraintList()
    for _ in range(3):
        home.rows.add(body() <= data.uniform(0, 2))
    cost = body() + body() + number()
    if has("components"):
        home.named = pyo.Expression(expr=cost)
        home.setting = pyo.Var(initialize=data.uniform(0.5, 2))
        home.setting.fix()
        home.off = pyo.Constraint(expr=x[0] <= -1)
        home.off.deactivate()
        cost = home.setting * home.named
    m.goal = pyo.Objective(expr=cost, sense=shape.choice([pyo.minimize, pyo.maximize]))
    return m


def by_enumeration(problem, probabilities, folder):
    """Each scenario at each design, by SCIP from Pyomo's own .nl file."""
    models = [problem.model(name) for name in problem.scenarios]
    sign, best = models[0].goal.sense, math.inf
    for k, model in enumerate(models):
        model.write(str(folder / f"{k}.nl"), io_options={"symbolic_solver_labels": True})
    for design in itertools.product([0, 1], [0, 1], range(models[0].n.lb, models[0].n.ub + 1)):
        total = 0.0
        for k, weight in enumerate(probabilities):
            scip = pyscipopt.Model()
            scip.hideOutput()
            scip.readProblem(str(folder / f"{k}.nl"))
            # Without its heuristics, SCIP 10 misses some optima of a cubed difference.
            scip.setParams({"limits/absgap": 1e-6, "numerics/feastol": 1e-8})
            fixed = dict(zip(["y[0]", "y[1]", "n"], design, strict=True))
            for variable in (v for v in scip.getVars() if v.name in fixed):
                scip.addCons(variable == fixed[variable.name])
            scip.optimize()
            total += weight * sign * scip.getObjVal() if scip.getNSols() else math.inf
            if total == math.inf:
                break
        best = min(best, total)
    return sign, best
