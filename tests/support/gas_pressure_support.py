"""Random networks with pressures, and the paper's raw equations for them straight in SCIP.

Nothing here shares code with `ngbd_mpi.gas`: pressures are not squared, the bottom-hole pressure
is a variable, and no bound is tightened.
"""

import random

from gas_support import Network, deterministic_equivalent, random_network

TOP = 160  # above any pressure that these networks can need
MOST = 100  # likewise for flows


def pressure_network(seed):
    """A sweet and a sour well meet at a compressor, whose gas a fussy and a lax terminal share."""
    rng = random.Random(seed)
    network = Network(settings={"pressure_flow_scale": 0.5}, points=2)
    network.economics = {"discount_rate": 0, "years": 1, "days_per_year": 1, "price": 10}

    def well(name, existing, co2, **row):
        row |= {"reservoir_pressure": rng.randint(70, 90), "alpha": rng.randint(5, 30)}
        row |= {"beta": 1.5, "theta": rng.randint(25, 35), "lambda": rng.choice([1.2, 1.5])}
        network.unit(name, "source", existing, co2=co2, min_pressure=rng.choice([1, 20]), **row)

    def maybe(**row):
        return row if rng.random() < 0.5 else {}

    well("Sweet", True, 0.01, operating_cost=4)
    well("Sour", True, 0.06, operating_cost=1, **maybe(max_pressure=60))
    well("New", False, 0.005, operating_cost=3, capital_cost=rng.randint(20, 110))
    network.unit("Header", "pool", **maybe(max_pressure=45))
    compressor = {"omega": 2, "nu": rng.choice([0.25, 0.3]), "min_suction": 10, "max_pressure": 110}
    compressor |= {"min_power": 0.5, "max_power": rng.randint(3, 6), **maybe(max_suction=40)}
    compressor |= {"fuel_rate": 0.1} if seed % 2 else {"energy_cost": 1.5}
    is_new = seed % 3 == 0
    network.unit("Hub", "pool", not is_new, capital_cost=20, **compressor)
    network.unit("City", "terminal", max_co2=0.03, price=14, min_pressure=55, max_flow=28)
    network.unit("Plant", "terminal", max_co2=0.05, min_pressure=40, max_flow=rng.randint(8, 14))
    network.units["City"] |= maybe(min_flow=5)
    network.line("Sweet", "Header", **maybe(kappa=1))
    network.line("Sour", "Header", **maybe(kappa=2))
    network.line("New", "Hub", False, capital_cost=2, **maybe(kappa=1.5))
    network.line("Header", "Hub", not is_new, **maybe(kappa=0.6))
    network.line("Hub", "City", not is_new, kappa=rng.randint(3, 8))
    network.line("Hub", "Plant", False, capital_cost=rng.randint(2, 12), **maybe(kappa=9))
    network.line("Sour", "Plant", False, capital_cost=rng.randint(50, 120), kappa=20)
    cells = [("Sweet", "reservoir_pressure"), ("Sour", "theta"), ("Hub->City", "kappa")]
    cells += [("Hub", "nu"), ("Hub", "max_power"), ("City", "min_pressure"), ("Sour", "co2")]
    cells += [("Hub", "fuel_rate" if seed % 2 else "energy_cost")]
    name, column = cells[seed % len(cells)]
    mean = (network.units | network.lines)[name][column]
    network.parameters = [(mean, round(mean * 0.05, 6), [(name, column)])]
    return network


def tangled_network(seed):
    """Pressure numbers strewn over a network with cycles, to try the tightening of bounds."""
    rng, network = random.Random(seed), random_network(4 * seed)
    network.economics = {"discount_rate": 0, "years": 1, "days_per_year": 1, "price": 10}
    network.qualities, network.parameters = {"co2": "mole fraction"}, []

    def sometimes(chance, **numbers):
        return numbers if rng.random() < chance else {}

    for row in network.units.values():
        for column in ("dew", "min_dew", "max_dew", "min_co2"):
            row.pop(column, None)
        row |= sometimes(0.3, min_pressure=rng.randint(10, 40))
        row |= sometimes(0.3, max_pressure=rng.randint(45, 70))
        if row["kind"] == "source" and rng.random() < 0.7:
            row |= {"reservoir_pressure": rng.randint(50, 85), "alpha": 9, "beta": 1, "theta": 3}
            row |= {"lambda": 1.3}
        elif row["kind"] == "pool" and rng.random() < 0.5:
            row |= {"omega": 1, "nu": 0.3, "min_suction": 15, "max_pressure": 90, "max_power": 4}
            row |= sometimes(0.5, fuel_rate=0.4) | sometimes(0.5, energy_cost=2)
            row |= sometimes(0.3, min_power=1) | sometimes(0.3, max_suction=35)
        elif row["kind"] == "terminal":
            row |= sometimes(0.6, min_pressure=rng.randint(30, 45))
    for row in network.lines.values():
        row |= sometimes(0.5, kappa=rng.choice([0, 0.5, 1, 3]))
    return network


