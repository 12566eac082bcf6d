"""Solve many independent programs at once: on this machine's cores, or on the context's workers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Matrix
from robustcell.uncertainty.lp.solver import LinearSession, Solution, SolveContext

Key = TypeVar("Key", bound=Hashable)


class Parallel:
    """Threads serve here, since a solver runs without Python's lock. `close` ends them."""

    def __init__(self, context: SolveContext) -> None:
        self.context = context
        self._threads = ThreadPoolExecutor(context.threads)
        self._sessions: dict[Hashable, LinearSession] = defaultdict(context.solver.session)

    def close(self) -> None:
        self._threads.shutdown(cancel_futures=True)

    def linear(self, programs: Mapping[Key, Matrix], clock: Clock) -> dict[Key, Solution]:
        """On this machine, each starts from the basis of the last one that had its key."""
        if self.context.workers is not None:
            solved = self.context.workers(list(programs.values()), clock, 0.0, 1.0)
        else:
            sessions = [self._sessions[key] for key in programs]
            solved = self._threads.map(lambda own, each: own.solve(each, clock), sessions, programs.values())
        return dict.fromkeys(programs, Solution("no-solution")) | dict(zip(programs, solved, strict=False))

    def whole(self, programs: Sequence[Matrix], clock: Clock, gap: float, share: float) -> Iterator[Solution]:
        """In order, each in that share of the time that then remains. Stop the clock to leave the rest."""
        if self.context.workers is not None:
            return self.context.workers(programs, clock, gap, share)

        def solve(matrix: Matrix) -> Solution:
            return self.context.solver.solve(matrix, clock.part(share), gap=gap, branching=True)

        return self._threads.map(solve, programs)
