import json
import signal

import pytest

import robustcell as rc
from robustcell.api.changes import changes
from robustcell.models import model_named
from tests.api.test_service import QUICK, TRIANGLE
from tests.risk.shops import holds, shop
from tests.risk.test_evaluation import through_pickles


def test_safety_at_a_price():
    found = rc.frontier(shop(TRIANGLE, shortage_cost=6), cut=[0, 1], **QUICK)
    bold, safe = found.points
    assert (bold.label, safe.label, safe.service_level) == ("cut 1", "cut 0", 1)
    assert holds(bold.figures["intervals"]["service_level"], 19 / 28)
    assert safe.mean_cost - bold.mean_cost == pytest.approx(100 - 9 / 28 * 10, abs=1.5)
    assert found.table.dominated.tolist() == [False, False]
    assert "machines: add 1 x lathe" in safe.changes[0]


def test_a_design_that_is_dearer_and_riskier_is_dominated():
    found = rc.frontier(shop(TRIANGLE, shortage_cost=200), points=3, **QUICK)
    assert [point.dominated for point in found.points] == [True, False, False]
    assert "both the cheapest on average and the safest" in found.summary[0]


def test_a_strength_with_no_design_is_shown_as_such():
    found = rc.frontier(shop(TRIANGLE, lathes=1), gamma=[0, 1], **QUICK)
    assert (found.treatment, found.points[1].mean_cost) == ("budget", None)
    assert "There is no design at gamma 1." in str(found)


def test_any_runner_gives_the_same_table():
    def table(**options):
        return rc.frontier(shop(), points=2, **QUICK, **options).table

    assert table().equals(table(runner=through_pickles))


def test_ctrl_c_keeps_the_finished_points():
    def pressing(function, tasks):
        for task in tasks:
            yield function(task)
            signal.raise_signal(signal.SIGINT)

    found = rc.frontier(shop(), runner=pressing, **QUICK)
    assert found.interrupted
    assert found.points[0].figures["samples"] == 300
    assert len(found.points) <= 2


def test_the_command(cli):
    shop(TRIANGLE).save("shop.json")
    ran = cli("frontier", "shop.json", "--alpha", "0.5:1:3", "--samples", 50, "--json", "--out", "f.json")
    content = json.loads(ran.stdout)
    assert [point["label"] for point in content["points"]] == ["alpha 0.5", "alpha 0.75", "alpha 1"]
    assert rc.load_answer("f.json").to_dict() == content
    assert cli("frontier", "shop.json", "--gamma", "0,x").exit_code == 2
    assert "does not use --gamma" in cli("frontier", "shop.json", "--treatment", "box", "--gamma", 1).stderr


def test_certain_data_have_no_frontier():
    with pytest.raises(rc.InputError, match="no value is uncertain"):
        rc.frontier(shop(demand=90))


def test_changes_see_through_renamed_cells():
    def design(first, second, supplier="Near", lathes=1, drill=None):
        machines = {(first, "lathe"): lathes, (first, "saw"): 1, (second, "mill"): 1, (second, "press"): 1}
        return {"machines": machines | {(drill or first, "drill"): 1}, "contracts": {("steel", supplier): 1}}

    model = model_named("subcontracting")
    assert changes(model, design("A", "B"), design("B", "A")) == []
    assert changes(model, design("A", "B"), design("B", "A", "Far", lathes=3, drill="A")) == [
        "machines: add 2 x lathe; move 1 to another cell",
        "contracts: add steel Far; drop steel Near",
    ]
