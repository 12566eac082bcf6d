"""Run a solve as a user would, in a process of its own, and record cost, gap, time and peak memory."""

import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

CASES = Path(__file__).parent / "cases"
OVERRUN = 3  # seconds from the time limit to the end of the command
MEGABYTES = 2048

# A process starts with its parent's peak memory as its own, so a small one stands between it and pytest.
LAUNCHER = """
import resource, subprocess, sys, time
began = time.perf_counter()
status = subprocess.call([sys.executable, *sys.argv[1:]])
print([status, time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss])
"""


@dataclass
class Measured:
    answer: dict  # the JSON that the process printed
    seconds: float  # from start to exit
    megabytes: float  # peak resident memory


def python(*words):
    """Run Python with these arguments; it must print one JSON object."""
    done = subprocess.run([sys.executable, "-c", LAUNCHER, *map(str, words)], capture_output=True, text=True)
    printed, _, last_line = done.stdout.rstrip().rpartition("\n")
    status, seconds, peak = json.loads(last_line)
    assert status in (0, 1) and printed, done.stderr
    return Measured(json.loads(printed), seconds, peak / (2**20 if sys.platform == "darwin" else 2**10))


def command(*words):
    """Run `robustcell WORDS --json`."""
    return python("-m", "robustcell", *words, "--json")


def source(case):
    """`case` may name a folder in benchmarks/cases."""
    return CASES / str(case) if (CASES / str(case)).is_dir() else case


def solve(case, *options):
    """`robustcell solve` on HiGHS."""
    return command("solve", source(case), "--solver", "highs", *options)


def within(measure, case, seconds, *options):
    """The answer of a solve, which must keep to its time limit and to 2 GB."""
    measured = measure(solve, case, "--time-limit", seconds, *options)
    assert measured.seconds <= seconds + OVERRUN and measured.megabytes <= MEGABYTES
    return measured.answer
