import datetime
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import robustcell as rc
from robustcell.files.plain import read_table
from robustcell.files.writing import write_csv
from tests.files.plant import clean, folder, refusal
from tests.risk.shops import layout, shop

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


def lots(supplier, *kinds):
    return [
        {"supplier": supplier, "delivered": size, "rejected": bad} for n, size, bad in kinds for _ in range(n)
    ]


@pytest.mark.parametrize("quantiles", [(0.05, 0.5, 0.95), (0.1, 0.9), (0.05, 0.25, 0.75, 0.95)])
def test_rates_are_pooled(quantiles):
    receipts = [
        *lots("rarely but wholly", (24, 100, 0), (1, 100, 100)),
        *lots("tiny lots", (18, 1000, 0), (2, 2, 1)),
        *lots("steady", (20, 100, 2)),
        *lots("only rejects booked", (1, 10, 0), (1, 0, 2), (1, 20, 1)),
    ]
    values = rc.from_history(receipts, "supplier", "rejected", per="delivered", quantiles=quantiles).values
    for value, pooled in zip(values.values(), [0.04, 2 / 18004, 0.02, 0.1], strict=True):
        assert (value.defuzzify("centroid"), value.centre) == pytest.approx((pooled, pooled), rel=1e-5)
        assert value.low >= 0 and (value.high > value.low) == (pooled != 0.02)


@given(st.lists(st.tuples(st.integers(1, 1000), st.floats(0, 0.99)), min_size=1, max_size=12))
def test_any_pooled_share_has_the_pooled_mean_and_stays_a_share(drawn):
    receipts = [{"delivered": size, "rejected": int(size * rate)} for size, rate in drawn]
    [value] = rc.from_history(receipts, (), "rejected", per="delivered").values.values()
    pooled = sum(row["rejected"] for row in receipts) / sum(size for size, _ in drawn)
    assert 0 <= value.low <= value.high < 1
    assert value.defuzzify("centroid") == pytest.approx(pooled, rel=1e-4)


# Pins are ordered twice in January, not in February, and once in March.
ORDERS = [
    {"date": "20/01/2025", "month": "2025-01", "part": "pin", "demand": 60},
    {"date": "03/02/2025", "month": "2025-02", "part": "cap", "demand": 5},
    {"date": "21/01/2025", "month": "2025-01", "part": "pin", "demand": 40},
    {"date": "03/03/2025", "month": "2025-03", "part": "pin", "demand": 70},
]


def of_pins(rows, without="", value="demand", **options):
    rows = [{value if k == "demand" else k: x for k, x in row.items() if k != without} for row in rows]
    history = rc.from_history(rows, "part", value, quantiles=(0, 0.5, 1), **options)
    return history.values["pin",], " ".join(history.notes)


@pytest.mark.parametrize(("without", "period"), [("", None), ("date", "Month"), ("month", "month")])
def test_order_lines_are_totalled_by_period(without, period):
    value, notes = of_pins(ORDERS, without, period=period)
    assert value == rc.Triangular(0, 70, 100) and "totalled by month" in notes


def test_rows_that_may_not_add_up_are_warned_of():
    two_years = [{"month": name, "part": "pin", "demand": 50} for name in ("Jan", "Feb") * 2]
    for value, notes in (of_pins(ORDERS, "month"), of_pins(ORDERS, value="price"), of_pins(two_years)):
        assert 40 <= value.low <= value.high <= 70 and "--period month" in notes
    assert of_pins(ORDERS, period="none")[0] == rc.Triangular(40, 60, 70)
    years = [row | {"year": 2024 + k // 2} for k, row in enumerate(two_years)]
    weekly = [{"date": f"2025-01-{day:02}", "part": "pin", "demand": 50} for day in (6, 13, 20)]
    assert "--period" not in of_pins(years)[1] + of_pins(weekly)[1]


def test_durations_are_read_as_hours():
    spans = {"span": ["001:30", "0h45", datetime.timedelta(hours=26)]}
    assert rc.from_history(spans, (), "span", quantiles=(0, 0.5, 1)).values[()] == rc.Triangular(
        0.75, 1.5, 26
    )
    assert "has no unit" in refusal({"span": ["1:30", 45]}, rc.from_history)
    assert "is not a number" in refusal({"sales": ["5m", "6m"]}, rc.from_history)


@pytest.mark.parametrize(
    ("text", "flags", "titles"),
    [
        (
            "month,part,demand\nJan,gear,80\nFeb,gear,120\nMar,gear,90\n",
            ["--value", "demand"],
            ["Jan", "Feb", "Mar"],
        ),
        ("part,Jan,Feb,Mar\ngear,80,120,90\n", ["--into", "demand"], ["Jan", "Feb", "Mar"]),
        ("part,demand\ngear,80\ngear,120\ngear,90\n", ["--value", "demand"], ["1", "2", "3"]),
        (
            "date,part,demand\n2025-01-09,gear,80\n2025-02-03,gear,70\n2025-02-20,gear,50\n2025-03-31,gear,90\n",
            ["--value", "demand", "--period", "month"],
            ["2025-01-01", "2025-02-01", "2025-03-01"],
        ),
    ],
)
def test_the_periods_are_kept_when_asked(cli, tmp_path, text, flags, titles):
    (tmp_path / "sales.csv").write_text(text)
    shop().save("case.json")
    command = ["history", "sales.csv", *flags, "--case", "case.json", "--out"]
    assert (
        cli(*command, "plain.xlsx").exit_code == cli(*command, "kept.xlsx", "--keep-periods").exit_code == 0
    )
    assert "history" not in rc.load("plain.xlsx").tables
    assert rc.load("kept.xlsx").tables["history"].to_numpy().tolist() == [
        *map(list, zip(titles, [80, 120, 90], strict=True))
    ]
    assert rc.evaluate("kept.xlsx", layout(), 10).backtest["failed"] == [titles[1]]


def test_kept_periods_join_those_that_the_case_has():
    def past(by, column, months):
        rows = [{"month": month, by[0]: by[1], column: 3 + k} for k, month in enumerate(months)]
        return rc.from_history(rows, by[0], column)

    case = past(("part", "gear"), "demand", ["Jan", "Feb"]).into(shop(), "demand", keep_periods=True)
    both = past(("supplier", "Near"), "price", ["Feb", "Jan"]).into(case, "price", keep_periods=True)
    assert both.tables["history"].to_dict("list") == {
        "month": ["Feb", "Jan"],
        "parts.demand[gear]": [4, 3],
        "offers.price[steel, Near]": [3, 4],
    }
    with pytest.raises(rc.InputError, match="Feb, May are in only one"):
        past(("supplier", "Near"), "price", ["Jan", "May"]).into(case, "price", keep_periods=True)
    with pytest.raises(rc.InputError, match="cannot be kept"):
        past(("supplier", "Near"), "price", ["Jan", "Jan"]).into(shop(), "price", keep_periods=True)
