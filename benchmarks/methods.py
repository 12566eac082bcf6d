"""Decision rules, Wasserstein balls and fronts, beside other libraries. `python -m benchmarks.methods NAME`.

Both sides start from the same arrays and end with an optimum of HiGHS on one thread, so each time includes
writing the model. RSOME reaches HiGHS through scipy; the licence of Gurobi that comes with pip is too small.
"""

import json
import sys
import time

import numpy as np
import pandas as pd
import pyomo.environ as pyo

import robustcell as rc
from tests.outside import outside
from tests.uncertainty import textbook

HIGHS = {"solver": "highs", "threads": 1}


class Inventory:
    runs = 5

    def ours(self):
        m, uncertain, adapt = textbook.inventory()
        return rc.solve_uncertain(m, uncertain, rc.Affine(rc.Box()), adapt=adapt, **HIGHS).objective

    def theirs(self):
        from rsome import ro

        m, season = ro.Model(), textbook.SEASON
        d, p = m.rvar(24), m.ldr((3, 24))
        for t in range(1, 24):
            p[:, t].adapt(d[:t])
        m.minmax((np.outer((1, 1.5, 2), season) * p).sum(), (d >= 800 * season, d <= 1200 * season))
        stock = 500 + np.tril(np.ones((24, 24))) @ (p.sum(axis=0) - d)
        m.st(p >= 0, p <= 567, p.sum(axis=1) <= 13600, stock >= 500, stock <= 2000)
        m.solve(display=False)
        return m.get()


class Transshipment:
    runs, stores = 1, 30

    def ours(self):
        treatment = rc.Affine(rc.Budget(self.stores**0.5))
        return rc.solve_uncertain(
            *textbook.transshipment(self.stores), treatment, adapt=["y"], **HIGHS
        ).objective

    def theirs(self):
        from rsome import ro

        m, n = ro.Model(), self.stores
        d, x, y = m.rvar(n), m.dvar(n), m.ldr((n, n))
        y.adapt(d)
        m.minmax(20 * x.sum() + (textbook.distances(n) * y).sum(), (d >= 0, d <= 20, d.sum() <= 20 * n**0.5))
        m.st(d <= y.sum(axis=0) - y.sum(axis=1) + x, y >= 0, x >= 0, x <= 20)
        m.solve(display=False)
        return m.get()


class Newsvendor:
    runs, radius, most = 5, 0.1, np.array(textbook.MOST_DEMAND, dtype=float)
    samples = most * np.random.default_rng(0).random((50, 3))

    def ours(self):
        treatment = rc.Wasserstein(self.radius, pd.DataFrame(self.samples, columns=textbook.SAMPLES.columns))
        return rc.solve_uncertain(*textbook.newsvendor(), treatment, adapt=["sold"], **HIGHS).objective

    def theirs(self):
        """Affine in each sample's demands and in their distances, which is exact here."""
        from rsome import E, dro

        m, count = dro.Model(len(self.samples)), len(self.samples)
        d, far = m.rvar(3), m.rvar(3)
        ball = m.ambiguity()
        for k, sample in enumerate(self.samples):
            ball[k].suppset(
                d >= 0, d <= self.most, d - sample <= far * self.most, sample - d <= far * self.most
            )
        ball.exptset(E(far).sum() <= self.radius)
        ball.probset(m.p == 1 / count)
        stock, sold = m.dvar(3), m.dvar(3)
        for seen in (d, far, *range(count)):
            sold.adapt(seen)
        m.minsup(stock.sum() - E(np.array(textbook.PRICES) @ sold), ball)
        m.st(sold <= stock, sold <= d, stock >= 0, stock.sum() <= 150)
        m.solve(display=False)
        return m.get()


class Knapsack:
    """Each side gives the number of published points that it found, or -1 if it found another."""

    runs = 1

    def __init__(self, name="2kp50"):
        self.arrays, self.published = textbook.published_knapsack(outside("knapsack") / name)

    def _count(self, points):
        return len(found) if (found := {tuple(map(round, x)) for x in points}) <= self.published else -1

    def ours(self):
        return self._count(rc.pareto(*textbook.knapsack(*self.arrays), **HIGHS).table.to_numpy().tolist())

    def theirs(self):
        """A plain epsilon loop: one augmented solve for each point, on a solver that keeps the model."""
        from pyomo.contrib.solver.common.factory import SolverFactory

        m, objectives = textbook.knapsack(*self.arrays)
        first, second = (expression for expression, _ in objectives.values())
        m.least = pyo.Param(initialize=0, mutable=True)
        m.limit = pyo.Constraint(expr=second >= m.least)
        m.goal = pyo.Objective(expr=(self.arrays[0][1].sum() + 1) * first + second, sense=pyo.maximize)
        solver, points = SolverFactory("highs"), []
        how = {
            "rel_gap": 0,
            "threads": 1,
            "load_solutions": False,
            "raise_exception_on_nonoptimal_result": False,
        }
        while (found := solver.solve(m, **how)).incumbent_objective is not None:
            found.solution_loader.load_vars()
            points.append((first(), second()))
            m.least = round(second()) + 1
        return self._count(points)


def least_time(work, runs):
    times = []
    for _ in range(runs):
        began = time.process_time()
        found = work()
        times.append(time.process_time() - began)
    return found, min(times)


def side_by_side(problem):
    rc.solve_uncertain(*textbook.newsvendor(), "box", **HIGHS)  # loads the libraries
    (ours, seconds), (theirs, other) = (
        least_time(side, problem.runs) for side in (problem.ours, problem.theirs)
    )
    return {"optimum": ours, "their_optimum": theirs, "seconds": seconds, "their_seconds": other}


def three_objectives():
    found, seconds = least_time(Knapsack("3kp40").ours, 1)
    return {"points": found, "seconds": seconds}


def adaptive(stores, seconds):
    problem = *textbook.transshipment(stores), rc.Adaptive(stores**0.5)
    answer = rc.solve_uncertain(*problem, adapt=["y"], time_limit=seconds, solver="highs")
    return {key: getattr(answer, key) for key in ("status", "objective", "bound", "gap", "seconds")}


PROBLEMS = {
    "inventory": Inventory,
    "transshipment": Transshipment,
    "newsvendor": Newsvendor,
    "2kp50": Knapsack,
}

if __name__ == "__main__":
    name, *numbers = sys.argv[1:]
    if name in PROBLEMS:
        print(json.dumps(side_by_side(PROBLEMS[name]())))
    else:
        print(json.dumps(three_objectives() if name == "3kp40" else adaptive(*map(int, numbers))))
