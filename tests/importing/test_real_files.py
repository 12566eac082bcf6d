"""Two public sets of exports, held to figures that are worked out here from the files themselves."""

from collections import Counter

import pandas as pd
import pytest

import robustcell as rc
from robustcell.importing.making import imported
from robustcell.importing.request import request
from tests.importing.plants import at_mean_demand
from tests.outside import outside


def account(*files, **options):
    asked = request(files, (), **options)
    return imported(asked, None, False), asked.recipe


def test_the_shop_log_loads_each_type_as_it_was_booked():
    path = outside("shop-log") / "bookings.csv"
    made, recipe = account(path, periods=3)
    facts = {"bookings": 4543, "orders": 225, "parts": 43, "machines": 31, "rejects": 593}
    assert made.totals == pytest.approx(facts | {"hours": 13_317, "setup_hours": 2_393}, abs=0.5)
    assert any("217 hours with 'B'" in note for note in made.notes)
    assert any("row 929" in note for note in made.notes)

    log = pd.read_csv(path).query("Span.str.len() == 6")
    type_of = {machine: kind for kind, machines in recipe.types.items() for machine in machines}
    booked = Counter()
    for part, machine, span, report in log[["Part Desc.", "Resource", "Span", "Report Type"]].to_numpy():
        booked[part, type_of[machine], report == "S"] += (int(span[:3]) + int(span[4:]) / 60) / 3
    hours, _, rejects = at_mean_demand(made.case)
    assert dict(+hours) == pytest.approx(dict(+booked), rel=1e-4)
    assert 593 <= 3 * rejects <= 1.2 * 593  # the case also finishes the orders that the log left open
    assert not any(worker in str(made.case.to_dict()) for worker in log["Worker ID"].unique())


def test_the_shop_log_asks_how_long_it_is():
    with pytest.raises(rc.InputError, match="--periods 3"):
        rc.import_case(outside("shop-log") / "bookings.csv")


def test_the_dated_log_is_not_booked_to_its_workers():
    made, _ = account(outside("shop-log") / "bookings-dated.csv")
    assert made.files[0]["columns"]["machine"] == "Resource.1"
    assert (made.totals["bookings"], round(made.totals["hours"])) == (2489, 8081)
    assert made.periods == ["2012-01", "2012-02", "2012-03"]


def test_the_bicycles_keep_their_hours_and_cost_what_was_bought():
    made, _ = account(outside("bicycles"))
    data, (hours, use, _) = made.case.data, at_mean_demand(made.case)
    assert (len(data.parts), len(data.machines), len(made.periods)) == (116, 7, 12)
    assert 12 * hours.total() == pytest.approx(124_111, rel=1e-3)
    assert any(note.startswith("73 parts") and "phantoms" in note for note in made.notes)
    assert "Mountain-200 Silver, 38" in {row.part for row in data.parts}
    assert "Litware, Inc." in {row.supplier for row in data.suppliers}
    assert all(offer.capacity == float("inf") for offer in data.offers)
    assert {"working hours", "pack sizes"} <= {each.what for each in made.case.assumptions}
    price = {offer.material: offer.price for offer in data.offers}
    assert 10e6 < 12 * sum(units * price[name] for name, units in use.items()) < 64e6


def test_a_routing_sheet_with_a_list_of_machines():
    case = rc.import_case(outside("shop-log").parent / "PartRoutings.xlsx")
    assert (len(case.data.operations), len(case.data.machines)) == (79, 12)
