"""Hand tasks to workers, one at a time to each, and gather what they give."""

from __future__ import annotations

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from typing import Any

from robustcell.solvers.choice import only_cores
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.clock import interrupted

POLL_SECONDS = 0.1
_alone = threading.Lock()  # Pyomo serves one thread of a process at a time


@dataclass(frozen=True)
class Crash:
    """Stands for the answer of a task that raised, or whose process died."""

    error: BaseException


def on_worker(function: Callable[[Any], Any], task: Any, threads: int) -> Any:
    with _alone, only_cores(threads):
        return function(task)


class Workers(ABC):
    def __init__(self, threads: int) -> None:
        self.threads = threads

    @abstractmethod
    def slots(self) -> list[Hashable]:
        """The places where a task can run now."""

    @abstractmethod
    def submit(self, slot: Hashable, function: Callable[[Any], Any], task: Any) -> Future[Any]: ...

    def close(self) -> None:
        return

    def finished(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[tuple[int, Any]]:
        """Each task's number with its answer or `Crash`, as it ends. Ctrl-C ends this at once."""
        waiting, running = enumerate(tasks), dict[Future[Any], tuple[int, Hashable]]()
        upcoming = next(waiting, None)
        while (upcoming or running) and not interrupted():
            busy = {slot for _, slot in running.values()}
            for slot in self.slots():
                if upcoming and slot not in busy:
                    running[self.submit(slot, function, upcoming[1])] = (upcoming[0], slot)
                    upcoming = next(waiting, None)
            if not running:
                time.sleep(POLL_SECONDS)
            for future in wait(running, POLL_SECONDS, FIRST_COMPLETED).done:
                yield running.pop(future)[0], self.answer_of(future)

    def answer_of(self, future: Future[Any]) -> Any:
        error = future.exception()
        return future.result() if error is None else Crash(error)

    def __call__(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        early, wanted = {}, 0
        for number, answer in self.finished(function, tasks):
            early[number] = answer
            while wanted in early:
                yield _unless_crashed(early.pop(wanted))
                wanted += 1
        if interrupted() and not wanted:
            raise KeyboardInterrupt


def _unless_crashed(answer: Any) -> Any:
    if not isinstance(answer, Crash):
        return answer
    if isinstance(answer.error, InputError):
        raise answer.error
    raise InputError(f"A worker failed ({answer.error!r}). Try again with --workers 1.") from answer.error


class InProcess(Workers):
    def slots(self) -> list[Hashable]:
        return [0]

    def submit(self, slot: Hashable, function: Callable[[Any], Any], task: Any) -> Future[Any]:
        future = Future[Any]()
        try:
            with only_cores(self.threads):
                future.set_result(function(task))
        except Exception as error:
            future.set_exception(error)
        return future
