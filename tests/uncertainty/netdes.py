"""Stochastic fixed-charge network design, as a user would write it."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo

OPTIMA = {"network-10-10-H-01": 27_523.7, "network-10-30-L-01": 99_949.8, "network-30-10-L-05": 131_428.5}


def netdes(path):
    """The model, in which `flow` adapts, and its outcomes."""
    lines = [line for line in path.read_text().partition("+\n")[2].splitlines() if not line.startswith("--")]
    tables = [np.array([row.split(",") for row in line.split(";")], dtype=float) for line in lines if line]
    adjacent, fixed, _, chances, *scenarios = tables[3:]
    nodes, arcs = range(len(adjacent)), [tuple(arc) for arc in np.argwhere(adjacent).tolist()]
    m = pyo.ConcreteModel()
    m.price, m.capacity = (pyo.Param(arcs, initialize=0, mutable=True) for _ in range(2))
    m.demand = pyo.Param(nodes, initialize=0, mutable=True)
    m.open, m.flow = pyo.Var(arcs, domain=pyo.Binary), pyo.Var(arcs, bounds=(0, None))
    m.within = pyo.Constraint(arcs, rule=lambda m, *a: m.flow[a] <= m.capacity[a] * m.open[a])
    m.balance = pyo.Constraint(nodes, rule=lambda m, n: sum(m.flow[n, :]) - sum(m.flow[:, n]) == m.demand[n])
    m.cost = pyo.Objective(expr=sum(fixed[a] * m.open[a] + m.price[a] * m.flow[a] for a in arcs))
    outcomes = [
        {"probability": chance}
        | {f"price[{i},{j}]": price[i, j] for i, j in arcs}
        | {f"capacity[{i},{j}]": capacity[i, j] for i, j in arcs}
        | {f"demand[{n}]": demand[0, n] for n in nodes}
        for chance, price, capacity, demand in zip(
            chances[0], *(scenarios[k::3] for k in range(3)), strict=True
        )
    ]
    return m, pd.DataFrame(outcomes)
