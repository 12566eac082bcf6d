"""The simulation, against queueing formulas where these are exact."""

import json
import math

import pytest
from pytest import approx

import robustcell as rc
from tests.models.queueing.cases import one_machine, rows, solve


def measured(case, **options):
    simulation = rc.simulate(case, solve(case), **{"orders": 4000, "runs": 6} | options)
    return {(row["subject"], row["measure"]): row for row in simulation.measures}


def near(row, truth):
    """Within one and a half times the interval's reach, and the interval is narrow enough to tell."""
    reach = (row["high"] - row["low"]) / 2
    return abs(row["simulated"] - truth) < 1.5 * reach < 0.25 * truth


def test_one_machine_matches_cobham():
    found = measured(one_machine())
    assert near(found["A", "shop_time"], 2.5) and near(found["B", "shop_time"], 7)
    assert found[None, "lateness_cost"]["formula"] == approx(20)
    assert found[None, "lateness_cost"]["low"] > 20


def alone(due, **tables):
    return one_machine(
        parts=rows("part demand due tardiness_cost distance", ("A", 0.5, due, 10, 50)),
        **{
            "operations": rows("part step machine time", ("A", 1, "M", 1)),
            "offers": rows("part supplier price lead_time distance", ("A", "S", 1, 3, 100)),
        }
        | tables,
    )


def test_lateness_matches_a_single_queue_with_fixed_trips():
    # Trips take 3 + 2 + 1. Time in an M/M/1 queue is exponential, here with mean 2, and 3 are left for it.
    found = measured(alone(9).with_settings(trip_times="fixed"))
    assert found["A", "lateness"]["formula"] == 0 and found["A", "on_time"]["formula"] == 1
    assert near(found["A", "lateness"], 2 * math.exp(-1.5))
    assert near(found[None, "on_time"], 1 - math.exp(-1.5))


def test_moves_and_random_trips_add_to_completion():
    # Two M/M/1 queues in a line take 2 each. A trip of mean 2 outlasts the lead time by 2 exp(-3 / 2).
    case = alone(
        99,
        settings={"intercell_time": 4},
        operations=rows("part step machine time", ("A", 1, "M", 1), ("A", 2, "N", 1)),
        cells=rows("cell max_machines", ("C", 1), ("D", 1)),
    )
    completion = measured(case, orders=2000)["A", "completion"]
    assert completion["formula"] == approx(5 + 8 + 1)
    assert near(completion, 14 + 2 * math.exp(-1.5))


def test_a_part_that_is_never_ordered_has_no_figures():
    case = one_machine(parts=rows("part demand due tardiness_cost", ("A", 0.2, 3, 10), ("B", 0, 2, 4)))
    found = measured(case, orders=100, runs=2)
    assert found["B", "lateness"]["simulated"] is None
    assert found[None, "lateness_cost"]["simulated"] == found["A", "lateness_cost"]["simulated"]


def test_the_command_repeats_by_seed_and_saves(cli, tmp_path):
    solve("queueing-small").save("result.json")
    words = ("simulate", "queueing-small", "result.json", "--orders", 200, "--runs", 2)
    first, again, other = (json.loads(cli(*words, "--json", "--seed", s).stdout) for s in (1, 1, 2))
    assert first["measures"] == again["measures"] != other["measures"]
    assert all(0 <= row["low"] <= row["simulated"] <= row["high"] for row in first["measures"])
    assert all(row["high"] <= 1 for row in first["measures"] if row["measure"] == "on_time")
    assert first["measures"][0]["formula"] == approx(200.476367)
    shown = cli(*words, "--out", "a.xlsx", "--out", "a.html", "--out", "a.json")
    assert shown.exit_code == 0 and "200.48" in shown.stdout
    assert len(list(tmp_path.glob("a.*"))) == 3
    assert rc.load_answer("a.json").runs == 2


def test_a_time_limit_keeps_the_runs_that_are_done():
    simulation = rc.simulate(one_machine(), solve(one_machine()), orders=100, time_limit=1e-9)
    assert simulation.runs == 1 and "after 1 of 10 runs" in simulation.notes[0]
    assert simulation.measures[0]["low"] is None and "lateness" in str(simulation)


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"runs": 1}, "runs must be"),
        ({"orders": 10**9}, "orders must be"),
        ({"treatment": rc.Budget(1)}, "one number for each value"),
        ({"treatment": "box"}, "machine M is unstable"),
    ],
)
def test_refusals(options, fault):
    case = one_machine(
        parts=rows("part demand due tardiness_cost", ("A", "[0.1, 0.6]", 3, 1), ("B", 0.25, 2, 1))
    )
    with pytest.raises(rc.InputError, match=fault):
        rc.simulate(case, solve(case), **options)


def test_a_model_without_a_simulation_says_so():
    with pytest.raises(rc.InputError, match="has no simulation"):
        rc.simulate("subcontracting-small", {"machines": rows("cell machine count", ("C1", "M1", 1))})
