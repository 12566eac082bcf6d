"""Random models of one's own at any magnitude, and their optima by enumeration.

Two sites may be opened, and make two products; what is not made is bought in. The enumeration works on the
plain numbers, with scipy alone. The Pyomo model has money and each product in units of their own.
"""

import math
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import linprog

import robustcell as rc
from robustcell.uncertainty import FuzzyCost, Polyhedron, Verdegay, Werners

TREATMENTS = (
    *("centroid", "mode", "expected", "bisector", "credibility", "jimenez", "box", "budget", "ellipsoid"),
    *("polyhedron", "adaptive", "scenarios", "verdegay", "werners", "fuzzy-cost"),
)
TWO = range(2)
SIDES = np.array([1, 1, 1, 1, 1, 1, -1])  # the way that hurts: two demands, two times, two prices, the hours


@dataclass
class Plant:
    """Columns: made[0, 0], made[0, 1], made[1, 0], made[1, 1], bought[0], bought[1], overtime."""

    fixed: np.ndarray
    making: np.ndarray
    most_bought: np.ndarray
    overtime: float
    low: np.ndarray
    mode: np.ndarray
    high: np.ndarray

    @classmethod
    def drawn(cls, rng):
        mode = np.r_[
            rng.uniform(20, 90, 2), rng.uniform(0.5, 2, 2), rng.uniform(8, 20, 2), rng.uniform(40, 160)
        ]
        low, high = mode * rng.uniform(0.7, 0.95, 7), mode * rng.uniform(1.05, 1.4, 7)
        making, fixed = rng.uniform(1, 6, (2, 2)), rng.uniform(50, 500, 2)
        if rng.random() < 0.4:  # the first product dwarfs all other costs
            weight = 10 ** rng.uniform(2, 7)
            making[:, 0] *= weight
            for values in (low, mode, high):
                values[4] *= weight
        return cls(
            fixed, making, rng.choice([0, 15, 200], 2, p=[0.2, 0.3, 0.5]), rng.uniform(1, 5), low, mode, high
        )

    def rows(self, u):
        """Demands and then hours, as `rows @ x <= limits`."""
        rows = np.zeros((4, 7))
        for k in TWO:
            rows[k, [k, 2 + k, 4 + k]] = -1
            rows[2 + k, [2 * k, 2 * k + 1, 6]] = u[2], u[3], -1
        return rows, np.array([-u[0], -u[1], u[6], u[6]])

    def costs(self, u):
        return np.r_[self.making.ravel(), u[4:6], self.overtime]

    def bounds(self, opened):
        made = [(0, None if opened[site] else 0) for site in TWO for _ in TWO]
        return [*made, *((0, most) for most in self.most_bought), (0, 20)]

    def moved(self, fractions):
        return self.mode + np.asarray(fractions) * (np.where(SIDES > 0, self.high, self.low) - self.mode)

    def least(self, solve):
        return min(self.fixed @ opened + solve(opened) for opened in product(TWO, TWO))

    def static(self, for_rows, for_costs, room=0.0):
        """One plan whose rows hold in some outcomes, at its worst cost in others."""
        rows, limits = (np.concatenate(each) for each in zip(*map(self.rows, for_rows), strict=True))
        limits = limits + np.tile([0, 0, room, room], len(for_rows))
        costs = np.unique([self.costs(u) for u in for_costs], axis=0)
        unit = math.sqrt(costs.max())
        table = np.block([[rows, np.zeros((len(rows), 1))], [costs / unit, -np.ones((len(costs), 1))]])
        limits = np.r_[limits, np.zeros(len(costs))]
        return self.least(lambda y: _lp(np.eye(8)[7] * unit, table, limits, [*self.bounds(y), (0, None)]))

    def replanned(self, outcomes, measure):
        def solve(opened):
            costs = np.array([_lp(self.costs(u), *self.rows(u), self.bounds(opened)) for u in outcomes])
            return measure(costs) if np.isfinite(costs).all() else math.inf

        return self.least(solve)


