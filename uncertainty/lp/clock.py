"""The clock that limits a solve. Ctrl-C runs it out too, so that work ends with its best answer."""

from __future__ import annotations

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_ctrl_c = threading.Event()


def interrupted() -> bool:
    """Whether Ctrl-C was pressed inside `interruptible`. A loop of solves must stop when it was."""
    return _ctrl_c.is_set()


def _on_ctrl_c(*_: object) -> None:
    if _ctrl_c.is_set():
        raise KeyboardInterrupt
    _ctrl_c.set()


def _on_ctrl_c_in_a_worker(*_: object) -> None:
    return


def leave_ctrl_c_to_parent() -> None:
    """For a worker process: a terminal, a job scheduler or Windows may signal every process of a run."""
    for each in (signal.SIGINT, signal.SIGTERM):
        signal.signal(each, _on_ctrl_c_in_a_worker)


@contextmanager
def interruptible() -> Iterator[None]:
    """Make Ctrl-C run out every clock, so that work ends with its best answer. A second one raises."""
    outer = signal.getsignal(signal.SIGINT)
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or outer in (_on_ctrl_c, _on_ctrl_c_in_a_worker, None):
        yield
        return
    signal.signal(signal.SIGINT, _on_ctrl_c)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, outer)
        _ctrl_c.clear()


class Clock:
    """An allowance of time. It also runs out on Ctrl-C, on `stop`, and with the clock it is a part of."""

    def __init__(
        self, seconds: float = math.inf, parent: Clock | None = None, heeds_ctrl_c: bool = True
    ) -> None:
        self._seconds = seconds
        self._heeds_ctrl_c = heeds_ctrl_c and parent is None  # a part leaves that to its parent
        self._parent = parent
        self._paused = 0.0
        self._pause_began: float | None = None
        self._began = self._now()

    def _now(self) -> float:
        if self._parent is not None:
            return self._parent._now()
        return (self._pause_began or time.monotonic()) - self._paused

    @property
    def elapsed(self) -> float:
        return self._now() - self._began

    @property
    def remaining(self) -> float:
        outer = math.inf if self._parent is None else self._parent.remaining
        if self._heeds_ctrl_c and interrupted():
            return 0.0
        return max(0.0, min(self._seconds - self.elapsed, outer))

    @property
    def expired(self) -> bool:
        return self.remaining <= 0

    def part(self, share: float = 1.0, at_most: float = math.inf) -> Clock:
        """A clock for a share of the time that remains."""
        return Clock(min(share * self.remaining, at_most), self)

    def stop(self) -> None:
        self._seconds = 0.0

    def pause(self, paused: bool) -> None:
        """Halt or restart the outermost clock, and so all its parts."""
        if self._parent is not None:
            self._parent.pause(paused)
        elif paused:
            self._pause_began = self._pause_began or time.monotonic()
        elif self._pause_began is not None:
            self._paused += time.monotonic() - self._pause_began
            self._pause_began = None
