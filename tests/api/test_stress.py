import json

import openpyxl
import pytest

import robustcell as rc
from robustcell.plots import plot_stress
from robustcell.reports.charts.style import fitted_axes
from tests.risk.shops import event, layout, shop, sourced_from, two_sources

TARIFF = event("tariff", None, "offers.price[*,Near]", 2)


def by_name(test):
    return {row["name"]: row for row in test.failures}


def test_failures_worked_on_paper():
    case = two_sources(TARIFF, demand=rc.Triangular(70, 80, 150))  # its centroid is 100
    test = rc.stress(case, sourced_from("Near"))
    assert (test.base_cost, test.base_fill_rate) == (pytest.approx(400), 1)
    assert [(row["name"], row["kind"], row["total_cost"], row["fill_rate"]) for row in test.failures] == [
        ("one lathe in A out", "machine", pytest.approx(2750), 0),  # the minimum order is still owed
        ("every lathe out", "type", pytest.approx(2750), 0),
        ("supplier Near out", "supplier", pytest.approx(2600), 0),
        ("tariff", "event", pytest.approx(700), 1),
        ("supplier Far out", "supplier", pytest.approx(400), 1),
    ]
    rows = by_name(test)
    assert rows["supplier Near out"]["short"] == [{"part": "gear", "units": pytest.approx(100)}]
    assert rows["supplier Near out"]["remedy"] == {
        "name": "a contract for steel with Far",
        "kind": "contract",
        "cost": pytest.approx(60),
        "total_cost": pytest.approx(560),
        "saving": pytest.approx(2040),
        "fill_rate": 1,
    }
    assert rows["tariff"]["remedy"]["total_cost"] == pytest.approx(160 + 50 * 6 + 50 * 4)
    assert rows["one lathe in A out"]["remedy"] is None  # the cell has no room for another


def test_one_machine_of_a_station_and_a_model_with_no_supplier_capacity():
    test = rc.stress(
        shop(150, lathes=3).with_tables(cells=[{"cell": c, "max_machines": 3} for c in "AB"]),
        layout(2),
        remedies=9,
    )
    row = by_name(test)["one lathe in A out"]
    assert (row["total_cost"], row["fill_rate"]) == pytest.approx((400 + 500 + 50 * 25, 2 / 3))
    assert (row["remedy"]["name"], row["remedy"]["cost"]) == ("one more lathe in A", pytest.approx(100))
    assert "Suppliers are left out" in str(test) and "supplier" not in {row["kind"] for row in test.failures}


def test_pairs():
    test = rc.stress(two_sources(TARIFF), sourced_from("Near", "Far"), pairs=True, remedies=0)
    rows = by_name(test)
    assert len(rows) == 5 + 10 and not any(row["remedy"] for row in test.failures)
    assert rows["supplier Near out"]["total_cost"] == pytest.approx(560)
    assert rows["supplier Near out + supplier Far out"]["total_cost"] == pytest.approx(2660)
    assert rows["supplier Far out + tariff"]["total_cost"] == pytest.approx(760)


def test_a_remedy_keeps_the_pins():
    case = two_sources().with_tables(pins=[{"rule": "forbid", "decision": "contracts", "supplier": "Far"}])
    assert by_name(rc.stress(case, sourced_from("Near")))["supplier Near out"]["remedy"] is None


@pytest.fixture(scope="module")
def factory():
    return rc.solve("factory-small", treatment="centroid", gap=0.02, samples=0, threads=1).design.records


def at_the_centroid(case):
    def crisp(cell):
        return cell.defuzzify() if isinstance(cell, rc.uncertainty.Uncertain) else cell

    return case.with_tables(
        **{name: table.map(crisp) for name, table in case.tables.items()} | {"events": None}
    )


