"""The tables `events` and `history`: how they are read, refused and saved."""

import pandas as pd
import pytest

import robustcell as rc
from robustcell.cases.events import events_of
from robustcell.cases.outcomes import read_outcomes
from tests.risk.shops import event, shop, two_sources

PAST = [{"month": f"2025-0{k}", "parts.demand[gear]": 70 + 10 * k} for k in range(1, 5)]


def test_rows_of_one_event_happen_together_and_ids_left_off_are_any():
    rows = [event("flood", 0.02, "offers.price[*, Far]", 1.4), event("flood", None, "offers.price[steel]", 2)]
    (flood,) = events_of(two_sources(*rows).data)
    assert flood == rc.Event("flood", 0.02, {"offers.price[steel, Far]": 2.8, "offers.price[steel, Near]": 2})


def test_a_pattern_names_every_price_break():
    stop = events_of(rc.load("factory-small").data)[0]
    offers = [row for row in rc.load("factory-small").data.offers if row.supplier == "S1"]
    assert (stop.name, stop.probability, list(stop.factors.values())) == ("S1 stops", 0.07, [0] * len(offers))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([event(probability=5)], "row 1, column probability: 5 is out of range.*write 5%"),
        ([event(), event(probability=0.2, target="parts.demand")], "row 2, column probability: .* has two"),
        (
            [event(target="offers.capacity[*,Neer]")],
            "column target: .* no supplier 'Neer'. Did you mean 'Near'",
        ),
        ([event(target="offers.capacity[Near]")], r"Did you mean 'offers.capacity\[\*, Near\]'"),
        ([event(target="offer.capasity")], "Did you mean 'offers.capacity'"),
        ([event(target="cells.max_machines")], "names no value"),
        ([event(factor=-1)], "column factor: -1 is negative"),
        ([event(factor=0.5)], "column factor: .* is unlimited.* Give it a capacity"),
        ([event(target="offers.reject_rate", factor=6)], "column factor: 6 takes .* to 1.2, but .* below 1"),
        ([event(name, 0.1, "offers.reject_rate", 3) for name in "AB"], "'A', 'B' multiply"),
        ([{"date": "May", "what": "audit"}], "needs the columns event, probability, target, factor"),
    ],
)
def test_faults_name_their_place_and_their_mend(rows, words):
    with pytest.raises(rc.InputError, match=words):
        two_sources(*rows)


def test_a_model_with_no_supplier_capacity_points_to_one_that_has():
    with pytest.raises(rc.InputError, match=r"has no offers\.capacity.*factory"):
        shop().with_tables(events=[event()])


@pytest.mark.parametrize("name", ["case", "case.xlsx", "case.json"])
@pytest.mark.parametrize(
    "past", [PAST, [{"week": k, "part": "gear", "demand": 80.5 + k, "remark": "fine"} for k in range(3)]]
)
def test_both_tables_survive_every_format(tmp_path, name, past):
    case = two_sources(event()).with_tables(history=past)
    case.save(tmp_path / name)
    again = rc.load(tmp_path / name)
    assert again == case != case.with_tables(history=None) and not again.ignored
    assert list(again.tables["history"]) == list(past[0]) and len(again.tables["events"]) == 1
    assert again.with_settings(max_reject_rate=0.9)._past.titles == case._past.titles


@pytest.mark.parametrize("name", ["copy", "copy.xlsx", "copy.json"])
def test_sheets_of_those_names_that_lack_the_columns_stay_the_users_own(tmp_path, name):
    shop().save(tmp_path / "case")
    (tmp_path / "case" / "events.csv").write_text("date,what\nMay,audit\n")
    (tmp_path / "case" / "event.csv").write_text("date,what\nMay,party\n")
    (tmp_path / "case" / "history.csv").write_text("month,part,demand\nMay,gear,4\nMay,gear,5\n")
    rc.convert(tmp_path / "case", tmp_path / name)
    for case in map(rc.load, [tmp_path / "case", tmp_path / name]):
        assert case == shop() and sum("a sheet of your own" in note for note in case.notes) == 2
        assert case.to_dict()["other_sheets"]["events"] == [["date", "what"], ["May", "audit"]]


def test_saving_over_a_folder_drops_an_earlier_cases_tables_and_keeps_the_users_records(tmp_path):
    two_sources(event()).with_tables(history=PAST).save(tmp_path)
    two_sources().save(tmp_path)
    assert rc.load(tmp_path) == two_sources()
    for name in ("events.csv", "history.csv"):
        (tmp_path / name).write_text("date,what\nMay,audit\n")
    two_sources().save(tmp_path)
    assert (tmp_path / "events.csv").read_text() == (tmp_path / "history.csv").read_text()


def test_in_python_a_history_that_cannot_be_read_is_a_fault():
    with pytest.raises(rc.InputError, match=r"no value 'parts\.demand\[cog\]'"):
        shop().with_tables(history=[{"parts.demand[cog]": 1}])


def test_a_heading_may_be_a_pattern_and_a_column_may_weigh_the_outcomes():
    frame = pd.DataFrame({"offers.price[steel]": [3, 4, 9], "Weight": [1, 3, 0]})
    listed = read_outcomes(frame, two_sources())
    assert (listed.table.tolist(), listed.probabilities.tolist()) == ([[3, 3], [4, 4]], [0.25, 0.75])
    long = [
        {"probability": p, "case": k, "part": "gear", "demand": 5 + k} for k, p in enumerate(["20%", 0.8])
    ]
    assert read_outcomes(long, shop()).probabilities.tolist() == [0.2, 0.8]
    with pytest.raises(rc.InputError, match=r"sum to 0\.99"):
        read_outcomes([{"gear": 1, "probability": 0.33}] * 3, shop())


def test_a_sweep_takes_the_same_patterns():
    swept = rc.sweep(two_sources(), {"offers.price[*,Near]": [1, 1.1]}, workers=1, threads=1)
    low, high = (result.total_cost for result in swept.results)
    assert high - low == pytest.approx(0.1 * 3 * 100)
    with pytest.raises(rc.InputError, match=r"Did you mean 'offers.price\[\*, Near\]'"):
        rc.sweep(two_sources(), {"offers.price[Near]": [1, 1.1]})
