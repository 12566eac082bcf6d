"""Choose where tasks run."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager
from numbers import Integral

from robustcell.solvers.choice import available_cores
from robustcell.uncertainty.errors import InputError
from robustcell.workers.pool import InProcess, Workers


@contextmanager
def open_workers(
    workers: int | None = None, scheduler: str | None = None, threads: int = 1
) -> Iterator[Workers]:
    """Start local processes, or connect to a Dask cluster.

    Args:
        workers: How many local processes to use; by default as many as the cores allow.
        scheduler: The address of a Dask scheduler, to use in place of local processes.
        threads: How many cores each local process may use.

    Returns:
        A context manager. What it gives is called like `map`, as the `runner` of `evaluate` and `frontier`.
    """
    for name, number in {"workers": workers, "threads": threads}.items():
        if number is not None and not (isinstance(number, Integral) and number >= 1):
            raise InputError(f"The option {name} must be a whole number of 1 or more, not {number!r}.")
    pool: Workers
    room = max(1, available_cores() // threads)
    if scheduler is not None:
        from robustcell.workers.cluster import Cluster

        pool = Cluster(scheduler, workers, threads)
    elif min(workers or room, room) == 1:
        pool = InProcess(threads)
    else:
        from robustcell.workers.processes import Processes

        pool = Processes(min(workers or room, room), threads)
    with closing(pool):
        yield pool