def raw_optimum(network):
    """The highest expected NPV by equations 1 to 33, for one undiscounted day; or None."""
    return deterministic_equivalent(network, _add_scenario)


def _add_scenario(scip, network, rows, y, inlets, outlets):
    scale = network.settings.get("pressure_flow_scale", 1)
    flow = {name: scip.addVar(ub=MOST) for name in y}
    co2 = {name: scip.addVar(ub=MOST) for name in network.lines}  # percent times flow / 10
    leaves, arrives, npv = {}, {}, 0

    def when_built(name, excess):
        scip.addCons(excess / 100 <= 4 * TOP**2 / 100 * (1 - y[name]))

    def pressure(name, what):
        variable, row = scip.addVar(ub=TOP), rows[name]
        scip.addCons(variable >= row.get(f"min_{what}", 0) * y[name])
        scip.addCons(variable <= TOP + (row.get(f"max_{what}", TOP) - TOP) * y[name])
        return variable

    for name in network.units:
        row = rows[name]
        leaves[name] = arrives[name] = pressure(name, "pressure")
        outflow, fuel = sum(flow[line] for line in outlets[name]), 0
        if "reservoir_pressure" in row:
            head, bottom, rate = leaves[name], scip.addVar(ub=TOP), scale * flow[name]
            drawdown = row["alpha"] * rate + row["beta"] * rate**2
            scip.addCons(drawdown == row["reservoir_pressure"] ** 2 - bottom**2)
            scip.addCons(row["theta"] * rate**2 == bottom**2 - row["lambda"] * head**2)
            leaves[name] = scip.addVar(ub=TOP)
            scip.addCons(leaves[name] <= head)
        if "omega" in row:
            arrives[name], power = pressure(name, "suction"), scip.addVar(ub=row["max_power"])
            ratio = scip.addVar(lb=1, ub=TOP)
            scip.addCons(ratio * arrives[name] == leaves[name])
            scip.addCons(power == row["omega"] * scale * outflow * (ratio ** row["nu"] - 1))
            scip.addCons(power >= row.get("min_power", 0) * y[name])
            fuel = row.get("fuel_rate", 0) * power / scale
            npv -= row.get("energy_cost", 0) * power
        if inlets[name]:
            scip.addCons(flow[name] == sum(flow[line] for line in inlets[name]))
        if outlets[name]:
            scip.addCons(flow[name] == outflow + fuel)
        entering = sum(co2[line] for line in inlets[name])
        level = 10 * row["co2"] if "co2" in row else scip.addVar(ub=1)
        for line in outlets[name]:
            scip.addCons(co2[line] == level * flow[line])
        if row["kind"] == "pool":
            scip.addCons(entering == sum(co2[line] for line in outlets[name]) + level * fuel)
        if row["kind"] == "terminal":
            scip.addCons(entering <= 10 * row.get("max_co2", 1) * flow[name])
            npv += row.get("price", rows[None]["price"]) * flow[name]
    for name, line in network.lines.items():
        start, end = leaves[line["from"]], arrives[line["to"]]
        if "kappa" in line:
            error = start**2 - end**2 - rows[name]["kappa"] * (scale * flow[name]) ** 2
            when_built(name, error)
            when_built(name, -error)
        else:
            when_built(name, 100 * (end - start))
    for name, built in y.items():
        row = rows[name]
        scip.addCons(flow[name] >= row.get("min_flow", 0) * built)
        scip.addCons(flow[name] <= row.get("max_flow", MOST) * built)
        npv -= row.get("capital_cost", 0) * built + row.get("operating_cost", 0) * flow[name]
    return npv
