"""Problems with known answers for decision rules, distributional robustness and several objectives."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from robustcell.uncertainty import Interval, Triangular

SEASON = 1 + np.sin(np.pi * np.arange(24) / 12) / 2
SAMPLES = pd.DataFrame(
    [(52, 31, 40), (35, 44, 71), (61, 18, 55), (47, 39, 22), (28, 26, 64), (70, 50, 83)],
    columns=["d[0]", "d[1]", "d[2]"],
)
PRICES, MOST_DEMAND = (3, 4.5, 2), (80, 60, 100)


def inventory(balances=False):
    """Ben-Tal, Goryashko, Guslitzer and Nemirovski (2004). Also gives what production may see.

    With `balances`, the stock is a variable that an equality ties to the last period's.
    """
    m, periods, factories, season = pyo.ConcreteModel(), range(24), range(3), SEASON.tolist()
    m.d = pyo.Param(periods, initialize=lambda _, t: 1000 * season[t], mutable=True)
    m.p = pyo.Var(factories, periods, bounds=(0, 567))
    m.total = pyo.Constraint(factories, rule=lambda m, i: sum(m.p[i, t] for t in periods) <= 13600)
    m.cost = pyo.Objective(expr=sum((1, 1.5, 2)[i] * season[t] * m.p[i, t] for i, t in m.p))
    net = [sum(m.p[i, t] for i in factories) - m.d[t] for t in periods]
    adapt = {"p": lambda i, t: [m.d[s] for s in range(t)]}
    if balances:
        m.stock = pyo.Var(periods, bounds=(500, 2000))
        m.kept = pyo.Constraint(
            periods, rule=lambda m, t: m.stock[t] == (m.stock[t - 1] if t else 500) + net[t]
        )
        adapt["stock"] = lambda t: [m.d[s] for s in range(t + 1)]
    else:
        m.kept = pyo.Constraint(periods, rule=lambda m, t: (500, 500 + sum(net[: t + 1]), 2000))
    return m, {"d": {t: Interval(800 * season[t], 1200 * season[t]) for t in periods}}, adapt


def distances(stores):
    at = 10 * np.random.default_rng(0).random((stores, 2))
    return np.linalg.norm(at[:, None] - at, axis=2)


def transshipment(stores):
    """Bertsimas and de Ruiter (2016). Stock `x` is placed first; the moves `y` adapt."""
    m, each, far = pyo.ConcreteModel(), range(stores), distances(stores).tolist()
    m.d = pyo.Param(each, initialize=0, mutable=True)
    m.x, m.y = pyo.Var(each, bounds=(0, 20)), pyo.Var(each, each, bounds=(0, None))
    m.meet = pyo.Constraint(
        each, rule=lambda m, i: m.x[i] + sum(m.y[j, i] - m.y[i, j] for j in each) >= m.d[i]
    )
    m.cost = pyo.Objective(expr=20 * sum(m.x.values()) + sum(far[i][j] * m.y[i, j] for i, j in m.y))
    return m, {"d": dict.fromkeys(each, Triangular(0, 0, 20))}


def newsvendor():
    """Three items share room for 150 in `stock`; what is `sold` adapts."""
    m, items = pyo.ConcreteModel(), range(3)
    m.d = pyo.Param(items, initialize=40, mutable=True)
    m.stock, m.sold = pyo.Var(items, bounds=(0, None)), pyo.Var(items, bounds=(0, None))
    m.room = pyo.Constraint(expr=sum(m.stock.values()) <= 150)
    m.held = pyo.Constraint(items, rule=lambda m, i: m.sold[i] <= m.stock[i])
    m.wanted = pyo.Constraint(items, rule=lambda m, i: m.sold[i] <= m.d[i])
    m.cost = pyo.Objective(expr=sum(m.stock[i] - PRICES[i] * m.sold[i] for i in items))
    return m, {"d": {i: Interval(0, MOST_DEMAND[i]) for i in items}}


def cover():
    """The stock of three items must `meet` their demands."""
    m, items = pyo.ConcreteModel(), range(3)
    m.d = pyo.Param(items, initialize=40, mutable=True)
    m.stock = pyo.Var(items, bounds=(0, None))
    m.meet = pyo.Constraint(items, rule=lambda m, i: m.stock[i] >= m.d[i])
    m.cost = pyo.Objective(expr=sum((1, 2, 1.5)[i] * m.stock[i] for i in items))
    return m


def zimmermann():
    """Zimmermann (1978): a model with no objective of its own, and two to maximise."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.rows = pyo.ConstraintList()
    for a, b, limit in (-1, 3, 21), (1, 3, 27), (4, 3, 45), (3, 1, 30):
        m.rows.add(a * m.x + b * m.y <= limit)
    return m, {"trade": (-m.x + 2 * m.y, pyo.maximize), "profit": (2 * m.x + m.y, pyo.maximize)}


def knapsack(worth, weights, limits):
    """Items to `take`, with an objective to maximise for each line of `worth`."""
    m = pyo.ConcreteModel()
    m.take = pyo.Var(range(len(worth[0])), domain=pyo.Binary)

    def total(numbers):
        return sum(float(number) * m.take[k] for k, number in enumerate(numbers))

    m.fits = pyo.Constraint(range(len(limits)), rule=lambda m, i: total(weights[i]) <= float(limits[i]))
    return m, {f"worth{k}": (total(line), "max") for k, line in enumerate(worth)}


def published_knapsack(folder):
    """The arrays for `knapsack`, and the published front, from a folder of Mavrotas and Florios' files."""
    a, b, c, front = (pd.read_csv(folder / f"{name}.csv", index_col=0) for name in (*"abc", "pareto_sols"))
    return (c.to_numpy(), a.to_numpy(), b.to_numpy().ravel()), set(map(tuple, front.to_numpy().tolist()))


def farmer():
    """Birge and Louveaux (1997): the model, in which `acres` is the first stage, and its three harvests."""
    crops, mean = ["wheat", "corn", "beets"], {"wheat": 2.5, "corn": 3, "beets": 20}
    m = pyo.ConcreteModel("farmer")
    m.harvest = pyo.Param(crops, initialize=mean, mutable=True)
    m.acres, m.sold = (pyo.Var(crops, bounds=(0, None)) for _ in "ab")
    m.bought, m.dumped = pyo.Var(crops[:2], bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.sold["beets"].setub(6000)
    m.land = pyo.Constraint(expr=sum(m.acres.values()) <= 500)
    kept = {"wheat": 200 - m.bought["wheat"], "corn": 240 - m.bought["corn"], "beets": m.dumped}
    m.use = pyo.Constraint(crops, rule=lambda m, c: m.harvest[c] * m.acres[c] >= m.sold[c] + kept[c])
    terms = zip(
        [150, 230, 260, -170, -150, -36, 238, 210], [*m.acres[:], *m.sold[:], *m.bought[:]], strict=True
    )
    m.cost = pyo.Objective(expr=sum(price * x for price, x in terms) - 10 * m.dumped)
    return m, [{"harvest": {c: k * mean[c] for c in crops}, "weight": 1} for k in (0.8, 1, 1.2)]
