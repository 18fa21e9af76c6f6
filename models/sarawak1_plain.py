"""Sarawak Problem 1 as a plain Pyomo module, in the paper's split-fraction form.

It has no relaxation and no redundant row. README.md in this folder has the credits.

    ngbd-mpi run sarawak1_plain --points 2
    ngbd-mpi run sarawak1_plain --points 16 --m1-only
"""

import csv
import itertools
import math
from pathlib import Path
from statistics import NormalDist
from typing import Any

import pyomo.environ as pyo

import ngbd_mpi

WORTH = 12.822715454568  # M$ for each MMscfd, over 25 years at 12%
TOGETHER = [("B11", "B11P"), ("M3", "M3P"), ("M1", "M1P"), ("SC-2", "LNG2"), ("SC-3", "LNG3")]
UNCERTAIN = {
    ("M1", "co2"): (0.0504, 0.01),
    ("JN", "co2"): (0.0263, 0.004),
    ("LNG2", "max_flow"): (1450, 120),
    ("LNG3", "max_flow"): (1900, 200),
}


def table(name: str) -> list[dict[str, str]]:
    text = (Path(__file__).parent / "sarawak1" / name).read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))


UNITS = {row["name"]: row for row in table("units.csv")}
LINES = {(row["from"], row["to"]): row for row in table("lines.csv")}


def scenario(values: dict[tuple[str, str], float]) -> Any:
    def number(unit: str, column: str) -> float:
        return values.get((unit, column), float(UNITS[unit][column]))

    m = pyo.ConcreteModel()
    new_units = [unit for unit, row in UNITS.items() if row["existing"] == "no"]
    new_lines = [line for line, row in LINES.items() if row["existing"] == "no"]
    m.unit, m.line = pyo.Var(new_units, domain=pyo.Binary), pyo.Var(new_lines, domain=pyo.Binary)
    most = {line: float(row["max_flow"]) for line, row in LINES.items()}
    m.flow = pyo.Var(list(LINES), ["co2", "rest"], bounds=lambda _, a, b, w: (0, most[a, b]))
    m.split = pyo.Var([x for x in LINES if UNITS[x[0]]["kind"] == "pool"], bounds=(0, 1))
    m.rows = pyo.ConstraintList()

    def total(lines: list[tuple[str, str]], parts: tuple[str, ...] = ("co2", "rest")) -> Any:
        return sum(m.flow[line, w] for line in lines for w in parts)

    for line in LINES:
        m.rows.add(total([line]) <= most[line] * (m.line[line] if line in new_lines else 1))
        for end in (end for end in line if end in new_units):
            m.rows.add(m.line[line] <= m.unit[end])
    for a, b in TOGETHER:
        m.rows.add(m.unit[a] == m.unit[b])
        m.rows.add(m.unit[a] == m.line[a, b])
    sales = 0
    for name, row in UNITS.items():
        inlets, outlets = [x for x in LINES if x[1] == name], [x for x in LINES if x[0] == name]
        built = m.unit[name] if name in new_units else 1
        for side in (inlets, outlets):
            if side and name in new_units:
                m.rows.add(built <= sum(m.line[line] for line in side))
        if row["kind"] == "source":
            m.rows.add(total(outlets) <= number(name, "max_flow") * built)
            for line in outlets:
                m.rows.add(m.flow[line, "co2"] == number(name, "co2") * total([line]))
        elif row["kind"] == "pool":
            m.rows.add(sum(m.split[line] for line in outlets) == 1)
            for line, w in itertools.product(outlets, ("co2", "rest")):
                m.rows.add(m.flow[line, w] == m.split[line] * total(inlets, (w,)))
        else:
            m.rows.add(total(inlets) <= number(name, "max_flow") * built)
            m.rows.add(total(inlets, ("co2",)) <= number(name, "max_co2") * total(inlets))
            sales += total(inlets)
    capital = sum(number(unit, "capital_cost") * m.unit[unit] for unit in new_units)
    capital += sum(float(LINES[line]["capital_cost"]) * m.line[line] for line in new_lines)
    m.npv = pyo.Objective(expr=WORTH * (sales - 1100) - capital, sense=pyo.maximize)
    return m


def problem(points: int = 2, m1_only: bool = False) -> ngbd_mpi.Problem:
    uncertain = {("M1", "co2"): (0.0334, 0.006)} if m1_only else UNCERTAIN
    below = [0, *(NormalDist().cdf(6 * k / points - 3) for k in range(1, points)), 1]
    cells = [(6 * (k + 0.5) / points - 3, below[k + 1] - below[k]) for k in range(points)]
    grid = list(itertools.product(cells, repeat=len(uncertain)))

    def build(index: int) -> Any:
        pairs = zip(uncertain.items(), grid[index], strict=True)
        return scenario({key: mean + z * sd for (key, (mean, sd)), (z, _) in pairs})

    probabilities = [math.prod(mass for _, mass in chosen) for chosen in grid]
    return ngbd_mpi.Problem(build, len(grid), ["unit", "line"], probabilities)
