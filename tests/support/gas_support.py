"""Random gas networks as case files, and their deterministic equivalent straight in SCIP.

The generator and `deterministic_equivalent` share no code with `ngbd_mpi.gas`.
"""

import csv
import itertools
import json
import random
from dataclasses import dataclass, field
from pathlib import Path
from statistics import NormalDist

import pyscipopt

DATA = Path(__file__).parents[1] / "data"
MODELS = Path(__file__).parents[2] / "models"

# The published minimum costs, as profits.
CLASSICS = {
    "haverly1": 400.0,
    "haverly2": 600.0,
    "haverly3": 750.0,
    "bental4": 450.0,
    "foulds2": 1100.0,
    "adhya1": 549.80305,
    "rt2": 4391.82589,
}


@dataclass
class Network:
    """Rows as dictionaries. A parameter is (mean, sd, [(part's name or None, column), ...])."""

    units: dict = field(default_factory=dict)
    lines: dict = field(default_factory=dict)
    qualities: dict = field(default_factory=lambda: {"co2": "mole fraction"})
    economics: dict = field(
        default_factory=lambda: {"discount_rate": 0, "years": 1, "days_per_year": 1}
    )
    groups: list = field(default_factory=list)
    parameters: list = field(default_factory=list)
    points: int = 1
    settings: dict = field(default_factory=dict)

    def unit(self, name, kind, existing=True, **numbers):
        self.units[name] = {"name": name, "kind": kind, "existing": existing, **numbers}

    def line(self, origin, destination, existing=True, **numbers):
        row = {"from": origin, "to": destination, "existing": existing, **numbers}
        self.lines[f"{origin}->{destination}"] = row

    def write(self, folder):
        """Write the case file and its tables, and return the path of the former."""
        for name, rows in (("units", self.units.values()), ("lines", self.lines.values())):
            with open(folder / f"{name}.csv", "w", newline="", encoding="utf-8") as file:
                writer = csv.DictWriter(file, list(dict.fromkeys(itertools.chain(*rows))))
                writer.writeheader()
                writer.writerows(rows)
        text = ["format = 1", f"points = {self.points}"]
        text += [f"{key} = {value}" for key, value in self.settings.items()]
        text += ["[tables]", 'units = "units.csv"', 'lines = "lines.csv"']
        for title, values in (("economics", self.economics), ("qualities", self.qualities)):
            text += [f"[{title}]", *(f"{key} = {json.dumps(v)}" for key, v in values.items())]
        for group in self.groups:
            text += ["[[together]]", f"parts = {json.dumps(group)}"]
        for number, (mean, sd, cells) in enumerate(self.parameters):
            targets = ", ".join(self._target(*cell) for cell in cells)
            text += ["[[uncertain]]", f'name = "p{number}"', 'distribution = "normal"']
            text += [f"mean = {mean}", f"sd = {sd}", f"targets = [{targets}]"]
        (folder / "case.toml").write_text("\n".join(text), encoding="utf-8")
        return folder / "case.toml"

    def _target(self, name, column):
        if name is None:
            return f'{{ economics = "{column}" }}'
        table = "unit" if name in self.units else "line"
        return f'{{ {table} = {json.dumps(name)}, column = "{column}" }}'

    def scenarios(self):
        """Each scenario's probability, and its rows by name; the economics are under None."""
        edges = [-3 + 6 * at / self.points for at in range(self.points + 1)]
        below = [0, *map(NormalDist().cdf, edges[1:-1]), 1]
        cells = [
            ((edges[i] + edges[i + 1]) / 2, below[i + 1] - below[i]) for i in range(self.points)
        ]
        for draw in itertools.product(cells, repeat=len(self.parameters)):
            rows = {**self.units, **self.lines, None: self.economics}
            rows, probability = {name: dict(row) for name, row in rows.items()}, 1.0
            for (deviate, mass), (mean, sd, targets) in zip(draw, self.parameters, strict=True):
                probability *= mass
                for name, column in targets:
                    rows[name][column] = mean + sd * deviate
            yield probability, rows


def random_network(seed):
    """A small network with 2 to 4 scenarios. Every fourth one holds a trap for relaxations."""
    rng = random.Random(seed)
    network = _trap(rng) if seed % 4 == 3 else _general(rng)
    network.economics = {
        "discount_rate": rng.choice([0, 0.08]),
        "years": rng.randint(2, 4),
        "days_per_year": 100,
        "price_scale": 0.004,
        "price": 10,
        "fixed_capital": rng.choice([0, 15]),
        "baseline_npv": rng.choice([0, 7]),
        "baseline_sales": rng.choice([0, 2]),
    }
    parts = {**network.units, **network.lines}
    options = [(10, 1, [(None, "price")]), (0.1, 0.02, [(None, "discount_rate")])]
    for column in ("co2", "max_co2", "max_flow", "min_flow", "capital_cost"):
        if names := [name for name, row in parts.items() if row.get(column)]:
            name = rng.choice(names)
            options.append((parts[name][column], parts[name][column] * 0.08, [(name, column)]))
    options.append((0.03, 0.008, [("S0", "co2"), ("S1", "co2")]))
    first, second = rng.sample(options, 2)
    if rng.random() < 0.3 and not set(first[2]) & set(second[2]):
        network.parameters, network.points = [first, second], 2
    else:
        network.parameters, network.points = [first], rng.choice([2, 2, 3])
    return network


