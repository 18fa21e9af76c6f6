"""A seeded generator of gas networks that are wider than Sarawak. Every part is a candidate.

Sweet and sour fields feed pools that each split their blend, some into a later pool, and the
terminals' limits lie between the fields' qualities, so that blending decides the design.
"""

from __future__ import annotations

import argparse
import csv
import itertools
import random
from pathlib import Path

_CASE = """\
format = 1
title = "Generated network with {pools} pools, seed {seed}"
points = 3

[tables]
units = "units.csv"
lines = "lines.csv"

[economics]
price = 4500
price_scale = 1e-6
years = 25
discount_rate = 0.12

[qualities]
"""
_UNCERTAIN = """
[[uncertain]]
name = "{unit} {column}"
distribution = "normal"
mean = {mean}
sd = {sd:.6g}
targets = [{{ unit = "{unit}", column = "{column}" }}]
"""


def write_network(folder: Path, pools: int, qualities: int = 2, seed: int = 0) -> Path:
    """A case with about 11 binaries for each pool, and two uncertain parameters."""
    rng = random.Random(f"{pools} {qualities} {seed}")
    names = [f"q{k + 1}" for k in range(qualities)]
    fields = [f"F{k + 1}" for k in range(2 * pools)]
    hubs = [f"P{k + 1}" for k in range(pools)]
    plants = [f"T{k + 1}" for k in range(max(2, (2 * pools + 2) // 3))]
    units: dict[str, dict[str, object]] = {}
    for name in fields:
        size, sourness = rng.randint(200, 900), rng.random()
        cost = round(size * rng.uniform(0.5, 1.5) * (4 - 3 * sourness))
        levels = {q: round(0.005 + 0.04 * sourness + 0.02 * rng.random(), 4) for q in names}
        units[name] = {"kind": "source", "capital_cost": cost, "max_flow": size} | levels
    for name in hubs:
        units[name] = {"kind": "pool", "capital_cost": rng.randint(200, 600)}
    for name in plants:
        size = rng.randint(700, 1400)
        cost = round(size * rng.uniform(2.5, 4.5))
        limits = {f"max_{q}": round(rng.uniform(0.026, 0.04), 4) for q in names}
        units[name] = {"kind": "terminal", "capital_cost": cost, "max_flow": size} | limits

    def near(group: list[str], at: float, count: int) -> list[str]:
        """Parts lie along a coast, and lines join those that are close."""
        place = {name: (k + 0.5) / len(group) for k, name in enumerate(group)}
        return sorted(group, key=lambda name: abs(place[name] - at) + 0.1 * rng.random())[:count]

    ends = []
    for k, name in enumerate(fields):
        ends += [
            (name, hub) for hub in dict.fromkeys([hubs[k // 2], *near(hubs, k / len(fields), 2)])
        ]
    for k, name in enumerate(hubs):
        own = plants[k * len(plants) // pools]
        ends += [(name, x) for x in dict.fromkeys([own, *near(plants, (k + 0.5) / pools, 2)])]
        ends += [(name, hub) for hub in hubs[k + 1 : k + 2] if k % 2 == 0]
    lines = [
        {
            "from": a,
            "to": b,
            "capital_cost": rng.randint(30, 300),
            "max_flow": rng.randint(600, 1500),
        }
        for a, b in ends
    ]
    folder.mkdir(parents=True, exist_ok=True)
    _write_table(folder / "units.csv", [{"name": name} | row for name, row in units.items()])
    _write_table(folder / "lines.csv", lines)
    text = _CASE.format(pools=pools, seed=seed) + "".join(f'{q} = "mole fraction"\n' for q in names)
    for unit, column, spread in (
        (rng.choice(fields), "q1", 0.2),
        (rng.choice(plants), "max_flow", 0.1),
    ):
        mean = float(str(units[unit][column]))
        text += _UNCERTAIN.format(unit=unit, column=column, mean=mean, sd=spread * mean)
    (folder / "case.toml").write_text(text)
    return folder / "case.toml"


def _write_table(path: Path, rows: list[dict[str, object]]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, [*dict.fromkeys(k for row in rows for k in row), "existing"])
        writer.writeheader()
        writer.writerows(row | {"existing": "no"} for row in rows)


def write_mesh(folder: Path, side: int) -> Path:
    """A square town grid with one source, and four candidate mains of two diameters each."""
    rng, last = random.Random(side), side - 1
    nodes = ["name,min_pressure (barg),max_pressure (barg),max_supply (kg/s),demand (kg/s),group"]
    pipes = ["name,from,to,existing,capital_cost,length (km),diameter (mm),friction"]
    for row, column in itertools.product(range(side), repeat=2):
        gas = "99," if not row + column else f",{rng.uniform(0.5, 1.5) * 6 / side**2:.4f}"
        nodes.append(f"n{row}_{column},2,4,{gas},{'AB'[row > column]}")
        for other in ((row + 1, column), (row, column + 1)):
            if max(other) < side and (other[0] > row or not row or rng.random() < 0.5):
                size = f"{rng.uniform(4, 8) / side:.3f},{rng.choice([150, 200])}"
                pipes.append(f",n{row}_{column},n{other[0]}_{other[1]},yes,,{size},0.02")
    for k, (row, column) in enumerate([(0, last), (last, 0), (last, last), (last // 2,) * 2]):
        length = (1 + row + column) * 4 / side
        pipes += [
            f"main {k},n0_0,n{row}_{column},no,{length * size / 100:.1f},{length:.2f},{size},0.02"
            for size in (150, 250)
        ]
    case = ["format = 2", "[tables]", 'nodes = "nodes.csv"', 'pipes = "pipes.csv"']
    case += ["[gas]", 'sound_speed = "370 m/s"']
    for group in "AB":
        case += ["[[uncertain]]", f'name = "{group}"', 'distribution = "uniform"', "low = 0.7"]
        case += ["high = 1.3", f'targets = [{{ group = "{group}" }}]']
    folder.mkdir(parents=True, exist_ok=True)
    for name, lines in {"nodes.csv": nodes, "pipes.csv": pipes, "case.toml": case}.items():
        (folder / name).write_text("\n".join(lines) + "\n")
    return folder / "case.toml"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    for flag, default in (("--pools", 6), ("--qualities", 2), ("--seed", 0)):
        parser.add_argument(flag, type=int, default=default)
    print(write_network(**vars(parser.parse_args())))
