"""The schedule of each method: which stages run, in what order, and for how long."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

from robustcell.engine.diagnosis import breaks_pins
from robustcell.engine.effort import DEFAULT_GAP
from robustcell.engine.heuristics import Heuristics
from robustcell.engine.lns import LargeNeighbourhoodSearch
from robustcell.engine.milp import MilpSolves
from robustcell.engine.own_search import run_own
from robustcell.engine.pace import Pace
from robustcell.engine.reformulations.base import Reformulation
from robustcell.models.core.design import Design
from robustcell.models.core.run import Incumbent
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.clock import Clock

TINY = 300  # variables; a solver is done with these before the search's kernels have loaded
FIRST_RESTARTS = 4
FIRST_SECONDS = 2.0
RELAXATION_GAP = 2e-5  # however loose --gap is, since the last of the bound may be what meets it
PATIENCE = 12  # turns without a better design, after which a search alone gives up
SHORT_PATIENCE = 3  # likewise, before the MILP begins


class Schedule:
    def __init__(self, reformulation: Reformulation, incumbent: Incumbent, start: Design | None) -> None:
        self.incumbent, self.start = incumbent, start
        self.problem, self.effort = reformulation.problem, reformulation.problem.effort
        self.model, self.clock = reformulation.problem.model, reformulation.problem.clock
        self.solves = MilpSolves(reformulation, incumbent)
        self.heuristics = Heuristics(self.solves, start)
        self.lns = LargeNeighbourhoodSearch(self.solves)
        self.stage = "starting"
        self.is_searched = reformulation.crisp is not None or reformulation.sample is not None

    def run(self) -> None:
        if self.problem.solver.insists:
            self.solves.program(share=1)  # a licence that cannot serve is refused before any work
        if self.start is not None:
            self._take_start(self.start)
        schedule = {"auto": self._auto, "exact": self._exact, "milp": self._milp, "search": self._search}
        (self._baseline if self.effort.own_method else schedule.get(self.effort.method, self._baseline))()

    def _do(self, stage: str, work: Callable[[], object]) -> None:
        if not (self.incumbent.settled or self.clock.expired):
            self.stage = stage
            work()

    def _part(self, share: float, at_most: float = float("inf")) -> Clock:
        return self.solves.part(self.clock, share, at_most)

    def _auto(self) -> None:
        if self.solves.size <= TINY:
            self._do("solving", self._prove_tiny)
        self._do("searching", self._first_search)
        at_once = self.effort.threads > 1 and self.problem.solver.concurrent and not self.effort.repeatable
        merged = self.model.merges is not None and (
            self.is_searched or self.solves.reformulation.out_of_reach
        )
        if by_relaxation := at_once and merged and self.incumbent.best is not None:
            self._do("bounding", lambda: self._beside(self._search_on, self._bound_to_the_end))
        else:
            self._do("bounding", lambda: self._bound(self._part(0.3)))
        if at_once:
            # A solver prunes by the design that it starts from, and never hears of a later one.
            self._do("improving", lambda: self._improve(self._part(0.1, at_most=1), SHORT_PATIENCE))
            self._do("solving", lambda: self._prove_beside_search(may_give_up=by_relaxation))
        else:
            self._do("improving", lambda: self._improve(self._part(0.3), SHORT_PATIENCE))
            self._do("solving", lambda: self._prove(self.clock))
        if not self.effort.repeatable:  # time is left where the MILP was too large to build
            self._do("improving", lambda: self._improve(self.clock, patience=4 * PATIENCE))

    def _exact(self) -> None:
        self._do("solving", lambda: self._prove(self.clock, share=1))

    def _milp(self) -> None:
        """The solver alone, even where the model has an exact method of its own."""
        self._do("solving", lambda: self.solves.prove(self.clock, share=1))

    def _search(self) -> None:
        self._do("searching", self._first_search)
        self._do("bounding", lambda: self._bound_somehow(self._part(0.2)))
        if self.incumbent.best is None:  # a model with no search, or a case too tight for it
            self._do("solving", lambda: self.solves.prove(self._part(0.3)))
        self._do("improving", lambda: self._improve(self.clock, PATIENCE))

    def _baseline(self) -> None:
        """One heuristic alone, the paper's or a user's, and then a bound to judge it by."""
        own, iterations = self.effort.own_method, self.effort.iterations
        method = self.model.run_baseline if own is None else partial(run_own, own, self.model, iterations)

        def run() -> None:
            if not self.heuristics.propose(method, self._part(0.9), iterations or 1):
                raise InputError(f"--method {self.effort.method} cannot serve this run. Use --method auto.")

        self._do(self.effort.method, run)
        if self.incumbent.best is None and breaks_pins(replace(self.problem, clock=self._part(0.5))):
            self.incumbent.raise_bound(math.inf)  # which a heuristic alone cannot tell
        self._do("bounding", lambda: self._bound_somehow(self._part(1, 5)))

    def _take_start(self, start: Design) -> None:
        if self.solves.reformulation.crisp is not None:
            self.incumbent.offer(start)
        if not self.solves.reformulation.replans or all(
            d.name in start for d in self.model.decisions if d.whole
        ):
            self.solves.offer_if_quick(start)  # re-planning cannot add the decisions that phase one lacks
        if self.problem.goal.hold is not None and self.solves.size > TINY:
            for design in self.solves.reformulation.resized(start, self.clock):
                self.incumbent.offer(design)
        if self.incumbent.best is None and self.solves.program(share=0.2) is not None:
            self.solves.adopt(start, self._part(0.3))

    def _first_search(self) -> None:
        hurried = self.solves.reformulation.out_of_reach  # its designs are slow to judge, so begin soon
        clock = self._part(0.3, FIRST_SECONDS if hurried else math.inf)
        self.heuristics.propose(self.model.search, clock, self.effort.iterations or FIRST_RESTARTS)

    def _bound(self, clock: Clock, widest_gap: float = 1.0) -> bool:
        own = self.heuristics.bound(clock)
        return self.solves.relax(clock, min(0.2 * self.effort.gap, widest_gap)) or own

    def _bound_to_the_end(self) -> None:
        """While the merged program is unsolved, the whole one has no chance to bound better."""
        self._bound(self._part(0.9), RELAXATION_GAP)

    def _bound_somehow(self, clock: Clock) -> None:
        """Where no MILP follows, its linear relaxation stands in for a bound that the model lacks."""
        if not self._bound(clock):
            self.solves.relax_whole_numbers(clock)

    def _prove(
        self, clock: Clock, share: float = 0.4, threads: int | None = None, pace: Pace | None = None
    ) -> None:
        if not self.heuristics.prove(clock, threads):
            self.solves.prove(clock, share, pace)

    def _prove_tiny(self) -> None:
        """The very optimum costs next to nothing more here, so only a wider gap than usual stops short."""
        self.incumbent.gap = 0.0 if self.effort.gap <= DEFAULT_GAP else self.effort.gap
        try:
            self._prove(self._part(0.2, at_most=2))
        finally:
            self.incumbent.gap = self.effort.gap

    def _prove_beside_search(self, may_give_up: bool) -> None:
        """A MILP that will not catch up with the relaxation's bound leaves its core to the search."""
        clock = self.clock.part()
        pace = Pace(clock, self.incumbent) if may_give_up else None
        self._beside(self._improve_on, lambda: self._prove(clock, threads=1, pace=pace))
        if pace is not None and pace.gave_up:
            self._do("improving", lambda: self._improve(self.clock, math.inf))

    def _beside(self, search: Callable[[Clock], object], solve: Callable[[], object]) -> None:
        """Solvers seldom fill a second core, so a search goes on for as long as the solve does."""
        beside = self.clock.part()
        with ThreadPoolExecutor(1) as pool:
            heuristics = pool.submit(search, beside)
            try:
                solve()
            finally:
                beside.stop()
            heuristics.result()

    def _search_on(self, clock: Clock) -> None:
        while not (clock.expired or self.incumbent.settled):
            if not self.heuristics.propose(self.model.search, clock, 4, self.effort.threads - 1):
                return

    def _improve_on(self, clock: Clock) -> None:
        self._improve(clock, 4 * PATIENCE, self.effort.threads - 1)

    def _improve(self, clock: Clock, patience: float, threads: int | None = None) -> None:
        """Restarts and exact re-solves by turns, until `patience` turns in a row gain nothing."""
        idle, rounds = 0, self.effort.iterations
        while idle < patience and not (clock.expired or self.incumbent.settled):
            before = self.incumbent.value
            turn = self.solves.part(clock, 0.7)
            searched = self.heuristics.propose(self.model.search, turn, rounds or 4, threads)
            if not self.is_searched or self.incumbent.best is None:
                self.solves.follow_relaxation(self.solves.part(clock, 0.2, at_most=5))
            if searched and self.is_searched and not self.effort.repeatable:
                self.lns.explore_sparingly(clock)
            else:
                self.lns.explore(clock, rounds or 3)
            if self.effort.repeatable:
                return
            idle = 0 if self.incumbent.value < before else idle + 1