def _general(rng):
    network = Network()
    if rng.random() < 0.4:
        network.qualities["dew"] = "linear"
    sources, terminals = ["S0", "S1", "S2"], ["T0", "T1"]
    pools = ["P0", "P1", "P2"][: rng.choice([1, 2, 2, 3])]

    def sometimes(chance, **numbers):
        return numbers if rng.random() < chance else {}

    def state(may_exist=True):
        if may_exist and rng.random() < 0.65:
            return {"existing": True, **sometimes(0.1, capital_cost=3)}
        return {"existing": False, "capital_cost": rng.randint(2, 40)}

    for name, co2 in zip(sources, rng.sample([0.005, 0.015, 0.04, 0.06], 3), strict=True):
        row = {"co2": co2, "max_flow": rng.randint(15, 50), "operating_cost": 6 - 80 * co2}
        if "dew" in network.qualities:
            row["dew"] = rng.randint(-20, 10)
        network.unit(name, "source", **state(), **row, **sometimes(0.15, min_flow=4))
    for name in pools:
        row = sometimes(0.4, max_flow=rng.randint(15, 50)) | sometimes(0.2, operating_cost=0.5)
        network.unit(name, "pool", **state(), **row, **sometimes(0.1, min_flow=3))
    for name in terminals:
        row = sometimes(0.85, max_co2=rng.choice([0.02, 0.025, 0.035]))
        row |= sometimes(0.25, min_co2=0.012) | sometimes(0.5, price=rng.randint(7, 14))
        row |= sometimes(0.45, min_flow=rng.randint(5, 17))
        if "dew" in network.qualities:
            row |= sometimes(0.6, max_dew=rng.randint(-4, 5)) | sometimes(0.4, min_dew=-12)
        network.unit(name, "terminal", **state(), max_flow=rng.randint(25, 50), **row)

    ends = {(source, rng.choice(pools)) for source in sources}
    ends |= {(rng.choice(pools), terminal) for terminal in terminals}
    ends |= {(rng.choice(sources), rng.choice(terminals)), (pools[0], rng.choice(terminals))}
    ends |= set(itertools.pairwise(pools))
    if len(pools) > 1 and rng.random() < 0.6:
        ends.add((pools[-1], pools[0]))
    ends |= {(rng.choice(sources), pools[0]), (pools[-1], rng.choice(terminals))}
    for origin, destination in sorted(ends):
        is_link = origin in pools and destination in pools
        row = sometimes(1 if is_link else 0.5, max_flow=rng.randint(12, 40))
        row |= sometimes(0.25 if is_link else 0.08, min_flow=3) | sometimes(0.2, operating_cost=0.3)
        may_exist = network.units[origin]["existing"] and network.units[destination]["existing"]
        network.line(origin, destination, **state(may_exist), **row)
    parts = {**network.units, **network.lines}
    candidates = [name for name, row in parts.items() if not row["existing"]]
    if len(candidates) > 2 and rng.random() < 0.4:
        network.groups.append(rng.sample(candidates, 2))
    return network


def _trap(rng):
    """One pool owes clean gas to T0 and sour gas to T1, which only a relaxation can deliver."""
    network = Network()
    network.unit("S0", "source", max_flow=60, co2=0.005, operating_cost=rng.randint(3, 5))
    network.unit("S1", "source", max_flow=60, co2=0.025, operating_cost=2)
    network.unit("S2", "source", max_flow=60, co2=0.08, operating_cost=1)
    network.unit("P0", "pool")
    network.unit("T0", "terminal", min_flow=rng.randint(4, 8), max_flow=60, max_co2=0.038)
    network.unit("T1", "terminal", min_flow=rng.randint(4, 8), max_flow=60, min_co2=0.048)
    for source in ("S0", "S1", "S2"):
        network.line(source, "P0")
    network.line("P0", "T0")
    network.line("P0", "T1", existing=False, capital_cost=rng.randint(1, 9))
    network.line("S2", "T1", existing=False, capital_cost=rng.randint(700, 900), max_flow=20)
    network.line("S0", "T0", existing=False, capital_cost=rng.randint(700, 900), max_flow=20)
    return network


