"""A case of 100,000 rows is read and validated in under 5 s, in each format.

The time is that of `load` in a new process, with its imports. Every number differs from the others, and
each demand and one time in ten is a triangle.
"""

import random

import pytest

import robustcell as rc
from benchmarks import harness

PARTS, STEPS, MACHINES = 12_500, 7, 200
LOAD = """
import json, sys, time
began = time.perf_counter()
import robustcell
case = robustcell.load(sys.argv[1])
print(json.dumps({"seconds": time.perf_counter() - began, "fingerprint": case.fingerprint}))
"""


@pytest.fixture(scope="session")
def compiled_kernels():
    """Reading needs none."""


@pytest.fixture(scope="module")
def case():
    draw = random.Random(0)

    def amount(uncertain):
        numbers = sorted(round(draw.uniform(1, 900), 4) for _ in range(3))
        return rc.Triangular(*numbers) if uncertain else numbers[1]

    return rc.Case.from_tables(
        "subcontracting",
        cells=[{"cell": "C1", "max_machines": MACHINES}],
        machines=[{"machine": f"M{m}", "cost": amount(False), "capacity": 9e9} for m in range(MACHINES)],
        parts=[
            {"part": f"P{p}", "demand": amount(True), "intercell_cost": amount(False)} for p in range(PARTS)
        ],
        operations=[
            {
                "part": f"P{p}",
                "step": s,
                "machine": f"M{draw.randrange(MACHINES)}",
                "time": amount(p % 10 == 0),
            }
            for p in range(PARTS)
            for s in range(1, STEPS + 1)
        ],
    )


@pytest.mark.parametrize("name", ["folder", "case.xlsx", "case.json"])
def test_reading_100_000_rows(measure, case, tmp_path, name):
    case.save(tmp_path / name)
    answer = measure(harness.python, "-c", LOAD, tmp_path / name).answer
    assert answer["fingerprint"] == case.fingerprint
    assert answer["seconds"] < 5
