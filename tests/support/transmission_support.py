"""Random transmission networks, and their optima by enumeration with SCIP on signed flows.

Nothing here shares code with `ngbd_mpi.gas`. Units are bar, kg/s, km, mm and MW.
"""

import csv
import itertools
import math
import random
from dataclasses import dataclass, field

import pyscipopt
import pytest

SPEED, HEAT, EXPONENT = 340.0, 50.0, 0.3 / 1.3  # m/s; MJ/kg
UNITS = """
[units]
money = "k$"
flow = "kg/s"
pressure = "bar"
length = "km"
diameter = "mm"
power = "MW"
price = "$/kg"
energy_price = "$/MWh"
[gas]
sound_speed = "340 m/s"
calorific_value = "50 MJ/kg"
[economics]
discount_rate = 0
years = 1
days_per_year = 1
"""


@dataclass
class Grid:
    """Rows as dictionaries. Each of the factors is a scenario, which scales the group "A"."""

    nodes: list = field(default_factory=list)
    pipes: list = field(default_factory=list)
    compressors: list = field(default_factory=list)
    valves: list = field(default_factory=list)
    factors: tuple = (1.0,)
    settings: str = UNITS
    study: str = "least cost"

    @property
    def links(self):
        return [*self.pipes, *self.compressors, *self.valves]

    def write(self, folder):
        text = ["format = 2", f'study = "{self.study}"', "[tables]"]
        folder.mkdir(exist_ok=True)
        for name in ("nodes", "pipes", "compressors", "valves"):
            if rows := getattr(self, name):
                text.append(f'{name} = "{name}.csv"')
                with open(folder / f"{name}.csv", "w", newline="", encoding="utf-8") as file:
                    writer = csv.DictWriter(file, list(dict.fromkeys(itertools.chain(*rows))))
                    writer.writeheader()
                    writer.writerows(rows)
        text.append(self.settings)
        if any("h2" in node for node in self.nodes):
            text += ["[qualities]", 'h2 = "mole fraction"']
        if len(self.factors) > 1:
            text += ["[[uncertain]]", 'name = "load"', 'distribution = "discrete"']
            text += [f"values = {list(self.factors)}", 'targets = [{ group = "A" }]']
        (folder / "case.toml").write_text("\n".join(text), encoding="utf-8")
        return folder / "case.toml"


def node(name, low=30, high=70, **more):
    return {"name": name, "min_pressure": low, "max_pressure": high, **more}


def link(name, ends, cost=None, **more):
    row = {"name": name, "from": ends[0], "to": ends[1], "existing": cost is None}
    return row | {"capital_cost": cost or 0, **more}


def pipe(name, ends, length=50, diameter=400, cost=None, **more):
    return link(name, ends, cost, length=length, diameter=diameter, friction=0.01, **more)


def resistance(row):
    """In bar squared for a flow of 1 kg/s."""
    diameter = row["diameter"] / 1000
    area = math.pi * diameter**2 / 4
    return row["friction"] * 1000 * row["length"] * SPEED**2 / (diameter * area**2) / 1e10


def power_of(row, flow, lift):
    return flow * SPEED**2 / EXPONENT * lift / row.get("efficiency", 0.8) / 1e6


def demand_of(row, factor):
    return row.get("demand", 0) * (factor if row.get("group") == "A" else 1)


