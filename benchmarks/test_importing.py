"""A log of a million bookings becomes a case in 30 s and 1.5 GB."""

import random
from datetime import date, timedelta

import pytest

import robustcell as rc
from benchmarks import harness

ORDERS, STEPS, PARTS, MACHINES = 200_000, 5, 500, 40


@pytest.fixture(scope="session")
def compiled_kernels():
    """Families are proposed by a search, so a small import runs first."""
    rc.solve("incidence-small", method="search", iterations=1)


def test_a_log_of_a_million_rows(measure, tmp_path):
    draw, hours = random.Random(0), 0.0
    routes = [draw.sample(range(MACHINES), STEPS) for _ in range(PARTS)]
    with (tmp_path / "log.csv").open("w") as log:
        log.write("Work Order,Part,Op,Machine,Date,Run Hrs,Good Qty,Scrap Qty\n")
        for order in range(ORDERS):
            part, units = draw.randrange(PARTS), draw.randint(10, 90)
            day = date(2025, 1, 1) + timedelta(order * 365 // ORDERS)
            for step, machine in enumerate(routes[part], 1):
                hours += (took := round(units * draw.uniform(0.001, 0.003), 3))
                log.write(
                    f"W{order},P{part},{step}0,M{machine},{day},{took},{units},{draw.random() < 0.1:d}\n"
                )
    run = measure(harness.command, "import", tmp_path / "log.csv", "--out", tmp_path / "plant.xlsx")
    assert (run.answer["log"]["bookings"], run.answer["log"]["hours"]) == (10**6, pytest.approx(hours))
    assert run.seconds < 30 and run.megabytes < 1536
