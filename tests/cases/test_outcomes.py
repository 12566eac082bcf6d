import json

import pandas as pd
import pytest

import robustcell as rc
from robustcell.cases.outcomes import read_outcomes
from robustcell.risk.judging import judging_for
from tests.risk.shops import holds, layout, shop

BOTH = {"demand": rc.Interval(80, 120), "hours": rc.Interval(80, 120)}


@pytest.mark.parametrize(
    "heading", ["parts.demand[P2]", "demand[P2]", " Demand P2", "P2 demand", "demand_P2", "P2"]
)
def test_the_ways_to_head_a_column(heading):
    history = read_outcomes(
        pd.DataFrame({"month": ["Jan", "Feb"], heading: [1, 2]}), rc.load("quality-small")
    )
    assert (history.names, history.table.tolist()) == (["parts.demand[P2]"], [[1], [2]])
    assert "month" in history.notes[0]


def test_a_row_for_each_part_and_month_in_any_order():
    months = pd.to_datetime(["2025-01-01", "2025-02-01", "2025-02-01", "2025-01-01"])
    frame = pd.DataFrame({"Month": months, "part": ["P1", "P1", "P2", "P2"], "demand": [1, 2, 4, 3]})
    history = read_outcomes(frame, rc.load("quality-small"))
    assert (history.names, history.table.tolist()) == (
        ["parts.demand[P1]", "parts.demand[P2]"],
        [[1, 3], [2, 4]],
    )
    with pytest.raises(rc.InputError, match=r"demand\[P2\] has no row for Month 2025-01"):
        read_outcomes(frame[:3], rc.load("quality-small"))


def test_a_file_with_decimal_commas(tmp_path):
    (tmp_path / "past.csv").write_text("week;demand gear;price steel Near\nW1;90;2,5\nW2;100;3,5\n")
    found = rc.evaluate(shop(), layout(), outcomes=tmp_path / "past.csv")
    assert found.mean_cost == pytest.approx(300 + (90 * 4.5 + 100 * 5.5) / 2)


def test_history_may_give_a_certain_value_and_the_rest_stand_at_their_centre():
    found = rc.evaluate(shop(), layout(), outcomes=[{"capacity lathe": 90}, {"capacity lathe": 100}])
    assert (found.service_level, found.mean_cost) == (0.5, pytest.approx((1000 + 800) / 2))
    assert any("stand at their centre" in sentence for sentence in found.assumptions)


def test_history_beyond_the_ranges_is_not_cut_off_by_a_big_m():
    def case(demand):
        return rc.Case.from_tables(
            "quality",
            cells=[{"cell": "A", "max_machines": 1}],
            machines=[{"machine": "lathe", "cost": 100, "capacity": 1000}],
            parts=[{"part": "gear", "demand": demand, "intercell_cost": 0, "shortage_cost": 99}],
            routes=[{"part": "gear", "route": "R"}],
            operations=[{"part": "gear", "route": "R", "step": 1, "machine": "lathe", "time": 1}],
            bom=[{"part": "gear", "material": "steel", "quantity": 1}],
            offers=[{"material": "steel", "supplier": "Near", "price": 3}],
        )

    for given in (case(10), case(rc.Triangular(5, 10, 20))):
        found = rc.evaluate(given, rc.solve(given, samples=0), outcomes=[{"demand": 900}])
        assert (found.service_level, found.mean_cost) == (1, pytest.approx(100 + 2700))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([{"demand gear": 1, "demand geer": 2}], "no value 'demand geer'"),
        ([{"month": 1}], r"like 'parts.demand\[gear\]'"),
        ([{"demand gear": 1, "gear": 1}], "both give"),
        ([{"gear": 1, "cost mill": 1}, {"gear": None, "cost mill": 2}], "row 2, column gear: it is blank"),
        ([{"gear": -5}], "row 1, column gear: -5 is not possible"),
        ([{"gear": "many"}], "many"),
        ([{"part": "gear", "demand": 5}], "add a column, such as month"),
        ([{"week": 1, "part": "cog", "demand": 5}], "no demand of cog"),
        ([{"week": 1, "part": "gear", "demand": 5}] * 2, "given twice"),
        ([], "empty|no rows|no column"),
    ],
)
def test_faults_in_a_history(rows, message):
    with pytest.raises(rc.InputError, match=message):
        read_outcomes(rows, shop())


def test_one_number_makes_values_go_wrong_together():
    # With the best hours at the highest demand, the lathe keeps up in every outcome.
    assert rc.evaluate(shop(**BOTH), layout(), 200, correlation=-1).service_level == 1
    worst = rc.evaluate(shop(**BOTH), layout(), 1000, correlation=1)
    assert holds(worst.intervals["fill_rate"], 0.9)  # half the time, short by 20 on average


def test_a_pair_a_frame_and_a_file_say_the_same(cli, tmp_path):
    names = ["demand gear", "capacity lathe"]
    frame = pd.DataFrame([[1, 0.7], [0.7, 1]], index=names, columns=names)
    frame.to_csv("matrix.csv", index_label="value")
    pair = rc.evaluate(shop(**BOTH), layout(), 100, correlation={("demand", "machines.capacity"): 0.7})
    assert pair.mean_cost < rc.evaluate(shop(**BOTH), layout(), 100).mean_cost
    assert rc.evaluate(shop(**BOTH), layout(), 100, correlation=frame).mean_cost == pair.mean_cost
    shop(**BOTH).save("shop.json")
    (tmp_path / "design.json").write_text(json.dumps(layout()))
    for typed in ("matrix.csv", "demand~capacity=70%"):
        ran = cli("evaluate", "shop.json", "design.json", "--samples", 100, "--correlation", typed, "--json")
        assert json.loads(ran.stdout)["mean_cost"] == pair.mean_cost


def test_a_column_is_joined_within_itself_and_a_pair_prevails():
    case = rc.load("quality-small")

    def correlations(correlation):
        outcomes = judging_for(case, correlation=correlation).outcomes.take(0, 4000)
        return pd.DataFrame(outcomes[:, :4]).corr().to_numpy()[0, 1:]

    assert correlations({"parts.demand": 0.6}) == pytest.approx([0.6, 0.6, 0], abs=0.05)
    assert correlations({("P1", "P2"): 0, "demand": 0.6}) == pytest.approx([0, 0.6, 0], abs=0.05)


@pytest.mark.parametrize(
    ("correlation", "message"),
    [
        (1.5, "from -1 to 1"),
        ({"demnd": 0.5}, "uncertain columns are: machines.capacity, parts.demand"),
        ({("demand", "capacity"): 0.5, ("capacity", "demand"): 0.2}, "two correlations"),
        ([0.5], "Give a correlation as"),
    ],
)
def test_faults_in_a_correlation(correlation, message):
    with pytest.raises(rc.InputError, match=message):
        judging_for(shop(**BOTH), correlation=correlation)
