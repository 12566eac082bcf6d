"""A held design in one outcome after another. Only sequences, start times and vehicles may follow."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from robustcell.models.core.data import Data
from robustcell.models.core.design import Costing, Design, Replanned, exceeds
from robustcell.models.dynamic import annealing, costing
from robustcell.models.dynamic.arrays import BEST, LATE, PLAN, Coding, copied, timing_of
from robustcell.models.dynamic.finishing import finished
from robustcell.models.dynamic.plant import MultiPeriodPlant
from robustcell.models.dynamic.routing import Route, routes_of, stocks
from robustcell.models.dynamic.search import Annealing, resequenced
from robustcell.models.dynamic.tables import DECISIONS, PLAN_COST, TERMS
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.matrix import Floats

MOVES_A_STEP = 10
FEWEST_MOVES = 1000
TEMPERATURES = (0.15, 0.05, 0.02, 0.0)  # as shares of a typical rise in cost


class TimetableReplanner:
    """Whether an outcome is served is exact. Its cost is a real timetable's, which may not be the best."""

    def __init__(self, data: Data, design: Design) -> None:
        plant, self.design = MultiPeriodPlant(data.at({})), design
        _refuse_broken(plant, design)
        coding = Coding(plant)
        state = coding.state_of(design)
        assert state is not None
        # Limits are judged apart, so the walk sees none.
        self.shop = coding.shop._replace(
            capacity=np.full_like(coding.shop.capacity, 1e300),
            lead_time=0 * coding.shop.lead_time,
            barred_lot=0 * coding.shop.barred_lot,
        )
        if not design.get("starts"):
            state = resequenced(self.shop, state, np.random.default_rng(0))
        self.state, self.steps = state, [(*lot.key, step) for lot, step in coding.steps]
        self.moves = max(FEWEST_MOVES, MOVES_A_STEP * len(coding.steps)) // len(TEMPERATURES)
        walk = Annealing(self.shop, copied(state), np.random.default_rng(0))
        self.rise = walk.typical_rise(annealing.TIMETABLE_ONLY)

    def __call__(self, outcome: Data) -> Replanned:
        plant, check = MultiPeriodPlant(outcome), Costing(dict.fromkeys(TERMS, 0.0))
        routes = routes_of(plant, self.design, [])
        if ran_out := costing.cost_plan(check, plant, self.design, routes):
            return Replanned(None, 0.0, _fill_rate(plant, self.design, routes), tuple(ran_out))
        return Replanned(check.measures[PLAN_COST] + self._resequenced(plant)[1], 1.0, 1.0)

    def plan(self, outcome: Data) -> Design:
        plant = MultiPeriodPlant(outcome)
        starts = zip(self.steps, self._resequenced(plant)[0].tolist(), strict=True)
        return finished(plant, _held(self.design) | {"starts": dict(starts)})

    def _resequenced(self, plant: MultiPeriodPlant) -> tuple[Floats, float]:
        """The steps' starts, and their tardiness with what faster vehicles cost over the cheapest."""
        shop = self.shop._replace(timing=timing_of(plant))
        walk = Annealing(shop, copied(self.state), np.random.default_rng(0))
        if walk.state.totals[LATE] == 0:
            return walk.state.start, 0.0
        walk.cool(
            annealing.TIMETABLE_ONLY, [self.rise * t for t in TEMPERATURES], self.moves, walk.forbidding
        )
        return walk.best.start, max(0.0, float(walk.best.totals[BEST] - walk.state.totals[PLAN]))


def plans(design: Design, outcomes: Sequence[Data]) -> list[Design | None]:
    try:
        return list(map(TimetableReplanner(outcomes[0], design).plan, outcomes))
    except InputError:
        return [None] * len(outcomes)


def _held(design: Design) -> Design:
    return {d.name: design.get(d.name, {}) for d in DECISIONS if d.stage == "design"}


def _refuse_broken(plant: MultiPeriodPlant, design: Design) -> None:
    check = Costing(dict.fromkeys(TERMS, 0.0))
    routes = routes_of(plant, design, check.violations)
    costing.cost_layout(check, plant, design)
    costing.check_choices(check, plant, design, routes)
    if check.violations:
        raise InputError("The design breaks the case's rules in every outcome:", *check.violations[:20])


def _fill_rate(plant: MultiPeriodPlant, design: Design, routes: list[Route]) -> float:
    """The share of pieces in the lots that can still be made whole, taken by period and due time."""
    room = {(t, machine): plant.capacity(machine, t) for t in plant.periods for machine in plant.machines}
    stock = {(s.use, s.period): s.left for s in stocks(plant, [], design.get("material_orders", {}))}
    made = 0.0
    for lot, period, visits in sorted(routes, key=lambda route: (route.period, route.lot.order.due)):
        work = {(period, a.machine): sum(b.work for b in visits if b.machine == a.machine) for a in visits}
        uses = product(plant.uses[lot.order.part], plant.periods[period - 1 :])
        needs = {(use, later): use.quantity * lot.order.demand for use, later in uses}
        pools: tuple[tuple[dict[Any, float], dict[Any, float]], ...] = ((room, work), (stock, needs))
        if not any(exceeds(amount, pool[key]) for pool, taken in pools for key, amount in taken.items()):
            made += lot.order.demand
            for pool, taken in pools:
                for key, amount in taken.items():
                    pool[key] -= amount
    return float(made / sum(route.lot.order.demand for route in routes))