def random_grid(seed):
    rng, names = random.Random(seed), "abcde"
    is_priced, is_blended = seed % 2, seed % 3 == 2
    grid = Grid(factors=(0.5, 1.5) if is_priced or is_blended else (0.4, 0.8, 1.2, 1.5))
    for k, name in enumerate(names):
        row = node(name, rng.choice([20, 30, 40]), rng.choice([55, 70]))
        if k < 2:
            row |= {"max_supply": rng.choice([60, 150]), "min_supply": rng.choice([0, 0, 8])}
            row |= {"supply_cost": rng.choice([0.01, 0.03])} if is_priced else {}
            row |= {"h2": 0.2 * k} if is_blended else {}
        if k:
            row |= {"demand": rng.randint(8, 30), "group": "AB"[k % 2]}
            row |= {"unserved_price": 0.1} if is_priced and rng.random() < 0.5 else {}
            row |= {"max_h2": rng.choice([0.1, 0.15])} if is_blended and k > 2 else {}
        grid.nodes.append(row)
    order = rng.sample(names, len(names))
    for k, ends in enumerate([*itertools.pairwise(order), rng.sample(names, 2)]):
        more = rng.choice([{}, {}, {}, {}, {"max_flow": 40}, {"one_way": k == 4}])
        size = rng.randint(20, 90), rng.choice([300, 400, 500])
        grid.pipes.append(pipe(f"p{k}", rng.sample(ends, 2), *size, **more))
    twin, ends = rng.choice(grid.pipes), rng.sample(names, 2)
    grid.pipes.append(pipe("twin", (twin["to"], twin["from"]), twin["length"], 450, 40))
    grid.pipes += [pipe("new", ends, 60, size, size / 10 + 3) for size in (350, 550)]
    if rng.random() < 0.7:
        more = rng.choice([{}, {"bypass": True}, {"can_close": True}, {"min_ratio": 1.1}])
        more |= {"one_way": rng.random() < 0.5, "max_ratio": 1.5}
        if is_priced and not is_blended:
            more |= {"energy_cost": 300, "driver_efficiency": 0.3, "max_power": 2}
        grid.compressors.append(link("boost", rng.sample(names, 2), rng.choice([None, 25]), **more))
    else:
        kind = rng.choice(["valve", "regulator", "short pipe"])
        grid.valves.append(link("gate", rng.sample(names, 2), rng.choice([None, 15]), kind=kind))
    return grid


def optimum(grid):
    """The least expected cost, or None."""
    rivals = {}
    for row in (row for row in grid.links if not row["existing"]):
        rivals.setdefault(row["name"], [None]).append(row)
    best = math.inf
    for chosen in itertools.product(*rivals.values()):
        there = [row for row in grid.links if row["existing"] or any(row is x for x in chosen)]
        cost = sum(row["capital_cost"] for row in there)
        for factor in reversed(grid.factors):
            if cost < best:
                running = (_operate(grid, there, factor, m) for m in _mode_sets(grid, there))
                cost += min(running) / len(grid.factors)
        best = min(best, cost)
    return best if best < math.inf else None


def _modes(grid, row):
    if row in grid.pipes:
        return ["pipe"]
    kind = row.get("kind", "compressor")
    if kind in ("valve", "short pipe"):
        return ["level"] + ["closed"] * (kind == "valve")
    if kind == "regulator":
        return [1, "closed"]
    extras = ["level"] * row.get("bypass", False) + ["closed"] * row.get("can_close", False)
    return [1, -1][: 2 - row.get("one_way", False)] + extras


def _mode_sets(grid, there):
    return itertools.product(*(_modes(grid, row) for row in there))


def _ratios(row):
    if row.get("kind") == "regulator":
        return 0, 1
    return row.get("min_ratio", 1), row["max_ratio"]


