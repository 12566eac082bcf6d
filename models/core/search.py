"""What every search shares: compiled kernels, restarts on all cores, and a cooling schedule."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import numba
import numpy as np

from robustcell.models.core.caching import cache_on_disk, known_options
from robustcell.models.core.compiling import watch_compilation
from robustcell.models.core.design import Design
from robustcell.models.core.run import Run

__all__ = ["FIRST_COOLING", "Restart", "cooling", "inlined", "kernel", "restarts", "subroutine", "vectorised"]

Function = TypeVar("Function", bound=Callable[..., Any])

FIRST_COOLING = 0.05  # seconds

watch_compilation()


def kernel(function: Function) -> Function:
    """Compile a function on first use, cache it on disk, and let other threads run meanwhile.

    The cache notices a change to its file, or to one whose compiled pieces that file imports by name.
    A kernel works on numbers: one that hashed text could not be loaded again (see `caching.py`).
    """
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    cache_on_disk(compiled)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A piece of a kernel that makes no array. It is compiled into its callers and counts no references,

    so that handing it tuples of many arrays costs nothing. Only kernels can call it.
    """
    return _piece(function, forceinline=True)


def subroutine(function: Function) -> Function:
    """Like `inlined`, but compiled once and called: for a large piece with many callers."""
    return _piece(function)


def vectorised(function: Function) -> Function:
    """Like `inlined`, for a loop over scenarios: its sums may be reordered, so that they run several at once.

    Its numbers must be finite.
    """
    return _piece(function, forceinline=True, fastmath=True)


def _piece(function: Function, **options: bool) -> Function:
    options |= {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", **known_options(options))(function))


@dataclass(frozen=True)
class Restart:
    number: int  # from 0, over all the turns at one problem: early ones should be short
    seed: int
    best: Design | None  # the best design when it began

    @property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    @property
    def seconds(self) -> float:
        """The most that it should cool for. The very first hurries, so that there is soon a design."""
        return FIRST_COOLING if self.number == 0 and self.best is None else math.inf


def restarts(run: Run, attempt: Callable[[Restart], Design | None]) -> None:
    """Make attempts on `run.threads` threads, and offer their designs, until the turn is over."""

    def begin() -> Restart:
        number = next(run.restarts)
        seed = np.random.SeedSequence([run.seed, number]).generate_state(1)[0]
        return Restart(number, int(seed >> 1), run.best)

    def offer(design: Design | None) -> None:
        if design is not None:
            run.offer(design)

    rounds = itertools.count() if run.rounds is None else iter(range(run.rounds))

    def work() -> None:
        # A turn with no design makes one attempt even if time is up: a poor design beats none.
        while (not run.done or _owes_first_attempt(run)) and next(rounds, None) is not None:
            offer(attempt(begin()))

    with ThreadPoolExecutor(run.threads) as pool:
        if run.repeatable:
            # Batches of a fixed size, offered in order, give the same run on any number of threads.
            while not run.done and (batch := [begin() for _ in itertools.islice(rounds, 4)]):
                for design in list(pool.map(attempt, batch)):
                    offer(design)
        else:
            for job in [pool.submit(work) for _ in range(run.threads)]:
                job.result()


def _owes_first_attempt(run: Run) -> bool:
    return run.best is None and run.memory.setdefault("attempted", token := object()) is token


def cooling(run: Run, hot: float, cold: float, slices: int, at_most: float = math.inf) -> Iterator[float]:
    """Temperatures for `slices` short kernel calls, from hot to cold; fewer to end in `at_most` or in time.

    Keep a call under 0.1 s, so that a time limit or Ctrl-C is met promptly.
    """
    allowed = run.clock.part(0.9, at_most)
    seconds = allowed.remaining
    for done in range(slices):
        progress = done / max(1, slices - 1)
        if not run.repeatable:
            progress = max(progress, allowed.elapsed / seconds if seconds else 1.0)
        yield hot * (cold / hot) ** min(1.0, progress)
        if progress >= 1 or run.done:
            return
