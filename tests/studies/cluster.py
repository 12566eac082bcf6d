"""A real Dask scheduler and its workers on loopback, started by their own commands."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager

from distributed import Client


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


@contextmanager
def cluster(folder, count):
    """Gives the scheduler's address and the processes, its own last. Each has an empty folder."""
    processes, announced = [], folder / "scheduler.json"

    def start(*words):
        home = folder / f"dask-{len(processes)}"
        home.mkdir()
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *words, *local]
        processes.append(
            subprocess.Popen(command, cwd=home, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        )

    try:
        start("scheduler", "--port", "0", "--scheduler-file", str(announced))
        wait_until(lambda: announced.exists() and announced.read_text().rstrip().endswith("}"))
        address = json.loads(announced.read_text())["address"]
        for _ in range(count):
            start("worker", address, "--nthreads", "1", "--no-nanny")
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=300)
        yield address, processes[::-1]
    finally:
        for process in processes:
            process.kill()
            process.wait()
