"""The exact method for efficacy: Dinkelbach's iteration over a set-partitioning MILP.

A grouping beats the efficacy e just when its cells are worth more than e x ones, a void counting as -e.
Column generation prices the machines and parts so that no cell gains, and the prices then sum to a bound.
Where that is not enough, only cells that lose less than the gap can be in a better grouping, and a MILP
over those either finds one, which raises e, or proves that there is none.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
from scipy import sparse

from robustcell.models.core.run import Run
from robustcell.models.incidence.candidates import Candidates
from robustcell.models.incidence.chart import Array, chart_of, score
from robustcell.models.incidence.costing import read
from robustcell.models.incidence.pricing import FOUND, Hunt, Market, climb, hunt
from robustcell.models.incidence.rules import rules_of

NOISE = 1e-6  # a gain that the solver's rounding explains
POOL = 8  # candidates in the linear program, for each machine and part
TRUST = 0.1  # how far prices may move from their centre at no charge; without it they swing wildly
NODES_IN_A_CALL = 4_000  # about as long as one linear program
FIRST_LOSS = 0.05  # of the candidates in the first MILP, in ones
MOST_LISTED = 100_000  # candidates in the MILP


class Partitioning:
    def __init__(self, run: Run) -> None:
        self.run, self.chart = run, chart_of(run.data)
        self.candidates = Candidates(self.chart, rules_of(run.data))
        self.pool = np.zeros((POOL * self.candidates.nodes, self.candidates.nodes), dtype=bool)
        self.session = run.solver.session()
        self.value = np.inf

    def steps(self) -> Iterator[None]:
        """Work in short steps, between which the caller may pause, and may set a later `run`."""
        while self.run.best_value < self.value:
            self._take_best()
            if (prices := (yield from self._priced())) is not None:
                yield from self._closed(prices)

    def _take_best(self) -> None:
        assert self.run.best is not None
        grouping = read(self.run.data, self.run.best)[0]
        efficacy = score(self.chart, grouping).efficacy
        self.value, self.void, self.best = float(1 - efficacy), float(efficacy), self.candidates.of(grouping)
        self.worth = self.void * self.candidates.total
        self.step = 1 / efficacy.denominator  # every grouping's worth is a multiple of this
        self.pool[: len(self.best)] = self.best

    @property
    def _outdated(self) -> bool:
        return self.run.best_value < self.value

    def _report(self, most: float) -> None:
        """No grouping is worth more than `most`."""
        excess = self.step * np.floor((most - self.worth) / self.step + 1e-3)
        self.run.raise_bound(self.value - max(0.0, float(excess)) / self.candidates.total)

    def _ceiling(self, prices: Array) -> float:
        """A bound on any grouping's worth, from prices at which no cell gains."""
        lower, upper = self.candidates.limits()
        return float(np.maximum(prices * lower, prices * upper).sum() + 2 * NOISE * upper[-1])

    def _priced(self) -> Generator[None, None, Array | None]:
        """Column generation. Its last prices, or None if a better design turned up."""
        centre, trust = self.candidates.fair_prices(self.best, self.void), TRUST
        while not self._outdated:
            shares, prices, strayed = self._relaxation(centre, trust)
            market = self.candidates.market(prices, self.void)
            sets = np.vstack(
                [self.pool[shares > NOISE, : self.candidates.rows], np.eye(self.candidates.rows) > 0]
            )
            climb(market, sets)
            if not self._added(sets, market, prices):
                sets = yield from self._hunted(market, prices[-1] + NOISE, self.candidates.nodes, hasty=True)
                if not self._added(sets, market, prices):
                    self._report(self._ceiling(prices))
                    if not strayed:
                        return prices
                    centre, trust = prices, 1.2 * trust
            yield
        return None

    def _relaxation(self, centre: Array, trust: float) -> tuple[Array, Array, bool]:
        """Each candidate's share, the prices, and whether the trust region held them back."""
        costs = np.where(self.pool.any(axis=1), -self.candidates.worth(self.pool, self.void), 1.0)
        matrix, count = self.candidates.choice(self.pool, costs), len(self.pool)
        stray = sparse.eye_array(len(centre))
        matrix = replace(matrix, upper=np.full(count, np.inf))
        matrix = matrix.with_columns(np.concatenate([trust - centre, trust + centre]), 0.0, 1.0)
        matrix = replace(matrix, rows=sparse.hstack([matrix.rows[:, :count], stray, -stray], format="csr"))
        solution = self.session.solve(matrix)
        assert solution.values is not None and solution.duals is not None  # the best design is a solution
        return solution.values[:count], -solution.duals, bool(solution.values[count:].max() > NOISE)

    def _gains(self, cells: Array, prices: Array) -> Array:
        gains = self.candidates.worth(cells, self.void) - cells @ prices[:-1] - prices[-1]
        return np.where(cells.any(axis=1), gains, -np.inf)

    def _added(self, sets: Array, market: Market, prices: Array) -> bool:
        """Cells that gain take the places of those that lose most, so the solver's basis stays valid."""
        cells = self.candidates.completed(np.unique(sets, axis=0), market)
        cells = cells[self._gains(cells, prices) > NOISE]
        kept = len(self.best)
        places = kept + np.argsort(self._gains(self.pool[kept:], prices), kind="stable")[: len(cells)]
        self.pool[places] = cells
        return len(cells) > 0

    def _hunted(
        self, market: Market, above: float, room: int, hasty: bool = False
    ) -> Generator[None, None, Array]:
        """Up to `room` of the sets of rows that gain more than `above`. In haste, any at all will do."""
        state = Hunt.begin(market, room)
        while not hunt(market, state, above, NODES_IN_A_CALL) and state.progress[FOUND] < (
            1 if hasty else room
        ):
            yield
        return state.sets[: state.progress[FOUND]]

    def _closed(self, prices: Array) -> Iterator[None]:
        """Solve the MILP over the cells that lose least, then over more, until none that matters is out."""
        market, ceiling = self.candidates.market(prices, self.void), self._ceiling(prices)
        gap = ceiling - self.worth - 0.99 * self.step
        loss = min(gap, FIRST_LOSS)
        while True:
            above = prices[-1] - loss - NOISE
            sets = yield from self._hunted(market, above, MOST_LISTED)
            cells = list(islice(self.candidates.all_above(sets, market, above), MOST_LISTED))
            if MOST_LISTED in (len(sets), len(cells)):
                return
            while not (self._outdated or self._chose(np.array([*self.best, *cells]), ceiling - loss)):
                yield
            if self._outdated or loss == gap:
                return
            loss = min(gap, 2 * loss)
            yield

    def _chose(self, cells: Array, otherwise: float) -> bool:
        """Whether the MILP ended. A grouping with any other cell is worth `otherwise` at most."""
        costs = -np.round(self.candidates.worth(cells, self.void) / self.step)
        start = (np.arange(len(cells)) < len(self.best)).astype(float)
        solution = self.run.solver.solve(self.candidates.choice(cells, costs), self.run.clock, start=start)
        if solution.values is not None:
            self.run.offer(self.candidates.grouping(cells[solution.values > 0.5]).design(self.chart))
        if np.isfinite(solution.bound):
            self._report(max(otherwise, -solution.bound * self.step))
        return solution.status == "optimal"
