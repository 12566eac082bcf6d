"""Annealing with restarts. A walk ends with its best contracts, and a small MILP that gives it a plan."""

from __future__ import annotations

import math
from dataclasses import dataclass

from robustcell.models.core.design import Design, Key
from robustcell.models.core.pins import Ranges
from robustcell.models.core.run import Run
from robustcell.models.core.sample import Sample
from robustcell.models.core.search import Restart, cooling, restarts
from robustcell.models.factory.arrays import TIE, Arrays
from robustcell.models.factory.resolving import RestrictedMilp, places_that_pins_ask_for
from robustcell.models.factory.scope import Scope
from robustcell.models.factory.site import Site
from robustcell.models.factory.sourcing import Sourcing
from robustcell.models.factory.walk_state import NOW, TRIAL, WHOLE, Floor
from robustcell.uncertainty.lp.clock import Clock

FIRST_MOVES = 100  # for each step; every second restart has four times as many, up to the most
MOST_MOVES = 12_000
MOVES_A_SLICE = 25_000
FEWEST_SLICES = 20
FRESH_STARTS = 6  # before any restart begins from an earlier walk
NEAR_THE_BEST = 5e-4  # a design within this share of the best is worth a MILP
POLISH_SECONDS = 2.0
MENDING_SECONDS = 10.0
CAUTIONS = (1.0, 6.0)  # under scenarios: a rare overload may be rerouted cheaply, or be worth a spare machine


@dataclass(frozen=True)
class CoolingSchedule:
    """Temperatures are in typical stakes. The cost turns from smooth to whole between two shares of it."""

    hot: float
    cold: float
    turns: tuple[float, float]

    def wholeness(self, progress: float) -> float:
        start, end = self.turns
        return min(1.0, max(0.0, (progress - start) / (end - start)))


FRESH = CoolingSchedule(hot=1.0, cold=0.01, turns=(0.4, 0.8))
REHEAT = CoolingSchedule(hot=0.2, cold=0.005, turns=(-0.3, 0.4))
FIRST_PENALTY, PENALTY_GROWTH = 3.0, 10.0  # in stakes, for a machine's worth of any excess; over one walk


def search(run: Run) -> None:
    if "walks" not in run.memory:
        run.memory["walks"] = Walks(run)
    restarts(run, lambda restart: run.memory["walks"].attempt(run, restart))


