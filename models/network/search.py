"""The search: restarts of the annealing, each from a promising set of plants or from the best design."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from robustcell.models.core.design import Design
from robustcell.models.core.run import Goal, Run
from robustcell.models.core.search import Restart, cooling, restarts
from robustcell.models.network.annealer import Annealer, weights_of
from robustcell.models.network.arrays import ChainArrays, Flags, Plan, Prices, arrays_of

MOST_MOVES = 1_000  # in one slice
HOLD_WEIGHTS = (1000.0, 3.0, 30.0, 1.0, 10.0)


def search(run: Run) -> None:
    arrays = arrays_of(run)
    run.raise_bound(floor := arrays.floor(arrays.prices(dict.fromkeys(run.goal.terms, 1.0))))
    if math.isfinite(floor):
        restarts(run, partial(_attempt, run, arrays))


def _attempt(run: Run, arrays: ChainArrays, restart: Restart) -> Design | None:
    hold, rng = run.goal.hold, restart.rng
    prices = arrays.prices(_weights(run.goal, restart.number))
    earlier = restart.best or run.start
    resumes = earlier is not None and (
        restart.number % 3 == 2 or (hold is not None and restart.number % 2 == 0)
    )
    plan = arrays.plan(earlier) if resumes else _first_plan(arrays, prices, rng)
    held = arrays.prices(dict.fromkeys(hold.terms, 1.0)) if hold else None
    annealer = Annealer(arrays, prices, plan, held, hold.limit if hold else math.inf)
    hot = rng.uniform(0.12, 0.35) if resumes else 0.6
    slices = round((4 + len(arrays.parts)) * min(1 + restart.number / 2, 8))
    moves = min(MOST_MOVES, 60 * len(arrays.parts))
    for number, heat in enumerate(cooling(run, hot, 0.06, slices, restart.seconds)):
        annealer.run(heat, moves, restart.seed + number)
    annealer.run(0.0, moves // 2, restart.seed)
    return None if annealer.best is None else arrays.design(annealer.best)


def _weights(goal: Goal, number: int) -> dict[str, float]:
    """Under a hold, restarts differ in how much more its terms weigh."""
    weights = weights_of(goal.terms)
    if goal.hold is not None and ("machines" in goal.hold.terms or number % 4 == 3):
        for term in goal.hold.terms:
            weights[term] += HOLD_WEIGHTS[number % len(HOLD_WEIGHTS)]
    return weights


def _first_plan(arrays: ChainArrays, prices: Prices, rng: np.random.Generator) -> Plan:
    """Open some plants with one part each. The kernel places the other parts."""
    plan, shape = arrays.plan(None), arrays.shape
    for plant in np.flatnonzero(_promising_plants(arrays, prices, rng)):
        unplaced = plan.route[arrays.part_of] < 0
        if len(routes := np.flatnonzero(arrays.open_to[:, plant] & unplaced)):
            route = rng.choice(routes)
            steps = slice(shape.first_step[route], shape.first_step[route + 1])
            plan.route[arrays.part_of[route]] = route
            plan.cell[steps] = (shape.may_run[steps] & (shape.plant == plant)).argmax(axis=1)
    return plan


def _promising_plants(arrays: ChainArrays, prices: Prices, rng: np.random.Generator) -> Flags:
    """Solve the location problem alone, by adding and dropping plants, with a guess at their overheads."""
    serving = arrays.cheapest(prices.option)
    overhead = prices.plant + prices.machine.sum() * rng.uniform(-0.15, 0.5) * rng.uniform(
        0.7, 1.3, len(prices.plant)
    )
    serving = np.minimum(serving, 10 * (serving[np.isfinite(serving)].max() + abs(overhead).sum()) + 1)

    def cost(chosen: Flags) -> float:
        return (
            float(serving[:, chosen].min(axis=1).sum() + overhead[chosen].sum()) if chosen.any() else math.inf
        )

    chosen, flips = rng.random(len(overhead)) < 0.5, np.eye(len(overhead), dtype=bool)
    while cost(better := min(chosen ^ flips, key=cost)) < cost(chosen):
        chosen = better
    return chosen
