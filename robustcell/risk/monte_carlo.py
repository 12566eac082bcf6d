"""Monte Carlo simulation: re-plan a held design over many outcomes, in chunks that may run anywhere."""

from __future__ import annotations

import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from robustcell.models.core.compiling import not_counting_compilation
from robustcell.models.core.design import Design
from robustcell.risk.drivers import causes_in, quarter_sums, quartiles
from robustcell.risk.judging import Judging
from robustcell.risk.record import Record
from robustcell.risk.replanning import HeldDesign
from robustcell.solvers import ChosenSolver, SolverRequest, open_solver
from robustcell.solvers.remote import Runner as Runner
from robustcell.uncertainty.errors import SolverError
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Floats, Matrix
from robustcell.uncertainty.lp.solver import LinearSession, Solution

"""Like `map`: it gives the results in order. The function and its tasks can be pickled."""

FIRST_CHUNK = 50  # so that even a moment gives some figures
SLOW_CHUNK = 100
CHUNK_WORK = 400_000  # outcomes x variables: a fraction of a second, and little memory


@dataclass(frozen=True)
class MonteCarlo:
    """One design before one judging. Copies in other processes are equal, so each builds its plant once."""

    judging: Judging = field(compare=False)
    design: Design = field(compare=False)
    solver: SolverRequest = field(default=None, compare=False)
    token: uuid.UUID = field(default_factory=uuid.uuid4)

    @property
    def held(self) -> Design:
        """The design without its plan."""
        return {
            d.name: self.design.get(d.name, {}) for d in self.judging.model.decisions if d.stage == "design"
        }

    def run(
        self,
        clock: Clock,
        runner: Runner = map,
        tell: Callable[[int], None] | None = None,
        first: int = 0,
        count: int | None = None,
    ) -> Record:
        """The outcomes from `first` on, or as many of them as the clock allows; and the back-test."""
        past = self._back_test(clock.part(0.5))
        model, data = self.judging.model, self.judging.data
        size = (
            SLOW_CHUNK if is_slow(self.judging) else min(500, max(20, CHUNK_WORK // (model.size(data) + 1)))
        )
        end = first + (self.judging.count if count is None else count)
        ends = list(pairwise([first, *range(first + min(size, FIRST_CHUNK), end, size), end]))
        shared = clock if runner is map else None  # a clock means nothing in another process

        def finished() -> Iterator[Record]:
            chunks = runner(_run_chunk, (_Chunk(self, *span, shared) for span in ends))
            for (start, stop), record in zip(ends, chunks, strict=False):
                yield record
                if tell is not None:
                    tell(start + len(record) - first)
                if len(record) < stop - start or clock.expired:
                    return

        return replace(Record.joined(finished()), past=past)

    def _back_test(self, clock: Clock) -> Record | None:
        if (past := self.judging.past) is None:
            return None
        record = MonteCarlo(past.judging, self.design, self.solver).run(clock)
        return record if len(record) == past.judging.count else None

    def run_within(self, seconds: float, count: int | None = None, first: int = 0) -> Record:
        with not_counting_compilation(clock := Clock(seconds)):
            return self.run(clock, first=first, count=count)


def is_slow(judging: Judging) -> bool:
    """Whether outcomes are likely to be re-planned one at a time."""
    return judging.model.has("replanner") or not is_linear(judging)


def is_linear(judging: Judging) -> bool:
    return all(item.column.linear for item in judging.data.uncertain.values())


@lru_cache(maxsize=4)  # two designs, each with its back-test
def held_design_of(trial: MonteCarlo) -> HeldDesign:
    return HeldDesign(trial.judging.model, trial.judging.data, trial.design, trial.judging.pins)


@lru_cache(maxsize=2)
def _quartiles(trial: MonteCarlo) -> tuple[Floats, Floats]:
    return quartiles(trial.judging.outcomes)


class LimitedSolver(ExitStack):
    """No solve outlasts the clock, and no licence is taken until one is needed."""

    def __init__(self, request: SolverRequest, clock: Clock) -> None:
        super().__init__()
        self.request, self.clock = request, clock

    @cached_property
    def _solver(self) -> ChosenSolver:
        return self.enter_context(open_solver(self.request, threads=1))

    def solve(self, matrix: Matrix, clock: Clock, **how: Any) -> Solution:
        return self._solver.solve(matrix, self.clock.part(at_most=clock.remaining), **how)

    def session(self) -> LinearSession:
        from robustcell.solvers.highs import HighsSession

        return HighsSession()


@dataclass(frozen=True)
class _Chunk:
    trial: MonteCarlo
    start: int
    stop: int
    clock: Clock | None


def _run_chunk(chunk: _Chunk) -> Record:
    trial, clock = chunk.trial, chunk.clock or Clock()
    outcomes, causes = causes_in(trial.judging.outcomes, chunk.start, chunk.stop)
    every = trial.judging.weights
    weights = np.ones(len(outcomes)) if every is None else every[chunk.start : chunk.stop]
    with LimitedSolver(trial.solver, clock) as solver:
        record = Record.joined(_replanned(trial, outcomes, weights, solver, clock))
    record.quarters = quarter_sums(causes[: len(record)], *_quartiles(trial), record)
    return record


def _replanned(
    trial: MonteCarlo, outcomes: Floats, weights: Floats, solver: LimitedSolver, clock: Clock
) -> Iterator[Record]:
    model, data = trial.judging.model, trial.judging.data
    pins = trial.judging.pins
    replan = None if pins else model.replanner(data, trial.design, solver)
    if replan is None and is_linear(trial.judging):
        held_design = held_design_of(trial)
        # A chunk of linear programs is soon done, and half of one is of no use.
        yield held_design.fare(outcomes, solver, Clock() if held_design.recourse.linear else clock, weights)
        return
    known: dict[tuple[float, ...], Record] = {}  # where only events are uncertain, most outcomes recur
    for outcome, weight in zip(map(tuple, outcomes.tolist()), weights.tolist(), strict=True):
        if outcome in known:
            yield known[outcome].weighted(weight)
            continue
        crisp = data.at(dict(zip(data.uncertain, outcome, strict=True)))
        try:
            if replan is None:
                record = HeldDesign(model, crisp, trial.design, pins).fare(np.zeros((1, 0)), solver, clock)
            else:
                record = Record.of(replan(crisp))
        except SolverError:
            if not clock.expired:
                raise
        if clock.expired:  # a plan that was cut short would count as a failure
            return
        yield known.setdefault(outcome, record).weighted(weight)