def _lp(cost, rows, limits, bounds):
    found = linprog(cost, rows, limits, bounds=bounds, options={"primal_feasibility_tolerance": 1e-9})
    assert found.status in (0, 2), found.message
    return found.fun if found.success else math.inf


def _budgeted(gamma):
    """The corners of a budget: whole moves, and one more for its fraction."""
    whole, part = int(gamma), gamma % 1
    for chosen in combinations(range(7), whole):
        for extra in [k for k in range(7) if k not in chosen] if part else [None]:
            yield [1 if k in chosen else part * (k == extra) for k in range(7)]


def _in_a_ball(plant, radius):
    """Each row's worst outcome is added until none gains. A radius of 1 or less stays inside the box."""

    def solve(opened):
        steps = plant.moved(np.ones(7)) - plant.mode
        outcomes = [plant.moved(radius * np.eye(7)[k]) for k in range(7)]
        unit = math.sqrt(plant.costs(plant.high).max())
        for _ in range(60):
            rows, limits = (np.concatenate(each) for each in zip(*map(plant.rows, outcomes), strict=True))
            costs = np.array([plant.costs(u) for u in outcomes]) / unit
            table = np.block([[rows, np.zeros((len(rows), 1))], [costs, -np.ones((len(costs), 1))]])
            bounds = [*plant.bounds(opened), (0, None)]
            found = linprog(np.eye(8)[7], table, np.r_[limits, np.zeros(len(costs))], bounds=bounds)
            if not found.success:
                return math.inf
            x, slack = found.x, []
            for slopes in ([0, 0, *x[:2], 0, 0, -1], [0, 0, *x[2:4], 0, 0, -1], [0, 0, 0, 0, *x[4:6], 0]):
                gains = slopes * steps
                outcomes.append(u := plant.moved(radius * gains / (np.linalg.norm(gains) or 1)))
                rows, limits = plant.rows(u)
                slack += [*(limits - rows @ x[:7]) / 100, 1 - plant.costs(u) @ x[:7] / (unit * x[7])]
            if min(slack) > -2e-8:
                break
        return found.fun * unit

    return plant.least(solve)


def _bisector(low, mode, high):
    left = low + np.sqrt((high - low) * (mode - low) / 2)
    return np.where(mode >= (low + high) / 2, left, high - np.sqrt((high - low) * (high - mode) / 2))


def _werners(plant, centroid, room):
    """The degree at which the cost meets its goal, by bisection."""
    strict, loose = (plant.static([centroid], [centroid], each) for each in (0, room))
    low, high = 0.0, 1.0
    for _ in range(22 if strict < math.inf else 0):
        degree = (low + high) / 2
        met = plant.static([centroid], [centroid], (1 - degree) * room) <= strict - degree * (strict - loose)
        low, high = (degree, high) if met else (low, degree)
    return plant.static([centroid], [centroid], (1 - low) * room) if strict < math.inf else math.inf


def _treated(name, plant, rng, params, units):
    """The treatment, and the optimum under it."""
    low, mode, high = plant.low, plant.mode, plant.high
    centroid, expected, level = (low + mode + high) / 3, (low + 2 * mode + high) / 4, rng.uniform(0.5, 1)
    points = {
        "centroid": centroid,
        "mode": mode,
        "expected": expected,
        "bisector": _bisector(low, mode, high),
    }
    gamma, room = rng.choice([0.5, 1, 1.5, 2]), 10.0
    if name in points:
        return rc.Defuzzify(name), plant.static([points[name]], [points[name]])
    if name == "credibility":
        return rc.Credibility(level), plant.static([plant.moved(2 * level - 1)], [expected])
    if name == "jimenez":
        share = np.where(SIDES > 0, level, 1 - level)
        return rc.Jimenez(level), plant.static([(low + mode + share * (high - low)) / 2], [expected])
    if name == "box":
        return rc.Box(), plant.static([plant.moved(1)], [plant.moved(1)])
    if name == "fuzzy-cost":
        return FuzzyCost([0]), plant.static([mode], [mode])
    if name == "budget":
        corners = [plant.moved(each) for each in _budgeted(gamma)]
        return rc.Budget(gamma), plant.static(corners, corners)
    if name == "ellipsoid":
        return rc.Ellipsoid(level), _in_a_ball(plant, level)
    if name == "polyhedron":  # the two times cannot both be at their longest
        share = sum((params[k] / units[k] - low[k]) / (high[k] - low[k]) for k in (2, 3))
        corners = [np.where(np.arange(7) == k, low, plant.moved(1)) for k in (2, 3)]
        return Polyhedron([share <= 1]), plant.static(corners, corners)
    if name == "adaptive":
        return rc.Adaptive(gamma), plant.replanned([plant.moved(each) for each in _budgeted(gamma)], max)
    if name == "scenarios":
        outcomes, risk = rng.uniform(low, high, (4, 7)), rng.choice([0, 0.5, 1])
        listed = [{"u": dict(enumerate(u * units))} for u in outcomes]
        best = plant.replanned(outcomes, lambda c: (1 - risk) * c.mean() + risk * np.sort(c)[2:].mean())
        return rc.Scenarios(risk=risk, cvar_level=0.5, outcomes=listed), best
    if name == "verdegay":
        best = plant.static([centroid], [centroid], (1 - level) * room)
        return Verdegay({"hours": room * units[6]}, level), best
    return Werners({"hours": room * units[6]}), _werners(plant, centroid, room)


