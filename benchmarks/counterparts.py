"""Robust models built and solved by robustcell and by RSOME. `python -m benchmarks.counterparts NAME`.

Both sides start from the same arrays and end with Gurobi's optimum on one thread, so each time includes
writing the model. Times are the least of a few runs in one process, after a first that loads the libraries.
"""

import json
import sys
import time

import numpy as np
import pyomo.environ as pyo

import robustcell as rc
from robustcell.uncertainty import Budget, Interval, counterpart

RUNS = 5


def ranges(centres, spreads):
    return {
        k: Interval(c - s, c + s)
        for k, (c, s) in enumerate(zip(centres.tolist(), spreads.tolist(), strict=True))
    }


def budget_set(rsome, z, gamma):
    return rsome.norm(z, np.inf) <= 1, rsome.norm(z, 1) <= gamma


class Portfolio:
    """Bertsimas and Sim's 150 assets."""

    gamma, n = 5, 150
    gain = 1.15 + 0.05 * np.arange(1, n + 1) / n
    spread = 0.05 / (3 * n) * np.sqrt(2 * np.arange(1, n + 1) * n * (n + 1))

    def in_pyomo(self):
        m = pyo.ConcreteModel()
        m.gain = pyo.Param(range(self.n), initialize=1, mutable=True)
        m.x = pyo.Var(range(self.n), bounds=(0, None))
        m.whole = pyo.Constraint(expr=sum(m.x.values()) == 1)
        m.total = pyo.Objective(expr=sum(m.gain[i] * m.x[i] for i in m.x), sense=pyo.maximize)
        return m, {"gain": ranges(self.gain, self.spread)}

    def in_rsome(self, rsome, m):
        x, z = m.dvar(self.n), m.rvar(self.n)
        m.maxmin((self.gain + self.spread * z) @ x, budget_set(rsome, z, self.gamma))
        m.st(x.sum() == 1, x >= 0)


class Knapsack:
    """200 items whose weights may be 10% off."""

    gamma, n = 10, 200
    weight, worth = np.random.default_rng(0).integers([[20], [16]], [[30], [78]], (2, n)).astype(float)

    def in_pyomo(self):
        m = pyo.ConcreteModel()
        m.weight = pyo.Param(range(self.n), initialize=1, mutable=True)
        m.x = pyo.Var(range(self.n), domain=pyo.Binary)
        m.load_limit = pyo.Constraint(expr=sum(m.weight[i] * m.x[i] for i in m.x) <= 4000)
        m.total = pyo.Objective(
            expr=sum(w * m.x[i] for i, w in enumerate(self.worth.tolist())), sense=pyo.maximize
        )
        return m, {"weight": ranges(self.weight, 0.1 * self.weight)}

    def in_rsome(self, rsome, m):
        x, z = m.dvar(self.n, "B"), m.rvar(self.n)
        m.max(self.worth @ x)
        m.st(((self.weight + 0.1 * self.weight * z) @ x <= 4000).forall(budget_set(rsome, z, self.gamma)))


class Facility:
    """8 sites serve shares of 25 demands, which stand in the capacities and in the cost."""

    gamma, sites, n = 4, 8, 25
    rng = np.random.default_rng(0)
    demand, fixed, rate = rng.uniform(20, 60, n), rng.uniform(400, 800, sites), rng.uniform(1, 9, (sites, n))

    def in_pyomo(self):
        m, sites, n, rate = pyo.ConcreteModel(), range(self.sites), range(self.n), self.rate.tolist()
        m.demand = pyo.Param(n, initialize=1, mutable=True)
        m.open = pyo.Var(sites, domain=pyo.Binary)
        m.share = pyo.Var(sites, n, bounds=(0, None))
        m.served = pyo.Constraint(n, rule=lambda m, j: sum(m.share[i, j] for i in sites) == 1)
        m.room = pyo.Constraint(
            sites, rule=lambda m, i: sum(m.demand[j] * m.share[i, j] for j in n) <= 350 * m.open[i]
        )
        transport = sum(rate[i][j] * m.demand[j] * m.share[i, j] for i, j in m.share)
        m.total = pyo.Objective(
            expr=sum(f * m.open[i] for i, f in enumerate(self.fixed.tolist())) + transport
        )
        return m, {"demand": ranges(self.demand, 0.3 * self.demand)}

    def in_rsome(self, rsome, m):
        opened, share, z = m.dvar(self.sites, "B"), m.dvar((self.sites, self.n)), m.rvar(self.n)
        demand = self.demand + 0.3 * self.demand * z
        m.minmax(
            self.fixed @ opened + (self.rate * share).sum(axis=0) @ demand, budget_set(rsome, z, self.gamma)
        )
        m.st(share.sum(axis=0) == 1, share >= 0, share @ demand <= 350 * opened)


def least_time(work):
    times = []
    for _ in range(RUNS + 1):
        began = time.process_time()
        found = work()
        times.append(time.process_time() - began)
    return found, min(times[1:])


def beside_rsome(problem):
    import rsome
    from rsome import grb_solver, ro

    def by_rsome():
        m = ro.Model()
        problem.in_rsome(rsome, m)
        m.solve(grb_solver, display=False, params={"Threads": 1, "MIPGap": 0})
        return m

    budget = Budget(problem.gamma)
    ours, seconds = least_time(
        lambda: rc.solve_uncertain(*problem.in_pyomo(), budget, solver="gurobi", gap=0, threads=1)
    )
    theirs, rsome_seconds = least_time(by_rsome)
    crisp = counterpart(*problem.in_pyomo(), budget)
    return {
        "optimum": ours.objective,
        "rsome_optimum": theirs.get(),
        "size": [crisp.nconstraints(), crisp.nvariables()],
        "rsome_size": list(theirs.do_math().linear.shape),
        "seconds": seconds,
        "rsome_seconds": rsome_seconds,
    }


def at_scale(rows, width=100):
    """The time of `counterpart` alone, on rows of 100 uncertain coefficients each."""
    m = pyo.ConcreteModel()
    m.a = pyo.Param(range(rows * width), initialize=1, mutable=True)
    m.x = pyo.Var(range(10 * width), bounds=(0, 1))
    m.rows = pyo.Constraint(
        range(rows),
        rule=lambda m, i: sum(m.a[i * width + j] * m.x[(i + 7 * j) % len(m.x)] for j in range(width)) <= 50,
    )
    m.total = pyo.Objective(expr=sum(m.x.values()), sense=pyo.maximize)
    centres = np.random.default_rng(0).uniform(1, 2, rows * width)
    uncertain = {"a": ranges(centres, 0.1 * centres)}
    began = time.process_time()
    crisp = counterpart(m, uncertain, Budget(5))
    return {"seconds": time.process_time() - began, "size": [crisp.nconstraints(), crisp.nvariables()]}


PROBLEMS = {"portfolio": Portfolio, "knapsack": Knapsack, "facility": Facility}

if __name__ == "__main__":
    from contextlib import redirect_stdout

    name = sys.argv[1]
    with redirect_stdout(sys.stderr):  # Gurobi announces its licence when RSOME opens it
        figures = beside_rsome(PROBLEMS[name]()) if name in PROBLEMS else at_scale(int(name))
    print(json.dumps(figures))