def test_a_factorys_failures_and_remedies_agree_with_evaluating_changed_cases(factory):
    case = rc.load("factory-small")
    test, crisp = rc.stress(case, factory), at_the_centroid(case)
    rows = by_name(test)
    assert test.base_cost == pytest.approx(rc.evaluate(crisp, factory).mean_cost)
    for name, outcome in {
        "S1 stops": {"offers.capacity[*,S1]": 0},
        "supplier S3 out": {"offers.capacity[*,S3]": 0},
        "every M2 out": {"machines.capacity[M2]": 0},
    }.items():
        alone = rc.evaluate(crisp, factory, outcomes=[outcome])
        assert (rows[name]["total_cost"], rows[name]["fill_rate"]) == pytest.approx(
            (alone.mean_cost, alone.fill_rate)
        )
    signed = {(row["material"], row["supplier"]) for row in factory["contracts"]}
    others = [
        {"material": row.material, "supplier": row.supplier, "min_order": row.min_order}
        for row in case.data.offers
        if (row.material, row.supplier) not in signed
    ]
    costs = [
        rc.evaluate(
            crisp,
            factory | {"contracts": [*factory["contracts"], other]},
            outcomes=[{"offers.capacity[*,S1]": 0}],
        ).mean_cost
        for other in others
    ]
    assert rows["S1 stops"]["remedy"]["total_cost"] == pytest.approx(min(costs))


def test_a_station_with_less_time_than_its_changeovers_does_no_work(factory):
    case = rc.load("factory-small")
    slow = event("M1 crawls", 0.1, "machines.capacity[M1]", 1e-4)
    rows = by_name(rc.stress(case.with_tables(events=[slow]), factory, remedies=0))
    assert rows["M1 crawls"]["total_cost"] == pytest.approx(rows["every M1 out"]["total_cost"])


def test_a_model_with_no_shortage_reroutes_or_has_no_plan():
    case = rc.Case.from_tables(
        "network",
        plants=[{"plant": "F", "fixed_cost": 10}],
        cells=[{"cell": cell, "plant": "F"} for cell in "AB"],
        machines=[{"machine": name, "cost": 100} for name in ("lathe", "mill")],
        parts=[{"part": "gear", "intercell_cost": 2}],
        operations=[
            {"part": "gear", "route": "R", "step": step, "machine": name, "time": 1}
            for step, name in enumerate(("lathe", "mill"), 1)
        ],
        demand=[{"part": "gear", "market": "K", "demand": 50}],
        offers=[{"supplier": "S", "part": "gear", "price": 1}],
    )
    stations = [
        {"cell": cell, "machine": name} for cell, name in [("A", "lathe"), ("A", "mill"), ("B", "mill")]
    ]
    test = rc.stress(case, {"plants": [{"plant": "F"}], "machines": stations})
    assert {row["name"]: row["extra_cost"] for row in test.failures} == {
        "one lathe in A out": None,
        "every lathe out": None,
        "every mill out": None,
        "one mill in A out": pytest.approx(100),
        "one mill in B out": 0,
    }
    assert [row["fill_rate"] for row in test.failures] == [0, 0, 0, 1, 1]


def test_the_command_and_its_files(cli, tmp_path):
    two_sources(event("<b>$x$ stops</b>")).save("case.json")
    (tmp_path / "design.json").write_text(json.dumps(sourced_from("Near")))
    ran = cli(
        "stress", "case.json", "design.json", "--json", *(f"--out=t.{x}" for x in ("json", "xlsx", "html"))
    )
    content = json.loads(ran.stdout)
    assert ran.exit_code == 0 and content["base_cost"] == pytest.approx(400)
    again = rc.load_answer("t.json")
    assert (
        isinstance(again, rc.StressTest) and again.failures == content["failures"] and len(again.table) == 5
    )
    page = (tmp_path / "t.html").read_text()
    assert "<svg" in page and "<b>$x$" not in page
    assert {"failures", "remedies"} <= set(openpyxl.load_workbook("t.xlsx").sheetnames)
    assert "a contract for steel with Far" in cli("stress", "case.json", "design.json").stdout
    assert len(plot_stress(again, fitted_axes()).get_yticklabels()) == 5
    assert cli("stress", "case.json", "design.json", "--time-limit", 0).exit_code == 2