def disagreements(seed):
    """What each solver gets wrong of one random model: nothing, if all is well."""
    rng = np.random.default_rng([1, seed])
    plant, name, sense = Plant.drawn(rng), TREATMENTS[seed % len(TREATMENTS)], rng.choice([1, -1])
    money, hour, big = (
        10 ** rng.uniform(-4, 9),
        10 ** rng.uniform(-2, 4),
        200 * 10 ** rng.choice([0, 0, 3, 6]),
    )
    piece = 10 ** (rng.uniform(0, 7, 2) * (rng.random(2) < 0.7))
    units = np.r_[piece, hour / piece, money / piece, hour]

    m = pyo.ConcreteModel()
    m.u = u = pyo.Param(range(7), initialize=dict(enumerate(plant.mode * units)), mutable=True)
    m.open, m.made = pyo.Var(TWO, domain=pyo.Binary), pyo.Var(TWO, TWO, bounds=(0, None))
    m.bought = pyo.Var(TWO, bounds=lambda _, k: (0, plant.most_bought[k] * piece[k]))
    m.overtime = pyo.Var(bounds=(0, 20 * hour))
    m.meet = pyo.Constraint(TWO, rule=lambda m, k: sum(m.made[:, k]) + m.bought[k] >= u[k])
    m.hours = pyo.Constraint(
        TWO, rule=lambda m, s: sum(u[2 + k] * m.made[s, k] for k in TWO) <= u[6] + m.overtime
    )
    m.link = pyo.Constraint(TWO, TWO, rule=lambda m, s, k: m.made[s, k] <= big * piece[k] * m.open[s])
    cost = sum(money * plant.fixed[s] * m.open[s] + u[4 + s] * m.bought[s] for s in TWO)
    cost += sum(money * plant.making[s, k] / piece[k] * m.made[s, k] for s, k in m.made)
    m.total = pyo.Objective(expr=sense * (cost + money / hour * plant.overtime * m.overtime), sense=sense)
    ranges = {k: rc.Triangular(plant.low[k], plant.mode[k], plant.high[k]) * units[k] for k in range(7)}

    treatment, best = _treated(name, plant, rng, u, units)
    how = {"adapt": ["made", "bought", "overtime"]} if name in ("adaptive", "scenarios") else {}
    how |= {"samples": 0} if name == "scenarios" else {}
    faults = []
    for solver in ("highs", "gurobi"):
        answer = rc.solve_uncertain(m, {"u": ranges}, treatment, solver=solver, gap=1e-6, threads=1, **how)
        found = math.inf if answer.objective is None else sense * answer.objective / money
        status = "infeasible" if best == math.inf else "optimal"
        if answer.status != status or not math.isclose(found, best, rel_tol=1e-5):
            faults.append(f"own model {seed}, {name}, {solver}: {answer.status} {found:.9g}, not {best:.9g}")
    return faults
