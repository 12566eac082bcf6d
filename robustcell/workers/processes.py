"""Local processes. Each has an executor of its own, so that one that dies takes no other task with it."""

from __future__ import annotations

import os
import signal
import threading
import time
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager
from multiprocessing import resource_tracker
from typing import Any

import psutil
from loky import ProcessPoolExecutor
from loky.backend import resource_tracker as loky_tracker

from robustcell.uncertainty.lp.clock import leave_ctrl_c_to_parent
from robustcell.workers.pool import Workers, on_worker

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
QUIET_TRACKER = "ignore:resource_tracker:UserWarning"


class Processes(Workers):
    def __init__(self, count: int, threads: int) -> None:
        super().__init__(threads)
        self.count = count
        self.executors: dict[Hashable, Any] = {}

    def slots(self) -> list[Hashable]:
        return list(range(self.count))

    def submit(self, slot: Hashable, function: Callable[[Any], Any], task: Any) -> Future[Any]:
        if slot not in self.executors:
            _start_quiet_trackers()
            self.executors[slot] = ProcessPoolExecutor(
                1, initializer=_follow, initargs=(os.getpid(),), env=ONE_THREAD
            )
        try:
            with _signals_held():  # this starts the process
                future: Future[Any] = self.executors[slot].submit(on_worker, function, task, self.threads)
        except BrokenExecutor:
            self.executors.pop(slot).shutdown(kill_workers=True)
            return self.submit(slot, function, task)
        return future

    def close(self) -> None:
        for executor in self.executors.values():
            executor.shutdown(kill_workers=True)


@contextmanager
def _signals_held() -> Iterator[None]:
    """A process that starts now inherits the hold, so Ctrl-C cannot reach it while it loads."""
    if os.name != "posix":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_quiet_trackers() -> None:
    """Workers are ended abruptly on purpose. The trackers free what they held, and need not say so.

    Starting one lifts any hold on signals, so they start first.
    """
    if os.name != "posix":
        return
    before = os.environ.get("PYTHONWARNINGS")
    os.environ["PYTHONWARNINGS"] = ",".join(filter(None, [before, QUIET_TRACKER]))
    try:
        resource_tracker.ensure_running()
        loky_tracker.ensure_running()
    finally:
        if before is None:
            del os.environ["PYTHONWARNINGS"]
        else:
            os.environ["PYTHONWARNINGS"] = before


def _follow(parent_id: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it is killed."""
    leave_ctrl_c_to_parent()
    if hasattr(os, "setpgrp"):
        os.setpgrp()

    def watch() -> None:
        try:
            parent = psutil.Process(parent_id)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        finally:
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
