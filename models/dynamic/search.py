"""Simulated annealing over layouts, periods, machines and sequences; and the paper's own."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial

import numpy as np

from robustcell.models.core.design import Design
from robustcell.models.core.run import Goal, Run
from robustcell.models.core.search import Restart, cooling, restarts
from robustcell.models.dynamic import annealing
from robustcell.models.dynamic.annealing import EVERYTHING, PAPER, PLAN_ONLY, TIMETABLE_ONLY
from robustcell.models.dynamic.arrays import (
    BEST,
    Coding,
    LayoutState,
    ShopArrays,
    coding_of,
    copied,
    scratch_for,
)
from robustcell.models.dynamic.sizing import LARGEST_USEFUL_MILP, variables
from robustcell.models.dynamic.tables import PLAN_COST
from robustcell.models.dynamic.walk_state import recount
from robustcell.uncertainty.lp.matrix import Floats, Ints

NO_HOLD = 1e300
# Temperatures, as shares of a typical rise in cost
HOT, WARM, COLD = 0.3, 0.1, 0.008
PLAN_COOLER = 0.35  # without tardiness, what is left to gain comes in small amounts
FEW_STEPS = 200
MOST_STEPS_TO_HURRY = 2_000  # past this, a hurried first walk gives a useless design and wastes a restart
FIRST_MOVES = 400  # for each step, in the first restarts; later ones grow, the more so the larger the case

PAPER_RUNS = 50
PAPER_SMALL = (2500.0, 10.0, 80, 0.995)  # first and last temperature, moves at each, cooling factor
PAPER_LARGE = (3000.0, 5.0, 120, 0.99)
PAPER_LARGE_FROM = 100  # lots


class Annealing:
    """One walk from a state, and the best design that it has met."""

    def __init__(
        self, shop: ShopArrays, state: LayoutState, rng: np.random.Generator, goal: Goal | None = None
    ) -> None:
        self.shop, self.state, self.rng = shop, state, rng
        self.timed = goal is None or goal.terms != (PLAN_COST,)
        self.held = goal.hold.limit if goal and goal.hold else NO_HOLD
        state.totals[BEST] = math.inf
        self.scratch, self.best = scratch_for(state), copied(state)
        recount(shop, state, self.scratch)

    @property
    def found(self) -> bool:
        return bool(self.best.totals[BEST] < math.inf)

    def step(self, scope: int, temperature: float, penalty: float, moves: int) -> tuple[float, float]:
        seed = int(self.rng.integers(2**31))
        arrays = self.shop, self.state, self.scratch, self.best
        return annealing.anneal(*arrays, scope, self.timed, self.held, temperature, penalty, moves, seed)

    def typical_rise(self, scope: int) -> float:
        """Of a move that makes things worse, met on a short descent that breaks no further limit."""
        return self.step(scope, 0.0, self.forbidding, annealing.SAMPLED)[1] or 1.0

    @property
    def forbidding(self) -> float:
        return 1e3 * (1 + float(np.abs(self.state.totals[:2]).sum()))

    def cool(self, scope: int, temperatures: Iterable[float], moves: int, penalty: float) -> None:
        """The price of breaking a limit follows the walk, so that it keeps them all for part of the time."""
        for temperature in temperatures:
            kept, _ = self.step(scope, temperature, penalty, moves)
            if penalty < self.forbidding:
                penalty = max(temperature, penalty * (1.5 if kept < 0.01 else 1.1 if kept < 0.3 else 0.95))


def search(run: Run) -> None:
    coding = coding_of(run)
    if run.relaxed and (state := coding.state_of(run.relaxed | {"starts": {}})):
        run.offer(coding.design_of(state, timed=False))
    restarts(run, partial(_attempt, run, coding))


def search_instead_of_milp(run: Run) -> bool:
    """On a large case the MILP gets near neither the search's design nor the bound from prices."""
    if run.best is None or variables(run.data) <= LARGEST_USEFUL_MILP:
        return False
    if not run.repeatable:
        search(run)
    return True


def _attempt(run: Run, coding: Coding, restart: Restart) -> Design | None:
    """Walks begin afresh and from the best design by turns."""
    rng, number, steps = restart.rng, restart.number, len(coding.steps)
    # A large case that left phase one's optima would not find them again.
    confined = run.goal.hold is not None and (steps > FEW_STEPS or number % 4 == 0)
    known = restart.best or run.start
    resumes = confined or (number % 2 == 1 if restart.best else number == 0)
    state = coding.state_of(known) if known and resumes else None
    walk = Annealing(coding.shop, state or packed(coding, rng), rng, run.goal)
    scope = EVERYTHING if walk.timed else PLAN_ONLY
    rise = walk.typical_rise(scope)
    scale = rise if walk.timed else PLAN_COOLER * rise
    hot = scale * (WARM if state and not confined else HOT)
    if number % 4 >= 2:  # with few lots, the way to a better plan may lead over one far dearer move
        hot *= 1 + FEW_STEPS / steps
    slices, each = _length(walk, number)
    seconds = restart.seconds if steps <= MOST_STEPS_TO_HURRY else math.inf
    temperatures = cooling(run, hot, COLD * scale, slices, seconds)
    walk.cool(scope, temperatures, each, walk.forbidding if confined else 4 * rise)
    walk.step(scope, 0.0, walk.forbidding, each)
    # On a large case, writing out and checking a design takes too long to do in vain past the time limit.
    if not walk.found or (run.done and walk.best.totals[BEST] >= run.best_value):
        return None
    return coding.design_of(walk.best if walk.timed else resequenced(coding.shop, walk.best, rng))


