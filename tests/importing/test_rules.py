"""How demand, routes, rates, the bill and offers follow from small exports, worked out by hand."""

import pytest

import robustcell as rc
from tests.importing.plants import at_mean_demand

ROUTINGS = "part,step,machine,hours per piece\nA,1,Saw,0.1\nA,2,Lathe,0.2\nB,1,Lathe,0.5"
ORDERS = "part,date,quantity\nA,2024-01-01,10\nA,2024-03-29,50\nB,2024-02-10,30"
BILL = "parent,component,quantity\nA,Bar,2"


@pytest.fixture
def imported(tmp_path):
    def run(options=None, **texts):
        for name, text in texts.items():
            (tmp_path / f"{name}.csv").write_text(text + "\n", encoding="utf-8")
        return rc.import_case([tmp_path / f"{name}.csv" for name in texts], **options or {})

    return run


def log(*orders):
    """Orders of 10 units of A, each with an hour on each of some machines."""
    rows = (f"W{k},A,{machine},1.0,10" for k, route in enumerate(orders) for machine in route.split())
    return "\n".join(["order,part,machine,hours,order quantity", *rows])


def test_a_month_with_no_order_counts_and_the_range_keeps_the_mean(imported):
    case = imported(routings=ROUTINGS, orders=ORDERS)
    assert list(case.tables["history"]["parts.demand[A]"]) == [10, 0, 50]
    assert [(row.low("demand"), row.high("demand")) for row in case.data.parts] == [(0, 50), (0, 30)]
    assert [row.demand.defuzzify() for row in case.data.parts] == pytest.approx([20, 10])


def test_a_mean_that_no_triangle_has_gets_a_membership(imported):
    orders = "part,date,quantity\nA,2024-01-01,1\nA,2024-03-10,120\nA,2024-06-28,5"
    demand = imported(routings=ROUTINGS, orders=orders).data.parts[0].demand
    assert isinstance(demand, rc.Membership)
    assert (demand.low, demand.high, demand.defuzzify()) == pytest.approx((0, 120, 21), rel=1e-4)


def test_a_last_month_that_has_barely_begun_is_left_out(imported):
    days = [f"2024-{month:02}-{day:02}" for month in (1, 2) for day in range(1, 29)] + ["2024-03-01"]
    case = imported(routings=ROUTINGS, orders="\n".join(["part,date,quantity", *(f"A,{d},1" for d in days)]))
    assert case.data.parts[0].demand == 28
    assert "2024-03 is left out" in case.source


@pytest.mark.parametrize(("name", "made_of_b"), [("work orders", 50), ("sales orders", 90)])
def test_a_component_that_is_ordered_is_not_counted_twice(imported, name, made_of_b):
    orders = {name: "order,part,quantity\n1,A,20\n2,B,50"}
    case = imported({"periods": 1}, routings=ROUTINGS, bom="parent,component,quantity\nA,B,2", **orders)
    assert at_mean_demand(case)[0]["B", "Lathe", False] == pytest.approx(0.5 * made_of_b)


def test_a_phantom_folds_into_its_users_and_its_own_demand_is_reported(imported):
    bom = "parent,component,quantity\nA,Kit,2\nKit,Bar,3\nA,Bar,1"
    quotes = "material,supplier,price\nBar,Acme,4"
    case = imported(routings=ROUTINGS, orders=ORDERS + "\nKit,2024-02-01,300", bom=bom, quotes=quotes)
    assert [(row.part, row.component, row.quantity) for row in case.data.bom] == [("A", "Bar", 7)]
    assert "demand of their own" in case.source


@pytest.mark.parametrize(
    "bom",
    [
        "Level,Item,Qty\n0,A,1\n1,Kit,2\n2,Bar,3\n1,Bar,1",
        "Product,BoM Lines/Component,BoM Lines/Quantity\nA,Kit,2\n,Bar,1\nKit,Bar,3",
        "Parent,Component,Qty,Base Qty\nA,Bar,700,100",
        "Parent,Component,Qty,Valid To\nA,Bar,7,\nA,Bar,5,2019-12-31",
    ],
)
def test_forms_of_a_bill(imported, bom):
    case = imported(routings=ROUTINGS, orders=ORDERS, bom=bom, quotes="material,supplier,price\nBar,Acme,4")
    assert [(row.part, row.component, row.quantity) for row in case.data.bom] == [("A", "Bar", 7)]


