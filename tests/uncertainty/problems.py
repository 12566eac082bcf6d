"""Published problems as a user would write them. Each gives a model and its uncertain values."""

import math

import pyomo.environ as pyo

from robustcell import solve_uncertain
from robustcell.uncertainty import Interval


def solved(model, uncertain, treatment, solver="highs", **how):
    return solve_uncertain(model, uncertain, treatment, **{"solver": solver, "gap": 0, "threads": 1} | how)


def portfolio(n=150):
    """Bertsimas and Sim (2004)."""
    m = pyo.ConcreteModel()
    assets = range(1, n + 1)
    m.gain = pyo.Param(assets, initialize=lambda _, i: 1.15 + 0.05 * i / n, mutable=True)
    m.weight = pyo.Var(assets, bounds=(0, None))
    m.whole = pyo.Constraint(expr=sum(m.weight.values()) == 1)
    m.total = pyo.Objective(expr=sum(m.gain[i] * m.weight[i] for i in assets), sense=pyo.maximize)
    spread = {i: 0.05 / (3 * n) * math.sqrt(2 * i * n * (n + 1)) for i in assets}
    return m, {"gain": {i: Interval(-spread[i], spread[i]) + m.gain[i].value for i in assets}}


def drugs():
    """Ben-Tal, El Ghaoui and Nemirovski (2009)."""
    m = pyo.ConcreteModel()
    m.agent = pyo.Param([1, 2], initialize={1: 0.01, 2: 0.02}, mutable=True)
    m.raw = r = pyo.Var([1, 2], bounds=(0, None))
    m.drug = d = pyo.Var([1, 2], bounds=(0, None))
    m.balance = pyo.Constraint(expr=m.agent[1] * r[1] + m.agent[2] * r[2] >= 0.5 * d[1] + 0.6 * d[2])
    m.storage = pyo.Constraint(expr=r[1] + r[2] <= 1000)
    m.labour = pyo.Constraint(expr=90 * d[1] + 100 * d[2] <= 2000)
    m.equipment = pyo.Constraint(expr=40 * d[1] + 50 * d[2] <= 800)
    m.money = pyo.Constraint(expr=100 * r[1] + 199.9 * r[2] + 700 * d[1] + 800 * d[2] <= 100000)
    m.profit = pyo.Objective(expr=5500 * d[1] + 6100 * d[2] - 100 * r[1] - 199.9 * r[2], sense=pyo.maximize)
    return m, {"agent": {1: 0.01 * Interval(0.995, 1.005), 2: 0.02 * Interval(0.98, 1.02)}}


def location():
    """Zeng and Zhao (2013). Transport, `ship`, adapts."""
    m, three = pyo.ConcreteModel(), range(3)
    transport = [[22, 33, 24], [33, 23, 30], [20, 25, 27]]
    m.g = pyo.Param(three, initialize=0, mutable=True)
    m.open = pyo.Var(three, domain=pyo.Binary)
    m.capacity = pyo.Var(three, bounds=(0, None))
    m.ship = pyo.Var(three, three, bounds=(0, None))
    m.built = pyo.Constraint(three, rule=lambda m, i: m.capacity[i] <= 800 * m.open[i])
    m.supply = pyo.Constraint(three, rule=lambda m, i: sum(m.ship[i, :]) <= m.capacity[i])
    m.demand = pyo.Constraint(three, rule=lambda m, j: sum(m.ship[:, j]) >= (206, 274, 220)[j] + 40 * m.g[j])
    sites = sum((400, 414, 326)[i] * m.open[i] + (18, 25, 20)[i] * m.capacity[i] for i in three)
    m.cost = pyo.Objective(expr=sites + sum(transport[i][j] * m.ship[i, j] for i, j in m.ship))
    return m, {"g": dict.fromkeys(three, Interval(0, 1))}


def tiny(objective, *rows, bounds=(0, None), sense=pyo.minimize):
    """A model of the variables x and y and the Params a, b and c. Its rows are `rows[1]`, `rows[2]`, ..."""
    m = pyo.ConcreteModel()
    m.a, m.b, m.c = (pyo.Param(initialize=1, mutable=True) for _ in "abc")
    m.x, m.y = pyo.Var(bounds=bounds), pyo.Var(bounds=bounds)
    m.goal = pyo.Objective(expr=objective(m), sense=sense)
    m.rows = pyo.ConstraintList()
    for row in rows:
        m.rows.add(row(m))
    return m