def _operate(grid, there, factor, modes):
    model, cost = pyscipopt.Model(), 0
    model.hideOutput()
    model.setParams({"limits/gap": 1e-6, "limits/absgap": 1e-4, "limits/time": 60})
    square = {
        n["name"]: model.addVar(lb=n["min_pressure"] ** 2 / 100, ub=n["max_pressure"] ** 2 / 100)
        for n in grid.nodes
    }
    arcs, fuel = [], dict.fromkeys(square, 0)
    for row, mode in zip(there, modes, strict=True):
        if mode == "closed":
            continue
        a, b = (row["to"], row["from"]) if mode == -1 else (row["from"], row["to"])
        most = row.get("max_flow", 600)
        is_one_way = mode in (1, -1) or (mode == "pipe" and row.get("one_way"))
        ahead, back = model.addVar(ub=most), model.addVar(ub=0 if is_one_way else most)
        model.addConsSOS1([ahead, back])
        arcs += [(a, b, ahead), (b, a, back)]
        if mode == "pipe":
            model.addCons(square[a] - square[b] == resistance(row) / 100 * (ahead**2 - back**2))
        elif mode == "level":
            model.addCons(square[a] == square[b])
        else:
            low, high = _ratios(row)
            model.addCons(square[b] >= low**2 * square[a])
            model.addCons(square[b] <= high**2 * square[a])
            if "energy_cost" in row:
                ratio, power = model.addVar(lb=low, ub=high), model.addVar(ub=row["max_power"])
                model.addCons(square[b] == ratio**2 * square[a])
                model.addCons(power == power_of(row, ahead, ratio**EXPONENT - 1))
                fuel[a] += power / row["driver_efficiency"] / HEAT
                cost += power * 24 * row["energy_cost"] / 1000
    level = {n["name"]: model.addVar(ub=n.get("max_h2", 1)) for n in grid.nodes}
    for row in grid.nodes:
        name, demand = row["name"], demand_of(row, factor)
        supply = model.addVar(lb=row.get("min_supply", 0), ub=row.get("max_supply", 0))
        short = model.addVar(ub=demand if "unserved_price" in row else 0)
        leaving = demand - short + fuel[name] + sum(q for a, _, q in arcs if a == name)
        entering = [(a, q) for a, b, q in arcs if b == name]
        model.addCons(supply + sum(q for _, q in entering) == leaving)
        if any("h2" in n for n in grid.nodes):
            if (
                "max_h2" in row and "unserved_price" in row
            ):  # the limit holds only for gas that is delivered
                model.chgVarUb(level[name], 1)
                model.addCons((level[name] - row["max_h2"]) * (demand - short) <= 0)
            brought = row.get("h2", 0) * supply + sum(level[a] * q for a, q in entering)
            model.addCons(brought == level[name] * leaving)
        cost += 86.4 * (row.get("supply_cost", 0) * supply + row.get("unserved_price", 0) * short)
    model.setObjective(cost)
    model.optimize()
    assert model.getStatus() in ("optimal", "gaplimit", "infeasible")
    return model.getObjVal() if model.getNSols() else math.inf


def assert_physics(grid, design, tables):
    """`tables` maps a table's name and a label to its value in each scenario."""
    for k, factor in enumerate(grid.factors):
        of = {name: {x: v[k] for x, v in table.items()} for name, table in tables.items()}
        pressure, net = of["pressure"], {row["name"]: 0.0 for row in grid.nodes}
        for row in grid.links:
            name = row["name"]
            name = name if name in of["flow"] else f"{name} ({row['diameter']} mm)"
            flow, a, b = of["flow"][name], pressure[row["from"]], pressure[row["to"]]
            net[row["from"]], net[row["to"]] = net[row["from"]] - flow, net[row["to"]] + flow
            net[row["from" if flow > 0 else "to"]] -= of.get("fuel", {}).get(name, 0.0)
            is_built = design.get(f"build[{name}]", design.get(f"build['{name}']"))
            if not (row["existing"] or is_built):
                assert flow == 0
                continue
            assert abs(flow) <= row.get("max_flow", math.inf) + 1e-4
            assert any(_holds(row, mode, flow, a, b) for mode in _modes(grid, row)), (row, flow)
        for row in grid.nodes:
            name = row["name"]
            assert row["min_pressure"] - 1e-4 <= pressure[name] <= row["max_pressure"] + 1e-4
            taken = of["delivery"].get(name, 0.0)
            assert net[name] + of["supply"].get(name, 0.0) == pytest.approx(taken, abs=1e-3)
            if "unserved_price" not in row:
                assert taken == pytest.approx(demand_of(row, factor), abs=1e-3)
            if "max_h2" in row and taken > 1e-3:
                assert of["quality/h2"][name] <= row["max_h2"] + 1e-4


def _holds(row, mode, flow, start, end):
    if mode == "pipe":
        fall = resistance(row) * flow * abs(flow)
        return abs(start**2 - end**2 - fall) < 0.05 and (flow >= 0 or not row.get("one_way"))
    if mode in ("closed", "level"):
        return flow == 0 if mode == "closed" else abs(start - end) < 1e-3
    low, high = _ratios(row)
    return mode * flow >= 0 and low - 1e-5 <= (end / start) ** mode <= high + 1e-5