def test_rework_and_rare_steps_fold_into_the_usual_route_and_keep_their_hours(imported):
    case = imported({"periods": 1}, log=log(*["Saw Lathe"] * 8, "Saw Lathe Saw", "Saw Oven Lathe"))
    steps = [(row.route, row.machine, row.time) for row in case.data.operations]
    assert steps == [("R1", "Saw", 0.11), ("R1", "Oven", 0.01), ("R1", "Lathe", 0.1)]


def test_a_frequent_other_sequence_is_a_second_route(imported):
    case = imported({"periods": 1}, log=log(*["Saw Lathe Drill"] * 6, *["Laser Press"] * 4))
    routes = case.data.grouped("operations", "route")
    assert [[row.machine for row in routes[name]] for name in routes] == [
        ["Saw", "Lathe", "Drill"],
        ["Laser", "Press"],
    ]


@pytest.mark.parametrize(
    "quotes",
    [
        "material,supplier,min qty,price\nBar,Acme,0,5\nBar,Acme,100,4",
        "material,supplier,min qty,price\nBar,Acme,0,5\n,,100,4",
        "material,supplier,price 1,price 100\nBar,Acme,5,4",
        "material,supplier,qty 1,price 1,qty 2,price 2\nBar,Acme,1,5,100,4",
        "material,supplier,min qty,price,price unit\nBar,Acme,0,500,100\nBar,Acme,100,400,100",
    ],
)
def test_forms_of_price_breaks(imported, quotes):
    offers = imported(routings=ROUTINGS, orders=ORDERS, bom=BILL, quotes=quotes).data.offers
    assert [(row.min_order > 1 and row.min_order, row.price) for row in offers] == [(False, 5), (100, 4)]


def test_rates_are_pooled_and_one_bad_unit_is_shrunk(imported):
    lots = ["Bar,Big,1000,10"] * 9 + ["Bar,Big,2,2", "Bar,Small,2,1"]
    quotes = "material,supplier,price\nBar,Big,4\nBar,Small,4\nBar,Untried,3"
    receipts = "\n".join(["material,supplier,received,rejected", *lots])
    case = imported(routings=ROUTINGS, orders=ORDERS, bom=BILL, quotes=quotes, receipts=receipts)
    big, small, untried = case.data.offers
    assert big.reject_rate.defuzzify() == pytest.approx(92 / 9002, rel=0.01)
    assert 92 / 9002 < small.reject_rate.defuzzify() < 0.03
    assert small.high("reject_rate") - small.low("reject_rate") > 5 * (
        big.reject_rate.high - big.reject_rate.low
    )
    assert [row.current for row in (big, small, untried)] == ["yes", "yes", "no"]


def test_packs_are_estimated_from_receipts_against_use(imported):
    receipts = "material,supplier,received,date\nBar,Acme,6,2024-01-05\nBar,Acme,6,2024-03-25"
    quotes = "material,supplier,price\nBar,Acme,50"
    case = imported(routings=ROUTINGS, orders=ORDERS, bom=BILL, quotes=quotes, receipts=receipts)
    assert case.data.offers[0].price == 50 / (2 * 60 / 12)
    assert "pack sizes" in {each.what for each in case.assumptions}


@pytest.mark.parametrize("distances", ["from,to,metres\nSaw,Lathe,40", ",Saw,Lathe\nSaw,0,40\nLathe,40,0"])
def test_distances_as_a_list_or_a_matrix(imported, distances):
    assert [row.distance for row in imported(routings=ROUTINGS, aisles=distances).data.distances] == [40]


def test_a_chart_of_traffic_is_not_taken_for_distances(imported):
    case = imported(routings=ROUTINGS, chart=",Saw,Lathe,Mill\nSaw,0,120,0\nLathe,0,0,90\nMill,0,0,0")
    assert not case.data.distances
    assert "from-to chart of traffic" in case.source


def test_a_type_has_the_machines_that_its_load_needs(imported):
    case = imported(routings=ROUTINGS, demand="part,demand\nB,2000")
    [hours] = {row.capacity for row in case.data.machines}
    lathes = next(row.count for row in case.data.layout if row.machine == "Lathe")
    assert (lathes - 1) * hours < 0.5 * 2000 * 1.25 <= lathes * hours


def test_tables_from_python():
    routings = {"part": ["A"], "step": [1], "machine": ["Saw"], "minutes": [30]}
    case = rc.import_case({"routings": routings, "orders": [{"part": "A", "quantity": 90}]}, periods=3)
    assert (case.data.operations[0].time, case.data.parts[0].demand.defuzzify()) == (0.5, 30)
