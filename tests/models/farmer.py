"""The farmer of Birge and Louveaux, Introduction to Stochastic Programming, section 1.1.

The best profit is 108,390, on 170, 80 and 250 acres. With foresight it is 115,405.56, and the plan
for mean yields earns 107,240.
"""

import pyomo.environ as pyo

import ngbd_mpi

CROPS = {"wheat": (2.5, 150), "corn": (3.0, 230), "beets": (20.0, 260)}  # tons and dollars an acre
FEED = {"wheat": (200, 170, 238), "corn": (240, 150, 210)}  # tons needed; selling and buying price

m = pyo.ConcreteModel()
m.weather = pyo.Param(initialize=1.0, mutable=True)
m.acres = pyo.Var(list(CROPS), domain=pyo.NonNegativeReals)
m.sold = pyo.Var([*CROPS, "surplus"], domain=pyo.NonNegativeReals)
m.bought = pyo.Var(list(FEED), domain=pyo.NonNegativeReals)
m.sold["beets"].setub(6000)
grown = {crop: m.weather * tons * m.acres[crop] for crop, (tons, _) in CROPS.items()}
m.land = pyo.Constraint(expr=sum(m.acres.values()) <= 500)
m.feed = pyo.Constraint(
    list(FEED), rule=lambda m, c: grown[c] + m.bought[c] - m.sold[c] >= FEED[c][0]
)
m.beets = pyo.Constraint(expr=m.sold["beets"] + m.sold["surplus"] <= grown["beets"])
trade = sum(sell * m.sold[c] - buy * m.bought[c] for c, (_, sell, buy) in FEED.items())
planting = sum(cost * m.acres[crop] for crop, (_, cost) in CROPS.items())
m.profit = pyo.Objective(
    expr=trade + 36 * m.sold["beets"] + 10 * m.sold["surplus"] - planting, sense=pyo.maximize
)

problem = ngbd_mpi.Problem.from_parameters(m, {"weather": [0.8, 1.0, 1.2]}, ["acres"])
