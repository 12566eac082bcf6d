from pathlib import Path

import pytest

import robustcell as rc
from robustcell.files.plain import read_table
from robustcell.files.writing import write_csv
from tests.files.plant import clean, folder, refusal

# 100, 110, ... 200: the quantile q of these eleven is 100 + 100 q.
SALES = [{"month": n, "part": "P1", "demand": 100 + 10 * n} for n in range(11)]


@pytest.mark.parametrize(
    ("quantiles", "value"),
    [
        ((0.05, 0.5, 0.95), rc.Triangular(105, 150, 195)),
        ((0, 1), rc.Interval(100, 200)),
        ((0, 0.25, 0.75, 1), rc.Trapezoidal(100, 125, 175, 200)),
    ],
)
def test_the_quantiles_give_the_shape(quantiles, value):
    assert rc.from_history(SALES, "part", "demand", quantiles=quantiles).values == {("P1",): value}


def test_a_column_for_each_month(tmp_path):
    (path := tmp_path / "sales.csv").write_text("Sales\nPart;Jan;Feb;Mar;Total;Notes\n007;1,5;;2,5;4;new\n")
    history = rc.from_history(path, "part", quantiles=(0, 1))
    assert history.records("demand") == [{"part": "007", "demand": rc.Interval(1.5, 2.5), "observations": 2}]
    assert "Fewer than 5 observations" in history.notes[0]


def test_rejects_per_unit_delivered_go_into_every_offer_of_the_supplier():
    deliveries = {"supplier": "S2", "rejected": [1, 6, 0], "delivered": [100, 200, 0]}
    history = rc.from_history(deliveries, "supplier", "rejected", per="delivered", quantiles=(0, 1))
    case = history.into(clean(), "reject_rate")
    assert [offer.reject_rate for offer in case.data.offers] == [0.05, *[rc.Interval(0.01, 0.03)] * 2]
    assert "estimated from 2 past values, as the quantiles 0%, 100%, in 2 of 3 rows" in case.source


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rc.from_history(SALES, "part"), "Which column holds the observations"),
        (lambda: rc.from_history(SALES, "part", "demnd"), "Did you mean 'demand'?"),
        (lambda: rc.from_history(SALES, "part", "demand", quantiles=(0.9, 0.1)), "lowest to highest"),
        (lambda: rc.from_history(SALES, "part", "demand").into(clean(), "parts.demnd"), "'parts.demand'?"),
        (lambda: rc.from_history({"part": "P7", "x": [1]}, "part", "x").into(clean(), "demand"), "has P7"),
    ],
)
def test_a_bad_request_is_named(make, message):
    assert message in refusal(None, lambda _: make())


def test_the_command_writes_a_changed_copy_of_the_case(cli):
    folder(Path("plant"))
    write_csv("sales.csv", SALES)
    assert "(105, 150, 195)" in cli("history", "sales.csv", "--by", "part", "--value", "demand").stdout
    done = cli("history", "sales.csv", "--value", "demand", "--case", "plant", "--out", "next.json")
    assert done.exit_code == 0
    assert [part.demand for part in rc.load("next.json").data.parts] == [rc.Triangular(105, 150, 195), 650]


def test_a_plain_table_keeps_its_headings_and_names_its_faults(tmp_path):
    (path := tmp_path / "outcomes.csv").write_text("parts.demand[P1],parts.demand[p1]\n1,\n3,4\n")
    assert read_table(path)[0].as_dict() == {"parts.demand[P1]": 1, "parts.demand[p1]": None}
    path.write_text("demand\n1\nmany\n")
    assert "outcomes.csv, row 3, column demand: 'many' is not a number" in refusal(path, read_table)
