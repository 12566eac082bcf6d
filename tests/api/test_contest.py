import json

import pytest

import robustcell as rc
from tests.api.test_service import QUICK, TRIANGLE
from tests.risk.shops import holds, shop


def test_treatments_are_set_side_by_side_on_the_same_outcomes():
    found = rc.compare(shop(), treatment=["centroid", rc.Box()], **QUICK)
    designs = {design["name"]: design for design in found.risk["designs"]}
    assert list(designs) == ["integrated centroid", "two-phase centroid", "integrated box", "two-phase box"]
    assert holds(designs["integrated centroid"]["intervals"]["mean_cost"], 1000)
    assert holds(designs["integrated box"]["intervals"]["mean_cost"], 900)
    pairs = {(each["design"], each["against"]): each for each in found.risk["differences"]}
    assert holds(pairs["integrated box", "integrated centroid"]["saving_interval"], 100)
    assert pairs["integrated box", "two-phase box"]["cost_is_noise"]
    assert found.summary[-1].startswith("Choose integrated box")
    assert found.results["integrated"].total_cost == pytest.approx(800)


def test_the_cheapest_and_the_safest_are_both_named_where_they_differ():
    said = " ".join(rc.compare(shop(shortage_cost=6), treatment=["mode", "box"], **QUICK).summary)
    assert "For the least mean cost choose integrated mode" in said
    assert "For safety choose integrated box" in said


def test_a_difference_that_is_noise_is_called_so():
    # At 15 for an unmet gear, the second lathe pays for itself exactly.
    found = rc.compare(shop(shortage_cost=15), treatment=["mode", "box"], **QUICK)
    assert "within sampling noise" in " ".join(found.summary)


def test_designs_that_all_fail_often_point_to_a_service_level():
    assert "--service-level" in rc.compare(shop(), **QUICK).summary[-1]


def test_scenarios_are_shown_in_and_out_of_sample():
    found = rc.compare(shop(), treatment="scenarios", scenarios=5, **QUICK)
    assert any("In sample (5 outcomes) against out of sample" in said for said in found.summary)


def test_procedures_at_one_service_level():
    found = rc.compare(shop(TRIANGLE), service_level=0.9, **QUICK)
    assert [design["service_level"] for design in found.risk["designs"]] == [1, 1]
    assert (found.label, found.saving) == ("service level 90%", pytest.approx(0))


def test_certain_data_or_no_samples_leave_the_risk_out():
    assert rc.compare(shop(demand=90)).risk is None
    assert rc.compare(shop(), samples=0).risk is None


def test_each_option_goes_to_the_treatments_that_use_it(cli):
    shop().save("shop.json")
    words = ("compare", "shop.json", "--samples", 50, "--treatment", "mode", "--treatment", "budget")
    ran = cli(*words, "--gamma", 0.5, "--cvar-level", 0.8, "--json", "--out", "c.json")
    content = json.loads(ran.stdout)
    first, second = content["treatments"]
    assert (content["results"], content["saving"]) == (first["results"], first["saving"])
    assert second["results"]["integrated"]["treatment_options"]["gamma"] == 0.5
    assert content["risk"]["designs"][0]["cvar_level"] == 0.8
    assert rc.load_answer("c.json").to_dict() == content
    assert "None of these treatments uses --alpha" in cli(*words, "--gamma", 1, "--alpha", 0.9).stderr
    assert "given twice" in cli(*words, "--gamma", 1, "--treatment", "mode").stderr
