"""Run many tasks: in this process, in local processes, or on a Dask cluster."""

from robustcell.workers.opening import open_workers
from robustcell.workers.pool import Crash, Workers

__all__ = ["Crash", "Workers", "open_workers"]
