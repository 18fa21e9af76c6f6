"""Sarawak Problem 2 as a plain Pyomo module, with raw pressures and no relaxation.

One model with mutable Params serves all scenarios. README.md in this folder has the credits.

    ngbd-mpi run sarawak2_plain --points 5
"""

import itertools
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy.special import ndtr

import ngbd_mpi

# The reservoir's pressure, then alpha, beta, lambda and theta.
WELLS = {
    "M3A": (69.33, 0.1888, 0.0003445, 1.482, 1090.0),
    "M3B": (82.08, 0.1662, 0.0003691, 1.621, 1215.0),
    "M3C": (78.36, 0.1816, 0.0003481, 1.539, 1048.0),
    "M3D": (73.13, 0.1657, 0.0003695, 1.53, 1076.0),
    "M3E": (79.77, 0.1627, 0.0003159, 1.642, 1209.0),
    "M3F": (80.46, 0.1818, 0.0003815, 1.446, 1160.0),
    "M3G": (82.3, 0.1825, 0.0003513, 1.663, 1056.0),
    "M3H": (76.71, 0.1749, 0.0003555, 1.617, 1193.0),
    "M3I": (79.49, 0.1824, 0.0003375, 1.621, 1033.0),
    "M3J": (72.1, 0.1577, 0.0003502, 1.673, 1148.0),
    "M4A": (75.69, 0.1724, 0.0003474, 1.573, 1143.0),
    "M4B": (81.38, 0.1753, 0.0003316, 1.484, 1219.0),
    "SEA": (153.4, 1.05, 0.004298, 3.515, 385.3),
    "SEB": (141.22, 1.154, 0.004566, 3.813, 384.5),
}
NEW = [well for well in WELLS if well not in ("M3A", "M3B", "M3C", "M3D", "SEA")]
HM3 = 0.0283168  # hm3 in one MMscf
ANNUITY = (1 - 1.12**-25) / 0.12
EXISTING_CAPITAL = 3000 + 5 * 10 + 3 * 10 + 500 + 50 + 40
UNCERTAIN = {"demand": (850, 50), "kappa": (2.46, 0.5 / 6), "price": (4480, 896 / 6)}


def model() -> Any:
    m = pyo.ConcreteModel()
    for name, (mean, _) in UNCERTAIN.items():
        m.add_component(name, pyo.Param(initialize=mean, mutable=True))
    m.build = pyo.Var([*NEW, "M4"], domain=pyo.Binary)
    m.connect = pyo.Var([*NEW, "M4"], domain=pyo.Binary)
    m.flow = pyo.Var(list(WELLS), bounds=(0, 1000))
    m.p_bottom = pyo.Var(list(WELLS), bounds=lambda _, well: (0, WELLS[well][0]))
    m.p_head = pyo.Var(list(WELLS), bounds=lambda _, well: (1, WELLS[well][0]))
    m.p_in, m.p_out = pyo.Var(bounds=(1, 78.36)), pyo.Var(bounds=(30, 200))
    m.p_terminal, m.power = pyo.Var(bounds=(30, 80)), pyo.Var(bounds=(0.01, 27))
    m.sold = pyo.Var(bounds=(600, 1000))
    m.rows = pyo.ConstraintList()
    for part in m.build:
        m.rows.add(m.connect[part] == m.build[part])
    for well, (reservoir, alpha, beta, lam, theta) in WELLS.items():
        built, f = m.build[well] if well in NEW else 1, HM3 * m.flow[well]
        m.rows.add(m.flow[well] <= 1000 * built)
        m.rows.add(alpha * f + beta * f**2 == reservoir**2 - m.p_bottom[well] ** 2)
        m.rows.add(theta * f**2 == m.p_bottom[well] ** 2 - lam * m.p_head[well] ** 2)
        m.rows.add(m.p_in <= m.p_head[well] + 78.36 * (1 - built))
        if well.startswith("M4"):
            m.rows.add(built <= m.build["M4"])
    for field in ("M3", "M4", "SE"):
        m.rows.add(sum(m.flow[well] for well in WELLS if well.startswith(field)) <= 1000)
    m.rows.add(sum(m.flow.values()) == m.sold + m.power / 253.96 / HM3)
    m.rows.add(m.power == 5.236 * HM3 * m.sold * ((m.p_out / m.p_in) ** (1 / 3) - 1))
    m.rows.add(m.p_out**2 - m.p_terminal**2 == m.kappa * (HM3 * m.sold) ** 2)
    m.rows.add(m.sold <= m.demand)
    capital = EXISTING_CAPITAL + 10 * sum(m.build.values()) + 16 * m.connect["M4"]
    m.npv = pyo.Objective(expr=ANNUITY * 365e-6 * m.price * m.sold - capital, sense=pyo.maximize)
    return m


def problem(points: int = 3) -> ngbd_mpi.Problem:
    edges = np.linspace(-3, 3, points + 1)
    middles, masses = (edges[1:] + edges[:-1]) / 2, np.diff([0, *ndtr(edges[1:-1]), 1])
    cells = np.array(list(itertools.product(range(points), repeat=len(UNCERTAIN))))
    values = {
        name: mean + sd * middles[cells[:, k]]
        for k, (name, (mean, sd)) in enumerate(UNCERTAIN.items())
    }
    probabilities = masses[cells].prod(axis=1)
    return ngbd_mpi.Problem.from_parameters(model(), values, ["build", "connect"], probabilities)
