"""Run a solver on a thread of its own, so that the clock and Ctrl-C are heeded even when it does not."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import TYPE_CHECKING

from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.solver import Solution, Watcher

if TYPE_CHECKING:
    from robustcell.uncertainty.lp.matrix import Floats, Matrix

THREAD_NAME = "robustcell-solver"
GRACE_SECONDS = 0.7
POLL_SECONDS = 0.05


@dataclass
class Mailbox:
    """What a solver's callbacks and its supervisor tell each other."""

    values: Floats | None = None
    bound: float = -math.inf
    cancelled: bool = False


def supervised(
    work: Callable[[Mailbox], Solution], matrix: Matrix, clock: Clock, watch: Watcher | None
) -> Solution:
    """A solver that has not stopped shortly after the clock is left to wind down, and its best is kept."""
    mailbox, answer = Mailbox(), Future[Solution]()

    def run() -> None:
        try:
            answer.set_result(work(mailbox))
        except Exception as error:
            answer.set_exception(error)

    thread = threading.Thread(target=run, name=THREAD_NAME)
    thread.start()
    told, give_up_at = None, math.inf
    try:
        while not wait([answer], POLL_SECONDS).done and time.monotonic() < give_up_at:
            if watch is not None:
                values = mailbox.values
                watch(None if values is told else values, mailbox.bound)
                told = values
            if clock.expired and not mailbox.cancelled:
                mailbox.cancelled, give_up_at = True, time.monotonic() + GRACE_SECONDS
    finally:
        mailbox.cancelled = True
    if answer.done():
        thread.join()
        return answer.result()
    if mailbox.values is None:
        return Solution("no-solution", bound=mailbox.bound)
    return Solution("feasible", mailbox.values, matrix.objective(mailbox.values), mailbox.bound)


def still_winding_down() -> bool:
    return any(thread.name == THREAD_NAME for thread in threading.enumerate())