class Walks:
    """What the restarts at one problem share."""

    def __init__(self, run: Run) -> None:
        self.site, self.goal = Site(run.data), run.goal
        self.shortage = run.scenarios is not None or run.goal.prices_shortage
        sample = run.scenarios or Sample.crisp(run.data)
        self.arrays = Arrays(self.site, sample, self.shortage, Ranges(run.goal.pins))
        self.sourcing = Sourcing(self.arrays, run.goal.pins)
        self.prices = self.arrays.unit_costs  # of materials, under the latest contracts
        self.strictness = 1.0  # doubled whenever a walk ends beyond a limit
        self.best_floor: Floor | None = None
        self.best_caution = CAUTIONS[0]
        self.planning_seconds = 0.0  # that the last walk's plan took, which cannot be cut short

    def attempt(self, run: Run, restart: Restart) -> Design | None:
        if run.best is not None and not run.repeatable and run.clock.remaining < 1.5 * self.planning_seconds:
            return None
        tries = restart.number < FRESH_STARTS or restart.number % 3 == 0
        caution = CAUTIONS[restart.number % 2] if tries and run.scenarios is not None else self.best_caution
        floor = self._walk(run, restart, caution)
        design, places = self.arrays.design(floor)
        design["contracts"] = self._contracts(run, floor)
        if run.scenarios is None and (planned := self._planned(run, design, places)):
            design = planned
        elif run.scenarios is None:
            return None
        if run.repeatable:  # the threads must not learn from each other
            return design
        if run.offer(design):
            self.best_floor, self.best_caution = floor, caution
        return None

    def _walk(self, run: Run, restart: Restart, caution: float) -> Floor:
        arrays, rng, earlier = self.arrays, restart.rng, self.best_floor
        floor, schedule = arrays.floor(restart.seed), FRESH
        if earlier is not None and restart.number >= FRESH_STARTS and rng.random() < 0.6:
            floor.lots[TRIAL], floor.visits[TRIAL] = earlier.lots[NOW], earlier.visits[NOW]
            floor.places["kept"], schedule = earlier.places["kept"], REHEAT
        else:
            arrays.scatter(floor, rng)
        arrays.price_materials(floor, self.prices)
        moves = len(arrays.steps) * min(FIRST_MOVES << min(restart.number & ~1, 20), MOST_MOVES)
        slices, penalty = max(FEWEST_SLICES, moves // MOVES_A_SLICE), FIRST_PENALTY * self.strictness
        at_most = math.inf if run.repeatable else max(run.clock.remaining - self.planning_seconds, 0.0)
        for temperature in cooling(run, schedule.hot, schedule.cold, slices, at_most):
            progress = math.log(schedule.hot / temperature) / math.log(schedule.hot / schedule.cold)
            whole, hard = schedule.wholeness(progress), penalty * PENALTY_GROWTH**progress
            arrays.walk(
                floor, temperature * arrays.stake, moves // slices, whole, hard * arrays.stake, caution
            )
        if floor.dial["whole"] < 1:  # it was stopped early
            arrays.walk(floor, 0.0, MOVES_A_SLICE, 1.0, penalty * PENALTY_GROWTH * arrays.stake, caution)
        if not run.repeatable and arrays.breaks_limits(floor):
            self.strictness = min(2 * self.strictness, 1e4)
        return floor

    def _contracts(self, run: Run, floor: Floor) -> dict[Key, float]:
        left = self.site.settings.max_investment - floor.outlay[NOW, WHOLE]
        deals = self.sourcing.choose(self.arrays.starts(floor), left, run.solver)
        if not run.repeatable:
            self.prices = self.prices | {d.contracts[0][0]: d.price for d in deals if d.contracts and d.price}
        return {key: 1 for deal in deals for key in deal.contracts}

    def _planned(self, run: Run, draft: Design, places: set[Key]) -> Design | None:
        """The draft with its best plan. The MILP over its places mends it, or improves a good one."""
        tie, places = TIE * self.arrays.stake, places | places_that_pins_ask_for(self.site, self.goal)
        stations = {*draft["machines"], *(key[1:] for key in places)}
        tooling = {*draft["tooling"], *places}
        scope = Scope(stations, tooling, draft["contracts"])
        timer = run.clock.part()
        milp = RestrictedMilp(self.site, scope, self.goal, self.shortage, tie)
        # To confirm that a large draft has no plan takes far longer than to mend it.
        held = run.solver.solve(
            milp.holding(draft, *draft).relaxed(), Clock(heeds_ctrl_c=False), confirm=False
        )
        self.planning_seconds = 1.5 * timer.elapsed
        if held.values is None:
            scope = Scope(stations | self.site.layout.keys(), tooling, None, places)
            milp = RestrictedMilp(self.site, scope, self.goal, self.shortage, tie)
            seconds, gap = MENDING_SECONDS if run.best is None else POLISH_SECONDS, 0.01
        elif held.objective > run.best_value + NEAR_THE_BEST * abs(run.best_value) or run.best is None:
            return milp.read(held.values)
        else:
            seconds, gap = POLISH_SECONDS, run.incumbent.gap / 10
        clock, nodes = (run.clock, 100) if run.repeatable else (run.clock.part(1, seconds), None)
        found = run.solver.solve(milp.matrix, clock, gap=gap, start=held.values, nodes=nodes, confirm=False)
        if found.values is None:
            return None if held.values is None else milp.read(held.values)
        design = milp.read(found.values)
        exact = run.solver.session().solve(milp.holding(design, *draft)).values
        return design if exact is None else milp.read(exact)
