import json
import signal

import pytest

import robustcell as rc
from robustcell.risk.after_solve import with_risk
from robustcell.risk.judging import judging_for
from robustcell.uncertainty.lp.clock import Clock
from tests.risk.shops import holds, shop

QUICK = {"samples": 300, "method": "exact", "solver": "highs", "threads": 1}
TRIANGLE = rc.Triangular(60, 90, 130)  # above 100 in 9 of 28 outcomes


def lathes(result):
    return sum(row["count"] for row in result.design.records["machines"] if row["machine"] == "lathe")


def test_a_solve_says_how_often_its_design_meets_demand():
    result = rc.solve(shop())
    assert result.risk["samples"] == 2000
    assert holds(result.risk["intervals"]["service_level"], 0.5)
    assert result.risk["mean_cost"] == rc.evaluate(shop(), result).mean_cost
    assert "meets all demand in" in str(result)
    assert rc.Result.from_dict(json.loads(result.to_json())).risk == result.risk


def test_a_solve_that_used_all_its_time_still_gets_some_outcomes():
    result = with_risk(rc.solve(shop(), samples=0), judging_for(shop()), None, Clock(0), repeatable=False)
    assert result.risk["samples"] >= 50


def test_no_line_is_added_where_none_is_wanted_or_nothing_is_uncertain():
    assert rc.solve(shop(), samples=0).risk is None
    assert rc.solve(shop(demand=90)).risk is None


def test_scenarios_show_their_own_figures_beside_fresh_ones():
    result = rc.solve(shop(), treatment="scenarios", scenarios=8, **QUICK)
    assert lathes(result) == 2 and holds(result.risk["intervals"]["mean_cost"], 900)
    assert f"mean cost {result.total_cost:.2f} against" in result.risk["summary"][1]


def test_scenarios_are_drawn_with_the_correlation_that_they_are_judged_with():
    # Where the lathe's hours rise with demand, one lathe always does.
    case = shop(rc.Interval(60, 140), hours=rc.Interval(61, 141))
    assert lathes(rc.solve(case, treatment=rc.Scenarios(12), **QUICK)) == 2
    together = rc.solve(case, treatment=rc.Scenarios(12), correlation={("demand", "capacity"): 1}, **QUICK)
    assert (lathes(together), together.risk["service_level"]) == (1, 1)


@pytest.mark.parametrize("treatment", [None, "budget", "credibility"])
def test_a_high_level_takes_the_second_lathe(treatment):
    result = rc.solve(shop(TRIANGLE, shortage_cost=6), service_level=0.9, treatment=treatment, **QUICK)
    assert (lathes(result), result.risk["confirmed"], result.status) == (2, True, "feasible")
    assert holds(result.risk["intervals"]["mean_cost"], 400 + 5 * 280 / 3)


def test_a_low_level_takes_whichever_is_cheaper_on_average():
    cheap, dear = (shop(TRIANGLE, shortage_cost=cost) for cost in (6, 200))
    assert lathes(rc.solve(cheap, service_level=0.5, **QUICK)) == 1
    assert lathes(rc.solve(dear, service_level=0.5, **QUICK)) == 2


def test_the_mean_cost_gap_is_what_the_level_costs_over_the_plain_optimum():
    case = shop(TRIANGLE, shortage_cost=6)
    plain = rc.solve(case, treatment="scenarios", **QUICK)
    assert rc.solve(case, service_level=0.5, **QUICK).risk["mean_cost_gap"] == pytest.approx(0, abs=1e-4)
    safe = rc.solve(case, service_level=0.9, **QUICK).risk
    two_lathes = 400 + 5 * 280 / 3
    assert safe["mean_cost_gap"] == pytest.approx(1 - plain.total_cost / two_lathes, abs=2e-3)


def test_intervals_are_protected_part_of_the_way():
    result = rc.solve(
        shop(rc.Interval(70, 110), shortage_cost=6), service_level=0.6, treatment="box", **QUICK
    )
    assert lathes(result) == 1  # the whole interval would take two
    assert result.treatment_options["protection"] <= 0.5


def test_the_design_is_confirmed_on_other_outcomes_than_chose_it():
    risk = rc.solve(shop(TRIANGLE), service_level=0.9, **QUICK).risk
    assert risk["mean_cost"] not in [each.get("mean_cost") for each in risk["tried"]]


def test_a_level_that_nothing_reaches_gives_the_best_and_why(cli):
    shop(TRIANGLE, lathes=1).save("shop.json")
    ran = cli("solve", "shop.json", "--service-level", "95%", "--samples", 300, "--json")
    risk = json.loads(ran.stdout)["risk"]
    assert (ran.exit_code, risk["confirmed"]) == (1, False)
    assert holds(risk["intervals"]["service_level"], 19 / 28)
    assert "95% is not confirmed" in ran.stderr
    assert "there is no design" in ran.stderr


def test_a_case_with_no_design_at_all():
    result = rc.solve(shop(rc.Triangular(300, 400, 500)), service_level=0.9, **QUICK)
    assert (result.status, result.design) == ("infeasible", None)
    assert result.reasons


def test_ctrl_c_keeps_the_best_so_far_unconfirmed():
    pressed = []

    def press(now):
        if not now.stage.startswith("scenarios") and not pressed:
            pressed.append(signal.raise_signal(signal.SIGINT))

    result = rc.solve(shop(TRIANGLE), service_level=0.9, progress=press, **QUICK)
    assert (result.interrupted, lathes(result), result.risk["confirmed"]) == (True, 1, False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"service_level": 0.99, "samples": 100}, "too few .* it takes 381"),
        ({"service_level": 95}, "as 0.95 or as 95%"),
        ({"service_level": 1}, "--treatment box"),
        ({"service_level": 0.9, "gamma": 1}, "chooses --gamma itself"),
        ({"service_level": 0.9, "treatment": "mode"}, "cannot be made safer"),
        ({"service_level": 0.9, "outcomes": [{"gear": 1}]}, "fresh outcomes"),
        ({"service_level": 0.9, "samples": 0}, "samples must be"),
    ],
)
def test_requests_that_cannot_be_met(options, message):
    with pytest.raises(rc.InputError, match=message):
        rc.solve(shop(), **options)
