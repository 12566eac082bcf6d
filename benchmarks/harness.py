"""Run a solve as a user would, in a process of its own, and record cost, gap, time and peak memory."""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

CASES = Path(__file__).parent / "cases"


@dataclass
class Measured:
    answer: dict  # the JSON that the process printed
    seconds: float  # from start to exit
    megabytes: float  # peak resident memory


def python(*words):
    """Run Python with these arguments; it must print one JSON object."""
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as errors:
        began = time.perf_counter()
        process = subprocess.Popen([sys.executable, *map(str, words)], stdout=out, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        errors.seek(0)
        printed = out.read()
        assert process.returncode in (0, 1) and printed, errors.read().decode()
    per_megabyte = 2**20 if sys.platform == "darwin" else 2**10
    return Measured(json.loads(printed), seconds, usage.ru_maxrss / per_megabyte)


def command(*words):
    """Run `robustcell WORDS --json`."""
    return python("-m", "robustcell", *words, "--json")


def solve(case, *options):
    """`robustcell solve` on HiGHS. `case` may name a folder in benchmarks/cases."""
    source = CASES / str(case) if (CASES / str(case)).is_dir() else case
    return command("solve", source, "--solver", "highs", *options)
