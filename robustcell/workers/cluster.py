"""A Dask cluster's workers. A task carries its case with it, so they need no shared disk."""

from __future__ import annotations

import logging
import time
from collections import Counter
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from typing import Any

from robustcell.results.serialisation import version
from robustcell.solvers.choice import available_cores
from robustcell.uncertainty.errors import InputError
from robustcell.workers.pool import Workers, on_worker

CONNECT_SECONDS = 3
PATIENCE = 20.0  # seconds to wait while there is no worker
REFRESH_SECONDS = 1.0


class Cluster(Workers):
    """One task to a worker process, and no more on one machine than its cores allow."""

    def __init__(self, address: str, most: int | None, threads: int) -> None:
        super().__init__(threads)
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                '--scheduler needs Dask. In the project\'s folder: pip install ".[cluster]"'
            ) from None
        self.address, self.most = address, most
        try:
            self.client: Any = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
                "and give the address that it prints."
            ) from None
        logging.getLogger("distributed.client").addFilter(_has_no_traceback)
        self.cores: dict[str, int] = {}  # of each worker's machine
        self._slots: list[Hashable] = []
        self._looked, self._last_seen = -REFRESH_SECONDS, time.monotonic()

    def slots(self) -> list[Hashable]:
        if time.monotonic() - self._looked >= REFRESH_SECONDS:
            self._slots, self._looked = self._usable(), time.monotonic()
        if self._slots:
            self._last_seen = self._looked
        elif time.monotonic() - self._last_seen > PATIENCE:
            raise InputError(f"The scheduler has no worker. Start one with `dask worker {self.address}`.")
        return self._slots

    def _usable(self) -> list[Hashable]:
        if self.client.status != "running":
            raise self._lost()
        try:
            workers = self.client.nthreads()
            for address in workers.keys() - self.cores.keys():
                self._greet(address, workers[address])
        except OSError:
            raise self._lost() from None
        used, usable = Counter[str](), list[Hashable]()
        for address in (address for address in self.cores if address in workers):
            machine = address.rpartition(":")[0]
            if not used[machine] or used[machine] + self.threads <= self.cores[address]:
                used[machine] += self.threads
                usable.append(address)
        return usable[: self.most]

    def _greet(self, address: str, worker_threads: int) -> None:
        answer = self.client.run(_introduce, workers=[address], on_error="return").get(address)
        if answer is None or isinstance(answer, OSError):  # it has just left
            return
        if not isinstance(answer, tuple) or answer[0] != version():
            found = f"robustcell {answer[0]}" if isinstance(answer, tuple) else repr(answer)
            raise InputError(
                f"The worker {address} needs robustcell {version()}, and gives {found}. Install it there."
            )
        self.cores[address] = answer[1]
        if worker_threads > self.threads and len(self.cores) == 1:
            logging.getLogger("robustcell").info(
                "A worker process takes one task at a time. "
                "To fill a machine: dask worker --nworkers auto --nthreads 1"
            )

    def _lost(self) -> InputError:
        return InputError(
            f"The scheduler at {self.address} went away. Start it, and run the command again: a sweep or a "
            "study then resumes."
        )

    def submit(self, slot: Hashable, function: Callable[[Any], Any], task: Any) -> Future[Any]:
        # If that worker dies, Dask runs the task again on another.
        executor = self.client.get_executor(workers=[slot], allow_other_workers=True, pure=False)
        future: Future[Any] = executor.submit(on_worker, function, task, self.threads)
        return future

    def answer_of(self, future: Future[Any]) -> Any:
        if future.cancelled() or self.client.status != "running":
            raise self._lost()
        return super().answer_of(future)

    def close(self) -> None:
        self.client.close()
        logging.getLogger("distributed.client").removeFilter(_has_no_traceback)


def _has_no_traceback(record: logging.LogRecord) -> bool:
    """Dask logs a lost scheduler with pages of traceback, and `Cluster` says it in one line."""
    return not record.exc_info


def _introduce() -> tuple[str, int]:
    return version(), available_cores()
