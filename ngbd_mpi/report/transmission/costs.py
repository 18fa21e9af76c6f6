"""The parts of the expected cost or NPV."""

from __future__ import annotations

from collections import defaultdict

from ...gas.scenarios import Scenarios
from ...gas.transmission.case import Transmission
from ...gas.transmission.equations.numbers import Numbers
from ..figures import figure, titled
from ..markup import Markup, join, section, table
from ..stored import Stored

# Each with the table of its amounts, and the column of their prices.
_ITEMS = {
    "Sales": ("delivery", "price"),
    "Gas supplied, with any fuel": ("supply", "supply_cost"),
    "Compressors' energy": ("power", "energy_cost"),
    "Unserved demand": ("unserved", "unserved_price"),
}


def cost_parts(case: Transmission, scenarios: Scenarios, stored: Stored, capital: float) -> Markup:
    costs: dict[str, float] = defaultdict(float, Capital=capital)
    for rows in stored.pieces():
        weights = stored.probabilities[rows]
        numbers, counted = Numbers(case, Scenarios(scenarios.values[rows], weights)), weights > 0
        for item, (name, column) in _ITEMS.items():
            parts = case.lines if name == "power" else case.units
            if not (priced := [part for part in parts if column in part.numbers]):
                continue
            amounts = dict(zip(stored.labels[name], stored.values(name, rows).T, strict=True))
            worth = case.physics.energy if name == "power" else case.physics.price
            for part in (part for part in priced if part.name in amounts):
                each = (
                    numbers.present_days() * worth * numbers.of(part, column) * amounts[part.name]
                )
                costs[item] += float(weights[counted] @ each[counted]) * (
                    -1 if item == "Sales" else 1
                )
    if len(costs) == 1:
        return join([])
    sign, name = (1, "cost") if case.is_least_cost else (-1, "NPV")
    cells = [[item, figure(sign * cost, 5)] for item, cost in costs.items()]
    total = [f"Expected {name}", figure(sign * sum(costs.values()), 5)]
    listed = table(["Part", titled("Present value", case.money_unit)], cells, total, style="wordy")
    return section(f"What makes up the {name}", listed, style="whole")