def deterministic_equivalent(network, add_scenario=None):
    """The highest expected NPV by the paper's equations 1 to 17, or None if infeasible.

    `add_scenario` stands in for those equations' second stage.
    """
    scip, add_scenario = _scip(), add_scenario or _add_scenario
    units, lines = network.units, network.lines
    y = {n: scip.addVar(vtype="B", lb=int(row["existing"])) for n, row in (units | lines).items()}
    inlets = {unit: [n for n, row in lines.items() if row["to"] == unit] for unit in units}
    outlets = {unit: [n for n, row in lines.items() if row["from"] == unit] for unit in units}
    for name, row in lines.items():
        scip.addCons(y[name] <= y[row["from"]])
        scip.addCons(y[name] <= y[row["to"]])
    for name, row in units.items():
        for side in (inlets[name], outlets[name]):
            if side and not row["existing"]:
                scip.addCons(y[name] <= sum(y[line] for line in side))
    for first, *others in network.groups:
        for other in others:
            scip.addCons(y[first] == y[other])
    for name, row in (units | lines).items():
        if "size_cost" in row:
            row["size"] = size = scip.addVar(ub=(most := row.get("max_size", row.get("max_flow"))))
            row["paid"] = scip.addVar()
            scip.addCons(size <= most * y[name])
            scip.addCons(size >= row.get("min_size", 0) * y[name])
            scip.addCons(row["paid"] >= row["size_cost"] * size ** row.get("size_exponent", 1))
    npv = sum(
        probability * add_scenario(scip, network, rows, y, inlets, outlets)
        for probability, rows in network.scenarios()
    )
    scip.setObjective(npv, "maximize")
    return _optimum(scip)


def _add_scenario(scip, network, rows, y, inlets, outlets):
    # Each quality is turned into the share of a component of its own, and the rest makes up 1.
    def share(quality, value):
        return value * 4 if quality == "co2" else (value + 30) / 100

    components, most = [*network.qualities, "rest"], 250
    flow, carried = {}, {}
    for name, line in network.lines.items():
        origin, top = rows[line["from"]], rows[name].get("max_flow", most)
        if origin["kind"] == "source":
            flow[name] = scip.addVar(ub=top)
            shares = {quality: share(quality, origin[quality]) for quality in network.qualities}
            shares["rest"] = 1 - sum(shares.values())
            carried[name] = {w: shares[w] * flow[name] for w in components}
        else:
            carried[name] = {w: scip.addVar(ub=top) for w in components}
            flow[name] = sum(carried[name].values())
    for name, unit in network.units.items():
        flow[name] = sum(flow[line] for line in inlets[name] or outlets[name])
        entering = {w: sum(carried[line][w] for line in inlets[name]) for w in components}
        if unit["kind"] == "pool":
            split = {line: scip.addVar(ub=1) for line in outlets[name]}
            scip.addCons(sum(split.values()) == 1)
            for w in components:
                scip.addCons(sum(carried[line][w] for line in split) == entering[w])
                for line in split:
                    scip.addCons(carried[line][w] == split[line] * entering[w])
        for w in network.qualities:
            if f"max_{w}" in rows[name]:
                scip.addCons(entering[w] <= share(w, rows[name][f"max_{w}"]) * flow[name])
            if f"min_{w}" in rows[name]:
                scip.addCons(entering[w] >= share(w, rows[name][f"min_{w}"]) * flow[name])
    economics = rows[None]
    price = economics.get("price", 0)
    income = -economics.get("baseline_sales", 0) * price
    cost = economics.get("fixed_capital", 0) + economics.get("baseline_npv", 0)
    for name, built in y.items():
        row = rows[name]
        scip.addCons(flow[name] >= row.get("min_flow", 0) * built)
        scip.addCons(flow[name] <= row.get("max_flow", most) * built)
        if "size" in row:
            scip.addCons(flow[name] <= row["size"])
        cost += row.get("capital_cost", 0) * built + row.get("paid", 0)
        income -= row.get("operating_cost", 0) * flow[name]
        if row.get("kind") == "terminal":
            income += row.get("price", price) * flow[name]
    annuity = sum((1 + economics["discount_rate"]) ** -(t + 1) for t in range(economics["years"]))
    return annuity * economics["days_per_year"] * economics.get("price_scale", 1) * income - cost


def solve_with_scip(problem, probabilities, folder):
    """The optimum of a gas `Problem` as one model in SCIP, and its variables' values by name."""
    import pyomo.environ as pyo

    whole = pyo.ConcreteModel()
    models = [problem.model(name) for name in problem.scenarios]
    whole.same_design = pyo.ConstraintList()
    for at, model in enumerate(models):
        whole.add_component(f"s{at}", model)
        model.npv.deactivate()
        for part in model.build if at else []:
            whole.same_design.add(model.build[part] == models[0].build[part])
    npv = sum(float(p) * model.npv.expr for p, model in zip(probabilities, models, strict=True))
    whole.npv = pyo.Objective(expr=npv, sense=pyo.maximize)
    whole.write(str(folder / "whole.nl"), io_options={"symbolic_solver_labels": True})
    scip = _scip()
    scip.readProblem(str(folder / "whole.nl"))
    optimum = _optimum(scip)
    return optimum, {} if optimum is None else {v.name: scip.getVal(v) for v in scip.getVars()}


def _scip():
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
    scip.setParams({"limits/gap": 1e-6, "limits/absgap": 1e-5, "limits/time": 60})
    return scip


def _optimum(scip):
    scip.optimize()
    assert scip.getStatus() in ("optimal", "gaplimit", "infeasible"), scip.getStatus()
    return None if scip.getStatus() == "infeasible" else scip.getObjVal()
