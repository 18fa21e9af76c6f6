"""A module in mpi-sppy's style, with the habits of its examples.

It sets `num_scens` late, imports a neighbour, and has a surrogate, an unlabelled first-stage
constraint, a first-stage cost that differs by scenario and unbounded recourse.
"""

import pyomo.environ as pyo
from depots_data import demand, rent
from mpisppy.scenario_tree import ScenarioNode


def inparser_adder(cfg):
    cfg.add_to_config("instance_name", "as in north_4, for 4 scenarios", str, None)
    cfg.add_to_config("weights", "uniform, rising or absent", str, "uniform")


def kw_creator(cfg):
    count = int(cfg.instance_name.split("_")[-1])
    cfg.add_and_assign("num_scens", "number of scenarios", int, None, count)
    return {"count": count, "weights": cfg.weights}


def scenario_names_creator(num_scens, start=None):
    return [f"Scenario{k + 1}" for k in range(num_scens)]


def scenario_creator(name, count, weights):
    k = int(name.removeprefix("Scenario"))
    m = pyo.ConcreteModel()
    m.open = pyo.Var([1, 2, 3], domain=pyo.Binary)
    m.opened, m.short = pyo.Var(), pyo.Var(domain=pyo.NonNegativeReals)
    m.counted = pyo.Constraint(expr=m.opened == sum(m.open.values()))
    m.few = pyo.Constraint(expr=sum(m.open.values()) <= 2)
    m.served = pyo.Constraint(expr=sum(3 * j * m.open[j] for j in m.open) + m.short >= demand(k))
    m.cost = pyo.Objective(expr=sum(rent(j, k) * m.open[j] for j in m.open) + 2 * m.short)
    node = ScenarioNode("ROOT", 1.0, 1, 0, [m.open], m, surrogate_nonant_list=[m.opened])
    m._mpisppy_node_list = [node]
    if weights != "absent":
        m._mpisppy_probability = 2 * k / count / (count + 1) if weights == "rising" else weights
    return m