def _length(walk: Annealing, number: int) -> tuple[int, int]:
    """How many calls of the kernel a walk makes, and the moves in each: few enough to meet a time limit."""
    steps = len(walk.state.start)
    growth = min(4.0 ** min(number // 2, 9), max(4.0, (steps / 10) ** 2))
    moves = FIRST_MOVES * steps * growth / (1 if walk.timed else 4)
    each = int(min(max(50, moves / 200), 2e7 / (200 + walk.state.queue.shape[1])))
    return max(2, int(moves / each)), each


def resequenced(shop: ShopArrays, state: LayoutState, rng: np.random.Generator) -> LayoutState:
    """The same plan with a better timetable, from a short annealing."""
    state.start[:] = _deadlines(shop)
    walk = Annealing(shop, state, rng)
    rise, moves = walk.typical_rise(TIMETABLE_ONLY), min(20_000, 20 * len(state.start))
    walk.cool(TIMETABLE_ONLY, rise * np.geomspace(HOT, COLD, 10), moves, walk.forbidding)
    return walk.best


def _deadlines(shop: ShopArrays) -> Floats:
    """For each step, its lot's: as starts, they run whole lots with the most urgent first."""
    deadlines: Floats = shop.timing.deadline[shop.timing.first_vehicle[shop.lot_of]]
    return deadlines


def packed(coding: Coding, rng: np.random.Generator) -> LayoutState:
    """A random layout, and each lot in the nearest period to its own in which machines and stock last."""
    shop, state = coding.shop, coding.blank()
    state.cell[:] = _random_layout(shop, rng)
    room, stock = shop.capacity.copy(), shop.covered.copy()
    for lot in np.lexsort((rng.random(len(shop.due)), shop.due)).tolist():
        steps, uses = slice(*shop.first_step[lot : lot + 2]), np.arange(*shop.uses[lot])
        for period in np.argsort(np.abs(np.arange(len(room)) - shop.due[lot]), kind="stable").tolist():
            drawn = uses[shop.lead_time[uses] > period]
            if shop.barred_lot[lot, period] or (stock[drawn] < shop.pieces[lot]).any():
                continue
            if options := _take_room(shop, steps, room[period], period):
                state.period[lot], state.option[steps] = period, options
                stock[drawn] -= shop.pieces[lot]
                break
    state.start[:] = _deadlines(shop)
    return state


def _take_room(shop: ShopArrays, steps: slice, room: Floats, period: int) -> list[int]:
    """The quickest machine with room for each step; nothing, and no room taken, if some step has none."""
    left, chosen, work = room.copy(), [], shop.timing.work
    for step in range(steps.start, steps.stop):
        options = range(*shop.first_option[step : step + 2])
        fitting = [
            n for n in options if work[n] <= left[shop.machine[n]] and not shop.barred_option[n, period]
        ]
        if not fitting:
            return []
        chosen.append(option := min(fitting, key=work.__getitem__))
        left[shop.machine[option]] -= work[option]
    room[:] = left
    return chosen


def _random_layout(shop: ShopArrays, rng: np.random.Generator) -> Ints:
    least, most = shop.cell_limits.T
    cells = np.arange(len(least))
    places = np.r_[np.repeat(cells, least), rng.permutation(np.repeat(cells, most - least))]
    layout = np.tile(rng.permutation(places[: shop.capacity.shape[1]]), (len(shop.capacity), 1))
    for period, barred in enumerate(shop.barred_cell):
        if (barred.sum(axis=1) == len(cells) - 1).all() and len(cells) > 1:  # pinned whole
            sizes = np.bincount(pinned := barred.argmin(axis=1), minlength=len(cells))
            layout[period] = pinned if ((least <= sizes) & (sizes <= most)).all() else layout[period]
    return layout


def paper_annealing(run: Run) -> None:
    """The best of 50 runs, or of as many as `--iterations` says."""
    coding = coding_of(run)
    first, last, moves, factor = PAPER_LARGE if len(coding.lots) >= PAPER_LARGE_FROM else PAPER_SMALL
    levels = math.ceil(math.log(last / first, factor))

    def attempt(restart: Restart) -> Design | None:
        rng, hold = restart.rng, run.goal.hold
        state = coding.state_of(run.start) if hold and run.start else None
        if state is not None:
            state.start[:] = state.start[coding.shop.first_step[coding.shop.lot_of]]  # lots run as blocks
        walk = Annealing(coding.shop, state or packed(coding, rng), rng, run.goal)
        walk.cool(PAPER, cooling(run, first, last, levels), moves, walk.forbidding)
        return coding.design_of(walk.best, walk.timed) if walk.found else None

    restarts(run if run.repeatable else run.turn(rounds=PAPER_RUNS), attempt)
